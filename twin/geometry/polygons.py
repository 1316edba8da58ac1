"""Polylines, and polygons traced from a field."""

import contourpy
import numpy as np
import shapely

from twin.arrays import Floats


def arc_lengths(points: Floats) -> Floats:
    """(n,) distance along an (n, k) polyline at each of its points, in their unit."""
    return np.concatenate([[0.0], np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))])


def interpolate(at: Floats, known: Floats, rows: Floats) -> Floats:
    """(m, k) rows by linear interpolation. Beyond either end, the end's row holds.

    Args:
        at: (m,) values at which rows are wanted.
        known: (n,) increasing values, in the same unit.
        rows: (n, k), one for each of those.
    """
    return np.stack([np.interp(at, known, column) for column in rows.T], axis=-1)


def resample(points: Floats, step: float, closed: bool = False) -> Floats:
    """The polyline with its points evenly spaced.

    Args:
        points: (n, k).
        step: The most distance between two new points, in the points' unit.
        closed: Whether the last point joins the first. The first is not repeated.
    """
    points = np.vstack([points, points[:1]]) if closed else points
    lengths = arc_lengths(points)
    count = max(int(np.ceil(lengths[-1] / step)), 3) + 1
    even = interpolate(np.linspace(0, lengths[-1], count), lengths, points)
    return even[:-1] if closed else even


def ellipse(half_width: float, half_height: float, count: int = 48) -> Floats:
    """(count, 2) points anticlockwise around the origin."""
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.column_stack([half_width * np.cos(angles), half_height * np.sin(angles)])


def where_positive(xs: Floats, ys: Floats, field: Floats) -> shapely.Geometry:
    """The area over which a (len(ys), len(xs)) field is above zero."""
    contours = contourpy.contour_generator(xs, ys, field, fill_type=contourpy.FillType.OuterOffset)
    pieces = []
    for points, offsets in zip(*contours.filled(0.0, np.inf), strict=True):
        shell, *holes = np.split(np.asarray(points), np.asarray(offsets)[1:-1])
        pieces.append(shapely.Polygon(shell, holes).buffer(0))
    return shapely.union_all(pieces)
