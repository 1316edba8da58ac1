"""From a pose over the face to the arm's next target: follow the head, back away, and keep within the speed limits."""

import math

import numpy as np
from scipy.linalg import expm

from twin.arrays import Floats
from twin.perception.arm_response import Response
from twin.robot.clearance import HeadObstacle
from twin.robot.envelope import LIFT, Envelope, step_share
from twin.robot.kinematics import Kinematics
from twin.safety.brakes import Brakes
from twin.safety.fence import OUT_OF_REACH, Fence
from twin.settings.cell import Cell

_LIFT_SPEED = 0.15  # m/s
_LIFT_ACCELERATION = 3.0  # m/s²
_FOLLOWING = 25.0  # rad/s, critically damped: passes breathing, and turns the steps between frames into a glide
_UNDER_LIMIT = 0.93  # share of the speed at which the robot slows itself
_LED_DEAD_TIME = 0.3  # of a tick: so little is made up for by leading
_MOST_ADAPTATION = 0.15  # ticks by which the lead may change in one
_RESTART = 0.12  # seconds to full speed after a hold: joints that leap from rest lag unequally, and fling the tip
_CLOSE_ENOUGH = 1.001  # times the longest step
_BEHIND = 2  # longest steps from the pose asked for, beyond which the tool is not in place


def trailing_ticks(dead_time: float, dt: float) -> int:
    """How far an arm is let trail its path.

    Leading undoes a lag exactly, but a dead time only on a straight line: at a turn it would overshoot. So the dead
    time is left, and only made up to whole ticks, for which the plan's shots are timed.
    """
    return math.ceil(dead_time / dt - _LED_DEAD_TIME)


class Servo:
    """The joint targets for a segment's poses, which make up for the arm's measured `response`.

    `joints` and `tip` are the newest point of the path, which the arm reaches `trailing` ticks later than an arm with
    no dead time would. `base_from_scan` is the smoothed head that it is following. The targets lead the path, and keep
    the speed limits themselves: an arm that only lags cannot go faster than its targets have.
    """

    def __init__(
        self, cell: Cell, kinematics: Kinematics, dt: float, head: HeadObstacle, joints: Floats, base_from_scan: Floats
    ) -> None:
        self._kinematics = kinematics
        self._dt = dt
        self._max_speed = Envelope.of(cell).speed.guard
        self._most_turn = cell.arm.max_joint_speed * dt
        self.respond_to(Response.believed(cell))
        self._lead = self._wanted_lead
        self.joints = self.target = joints
        self.tip: list[float] = kinematics.forward(joints)[:3, 3].tolist()
        self._target_tip = self.tip
        self.base_from_scan = base_from_scan
        # The pose's entries are filtered as they stand, which moves every point of the face by that same filter. Rows:
        # the smoothed pose, its rate of change, and the last sighting.
        self._head = np.array([base_from_scan.ravel(), np.zeros(16), base_from_scan.ravel()])
        self._filter = expm(dt * np.array([[0, 1, 0], [-(_FOLLOWING**2), -2 * _FOLLOWING, _FOLLOWING**2], [0, 0, 0]]))
        self._lift = 0.0
        self._lift_speed = 0.0
        self._restarted = 1.0  # share of full speed that has been regained since a hold
        self._behind = False
        self._wanted = joints  # for the last pose that was asked for
        self._fence = Fence(cell, kinematics, head, joints, base_from_scan)
        self._brakes = Brakes(Fence(cell, kinematics, head, joints, base_from_scan), kinematics, dt)
        self.blocked: str | None = None

    @property
    def in_place(self) -> bool:
        """Whether the tool is down, and has caught up with the pose asked for."""
        return self._lift == 0 and not self._behind

    @property
    def lifted(self) -> bool:
        return self._lift != 0

    def respond_to(self, response: Response) -> None:
        """`top_speed` is then the tool's: the envelope's, or a little under that at which the robot slows itself."""
        self.response = response
        self.trailing = trailing_ticks(response.dead_time, self._dt)
        self._wanted_lead = (response.lag + response.dead_time) / self._dt - self.trailing
        self.top_speed = min(_UNDER_LIMIT * (response.speed_limit or math.inf), self._max_speed)

    def follow(self, base_from_scan: Floats) -> None:
        self._head[2] = base_from_scan.ravel()

    def halt(self) -> None:
        """The arm has had no target for a while, and stands still."""
        self._lift_speed = 0.0
        self._brakes.last_step = np.zeros(6)

    def step(self, scan_from_tool: Floats, backing_away: bool) -> Floats:
        """The target for this tick. Where the arm cannot go on, it is held, and `blocked` says why."""
        self._restarted = min((0 if self.blocked else self._restarted) + self._dt / _RESTART, 1.0)
        self._head = self._filter.dot(self._head)
        self.base_from_scan = self._head[0].reshape(4, 4)
        self._fence.stand(self.joints, self.base_from_scan)
        base_from_tool = self.base_from_scan.dot(scan_from_tool)
        if backing_away or self._lift:
            base_from_tool[:3, 3] -= self._raised(LIFT if backing_away else 0.0) * base_from_tool[:3, 2]
        wanted = self._kinematics.inverse(base_from_tool, self.joints)
        if wanted is None:
            return self._held(OUT_OF_REACH)
        base_from_tool = self._kinematics.forward(wanted)  # the smoothed pose of a turning head is not quite rigid
        step = wanted - self.joints
        steps_to_go = self._share(self.tip, base_from_tool, step)
        overshoots = self._brakes.excess_in_catching_up(self.joints, self._wanted, wanted)
        excess = max(steps_to_go / self._restarted, overshoots, 1.0)
        excess *= self._brakes.excess_at_fence(self.joints, step / excess, self.base_from_scan)
        self._wanted = joints = wanted
        if excess > _CLOSE_ENOUGH:
            joints, base_from_tool = self._shortened(self.joints, self.tip, step, excess)
        if objection := self._fence.objection(joints, base_from_tool):
            return self._held(objection)
        self._lead += min(max(self._wanted_lead - self._lead, -_MOST_ADAPTATION), _MOST_ADAPTATION)
        self.blocked = None
        self._behind = steps_to_go > _BEHIND
        return self._advance(joints, base_from_tool)

    def _share(self, tip: list[float], base_from_tool: Floats, step: Floats) -> float:
        return step_share(tip, base_from_tool[:3, 3].tolist(), step, self.top_speed * self._dt, self._most_turn)

    def _shortened(self, start: Floats, tip: list[float], step: Floats, excess: float) -> tuple[Floats, Floats]:
        """The joints and the pose after a step that is made at least `excess` times shorter, and within the limits."""
        while True:  # again, since a share of a long turn may carry the tip more than its share
            step = step / excess
            base_from_tool = self._kinematics.forward(start + step)
            excess = self._share(tip, base_from_tool, step)
            if not excess > _CLOSE_ENOUGH:
                return start + step, base_from_tool

    def _advance(self, joints: Floats, base_from_tool: Floats) -> Floats:
        """Add those joints to the path, and return the target that leads them."""
        was_on_the_path = self.target is self.joints
        step = self._brakes.last_step = joints - self.joints
        self.joints = joints
        self.tip = base_from_tool[:3, 3].tolist()
        if self._lead or not was_on_the_path:
            return self._aim_at(joints + step * self._lead)
        self.target = joints
        self._target_tip = self.tip
        return joints

    def _aim_at(self, wanted: Floats) -> Floats:
        self.target, base_from_tool = self._shortened(self.target, self._target_tip, wanted - self.target, 1.0)
        self._target_tip = base_from_tool[:3, 3].tolist()
        return self.target

    def _held(self, why: str) -> Floats:
        """The target that brings the arm to rest. One that is fast coasts on for a few ticks, if the fence allows."""
        self.blocked = why
        self._behind = True
        step = self._brakes.coasting_step()
        self._brakes.last_step = np.zeros(6)
        if step is not None:
            joints = self.joints + step
            base_from_tool = self._kinematics.forward(joints)
            if not self._fence.objection(joints, base_from_tool):
                return self._advance(joints, base_from_tool)
        return self._aim_at(self.joints)

    def _raised(self, wanted: float) -> float:
        """Move the lift towards `wanted` within its speed and acceleration."""
        to_go = wanted - self._lift
        most_change = _LIFT_ACCELERATION * self._dt  # of speed, in a tick
        reachable = min(most_change, _LIFT_SPEED) * self._dt
        has_arrived = abs(to_go) <= reachable and abs(self._lift_speed) <= 2 * most_change
        if has_arrived:
            self._lift = wanted
            self._lift_speed = 0.0
        else:
            braking = math.sqrt(most_change**2 / 4 + _LIFT_ACCELERATION * abs(to_go)) - most_change / 2
            speed = math.copysign(min(_LIFT_SPEED, braking, abs(to_go) / self._dt), to_go)
            self._lift_speed += min(max(speed - self._lift_speed, -most_change), most_change)
            self._lift += self._lift_speed * self._dt
        return self._lift
