"""From a pose over the face to the arm's next target: follow the head, back away, and keep within the speed limits."""

import math

import numpy as np
from scipy.linalg import expm

from twin.arrays import Floats
from twin.control.arm_response import ArmResponse
from twin.planning.reach import LIFT
from twin.robot.kinematics import Kinematics
from twin.safety.brakes import Brakes, largest_turn
from twin.safety.fence import OUT_OF_REACH, Fence
from twin.settings.cell import Cell

_LIFT_SPEED = 0.15  # m/s
_LIFT_ACCELERATION = 3.0  # m/s²
_FOLLOWING = 25.0  # rad/s, critically damped: passes breathing, and turns the steps between frames into a glide
_SPEED_SHARE = 0.975  # of the top speed, for the path
_OVERSHOOT_SHARE = 0.985  # of the top speed, for an arm that runs ahead of the path
_UNDER_LIMIT = 0.95  # share of the speed at which the robot slows itself
_LED_DEAD_TIME = 0.3  # of a tick: so little is made up for by leading
_LAG_DOUBT = 0.002  # s by which the lag may be shorter than measured: the fit tries dead times this far apart
_MOST_ADAPTATION = 0.15  # ticks by which the lead may change in one
_RESTART = 0.12  # seconds to full speed after a hold: joints that leap from rest lag unequally, and fling the tip
_CLOSE_ENOUGH = 1.001  # times the longest step
_BEHIND = 2  # longest steps from the pose asked for, beyond which the tool is not in place


class Servo:
    """The joint targets for the pilot's poses, which make up for the arm's measured response.

    `joints` and `tip` are the newest point of the path, which the arm reaches `trailing` ticks later than an arm with
    no dead time would. `base_from_scan` is the smoothed head that it is following.
    """

    def __init__(
        self, cell: Cell, kinematics: Kinematics, response: ArmResponse, joints: Floats, base_from_scan: Floats
    ) -> None:
        self._kinematics = kinematics
        self._dt = 1 / kinematics.robot.rate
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
        self._lift = 0.0
        self._lift_speed = 0.0
        self._restarted = 1.0  # share of full speed that has been regained since a hold
        self._behind = False
        self._wanted = joints  # for the last pose that was asked for
        self._overshoot = _Overshoot()
        self._fence = Fence(cell, kinematics, joints)
        self._brakes = Brakes(cell, kinematics, joints)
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
        self._overshoot = _Overshoot()
        self._brakes.last_step = np.zeros(6)

    def step(self, scan_from_tool: Floats, backing_away: bool) -> Floats:
        """The target for this tick. Where the arm cannot go on, it is held, and `blocked` says why."""
        self._restarted = min((0 if self.blocked else self._restarted) + self._dt / _RESTART, 1.0)
        self._head = self._filter.dot(self._head)
        self.base_from_scan = self._head[0].reshape(4, 4)
        base_from_tool = self.base_from_scan.dot(scan_from_tool)
        if backing_away or self._lift:
            base_from_tool[:3, 3] -= self._raised(LIFT if backing_away else 0.0) * base_from_tool[:3, 2]
        joints = self._kinematics.inverse(base_from_tool, self.joints)
        if joints is None:
            return self._held(OUT_OF_REACH)
        base_from_tool = self._kinematics.forward(joints)  # the smoothed pose of a turning head is not quite rigid
        change = joints - self.joints
        tip = base_from_tool[:3, 3].tolist()
        top_travel = self.top_speed * self._dt
        most_travel = _SPEED_SHARE * top_travel
        travel = math.dist(tip, self.tip)
        steps_to_go = max(travel / most_travel, largest_turn(change) / self._most_turn)
        least_lag = self._response.least_lag(_LAG_DOUBT) / self._dt
        allowed = min(most_travel, self._overshoot.most_travel(_OVERSHOOT_SHARE * top_travel, self._lead, least_lag))
        overshoots = self._brakes.excess_in_catching_up(self.joints, self._wanted, joints)
        excess = max(steps_to_go / self._restarted, travel / allowed, overshoots, 1.0)
        self._wanted = joints
        longest_step = change / excess
        excess *= self._brakes.excess_at_fence(self.joints + longest_step, longest_step)
        while excess > _CLOSE_ENOUGH:  # again, since a share of a long turn may carry the tip more than its share
            change /= excess
            joints = self.joints + change
            base_from_tool = self._kinematics.forward(joints)
            tip = base_from_tool[:3, 3].tolist()
            travel = math.dist(tip, self.tip)
            excess = travel / allowed
        if objection := self._fence.objection(joints, base_from_tool):
            return self._held(objection)
        lead = self._lead
        self._adapt(spare=most_travel / max(travel, 1e-9) - 1)
        self._overshoot.note(travel, lead, least_lag, lead_growth=self._lead - lead)
        self.blocked = None
        self._behind = steps_to_go > _BEHIND
        return self._advance(joints, change, tip)

    def _advance(self, joints: Floats, step: Floats, tip: list[float]) -> Floats:
        """Add those joints to the path, and return the target that leads them."""
        self._brakes.last_step = step
        self.joints = joints
        self.tip = tip
        return joints + step * self._lead

    def _held(self, why: str) -> Floats:
        """The target that brings the arm to rest. One that is fast coasts on for a few ticks, if the fence allows."""
        self.blocked = why
        self._behind = True
        self._overshoot = _Overshoot()
        step = self._brakes.coasting_step()
        self._brakes.last_step = np.zeros(6)
        if step is None:
            return self.joints
        joints = self.joints + step
        base_from_tool = self._kinematics.forward(joints)
        if self._fence.objection(joints, base_from_tool):
            return self.joints
        return self._advance(joints, step, base_from_tool[:3, 3].tolist())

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
        to_go = wanted - self._lift
        most_change = _LIFT_ACCELERATION * self._dt  # of speed, in a tick
        has_arrived = abs(to_go) <= most_change * self._dt and abs(self._lift_speed) <= 2 * most_change
        if has_arrived:
            self._lift = wanted
            self._lift_speed = 0.0
        else:
            braking = math.sqrt(most_change**2 / 4 + _LIFT_ACCELERATION * abs(to_go)) - most_change / 2
            speed = math.copysign(min(_LIFT_SPEED, braking, abs(to_go) / self._dt), to_go)
            self._lift_speed += min(max(speed - self._lift_speed, -most_change), most_change)
            self._lift += self._lift_speed * self._dt
        return self._lift


class _Overshoot:
    """A model of how much faster than its path the tool may be going. Lengths are per tick, and times are in ticks.

    An arm whose target leads by more than it lags runs ahead while the path speeds up. So a path that reaches the
    speed limit abruptly, as after a flinch, would carry the tool past that limit. So would one that reaches it
    while the arm is still making up for a lead that has grown.
    """

    def __init__(self) -> None:
        self._travel = 0.0
        self._extra = 0.0

    def most_travel(self, limit: float, lead: float, lag: float) -> float:
        """The longest next step of the path that keeps the tool's own within the `limit`."""
        gain = max(lead - lag, 0.0) / (1 + lag)
        lingering = min(self._extra * lag / (1 + lag), limit / 2)
        return (limit - lingering + gain * self._travel) / (1 + gain)

    def note(self, travel: float, lead: float, lag: float, lead_growth: float) -> None:
        """Take the path's next step."""
        by_speeding_up = max(lead - lag, 0.0) * (travel - self._travel)
        by_leading_more = max(lead_growth, 0.0) * travel
        self._extra = (lag * self._extra + by_speeding_up + by_leading_more) / (1 + lag)
        self._travel = travel
