"""Measure how the face at rest differs from its scan, as when someone who was scanned sitting now lies down."""

from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Floats, Mask
from twin.face.landmarks import template
from twin.geometry.frames import apply, inverse, sensitivities, unit
from twin.perception.head.face_map import FaceMap
from twin.perception.look import Look

MOST_DIFFERENCE = 0.006  # m
LEAST_DIFFERENCE = 0.0008  # below it, the scan is left as it is
_SPACING = 14  # cells of the face's map between bumps: about 13 mm
_WIDTH = 0.011  # m, of a bump
# Deviations in m of a bump's height before anything is seen. Skin over bone stays put, and so fixes the head's pose.
_FIRM = 0.0003
_SOFT = 0.0015
_EYE_LEVEL = -0.012  # m up the head's frame, below which the cheeks begin
_NOSE = (0.016, -0.045)  # its half width and its lower end
_POSE = np.array([0.01, 0.01, 0.01, 0.1, 0.1, 0.1, 0.01])  # deviations of a frame's shift, turn and scale
_MAP_ERROR = 0.0003
_SHARED_ERROR = 5  # points that share one error, in a frame or from frame to frame


@dataclass(frozen=True, eq=False)
class SteadyDifference:
    """A smooth field of moves from the scan to the living face: a sum of bumps at (k, 3) `centres` with (k, 3) `moves`.

    Both are in the head's frame.
    """

    scan_from_head: Floats
    centres: Floats
    moves: Floats

    def in_head(self, points: Floats) -> Floats:
        """(n, 3) metres at (n, 3) points."""
        return _bumps(points, self.centres) @ self.moves

    def in_scan(self, points: Floats) -> Floats:
        """The same, with both in the scan frame."""
        return self.in_head(apply(inverse(self.scan_from_head), points)) @ self.scan_from_head[:3, :3].T

    @property
    def sizes(self) -> Floats:
        """(k,) metres at the centres."""
        return np.asarray(np.linalg.norm(self.in_head(self.centres), axis=1))

    @property
    def most_rise(self) -> float:
        """Metres by which the face stands outside its scan, where it does so most."""
        outwards = unit(self.centres - template.HEAD_CENTRE)
        return float(np.einsum("ij,ij->i", self.in_head(self.centres), outwards).max())

    def plus(self, other: "SteadyDifference") -> "SteadyDifference":
        return replace(self, moves=self.moves + other.moves)

    def less(self, other: "SteadyDifference") -> "SteadyDifference":
        return replace(self, moves=self.moves - other.moves)

    def averaged_with(self, other: "SteadyDifference") -> "SteadyDifference":
        return replace(self, moves=(self.moves + other.moves) / 2)


class DifferenceFit:
    """Least squares over some frames, each of which keeps a pose and a scale of its own."""

    def __init__(self, face_map: FaceMap, scan_from_head: Floats) -> None:
        self._scan_from_head = scan_from_head
        cells = face_map.lattice(_SPACING)
        self._centres = face_map.points[cells]
        self._normals = face_map.normals[cells]
        self._normal_matrix = np.diag(np.where(is_firm(self._centres), _FIRM, _SOFT) ** -2.0)
        self._right_side = np.zeros(len(cells))
        self.frames = 0

    def add(self, look: Look) -> None:
        matched = look.matched
        points = look.points[matched.numbers]
        is_skin = np.abs(matched.misfits) < MOST_DIFFERENCE + 0.001
        weights = is_skin / np.sqrt(_SHARED_ERROR * (matched.deviations**2 + _MAP_ERROR**2))
        of_bumps = _bumps(points, self._centres) * (matched.normals @ self._normals.T) * weights[:, None]
        of_pose = np.column_stack([sensitivities(points, matched.normals), matched.stretches]) * weights[:, None]
        explained = np.linalg.solve(of_pose.T @ of_pose + np.diag(_POSE**-2), of_pose.T @ of_bumps)
        beyond_pose = of_bumps - of_pose @ explained
        self._normal_matrix += beyond_pose.T @ of_bumps
        self._right_side += beyond_pose.T @ (matched.misfits * weights)
        self.frames += 1

    def solve(self) -> SteadyDifference:
        heights = np.linalg.solve(self._normal_matrix, self._right_side)
        return SteadyDifference(self._scan_from_head, self._centres, heights[:, None] * self._normals)


def is_firm(points: Floats) -> Mask:
    """Which of the (n, 3) points, in the head's frame, are on the forehead, round the eyes or on the nose."""
    x, y, _ = points.T
    return np.asarray((y > _EYE_LEVEL) | ((np.abs(x) < _NOSE[0]) & (y > _NOSE[1])))


def _bumps(points: Floats, centres: Floats) -> Floats:
    """(n, k): each bump's share of its height at each point."""
    squared = np.square(points).sum(axis=1)[:, None] - 2 * points @ centres.T + np.square(centres).sum(axis=1)
    return np.asarray(np.exp(squared / (-2 * _WIDTH**2)))
