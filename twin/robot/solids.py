"""Painted solids, from which the arm, the handpiece and the furniture are drawn."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from twin.arrays import Floats, Ints
from twin.geometry.frames import apply

X, Y, Z = np.eye(3)


@dataclass(frozen=True, eq=False)
class Solid:
    """A mesh of one paint, with its triangles wound outward, in metres."""

    vertices: Floats
    faces: Ints
    paint: str
    crease: float = np.radians(42)  # faces that meet more sharply are shaded apart

    def moved(self, pose: Floats) -> "Solid":
        return replace(self, vertices=apply(pose, self.vertices))


def along(axis: Floats, origin: ArrayLike = (0, 0, 0)) -> Floats:
    """A pose at `origin` whose z is the unit `axis`."""
    side = np.cross(Y if abs(axis[1]) < 0.9 else X, axis)
    side /= np.linalg.norm(side)
    return np.vstack([np.column_stack([side, np.cross(axis, side), axis, origin]), (0, 0, 0, 1)])


def loft(rings: Floats, paint: str) -> Solid:
    """The closed skin over (r, k, 3) rings, each anticlockwise about the direction in which they advance."""
    count, sides, _ = rings.shape
    inner = np.arange(count * sides).reshape(count, sides)
    here = np.vstack([np.full(sides, inner.size), inner, np.full(sides, inner.size + 1)])
    beside = np.roll(here, -1, axis=1)
    lower = np.stack([here[1:-1], beside[1:-1], beside[2:]], axis=-1)
    upper = np.stack([here[:-2], beside[1:-1], here[1:-1]], axis=-1)
    vertices = np.vstack([*rings, rings[0].mean(axis=0), rings[-1].mean(axis=0)])
    return Solid(vertices, np.vstack([*upper, *lower]), paint)


def lathe(
    profile: Iterable[tuple[float, float]], paint: str, axis: Floats = Z, origin: ArrayLike = (0, 0, 0), sides: int = 24
) -> Solid:
    """A solid of revolution from (radius, height) pairs, in order of height along `axis`."""
    turn = np.linspace(0, 2 * np.pi, sides, endpoint=False)
    rings = [
        np.column_stack([radius * np.cos(turn), radius * np.sin(turn), np.full(sides, height)])
        for radius, height in profile
    ]
    return loft(np.array(rings), paint).moved(along(axis, origin))


def rod(radius: float, start: float, end: float, paint: str, axis: Floats = Z, origin: ArrayLike = (0, 0, 0)) -> Solid:
    return lathe([(radius, start), (radius, end)], paint, axis, origin)


def slab(lowest: ArrayLike, highest: ArrayLike, corner: float, edge: float, paint: str) -> Solid:
    """A box whose upright corners, and whose top and bottom edges, are rounded by those radii."""
    low = np.array(lowest)
    high = np.array(highest)
    turn = (np.arange(4)[:, None] + np.linspace(0, 1, 5)).ravel() * np.pi / 2
    outward = np.column_stack([np.cos(turn), np.sin(turn)])
    quadrants = np.repeat([(1, 1), (-1, 1), (-1, -1), (1, -1)], 5, axis=0)
    centres = (low + high)[:2] / 2 + quadrants * ((high - low)[:2] / 2 - corner)
    bevel = [(edge * (1 - np.sin(angle)), edge * (1 - np.cos(angle))) for angle in np.linspace(0, np.pi / 2, 4)]
    bottom = [(inset, low[2] + rise) for inset, rise in bevel]
    top = [(inset, high[2] - rise) for inset, rise in bevel[::-1]]
    levels = bottom + top
    rings = [np.column_stack([centres + (corner - inset) * outward, np.full(len(turn), z)]) for inset, z in levels]
    return loft(np.array(rings), paint)
