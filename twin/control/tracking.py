"""Find the head in a depth frame, by point-to-plane matching against the scan."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from twin.arrays import Floats
from twin.control.devices import DepthFrame, depth_noise
from twin.control.face_map import FaceMap
from twin.face.face import Face
from twin.geometry.frames import apply, inverse, pose
from twin.robot.placement import tool_from_camera
from twin.settings.cell import NOZZLE_LENGTH, Cell, ToolSettings

_LEAST_POINTS = 60
_LEAST_AGREEING = 0.8
_MOST_DEVIATION = 0.001
_SCAN_ERROR = 0.0003  # by which a scan may differ from the living face
_HANDPIECE_RADIUS = 0.025


@dataclass(frozen=True, eq=False)
class Sighting:
    """The head's pose when a frame was exposed. `doubt` says why it cannot be trusted, if so.

    In metres, `deviation` is the noise in where it puts the spot and the eyes, and `slip` is how far the nozzle is seen
    from where the calibration puts it.
    """

    time: float
    base_from_scan: Floats
    doubt: str | None = None
    slip: float = 0.0
    deviation: float = 0.0


class Tracker(Protocol):
    def locate(self, frame: DepthFrame, base_from_tool: Floats, expected: Floats) -> Sighting:
        """From the tool's pose at the exposure, and the last `base_from_scan` that was believed."""


class Seen(NamedTuple):
    """What a frame shows beyond the handpiece: (n, 3) points in the tool frame, with (n,) depths and their errors."""

    points: Floats
    depths: Floats
    errors: Floats
    slip: float


class DepthTracker:
    def __init__(self, face: Face, cell: Cell) -> None:
        self._cell, self.map = cell, FaceMap(face)
        self._scan_from_head, self._head_from_scan = face.scan_from_head, inverse(face.scan_from_head)
        self._tool_from_camera = tool_from_camera(cell)
        self._eyes = face.landmarks.in_head[[0, 3]]

    def locate(self, frame: DepthFrame, base_from_tool: Floats, expected: Floats) -> Sighting:
        seen = self.see(frame)
        guess = inverse(expected @ self._scan_from_head) @ base_from_tool
        head_from_tool, deviation, doubt = self.match(seen.points, seen.errors, guess)
        found = base_from_tool @ inverse(head_from_tool) @ self._head_from_scan
        return Sighting(frame.time, expected if doubt else found, doubt, seen.slip, deviation)

    def see(self, frame: DepthFrame) -> Seen:
        in_camera = frame.points()
        points = apply(self._tool_from_camera, in_camera)
        off_axis = np.sqrt(points[:, 0] ** 2 + points[:, 1] ** 2)
        beyond = np.flatnonzero((off_axis > _HANDPIECE_RADIUS) | (points[:, 2] > 0.003))
        depths = in_camera[:, 2].take(beyond)
        errors = np.sqrt(depth_noise(depths, self._cell.camera.noise) ** 2 + _SCAN_ERROR**2)
        return Seen(points.take(beyond, axis=0), depths, errors, nozzle_slip(points, off_axis, self._cell.tool))

    def match(self, points: Floats, errors: Floats, head_from_tool: Floats) -> tuple[Floats, float, str | None]:
        """Gauss-Newton from a guess, for (n, 3) points in the tool frame: the pose, its deviation and any doubt."""
        for _ in range(20):
            moved = apply(head_from_tool, points)
            cells = self.map.cells(moved)
            on_face = np.flatnonzero(self.map.usable[cells])
            if len(on_face) < _LEAST_POINTS:
                return head_from_tool, np.inf, "too little of the face is in view"
            moved, cells, expected = moved.take(on_face, axis=0), cells[on_face], errors[on_face]
            normals = self.map.normals.take(cells, axis=0)
            misfits = (np.einsum("ij,ij->i", moved, normals) - self.map.offsets[cells]) / expected
            # The tolerance shrinks with the misfit, so one loop serves for a flinch and for a breath.
            tolerance = max(2.0, 2 * float(np.partition(np.abs(misfits), len(misfits) // 2)[len(misfits) // 2]))
            rows = _sensitivities(moved, normals) / expected[:, None]
            weighted = rows.T / (1 + (misfits / tolerance) ** 2)
            covariance = np.linalg.inv(weighted @ rows + _DAMPING)
            step = -covariance @ (weighted @ misfits)
            head_from_tool = pose(step[:3], step[3:]) @ head_from_tool
            if settled := np.square(step * _LEVER).sum() < 0.0003**2:
                break
        fits, deviation = np.mean(np.abs(misfits + rows @ step) < 3), self._deviation(covariance, head_from_tool)
        if fits >= _LEAST_AGREEING and not deviation < _MOST_DEVIATION:
            return head_from_tool, deviation, "the skin in view is too smooth to fix the head's pose"
        return (
            head_from_tool,
            deviation,
            None if settled and fits >= _LEAST_AGREEING else "what is in view does not fit the scan",
        )

    def _deviation(self, covariance: Floats, head_from_tool: Floats) -> float:
        spot = head_from_tool[:3, 3] + self._cell.tool.standoff * head_from_tool[:3, 2]
        rows = _sensitivities(np.vstack([self._eyes, spot]).repeat(3, axis=0), _AXES)
        variances = np.einsum("ij,jk,ik->i", rows, covariance, rows).reshape(3, 3).sum(axis=1)
        return float(variances.max() ** 0.5)


_AXES = np.tile(np.eye(3), (3, 1))
_LEVER = np.array([1, 1, 1, 0.08, 0.08, 0.08])
_DAMPING = np.diag((_LEVER / 0.02) ** 2)


def _sensitivities(points: Floats, normals: Floats) -> Floats:
    """(n, 6): how far each point moves along its normal for a small shift and turn."""
    (x, y, z), (a, b, c) = points.T, normals.T
    return np.array([a, b, c, y * c - z * b, z * a - x * c, x * b - y * a]).T


def nozzle_slip(points: Floats, off_axis: Floats, tool: ToolSettings) -> float:
    """How far from its place the nozzle is seen: sideways by its cylinder, and along the beam by the cone behind that.

    The camera sees both in every frame, so a knock shows. `points` are in the tool frame.
    """
    near = np.flatnonzero((off_axis < tool.nozzle_radius + 0.012) & (np.abs(points[:, 2] + 0.032) < 0.028))
    if len(near) < 8:
        return 0.0
    (x, y, z), radii = points.take(near, axis=0).T, np.maximum(off_axis[near], 1e-6)
    up_the_cone = np.maximum(-z - NOZZLE_LENGTH, 0)
    rows = np.array([x / radii, y / radii, tool.nozzle_taper * (up_the_cone > 0)])
    misfits = radii - tool.nozzle_radius - tool.nozzle_taper * up_the_cone
    return math.hypot(*np.linalg.solve(rows @ rows.T + 0.05 * np.eye(3), rows @ misfits))
