"""Stand-ins for the depth tracker, which only the twin can have."""

from typing import TYPE_CHECKING

import numpy as np

from twin.arrays import Floats
from twin.control.devices import DepthFrame
from twin.control.tracking import Sighting
from twin.geometry.frames import apply, inverse, pose

if TYPE_CHECKING:
    from twin.sim.world import World

# The depth tracker's error on each axis at the eyes' midpoint, in m and rad: benchmarks/tracking.py's, rounded up.
MODEL_ERROR = (6e-5, 8e-4)
_DEVIATION = 2e-4  # m: the median of what the depth tracker states of its own error on the face
_NOZZLE = np.array([0.0, 0.0, -0.02])


class ModelTracker:
    """A model of the depth tracker: the truth at each frame's exposure, as late as the frame, plus measured error.

    It is blind under an occlusion, and a knocked camera misleads it as it does the real one.
    """

    def __init__(self, world: "World", pivot: Floats, rng: np.random.Generator) -> None:
        self._world, self._pivot, self._rng = world, pivot, rng
        self._from_pivot, self._deviations = pose(-pivot), np.repeat(MODEL_ERROR, 3)

    def locate(self, frame: DepthFrame, base_from_tool: Floats, expected: Floats) -> Sighting:
        if self._world.faults.present("occlusion", frame.time):
            return Sighting(frame.time, expected, "too little of the face is in view")
        error = self._rng.standard_normal(6) * self._deviations
        found = self._world.head.at(frame.time) @ pose(self._pivot + error[:3], error[3:]) @ self._from_pivot
        if not self._world.faults.present("calibration_error", frame.time):
            return Sighting(frame.time, found, deviation=_DEVIATION)
        believed = self._world.camera.mount @ inverse(self._world.camera.tool_from_camera(frame.time))
        slip = float(np.linalg.norm(apply(believed, _NOZZLE) - _NOZZLE))
        return Sighting(frame.time, base_from_tool @ believed @ inverse(base_from_tool) @ found, None, slip, _DEVIATION)


class NoTracker:
    """The paper's assumption, for comparison: the head stays where it was scanned."""

    def locate(self, frame: DepthFrame, base_from_tool: Floats, expected: Floats) -> Sighting:
        return Sighting(frame.time, expected)
