"""Keep the arm clear, and in its configuration, when a moving head leads it away from the checked plan."""

import math

from twin.arrays import Floats
from twin.robot import shape
from twin.robot.kinematics import Kinematics
from twin.robot.placement import base_from_couch
from twin.settings.cell import Cell

FENCE = 0.003  # metres that must stay clear
_WRIST = 0.3  # metres behind the aperture: the part of the arm that comes nearest, and swings most
_LEVER = 0.3  # metres by which a radian of the joints moves parts of the arm that are near each other
_FLIPPING_JOINTS = (2, 4)  # the elbow and the wrist. Once past straight, either would lead the arm over the face
_LEAST_BEND = 0.1  # the sine of their angles
OUT_OF_REACH = "the next pose is out of the arm's reach. Move the couch nearer"
NEAR_THE_COUCH = "the arm would touch the couch or the body. Straighten the head, or change couch.position"
NEAR_ITSELF = "the arm would touch itself. Straighten the head"


class Fence:
    """The check of each of the arm's targets against the couch, the body and the arm itself.

    The elbow and the wrist must also stay bent as they are in the first `joints`.
    To save time, it measures a clearance again only when the arm has moved by half of what was spare.
    """

    def __init__(self, cell: Cell, kinematics: Kinematics, joints: Floats) -> None:
        self._kinematics = kinematics
        self._bends = {joint: math.copysign(1, math.sin(joints[joint])) for joint in _FLIPPING_JOINTS}
        self._base_from_couch = base_from_couch(cell)
        self._measured_places = [math.inf] * 6  # of the tip and the wrist
        self._spare_to_couch = 0.0
        self._measured_joints = [math.inf] * 6
        self._spare_to_itself = 0.0

    def objection(self, joints: Floats, base_from_tool: Floats) -> str | None:
        """Why the arm must not go to those joints, or None if it may."""
        if any(bend * math.sin(joints[joint]) < _LEAST_BEND for joint, bend in self._bends.items()):
            return OUT_OF_REACH
        if not self._clears_couch(joints, base_from_tool):
            return NEAR_THE_COUCH
        if not self._clears_itself(joints):
            return NEAR_ITSELF
        return None

    def _clears_couch(self, joints: Floats, base_from_tool: Floats) -> bool:
        (_, _, beam_x, x), (_, _, beam_y, y), (_, _, beam_z, z), _ = base_from_tool.tolist()
        places = [x, y, z, x - _WRIST * beam_x, y - _WRIST * beam_y, z - _WRIST * beam_z]
        if math.dist(places, self._measured_places) >= self._spare_to_couch / 2:
            frames = self._kinematics.frames(joints[None])
            gap = shape.couch_clearance(self._kinematics.robot, frames, self._base_from_couch)
            self._measured_places = places
            self._spare_to_couch = float(gap[0]) - FENCE
        return self._spare_to_couch > 0

    def _clears_itself(self, joints: Floats) -> bool:
        """By the joints, since a roll of the tool swings the camera round and moves neither the tip nor the wrist."""
        angles = joints.tolist()
        if _LEVER * math.dist(angles, self._measured_joints) >= self._spare_to_itself / 2:
            gap = shape.self_clearance(self._kinematics.robot, self._kinematics.frames(joints[None]))
            self._measured_joints = angles
            self._spare_to_itself = float(gap[0]) - FENCE
        return self._spare_to_itself > 0
