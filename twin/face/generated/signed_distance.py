"""Smooth fields, and solids as approximate signed distances (negative inside)."""

from collections.abc import Sequence

import numpy as np

from twin.arrays import Floats


def smoothstep(value: Floats, start: float | Floats, end: float | Floats) -> Floats:
    """0 up to `start` and 1 from `end` on, level at both; `end` may be the smaller."""
    t = np.clip((value - start) / (end - start), 0, 1)
    eased: Floats = t * t * (3 - 2 * t)
    return eased


def bell(value: Floats, centre: float | Floats, width: float | Floats) -> Floats:
    """1 at the centre, falling to 1/e at `width` from it."""
    height: Floats = np.exp(-(((value - centre) / width) ** 2))
    return height


def smooth_union(first: Floats, second: Floats, fillet: float | Floats) -> Floats:
    """The union of two solids, with the crease between them filled over about `fillet`."""
    closeness = np.maximum(1 - np.abs(first - second) / fillet, 0)
    union: Floats = np.minimum(first, second) - closeness * closeness * closeness * fillet / 6
    return union


def smooth_intersection(solid: Floats, limit: Floats, fillet: float | Floats) -> Floats:
    """The intersection of two solids, with its edge rounded."""
    return -smooth_union(-solid, -limit, fillet)


def ellipsoid(points: Floats, centre: Sequence[float], radii: Sequence[float]) -> Floats:
    """Distance of (3, n) points from an ellipsoid, exact to first order at its surface."""
    semi_axes = np.array(radii)[:, None]
    scaled = (points - np.array(centre)[:, None]) / semi_axes
    level = _length(scaled)
    return level * (level - 1) / (_length(scaled / semi_axes) + 1e-12)


def rod(points: Floats, start: Sequence[float], end: Sequence[float], radii: tuple[float, float]) -> Floats:
    """Distance of (3, n) points from a tapering rod with round ends."""
    axis = np.subtract(end, start)
    offset = points - np.array(start)[:, None]
    along = np.clip(axis @ offset / (axis @ axis), 0, 1)
    distance: Floats = _length(offset - axis[:, None] * along) - (radii[0] + (radii[1] - radii[0]) * along)
    return distance


def _length(vectors: Floats) -> Floats:
    length: Floats = np.sqrt(vectors[0] ** 2 + vectors[1] ** 2 + vectors[2] ** 2)
    return length
