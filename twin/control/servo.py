"""From a pose over the face to the arm's next target: follow the head, back away, and keep within the speed limits."""

import math

import numpy as np

from twin.arrays import Floats
from twin.geometry.frames import inverse, pose, turn_of
from twin.robot.kinematics import Kinematics
from twin.settings.cell import Cell

LIFT = 0.03
_LIFT_SPEED, _LIFT_ACCELERATION = 0.15, 3.0
_FOLLOWING = 25.0  # rad/s, critically damped: passes breathing, and turns the steps between frames into a glide
_SPEED_SHARE = 0.975


class Servo:
    """`joints` is where the arm should be now, and `base_from_scan` the smoothed head that it is following."""

    def __init__(
        self, cell: Cell, kinematics: Kinematics, joints: Floats, base_from_scan: Floats, pivot: Floats
    ) -> None:
        self._cell, self._kinematics, self._dt = cell, kinematics, 1 / kinematics.robot.rate
        self.joints, self._tip = joints, kinematics.forward(joints)[:3, 3]
        self.base_from_scan = base_from_scan
        self._scan_from_pivot, self._pivot_from_scan = pose(pivot), pose(-pivot)
        self._base_from_pivot = base_from_scan @ self._scan_from_pivot
        self._pivot_from_base = inverse(self._base_from_pivot)
        self._wanted, self._offset, self._drift = np.zeros((3, 6))
        self._lift = self._lift_speed = 0.0
        self._behind = False

    @property
    def in_place(self) -> bool:
        """Whether the tool is down, and has caught up with the pose asked for."""
        return self._lift == 0 and not self._behind

    def follow(self, base_from_scan: Floats) -> None:
        moved = self._pivot_from_base @ base_from_scan @ self._scan_from_pivot
        self._wanted = np.array([*moved[:3, 3], *turn_of(moved)])

    def halt(self) -> None:
        """The arm has had no target for a while, and stands still."""
        self._lift_speed = 0.0

    def step(self, scan_from_tool: Floats, backing_away: bool) -> Floats | None:
        """The target for this tick, or None if the pose is out of reach."""
        self._drift += self._dt * _FOLLOWING * (_FOLLOWING * (self._wanted - self._offset) - 2 * self._drift)
        self._offset += self._dt * self._drift
        self.base_from_scan = self._base_from_pivot @ pose(self._offset[:3], self._offset[3:]) @ self._pivot_from_scan
        base_from_tool = self.base_from_scan @ scan_from_tool
        if lift := self._raised(LIFT if backing_away else 0.0):
            base_from_tool[:3, 3] -= lift * base_from_tool[:3, 2]
        if (joints := self._kinematics.inverse(base_from_tool, self.joints)) is None:
            return None
        change = self._limited(joints - self.joints, base_from_tool[:3, 3])
        self.joints = self.joints + change
        # The arm trails its target by its lag, so the target leads the path by as much.
        return self.joints + change * (self._cell.arm.servo_lag / self._dt)

    def _limited(self, change: Floats, tip: Floats) -> Floats:
        most_travel = _SPEED_SHARE * self._cell.tool.max_speed * self._dt
        most_turn = self._cell.arm.max_joint_speed * self._dt
        excess = max(
            math.dist(tip.tolist(), self._tip.tolist()) / most_travel, max(map(abs, change.tolist())) / most_turn
        )
        self._behind = excess > 2
        if excess > 1:
            change = change / excess
            tip = self._kinematics.forward(self.joints + change)[:3, 3]
        self._tip = tip
        return change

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
