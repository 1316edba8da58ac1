"""Go back, at the end of each pass, for the skin that it missed."""

from collections.abc import Callable, Collection
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.control.outlook import Outlook
from twin.control.pilot import PlanPilot
from twin.dosing.limits import HEADROOM
from twin.planning.path.detour import Detours, ending_in
from twin.planning.plan import Plan, Shot
from twin.planning.pose_check import PoseCheck, poses_at
from twin.planning.posture import Standing, choose_posture
from twin.planning.shots.gaps import GapFinder, Given
from twin.planning.stepwise import Steps

_ASTRAY = 0.4  # of a spot's radius. A pulse that lands nearer its target leaves no gap that is worth another
_NEAR_A_DOUBT = 4  # times a spot's reach: shots nearer than this may have touch-ups that overlap
_MOST_REFUSED = 3  # touch-ups in a row, after which the cause is taken to last
_MOST_COOLING = 30.0  # s that a touch-up waits for its skin to cool
_PULSES_PER_STEP = 40


class _PassEnd(NamedTuple):
    """The `time` on the plan's clock at which the tool is at rest after a pass."""

    time: float
    pass_index: int


class _Visit(NamedTuple):
    """The plan `there`, which ends in a touch-up of `gain` m², and the one `back` from it."""

    there: Plan
    back: Plan
    gain: float


class Itinerary:
    """The plan, and after each of its passes a detour to each gap. `pilot` follows whichever is under way.

    A gap is looked for wherever a shot was not fired, or is believed to have landed astray. Each shot gets one
    touch-up at most, whose number is its own plus the count of the plan's shots. So going back always ends, and a
    resumed record knows which have been made. `given` are the numbers that earlier sittings fired, or may have.
    `may_fire_on` says whether the laser is set to a region's energy.
    """

    def __init__(
        self, check: PoseCheck, plan: Plan, given: Collection[int], tries: int, may_fire_on: Callable[[str], bool]
    ) -> None:
        aimed = check.scenario.treatment.firing == "planned"
        self._plan = plan
        self._given = set(given)
        self._tries = tries
        self._spot = check.scenario.laser.spot
        self._check = check
        self._gaps = GapFinder(check)
        self._detours = Detours(check, plan)
        self._planned = PlanPilot(plan, aimed, planned_shots(given, plan), tries)
        self._pass_ends = _pass_ends(plan) if aimed else []
        self._considered = {number for number, shot in enumerate(plan.shots) if not may_fire_on(shot.region)}
        self._errand: Steps[None] | None = None
        self._outlook: Outlook
        self.pilot = self._planned
        self.waiting = False  # at rest, while the next move is planned
        self.announce: Callable[[int, Shot], None] = lambda number, shot: None  # told of each touch-up ahead of it

    @property
    def finished(self) -> bool:
        return self._planned.finished and not self._pass_ends and self._errand is None

    @property
    def progress(self) -> float:
        return self._planned.progress

    def review(self, outlook: Outlook) -> None:
        """Once a tick. After a pass with no shot missing or astray, it costs no time."""
        self._outlook = outlook
        if self._errand is None and self._pass_ends and self._has_come_to(self._pass_ends[0]):
            pass_index = self._pass_ends.pop(0).pass_index
            if self._suspects(pass_index):
                self._planned.halt()
                self.waiting = True
                self._errand = self._go_back(pass_index)
        if self._errand and outlook.calm and outlook.has_time:
            try:
                next(self._errand)
            except StopIteration:
                self._errand = None
                self.waiting = False

    def _has_come_to(self, end: _PassEnd) -> bool:
        planned = self._planned
        if end.time >= self._plan.duration:
            return planned.finished
        return planned.time >= end.time and planned.next_shot_time > end.time

    def _suspects(self, pass_index: int) -> list[int]:
        """The shots of that pass that may have left a gap, and may still get a touch-up."""
        shots = self._plan.shots
        triggers = self._outlook.forecaster.triggers
        if any(trigger.pass_index > pass_index for trigger in triggers):  # an earlier sitting went on from here
            return []
        landed = {trigger.shot: trigger.spot for trigger in triggers}
        targets = np.array([shot.target for shot in shots])
        spots = np.array([landed.get(number, np.full(3, np.inf)) for number in range(len(shots))])
        suspect = np.linalg.norm(spots - targets, axis=1) > _ASTRAY * self._spot.radius
        for doubtful in planned_shots(self._given - landed.keys(), self._plan):  # nobody knows what that skin has had
            suspect &= np.linalg.norm(targets - targets[doubtful], axis=1) > _NEAR_A_DOUBT * self._spot.reach
        return [
            number
            for number in np.flatnonzero(suspect).tolist()
            if shots[number].pass_index == pass_index
            and number not in self._considered
            and number + len(shots) not in self._given
        ]

    def _go_back(self, pass_index: int) -> Steps[None]:
        shots = self._plan.shots
        here = home = self._pose_at(self._planned.time)
        way_back = None
        refused = 0
        while refused < _MOST_REFUSED and (suspects := self._suspects(pass_index)):
            distances = np.linalg.norm([shots[number].target - here[:3, 3] for number in suspects], axis=1)
            number = suspects[int(distances.argmin())]
            self._considered.add(number)
            yield
            visit = yield from self._visit(shots[number], here, home)
            if visit is None:
                continue
            (touch_up,) = visit.there.shots
            self._outlook.note("going_back", f"for {visit.gain * 1e6:.0f} mm² of {touch_up.region} at shot {number}")
            self.announce(number + len(shots), touch_up)
            pulses_before = len(self._outlook.forecaster.triggers)
            yield from self._fly(PlanPilot(visit.there, tries=self._tries, first_number=number + len(shots)))
            refused = 0 if len(self._outlook.forecaster.triggers) > pulses_before else refused + 1
            here = visit.there.poses[-1]
            way_back = visit.back
        if way_back:
            yield from self._fly(PlanPilot(way_back))
            if not self._planned.finished:
                self.pilot = self._planned

    def _visit(self, shot: Shot, here: Floats, home: Floats) -> Steps[_Visit | None]:
        """None unless a touch-up is worth it and allowed, and the arm can get there and back."""
        given = yield from self._pulses()
        touch_up = yield from self._gaps.touch_up(shot, self._pose_at(shot.time), given)
        if touch_up is None:
            return None
        pose = touch_up.scan_from_tool
        way = yield from self._detours.between(here, pose)
        back = yield from self._detours.away_from(pose) if self._planned.finished else self._detours.between(pose, home)
        if way is None or back is None:
            return None
        there = ending_in(replace(shot, target=touch_up.target), way)
        standing = Standing(there.shots[0].time, np.eye(4), self._outlook.base_from_scan, self._outlook.joints)
        choice = yield from choose_posture(self._check, there, there.shots, standing)
        if choice is None or choice.left_out or not (yield from self._cools(there, given)):
            return None
        return _Visit(there, back, touch_up.gain)

    def _pulses(self) -> Steps[list[Given]]:
        forecaster = self._outlook.forecaster
        given = []
        for trigger in list(forecaster.triggers):
            given.append(Given(trigger.time, forecaster.at_spot(trigger), trigger.pass_index, trigger.region))
            if len(given) % _PULSES_PER_STEP == 0:
                yield
        return given

    def _cools(self, there: Plan, given: list[Given]) -> Steps[bool]:
        """Wait until the skin will be cool enough on arrival, unless that would take too long."""
        (shot,) = there.shots
        scan_from_spot = there.poses[-1].copy()
        scan_from_spot[:3, 3] = shot.target
        ledger = self._gaps.ledger_near(shot.target, given)

        def is_warm(time: float) -> bool:
            return ledger.overheats(time + shot.time, scan_from_spot, HEADROOM, shot.region)

        yield
        if is_warm(self._outlook.now + _MOST_COOLING):
            return False
        for _ in range(round(_MOST_COOLING / there.dt)):
            yield
            if not is_warm(self._outlook.now):
                return True
        return False

    def _fly(self, pilot: PlanPilot) -> Steps[None]:
        self.pilot = pilot
        self.waiting = False
        while not pilot.finished:
            yield
        pilot.halt()
        self.waiting = True

    def _pose_at(self, time: float) -> Floats:
        pose: Floats = poses_at(self._plan.poses, self._plan.dt, np.array([time]))[0]
        return pose


def planned_shots(numbers: Collection[int], plan: Plan) -> set[int]:
    """The plan's shots that those pulses were, or were touch-ups of."""
    return {number % len(plan.shots) for number in numbers if plan.shots}


def _pass_ends(plan: Plan) -> list[_PassEnd]:
    """Each is just before the next pass comes over the skin, by when the last pulse's own frames have arrived."""
    off_skin = np.flatnonzero(~plan.over_skin) * plan.dt
    ends = [
        _PassEnd(float(off_skin[off_skin < following.time].max(initial=0)), shot.pass_index)
        for shot, following in pairwise(plan.shots)
        if following.pass_index != shot.pass_index
    ]
    return ends + [_PassEnd(plan.duration, shot.pass_index) for shot in plan.shots[-1:]]
