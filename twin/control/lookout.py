"""Keep what is known of the head up to date, from frames that arrive late."""

from collections import deque

import numpy as np

from twin.arrays import Floats
from twin.control.arm_history import ArmHistory
from twin.control.devices import DepthFrame
from twin.control.tracking import Sighting, Tracker
from twin.face.face import Face
from twin.robot.kinematics import Kinematics

_SETTLED_FRAMES = 5


class Lookout:
    """`sighting` is the last one that could be trusted; `doubt` is about the newest frame.

    `shift` is how far the face has moved from its recent average, beyond the noise. `slips` are the nozzle's in the
    last frames.
    """

    def __init__(self, tracker: Tracker, face: Face, kinematics: Kinematics, base_from_scan: Floats) -> None:
        self._tracker, self._kinematics = tracker, kinematics
        self._probes = np.vstack([face.landmarks.points.T, np.ones(len(face.landmarks.points))])
        self._recent: deque[Floats] = deque(maxlen=_SETTLED_FRAMES)
        self.frame: DepthFrame | None = None
        self.sighting = Sighting(-np.inf, base_from_scan)
        self.doubt: str | None = None
        self.frozen, self.shift = False, 0.0
        self.slips: deque[float] = deque([0.0] * 3, maxlen=3)

    def look(self, frame: DepthFrame, arm: ArmHistory) -> None:
        # Sensor noise never repeats, so the same pixels twice are a stuck stream, whatever their timestamps say.
        self.frozen = bool(self.frame and np.array_equal(frame.depth, self.frame.depth) and frame.depth.any())
        self.frame = frame
        if self.frozen:
            return
        if (joints := arm.past(frame.time)) is None:
            self.doubt = "the arm's pose at the frame's exposure is not known"
            return
        sighting = self._tracker.locate(frame, self._kinematics.forward(joints), self.sighting.base_from_scan)
        self.doubt = sighting.doubt
        self.slips.append(sighting.slip)
        if sighting.doubt is None:
            self.sighting, probes = sighting, sighting.base_from_scan[:3] @ self._probes
            moved = probes - sum(self._recent) / len(self._recent) if self._recent else 0 * probes
            self.shift = float(np.square(moved).sum(axis=0).max() ** 0.5) - 2 * sighting.deviation
            self._recent.append(probes)
