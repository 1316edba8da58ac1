"""Keep what is known of the head up to date, from frames that arrive late."""

from collections import deque

import numpy as np

from twin.arrays import Floats
from twin.control.arm_history import ArmHistory
from twin.control.devices import DepthFrame
from twin.control.tracking import Sighting, Tracker
from twin.face.face import Face
from twin.robot.kinematics import Kinematics

_FORGETTING = 0.3  # the weight of each new frame in the recent average
_ONES = np.ones(4)


class Lookout:
    """`sighting` is the last one that could be trusted; `doubt` is about the newest frame.

    `shift` is how far the face has moved from its recent average, beyond the noise. `slips` are the nozzle's in the
    last frames.
    """

    def __init__(self, tracker: Tracker, face: Face, kinematics: Kinematics, base_from_scan: Floats) -> None:
        self._tracker, self._kinematics = tracker, kinematics
        self._probes = np.pad(face.landmarks.points, ((0, 0), (0, 1)), constant_values=1)
        self._average: Floats | None = None
        self.frame: DepthFrame | None = None
        self.sighting = Sighting(-np.inf, base_from_scan)
        self.doubt: str | None = None
        self.frozen, self.shift = False, 0.0
        self.slips: deque[float] = deque([0.0] * 3, maxlen=3)

    def look(self, frame: DepthFrame, arm: ArmHistory) -> None:
        # Sensor noise never repeats, so the same pixels twice are a stuck stream, whatever their timestamps say.
        self.frozen = bool(self.frame and frame.depth.tobytes() == self.frame.depth.tobytes() and frame.depth.any())
        self.frame = frame
        if self.frozen:
            return
        if (joints := arm.past(frame.time)) is None:
            self.doubt = "the arm's pose at the frame's exposure is not known"
            return
        sighting = self._tracker.locate(frame, self._kinematics.forward(joints), self.sighting.base_from_scan)
        self.doubt = sighting.doubt
        if sighting.doubt is None:  # whatever hides the face may also be taken for the nozzle
            self.slips.append(sighting.slip)
            self.sighting, found = sighting, sighting.base_from_scan
            self._average = found if self._average is None else self._average + _FORGETTING * (found - self._average)
            moved = self._probes.dot((found - self._average).T) / (1 - _FORGETTING)
            self.shift = max((moved * moved).dot(_ONES).tolist()) ** 0.5 - 2 * sighting.deviation
