"""From a pose over the face to the arm's next target: follow the head, back away, and keep within the speed limits."""

import math

import numpy as np
from scipy.linalg import expm

from twin.arrays import Floats
from twin.control.arm_response import ArmResponse
from twin.control.fence import Fence
from twin.planning.reach import LIFT
from twin.robot.kinematics import Kinematics
from twin.settings.cell import Cell

_LIFT_SPEED, _LIFT_ACCELERATION = 0.15, 3.0
_FOLLOWING = 25.0  # rad/s, critically damped: passes breathing, and turns the steps between frames into a glide
_SPEED_SHARE = 0.975
_UNDER_LIMIT = 0.95  # share of the speed at which the robot slows itself
_LED_DEAD_TIME = 0.3  # of a tick: so little is made up for by leading
_MOST_ADAPTATION = 0.15  # ticks by which the lead may change in one
_RESTART = 0.12  # seconds to full speed after a hold: joints that leap from rest lag unequally, and fling the tip


class Servo:
    """Turns the pilot's poses into joint targets, which make up for the arm's measured response.

    `joints` and `tip` are the newest point of the path, which the arm reaches `trailing` ticks later than an arm with
    no dead time would. `base_from_scan` is the smoothed head that it is following.
    """

    def __init__(
        self, cell: Cell, kinematics: Kinematics, response: ArmResponse, joints: Floats, base_from_scan: Floats
    ) -> None:
        self._kinematics, self._dt = kinematics, 1 / kinematics.robot.rate
        self._response = response
        self._max_speed = cell.tool.max_speed
        self._most_turn = cell.arm.max_joint_speed * self._dt
        self.trailing, self._lead = self._compensation()
        self.joints = joints
        self.tip: list[float] = kinematics.forward(joints)[:3, 3].tolist()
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
    def top_speed(self) -> float:
        """Of the tool, in m/s: the cell's limit, or a little under that at which the robot slows itself."""
        limit = self._response.speed_limit
        return self._max_speed if limit is None else min(_UNDER_LIMIT * limit, self._max_speed)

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
        most_travel = _SPEED_SHARE * self.top_speed * self._dt
        if (joints := self._kinematics.inverse(base_from_tool, self.joints)) is None:
            self.blocked = "the next pose is out of the arm's reach. Move the couch nearer"
            return self.joints
        change, tip = joints - self.joints, base_from_tool[:3, 3].tolist()
        excess = max(math.dist(tip, self.tip) / most_travel, max(map(abs, change.tolist())) / self._most_turn)
        over = excess / self._restarted
        while over > 1.001:  # more than once, since a share of a long turn may carry the tip more than its share
            change /= over
            joints = self.joints + change
            base_from_tool = self._kinematics.forward(joints)
            tip = base_from_tool[:3, 3].tolist()
            over = math.dist(tip, self.tip) / most_travel
        if not self._fence.allows(joints, base_from_tool):
            self.blocked = "the arm would touch the couch or the body. Straighten the head, or change couch.position"
            return self.joints
        self._adapt(spare=most_travel / max(math.dist(tip, self.tip), 1e-9) - 1)
        self.joints, self.tip, self._behind = joints, tip, excess > 2
        return joints + change * self._lead

    def _compensation(self) -> tuple[int, float]:
        """In ticks: how far the arm is let trail the path, and how far its target leads the path.

        Leading undoes a lag exactly, but a dead time only on a straight line: at a turn it would overshoot. So the dead
        time is left, and only made up to whole ticks, for which the plan's shots are timed.
        """
        dead_ticks = self._response.dead_time / self._dt
        trailing = math.ceil(dead_ticks - _LED_DEAD_TIME)
        return trailing, self._response.lag / self._dt + dead_ticks - trailing

    def _adapt(self, spare: float) -> None:
        """Move towards the measured response. A change of lead speeds the arm, so it keeps within the `spare` share."""
        self.trailing, lead = self._compensation()
        most = min(max(spare, 0.0), _MOST_ADAPTATION)
        self._lead += min(max(lead - self._lead, -most), most)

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
