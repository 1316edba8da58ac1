"""The pilot of a planned treatment, which replans where a turned head would lead the arm into the body or itself."""

import math
from collections.abc import Callable, Collection

import numpy as np
from scipy.spatial.transform import Rotation

from twin.arrays import Floats
from twin.control.going_back import Itinerary
from twin.control.outlook import Outlook
from twin.control.pilot import RAMP, PlanPilot, Predict, Wish
from twin.face.face import Face
from twin.planning.plan import Plan
from twin.planning.pose_check import PoseCheck, poses_at
from twin.planning.posture import AS_PLANNED, OVERRUN, Choice, Standing, choose_posture, held_in, turning
from twin.planning.stepwise import Steps
from twin.settings.scenario import Scenario

_LOOK_EVERY = 0.16  # s
_LOOK_AHEAD = np.linspace(0, 0.4, 6)  # s of the plan: to the next look, and then time to stop
_ALARM = 0.6  # of the planned clearance. The rest is more than the tracker's noise takes from it
_WRIST = 0.4  # m from the aperture, at most, to the parts of the arm that come near the body
_BRAKING = 0.1  # s of the plan before a posture's end, at which the tool is told to stop
_TURN_SPEEDS = np.array([0.5, 0.5, 1.2])  # rad/s on average, of a lean and of a roll, which moves only the camera
_SHIFT_SPEED = 0.06  # m/s on average, of a tool that the fence has held off its path
_SHORTEST_TURN = 0.4  # s, which keeps the joints within their acceleration
_HEADWAY = 0.05  # s of the plan
_MOST_REPLANS = 8  # without that headway
_NO_POSTURE = (
    "the arm would touch the couch, the body or itself, or leave its reach, however the tool is leant or rolled. "
    "Straighten the head, or change couch.position"
)
_NO_HEADWAY = "again and again, the arm has no room to go on. Steady and straighten the head, or change couch.position"
_LEFT_OUT = "no lean of the tool keeps both the arm clear and the beam within its limits"


class ReplanningPilot:
    """Follows an `itinerary`, and looks ahead along it with the head where it now lies.

    Where the arm would lack room, it stops, finds another posture of the tool, turns to that and goes on. `stopped`
    says why it could not. The last three arguments are the itinerary's.
    """

    def __init__(
        self,
        scenario: Scenario,
        face: Face,
        plan: Plan,
        given: Collection[int],
        tries: int,
        may_fire_on: Callable[[str], bool],
    ) -> None:
        self._check = PoseCheck(scenario, face)
        self._plan = plan
        self._dt = plan.dt
        self._least_clearance = _ALARM * scenario.safety.least_clearance
        self.itinerary = Itinerary(self._check, plan, given, tries, may_fire_on)
        self._following = self.itinerary.pilot
        self._standoff = scenario.tool.standoff
        self._posture: Floats = AS_PLANNED
        self._turn = _Turn(np.eye(4), np.eye(4), self._standoff, plan.dt)
        self._until = math.inf  # the plan's time up to which this posture was found safe
        self._ticks_to_look = 0
        self._replanning: Steps[None] | None = None
        self._is_braking = False
        self._replans = 0
        self._furthest = -math.inf  # the plan's time at which they began to be counted
        self._outlook: Outlook
        self.stopped: str | None = None

    @property
    def over_skin(self) -> bool:
        """The laser stays enabled while the tool brakes, for a pulse that may be on its way."""
        return self._following.over_skin and (self._is_under_way or self._is_braking)

    @property
    def finished(self) -> bool:
        return self.itinerary.finished

    @property
    def progress(self) -> float:
        return self.itinerary.progress

    @property
    def speed_ahead(self) -> float:
        return self._following.speed_ahead

    def advance(self, pace: float, base_from_scan: Floats, trailing: int) -> Floats:
        planned = self._following.advance(pace if self._is_under_way else 0.0, base_from_scan, trailing)
        return planned @ self._turn.held

    def halt(self) -> None:
        self._following.halt()
        self._turn.halt()

    def wish(self, predict: Predict, recharged: bool) -> Wish | None:
        may_fire = self._is_under_way and self._following.next_shot_time < self._until
        return self._following.wish(predict, recharged) if may_fire else None

    def answer(self, fired: bool) -> None:
        self._following.answer(fired)

    def again(self, shot: int) -> None:
        """Go back for a shot that was answered as fired, but never left."""
        if not self.itinerary.waiting:
            self._following.again(shot)

    def review(self, outlook: Outlook) -> None:
        """Once a tick, after the move: do a step of whatever planning is due."""
        self._outlook = outlook
        self._turn.advance(outlook.calm)
        if self._replanning is None and self._turn.is_over:
            self.itinerary.review(outlook)
            if self.itinerary.pilot is not self._following:
                self._follow(self.itinerary.pilot)
            if outlook.calm and not self.finished and not self.stopped and self._needs_replanning():
                self._is_braking = True
                self._replanning = self._replan()
        elif self._replanning and not outlook.calm:  # the head may be moving, so the search starts afresh
            self._replanning = self._replan()
        elif self._replanning and outlook.has_time:
            try:
                next(self._replanning)
            except StopIteration:
                self._replanning = None

    @property
    def _is_under_way(self) -> bool:
        return self._replanning is None and self._turn.is_over and not self.itinerary.waiting and not self.stopped

    def _follow(self, pilot: PlanPilot) -> None:
        self._following = pilot
        self._until = -math.inf if self._posture.any() else math.inf
        self._ticks_to_look = 0
        self._furthest = -math.inf

    def _needs_replanning(self) -> bool:
        if self._outlook.blocked:
            return True
        if self.itinerary.waiting:
            return False
        pilot = self._following
        if pilot.time >= self._until - _BRAKING and pilot.next_shot_time >= self._until:
            return True
        self._ticks_to_look -= 1
        if self._ticks_to_look > 0 or not self._outlook.has_time:
            return False
        self._ticks_to_look = round(_LOOK_EVERY / self._dt)
        return not self._is_as_checked() and self._lacks_room_ahead()

    def _is_as_checked(self) -> bool:
        """Whether the arm is about where the planner put it, which leaves it room."""
        pilot = self._following
        if pilot.plan is not self._plan or self._posture.any():
            return False
        scan_from_tool = self._plan.poses[int(pilot.time / self._dt)]
        change = (self._outlook.base_from_scan - self._plan.base_from_scan) @ scan_from_tool
        most_move = np.linalg.norm(change[:3, 3]) + _WRIST * np.linalg.norm(change[:3, :3], axis=0).max()
        return bool(most_move < (1 - _ALARM) * self._check.scenario.safety.least_clearance)

    def _lacks_room_ahead(self) -> bool:
        pilot = self._following
        times = np.minimum(pilot.time + _LOOK_AHEAD, self._until + OVERRUN / 2)
        poses = poses_at(pilot.plan.poses, self._dt, times) @ self._turn.held
        gaps = self._check.arm_clearance(poses, self._outlook.base_from_scan, self._outlook.joints)
        return bool(gaps.min() < self._least_clearance)

    def _replan(self) -> Steps[None]:
        pilot = self._following
        at_rest = self._outlook.now + RAMP + self._dt
        while self._outlook.now < at_rest:
            yield
        self._is_braking = False
        standing = self._standing()
        choice = yield from choose_posture(self._check, pilot.plan, pilot.shots_left, standing)
        if pilot.time > self._furthest + _HEADWAY:
            self._furthest = pilot.time
            self._replans = 0
        self._replans += 1
        if choice is None:
            self.stopped = _NO_POSTURE
        elif self._replans > _MOST_REPLANS:
            self.stopped = _NO_HEADWAY
        else:
            self._adopt(choice, standing.held)

    def _standing(self) -> Standing:
        """An arm that is blocked has not reached the pose that it was sent to, so it turns from where it is."""
        outlook = self._outlook
        pilot = self._following
        held = self._turn.held
        if outlook.blocked:
            planned = poses_at(pilot.plan.poses, self._dt, np.array([pilot.time]))[0]
            held = np.linalg.solve(planned, outlook.forecaster.measured(outlook.joints))
        return Standing(pilot.time, held, outlook.base_from_scan, outlook.joints)

    def _adopt(self, choice: Choice, held: Floats) -> None:
        for _ in range(choice.left_out):
            self._following.leave_out()
            self._outlook.note("refused", _LEFT_OUT)
        self._until = choice.until
        self._ticks_to_look = 0
        if not np.array_equal(choice.posture, self._posture):
            self._outlook.note("replanned", _in_words(choice.posture))
        self._posture = choice.posture
        self._turn = _Turn(held, held_in(choice.posture[None], self._standoff)[0], self._standoff, self._dt)


class _Turn:
    """A smooth change of posture, which waits out any pause. `held` is the tool in its planned pose's frame."""

    def __init__(self, start: Floats, end: Floats, standoff: float, dt: float) -> None:
        angles = Rotation.from_matrix(start[:3, :3].T @ end[:3, :3]).as_rotvec()
        seconds = math.hypot(*angles / _TURN_SPEEDS, math.dist(start[:3, 3], end[:3, 3]) / _SHIFT_SPEED)
        self.held = start
        self._start = start
        self._end = end
        self._standoff = standoff
        self._dt = dt
        self._lasts = 0.0 if np.allclose(start, end) else max(seconds, _SHORTEST_TURN)
        self._time = 0.0
        self._rate = 1.0

    @property
    def is_over(self) -> bool:
        return self._time >= self._lasts

    def advance(self, calm: bool) -> None:
        if self.is_over:
            return
        self._rate = min(max(self._rate + (1 if calm else -1) * self._dt / RAMP, 0.0), 1.0)
        self._time = min(self._time + self._rate * self._dt, self._lasts)
        share = (1 - math.cos(math.pi * self._time / self._lasts)) / 2
        self.held = turning(self._start, self._end, np.array([share]), self._standoff)[0]

    def halt(self) -> None:
        self._rate = 0.0


def _in_words(posture: Floats) -> str:
    if not posture.any():
        return "the arm has room again, so the tool is held as planned"
    lean_x, lean_y, roll = np.degrees(posture)
    return f"to keep the arm clear, the tool leans {math.hypot(lean_x, lean_y):.0f}° and rolls {abs(roll):.0f}°"
