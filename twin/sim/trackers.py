"""Stand-ins for the depth tracker, which only the twin can have."""

from collections.abc import Callable

import numpy as np

from twin.arrays import Floats
from twin.devices import DepthFrame
from twin.face.face import Face
from twin.geometry.frames import apply, inverse, pose
from twin.perception.beat import Beat
from twin.perception.head.tracking import Sighting
from twin.robot.placement import tool_from_camera
from twin.settings.cell import Cell
from twin.sim.camera import SimCamera
from twin.sim.faults import Faults
from twin.truth.values import CameraTruth

# The depth tracker's error in one frame on each axis at the eyes' midpoint, in m and rad, for each pixel of the
# camera's noise: benchmarks/tracking.py's, rounded up.
MODEL_ERROR = {"independent": (8e-4, 1.2e-2), "d405": (1.2e-3, 2e-2)}
OCCLUDED = "too little of the face is in view"
_NOZZLE = np.array([0.0, 0.0, -0.02])  # a point of it, in the tool's frame


def nozzle_slip(seen_from_true: Floats) -> float:
    """Metres from its calibrated place at which a camera with that error of mount sees the nozzle."""
    return float(np.linalg.norm(apply(seen_from_true, _NOZZLE) - _NOZZLE))


class ModelTracker:
    """A model of the depth tracker: the head as the true camera saw it, plus the real tracker's measured error.

    It is blind under an occlusion. A wrong stamp or mount misleads it as it does the real one, but it takes the depth's
    scale as known.
    """

    def __init__(
        self,
        cell: Cell,
        truth: CameraTruth,
        face: Face,
        camera: SimCamera,
        scan_from_handpiece: Callable[[float], Floats],
        faults: Faults,
        rng: np.random.Generator,
    ) -> None:
        self._stamp_error = truth.stamp_error
        self._beat = Beat(cell.camera.rate)
        self._camera = camera
        self._scan_from_handpiece = scan_from_handpiece
        self._faults = faults
        self._rng = rng
        self._believed_mount = tool_from_camera(cell)
        self._pivot = face.scan_from_head[:3, 3]
        self._from_pivot = pose(-self._pivot)
        self._deviations = truth.noise * np.repeat(MODEL_ERROR[truth.structure], 3)
        self._covariance = np.diag(self._deviations**2)

    def locate(self, frame: DepthFrame, base_from_tool: Floats, expected: Floats) -> Sighting:
        exposed = frame.time - self._stamp_error
        if self._faults.present("occlusion", exposed):
            return Sighting(frame.time, expected, OCCLUDED)
        seen_from_true = self._believed_mount @ inverse(self._camera.handpiece_from_camera(exposed))
        error = self._rng.standard_normal(6) * self._deviations
        found = base_from_tool @ seen_from_true @ inverse(self._scan_from_handpiece(exposed))
        found = found @ pose(self._pivot + error[:3], error[3:]) @ self._from_pivot
        slip = nozzle_slip(seen_from_true) if self._beat.comes(frame.time) else None
        return Sighting(frame.time, found, slip=slip, covariance=self._covariance)

    @property
    def measured(self) -> dict[str, float]:
        return {}


class NoTracker:
    """No tracker at all, as the paper has it, for comparison: the head is taken to stay where it was scanned."""

    def locate(self, frame: DepthFrame, base_from_tool: Floats, expected: Floats) -> Sighting:
        return Sighting(frame.time, expected)

    @property
    def measured(self) -> dict[str, float]:
        return {}
