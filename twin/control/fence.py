"""Keep the arm off the couch and the subject's body when a moving head leads it away from the checked plan."""

import math

from twin.arrays import Floats
from twin.robot import shape
from twin.robot.kinematics import Kinematics
from twin.robot.placement import base_from_couch
from twin.settings.cell import Cell

FENCE = 0.003
_WRIST = 0.3  # metres behind the aperture: the part of the arm that comes nearest, and swings most


class Fence:
    """Measures again only when the wrist or the tip has moved by half of the last clearance."""

    def __init__(self, cell: Cell, kinematics: Kinematics) -> None:
        self._kinematics, self._couch = kinematics, base_from_couch(cell)
        self._measured, self._spare = [math.inf] * 6, 0.0

    def allows(self, joints: Floats, base_from_tool: Floats) -> bool:
        (_, _, a, x), (_, _, b, y), (_, _, c, z), _ = base_from_tool.tolist()
        places = [x, y, z, x - _WRIST * a, y - _WRIST * b, z - _WRIST * c]
        if math.dist(places, self._measured) >= self._spare / 2:
            gap = shape.couch_clearance(self._kinematics.robot, self._kinematics.frames(joints[None]), self._couch)
            self._measured, self._spare = places, float(gap[0]) - FENCE
        return self._spare > 0
