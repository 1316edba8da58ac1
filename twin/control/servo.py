"""From a pose over the face to the arm's next target: follow the head, back away, and keep within the speed limits."""

import math

import numpy as np
from scipy.linalg import expm

from twin.arrays import Floats
from twin.control.fence import Fence
from twin.planning.reach import LIFT
from twin.robot.kinematics import Kinematics
from twin.settings.cell import Cell

_LIFT_SPEED, _LIFT_ACCELERATION = 0.15, 3.0
_FOLLOWING = 25.0  # rad/s, critically damped: passes breathing, and turns the steps between frames into a glide
_SPEED_SHARE = 0.975
_RESTART = 0.12  # seconds to full speed after a hold: joints that leap from rest lag unequally, and fling the tip


class Servo:
    """`joints` is where the arm should be now, and `base_from_scan` the smoothed head that it is following."""

    def __init__(self, cell: Cell, kinematics: Kinematics, joints: Floats, base_from_scan: Floats) -> None:
        self._kinematics, self._dt = kinematics, 1 / kinematics.robot.rate
        self._most_travel = _SPEED_SHARE * cell.tool.max_speed * self._dt
        self._most_turn, self._lead = cell.arm.max_joint_speed * self._dt, cell.arm.servo_lag / self._dt
        self.joints, self._tip = joints, kinematics.forward(joints)[:3, 3].tolist()
        self.base_from_scan = base_from_scan
        # The pose's entries are filtered as they stand, which moves every point of the face by that same filter. Rows:
        # the smoothed pose, its rate of change, and the last sighting.
        self._head = np.array([base_from_scan.ravel(), np.zeros(16), base_from_scan.ravel()])
        self._filter = expm(
            self._dt * np.array([[0, 1, 0], [-(_FOLLOWING**2), -2 * _FOLLOWING, _FOLLOWING**2], [0, 0, 0]])
        )
        self._lift = self._lift_speed = 0.0
        self._restarted = 1.0
        self._behind, self._fence = False, Fence(cell, kinematics)
        self.blocked: str | None = None

    @property
    def in_place(self) -> bool:
        """Whether the tool is down, and has caught up with the pose asked for."""
        return self._lift == 0 and not self._behind

    @property
    def lifted(self) -> bool:
        return self._lift != 0

    def follow(self, base_from_scan: Floats) -> None:
        self._head[2] = base_from_scan.ravel()

    def halt(self) -> None:
        """The arm has had no target for a while, and stands still."""
        self._lift_speed = 0.0

    def step(self, scan_from_tool: Floats, backing_away: bool) -> Floats:
        """The target for this tick. Where the arm cannot go on, it is held, and `blocked` says why."""
        self._restarted = min((0 if self.blocked else self._restarted) + self._dt / _RESTART, 1.0)
        self.blocked, self._head = None, self._filter.dot(self._head)
        self.base_from_scan = self._head[0].reshape(4, 4)
        base_from_tool = self.base_from_scan.dot(scan_from_tool)
        if backing_away or self._lift:
            base_from_tool[:3, 3] -= self._raised(LIFT if backing_away else 0.0) * base_from_tool[:3, 2]
        self._behind = True
        if (joints := self._kinematics.inverse(base_from_tool, self.joints)) is None:
            self.blocked = "the next pose is out of the arm's reach. Move the couch nearer"
            return self.joints
        change, tip = joints - self.joints, base_from_tool[:3, 3].tolist()
        excess = max(math.dist(tip, self._tip) / self._most_travel, max(map(abs, change.tolist())) / self._most_turn)
        over = excess / self._restarted
        while over > 1.001:  # more than once, since a share of a long turn may carry the tip more than its share
            change /= over
            joints = self.joints + change
            base_from_tool = self._kinematics.forward(joints)
            tip = base_from_tool[:3, 3].tolist()
            over = math.dist(tip, self._tip) / self._most_travel
        if not self._fence.allows(joints, base_from_tool):
            self.blocked = "the arm would touch the couch or the body. Straighten the head, or change couch.position"
            return self.joints
        self.joints, self._tip, self._behind = joints, tip, excess > 2
        # The arm trails its target by its lag, so the target leads the path by as much.
        return joints + change * self._lead

    def _raised(self, wanted: float) -> float:
        """Move the lift towards `wanted` within its speed and acceleration."""
        to_go, kick = wanted - self._lift, _LIFT_ACCELERATION * self._dt
        if abs(to_go) <= kick * self._dt and abs(self._lift_speed) <= 2 * kick:
            self._lift, self._lift_speed = wanted, 0.0
        else:
            braking = math.sqrt(kick**2 / 4 + _LIFT_ACCELERATION * abs(to_go)) - kick / 2
            speed = math.copysign(min(_LIFT_SPEED, braking, abs(to_go) / self._dt), to_go)
            self._lift_speed += min(max(speed - self._lift_speed, -kick), kick)
            self._lift += self._lift_speed * self._dt
        return self._lift
