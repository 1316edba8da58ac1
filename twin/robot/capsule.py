"""Capsules, and finding some that enclose a shape."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from twin.arrays import Floats, Ints
from twin.robot.solids import along
from twin.settings.table import Point

TOOL_FRAME = 7
_MOST_CAPSULES = 32  # round a mesh; each one costs time in every check of a plan
_TIGHT = 0.003  # m by which a capsule may stand out of a mesh at the aperture,
_LOOSER = 0.1  # and m more for each m from it
_PLUMPNESS = (1.0, 1.1, 1.2, 1.35)  # a plumper capsule stands out less at a flat end
_SHORTEST = 0.0002  # m: a capsule needs a direction
_THINNEST = 0.002  # m of radius


@dataclass(frozen=True)
class Capsule:
    """A collision shape: all within `radius` of a segment, in metres, fixed in one of `Kinematics.frames`."""

    frame: int
    start: Point
    end: Point
    radius: float
    name: str

    def outside(self, points: Floats) -> Floats:
        """(n,) metres by which (n, 3) points of its own frame lie outside it; negative inside."""
        span = np.subtract(self.end, self.start)
        offsets = points - self.start
        shares = np.clip(offsets @ span / (span @ span), 0, 1)
        return np.asarray(np.linalg.norm(offsets - shares[:, None] * span, axis=1) - self.radius)


def on_tool(start: Floats, end: Floats, radius: float, name: str) -> Capsule:
    """A capsule in the tool frame."""
    if np.linalg.norm(end - start) < _SHORTEST:
        end = start + np.array([0, 0, -_SHORTEST])
        radius += _SHORTEST
    return Capsule(TOOL_FRAME, tuple(start.tolist()), tuple(end.tolist()), radius, name)


def widened(capsules: Sequence[Capsule], points: Floats, gap: float) -> list[Capsule]:
    """The capsules, each made as much wider as the (n, 3) points that are nearest to it need.

    A point stands for all within `gap` of it.
    """
    outside = np.array([capsule.outside(points) for capsule in capsules]) + gap
    nearest = outside.argmin(axis=0)
    return [
        replace(capsule, radius=capsule.radius + float(outside[index, nearest == index].max(initial=0.0)))
        for index, capsule in enumerate(capsules)
    ]


class _Piece(NamedTuple):
    """Some of a mesh, its capsule, and how far that stands out of it, as a multiple of what is wanted there."""

    vertices: Floats
    faces: Ints
    capsule: Capsule
    looseness: float


def enclosing(vertices: Floats, faces: Ints) -> list[Capsule]:
    """Capsules that hold every triangle of a mesh in the tool frame, most tightly near the aperture.

    The piece that its capsule fits worst is cut in two, again and again.
    """
    from trimesh.intersections import slice_faces_plane  # slow to import, and most cells have no mesh

    pieces = [_piece(vertices, faces)]
    while len(pieces) < _MOST_CAPSULES and pieces[-1].looseness > 1:
        worst = pieces.pop()
        across = np.eye(3)[np.ptp(worst.vertices, axis=0).argmax()]
        middle = (worst.vertices.min(axis=0) + worst.vertices.max(axis=0)) / 2
        for side in (across, -across):
            half_vertices, half_faces, *_ = slice_faces_plane(worst.vertices, worst.faces, side, middle)
            if len(half_faces):
                pieces.append(_piece(half_vertices, half_faces))
        pieces.sort(key=lambda piece: piece.looseness)
    return [replace(piece.capsule, name=f"mesh_{number}") for number, piece in enumerate(pieces)]


def _piece(vertices: Floats, faces: Ints) -> _Piece:
    try:
        corners = vertices[ConvexHull(vertices).vertices]
    except QhullError:  # it is flat
        corners = vertices
    longest = np.linalg.svd(corners - corners.mean(axis=0), full_matrices=False).Vh[0]
    candidates = [_around(corners, axis, plumpness) for axis in (*np.eye(3), longest) for plumpness in _PLUMPNESS]
    extents = (corners @ _directions()).max(axis=0)
    excesses = [float((_extents(candidate) - extents).max()) for candidate in candidates]
    best = int(np.argmin(excesses))
    wanted = _TIGHT + _LOOSER * float(np.linalg.norm(corners, axis=1).min())
    return _Piece(vertices, faces, candidates[best], excesses[best] / wanted)


def _extents(capsule: Capsule) -> Floats:
    """How far it reaches along each of `_directions`."""
    ends = np.array([capsule.start, capsule.end])
    return np.asarray((ends @ _directions()).max(axis=0) + capsule.radius)


def _around(points: Floats, axis: Floats, plumpness: float) -> Capsule:
    """The shortest capsule along `axis` that holds the points, with `plumpness` times the least radius."""
    axes = along(axis)[:3, :3]
    local = points @ axes
    centre = (local[:, :2].min(axis=0) + local[:, :2].max(axis=0)) / 2
    off_axis = np.linalg.norm(local[:, :2] - centre, axis=1)
    radius = max(plumpness * float(off_axis.max()), _THINNEST)
    under_cap = np.sqrt(np.maximum(radius**2 - off_axis**2, 0))
    start = (local[:, 2] + under_cap).min()
    end = (local[:, 2] - under_cap).max()
    if start > end:  # a ball will do
        start = end = (start + end) / 2
    return on_tool(axes @ (*centre, start), axes @ (*centre, end), radius, "")


@cache
def _directions(count: int = 120) -> Floats:
    """(3, count) unit vectors, spread evenly on a Fibonacci lattice."""
    heights = np.linspace(-1, 1, count)
    angles = np.arange(count) * np.pi * (3 - 5**0.5)
    across = np.sqrt(1 - heights**2)
    return np.array([across * np.cos(angles), across * np.sin(angles), heights])
