"""Measure and correct the depth's scale and a small shift of the camera, from the size of the face and the nozzle.

Both errors move the nozzle in the image, and only the scale changes the face's size. Neither depends on where the head
is, so a moving head cannot be taken for one.
"""

import math

import numpy as np

from twin.arrays import Floats
from twin.perception.beat import Beat
from twin.perception.head.nozzle import NOZZLE_MIDDLE, NOZZLE_SLIP
from twin.perception.recent import RecentMean
from twin.robot.placement import tool_from_camera
from twin.settings.cell import Cell

_MEMORY = 5.0  # s
_SHORT_MEMORY = 3  # views of the nozzle: enough to tell a knock from noise
# Deviations: of what is to be found, the scale and the camera's shift in m on each axis of the tool,
_PRIOR = np.array([0.008, 0.0004, 0.0004, 0.0004])
# and of what is seen, the face's size and the nozzle's place. The cone shows its place along the beam only weakly.
_ONE_FRAME = np.array([0.002, 0.00004, 0.00004, 0.00012])
_LASTING = np.array([0.002, 0.00005, 0.00005, 0.0002])  # what no averaging removes: the scan's size, and fixed noise
_SURE = 2.0  # deviations beyond which one frame's view of the nozzle counts


class DepthCorrection:
    """A running estimate of the camera's errors, which corrects each frame.

    `scale` is the depth read over the true depth, and `shift` is how far the camera's points are seen from true.
    """

    def __init__(self, cell: Cell) -> None:
        self._believed_scale = cell.camera.depth_scale
        self._mount = tool_from_camera(cell)
        self._effects = np.eye(4)  # of the scale and the shift, on the face's size and the nozzle's place
        self._effects[1:, 0] = NOZZLE_MIDDLE - self._mount[:3, 3]
        self._errors = np.zeros(4)
        self._seen = RecentMean(4, Beat(cell.camera.rate).within(_MEMORY))
        self._just_seen = RecentMean(3, _SHORT_MEMORY)

    @property
    def scale(self) -> float:
        return self._believed_scale * (1 + float(self._errors[0]))

    @property
    def shift(self) -> Floats:
        return self._errors[1:]

    def in_tool(self, in_camera: Floats) -> Floats:
        """(n, 3) points as the camera gave them, corrected and in the tool frame."""
        return in_camera @ (self._mount[:3, :3].T / self.scale) + self.camera

    @property
    def camera(self) -> Floats:
        """Where the camera is, in the tool frame."""
        return self._mount[:3, 3] - self.shift

    def note(self, face_growth: float, nozzle_offset: Floats, noise_ratio: float) -> float:
        """Take what a corrected frame still shows, and return the slip: metres by which the nozzle is out of place.

        A knock shows against the frames before it. A camera that has crept, or was never right, shows in their mean.
        `noise_ratio` is the camera's noise over that of a good one.
        """
        uncorrected = self._effects @ self._errors + np.concatenate([[face_growth], nozzle_offset])
        one_frame = _ONE_FRAME * max(noise_ratio, 1.0)
        self._just_seen.add(uncorrected[1:])
        knock = self._knock(uncorrected[1:], one_frame[1:]) if self._seen.count else 0.0
        if knock > NOZZLE_SLIP / 2 and self._seen.count >= _SHORT_MEMORY:
            return knock  # and it is not averaged away
        self._seen.add(uncorrected)
        weights = 1 / (one_frame**2 / self._seen.count + _LASTING**2)
        weighted = self._effects.T * weights
        self._errors = np.linalg.solve(weighted @ self._effects + np.diag(_PRIOR**-2.0), weighted @ self._seen.value)
        return max(knock, self._standing() - _SURE * float(one_frame[-1]) / self._seen.count)

    def _standing(self) -> float:
        """The nozzle's mean offset, or less if the face's size says that the depth's scale explains some of it."""
        growth = self._seen.value[0]
        nozzle = self._seen.value[1:]
        return min(math.hypot(*nozzle), math.dist(nozzle, growth * self._effects[1:, 0]))

    def _knock(self, nozzle: Floats, deviations: Floats) -> float:
        usual = self._seen.value[1:]
        at_once = np.maximum(np.abs(nozzle - usual) - _SURE * deviations, 0)
        return max(math.hypot(*at_once), math.dist(self._just_seen.value, usual))
