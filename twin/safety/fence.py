"""Keep the arm clear, and in its configuration, when a moving head or a policy leads it away from a checked plan."""

import math

import numpy as np

from twin.arrays import Floats
from twin.geometry.frames import inverse
from twin.robot import shape
from twin.robot.clearance import FAR, HeadObstacle, enclosing_spheres, head_clearance
from twin.robot.envelope import Envelope
from twin.robot.kinematics import Kinematics
from twin.robot.placement import base_from_couch
from twin.settings.cell import Cell

_WRIST = 0.3  # metres behind the aperture: the part of the arm that comes nearest, and swings most
_LEVER = 0.3  # metres by which a radian of the joints moves parts of the arm that are near each other
_FLIPPING_JOINTS = (2, 4)  # the elbow and the wrist. Once past straight, either would lead the arm over the face
_FLANGE = 6  # the first of the frames that move as one with the tool
_ROUNDING = 1e-6  # m
OUT_OF_REACH = "the next pose is out of the arm's reach. Move the couch nearer"
NEAR_THE_COUCH = "the arm would touch the couch or the body. Straighten the head, or change couch.position"
NEAR_ITSELF = "the arm would touch itself. Straighten the head"
NEAR_THE_HEAD = "the robot would touch the head. Keep the tool at its standoff"


class Fence:
    """The check of each of the arm's targets against the head, the couch, the body and the arm itself.

    The elbow and the wrist must also stay bent as they are in the first `joints`.
    To save time, it measures a clearance again only when the arm may have used up what was spare.
    """

    def __init__(
        self, cell: Cell, kinematics: Kinematics, head: HeadObstacle, joints: Floats, base_from_scan: Floats
    ) -> None:
        envelope = Envelope.of(cell)
        self._clearance = envelope.clearance.guard
        self._least_bend = envelope.bend.guard
        self._kinematics = kinematics
        self._head = head
        self._bends = {joint: math.copysign(1, math.sin(joints[joint])) for joint in _FLIPPING_JOINTS}
        self._base_from_couch = base_from_couch(cell)
        self._to_couch = _Spare()
        self._to_itself = _Spare()
        self._arm_to_head = _Spare()
        carriers, centres, radii = enclosing_spheres(kinematics.robot)
        self._on_tool = carriers >= _FLANGE
        frames = kinematics.frames(joints[None])[0]
        in_tool = inverse(frames[-1]) @ frames[carriers[self._on_tool]] @ centres[self._on_tool, :, None]
        self._spheres = in_tool[..., 0]
        self._radii = radii[self._on_tool]
        self._measured_centres = np.zeros(self._spheres.shape)
        self._squared_spares = np.zeros(len(self._radii))
        self.stand(joints, base_from_scan)

    def stand(self, joints: Floats, base_from_scan: Floats) -> None:
        """Where the arm and the head are now."""
        self._joints = joints
        self._scan_from_base = inverse(base_from_scan)

    def objection(self, joints: Floats, base_from_tool: Floats) -> str | None:
        """Why the arm must not go to those joints, or None if it may."""
        angles = joints.tolist()
        for joint, bend in self._bends.items():
            if bend * math.sin(angles[joint]) < self._least_bend:
                return OUT_OF_REACH
        robot = self._kinematics.robot
        frames = None
        if self._to_couch.is_spent(_tip_and_wrist(base_from_tool)):
            frames = self._kinematics.frames(joints[None])
            gap = shape.couch_clearance(robot, frames, self._base_from_couch)
            self._to_couch.metres = gap.item() - self._clearance
        if not self._to_couch.metres > 0:
            return NEAR_THE_COUCH
        # By the joints, since a roll of the tool swings the camera round and moves neither the tip nor the wrist.
        if self._to_itself.is_spent([_LEVER * angle for angle in angles]):
            gap = shape.self_clearance(robot, self._kinematics.frames(joints[None]) if frames is None else frames)
            self._to_itself.metres = gap.item() - self._clearance
        if not self._to_itself.metres > 0:
            return NEAR_ITSELF
        scan_from_tool = self._scan_from_base.dot(base_from_tool)
        if self._tool_clears_head(scan_from_tool) and self._arm_clears_head(joints, scan_from_tool):
            return None
        # A head that has come too near must not keep the arm from leaving it.
        here, there = head_clearance(robot, self._in_scan(np.array([self._joints, joints])), self._head)
        return None if there >= min(here - _ROUNDING, self._clearance) else NEAR_THE_HEAD

    def _tool_clears_head(self, scan_from_tool: Floats) -> bool:
        """Sphere by sphere, since only those of the nozzle are near, and they move least."""
        centres = self._spheres.dot(scan_from_tool.T)
        moves = centres - self._measured_centres
        spent = (np.vecdot(moves, moves) >= self._squared_spares).nonzero()[0]
        if not len(spent):
            return True
        centres = centres[spent]
        spares = self._head.obstacle.query(centres[:, :3])[0] - self._radii[spent] - self._clearance
        self._measured_centres[spent] = centres
        self._squared_spares[spent] = spares * np.abs(spares)
        return bool(spares.min() > 0)

    def _arm_clears_head(self, joints: Floats, scan_from_tool: Floats) -> bool:
        if self._arm_to_head.is_spent(_tip_and_wrist(scan_from_tool)):
            frames = self._in_scan(joints[None])
            gap = head_clearance(self._kinematics.robot, frames, self._head, ~self._on_tool, up_to=3 * FAR)
            self._arm_to_head.metres = gap.item() - self._clearance
        return self._arm_to_head.metres > 0

    def _in_scan(self, joints: Floats) -> Floats:
        return self._scan_from_base @ self._kinematics.frames(joints)


class _Spare:
    """The `metres` that were spare when a clearance was last measured. Half of them may be used before it is again."""

    def __init__(self) -> None:
        self._measured_at = [math.inf] * 6
        self.metres = 0.0

    def is_spent(self, places: list[float]) -> bool:
        """If so, the caller must measure at these places."""
        if math.dist(places, self._measured_at) < self.metres / 2:
            return False
        self._measured_at = places
        return True


def _tip_and_wrist(from_tool: Floats) -> list[float]:
    (_, _, beam_x, x), (_, _, beam_y, y), (_, _, beam_z, z), _ = from_tool.tolist()
    return [x, y, z, x - _WRIST * beam_x, y - _WRIST * beam_y, z - _WRIST * beam_z]
