"""How a living face differs from its scan: by a mesh from a file, or by a synthetic expression."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats
from twin.face.face import Face
from twin.face.landmarks import template
from twin.geometry.frames import apply, inverse

ShapeName = Literal["brows_up", "frown", "squint", "smile", "settled"]
SHAPE_FILES = "shape_????????.ply"  # their names in a run folder


@dataclass(frozen=True, eq=False)
class Reshaping:
    """The (n, 3) metres by which each of a scan's (n, 3) `vertices` moves."""

    vertices: Floats
    moves: Floats

    @cached_property
    def file_name(self) -> str:
        """In a run folder."""
        return f"shape_{hashlib.sha256(np.rint(self.moves * 1e6).astype(int).tobytes()).hexdigest()[:8]}.ply"


Shape = ShapeName | Reshaping


class _Pull(NamedTuple):
    """A muscle's pull on the left of the template, in mm: where it acts, over what widths, and the move there."""

    centre: tuple[float, float]
    widths: tuple[float, float]
    move: tuple[float, float, float]


# Synthetic. Their sizes are those measured on ICT-FaceKit: about 10 mm at a brow, and 6 mm on a cheek.
_PULLS: dict[ShapeName, tuple[_Pull, ...]] = {
    "brows_up": (_Pull((26, 22), (24, 20), (0, 9, 0.5)),),
    "frown": (_Pull((17, 18), (16, 14), (-3.5, -5, 2)),),
    "squint": (_Pull((40, -26), (17, 14), (-1, 5, 3.5)), _Pull((38, 18), (16, 10), (0, -2.5, 0))),
    "smile": (_Pull((28, -68), (13, 12), (6, 6, -3)), _Pull((40, -42), (16, 15), (2, 3.5, 4))),
    "settled": (_Pull((44, -48), (15, 17), (-2.4, 0, -3.2)),),
}
_DEPTH_OF_FACE = (-0.07, -0.04)  # m behind the eyes, between which a pull fades in


def moves_at(shape: Reshaping, vertices: Floats) -> Floats:
    """(n, 3) for the vertices of the scan as it is treated, which may have lost loose pieces."""
    if np.array_equal(shape.vertices, vertices):
        return shape.moves.copy()
    return np.asarray(shape.moves[cKDTree(shape.vertices, balanced_tree=False).query(vertices)[1]])


def moves_of(shape: Shape, face: Face) -> Floats:
    """(n, 3) metres by which each vertex of the face's surface moves."""
    vertices = face.surface.vertices
    if isinstance(shape, Reshaping):
        return moves_at(shape, vertices)
    in_head = apply(inverse(face.scan_from_head), vertices)
    fitting = template.Fitting(face.surface, face.landmarks)
    moves = np.zeros(vertices.shape)
    for pull in _PULLS[shape]:
        for side in (np.array([1, 1, 1]), np.array([-1, 1, 1])):
            centre = fitting.in_head(side * np.array([[*pull.centre, 0]]) / 1000)[0]
            apart = 1000 * (in_head - centre)[:, :2] / pull.widths
            moves += np.outer(np.exp(-np.square(apart).sum(axis=1) / 2), side * pull.move) / 1000
    moves *= np.interp(in_head[:, 2:], _DEPTH_OF_FACE, (0, 1))
    return moves @ face.scan_from_head[:3, :3].T
