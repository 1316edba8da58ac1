"""What is planned during a treatment: a look ahead, another posture of the tool, and the touch-ups of a pass."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.dosing.limits import HEADROOM
from twin.face.face import Face
from twin.planning.path.detour import Detours, ending_in
from twin.planning.plan import Plan, Shot
from twin.planning.pose_check import PoseCheck, poses_at
from twin.planning.posture import Choice, Standing, choose_posture
from twin.planning.shots.gaps import GapFinder, Given
from twin.settings.scenario import Scenario

USUAL_TIME = 0.04  # s for an answer, which the twin allows each
_ASTRAY = 0.4  # of a spot's radius. A pulse that lands nearer its target leaves no gap that is worth another
_NEAR_A_DOUBT = 4  # times a spot's reach: shots nearer than this may have touch-ups that overlap
_COOLING = (0.0, 0.5, 1.0, 2.0, 4.0, 8.0, 15.0, 30.0)  # s for which a touch-up may wait for its skin to cool


class Landed(NamedTuple):
    """The pulses so far, as the controller believes they landed. `at_spots` are (n, 4, 4), as in `Given`."""

    times: list[float]
    at_spots: Floats
    passes: list[int]
    regions: list[str]
    shots: list[int | None]


class Whereabouts(NamedTuple):
    """The tool's pose `here`, and that at which the plan goes on, if it does; with the head and the joints `now`."""

    now: float
    here: Floats
    home: Floats | None
    base_from_scan: Floats
    joints: Floats


class Visit(NamedTuple):
    """The plan `there`, which ends in a touch-up of `gain` m² for that `shot`, and the one `back` from it."""

    shot: int
    there: Plan
    back: Plan
    gain: float


class Replanner:
    """The answers to a running plan's questions. `given` are the numbers that earlier sittings fired, or may have.

    A gap is looked for wherever a shot was not fired, or is believed to have landed astray. Each shot gets one
    touch-up at most, whose number is its own plus the count of the plan's shots. So going back always ends, and a
    resumed record knows which have been made. The shots that are `left_alone` get none.
    """

    def __init__(
        self, scenario: Scenario, face: Face, plan: Plan, given: Collection[int], left_alone: Collection[int]
    ) -> None:
        self._check = PoseCheck(scenario, face)
        self._plan = plan
        self._spot = scenario.laser.spot
        self._gaps = GapFinder(self._check)
        self._detours = Detours(self._check, plan)
        self._given = set(given)
        self._considered = {*left_alone, *(number - len(plan.shots) for number in given)}

    def lacks_room(self, poses: Floats, base_from_scan: Floats, joints: Floats) -> bool:
        """Whether the arm would come near its fence at any of those (n, 4, 4) poses."""
        return bool(
            self._check.arm_clearance(poses, base_from_scan, joints).min() < self._check.envelope.clearance.alarm
        )

    def posture(self, plan: Plan, standing: Standing) -> Choice | None:
        return choose_posture(self._check, plan, plan.shots, standing)

    def next_visit(self, pass_index: int, landed: Landed, whereabouts: Whereabouts) -> Visit | None:
        """To the nearest gap of that pass that is worth a touch-up, and that the arm can get to and back from."""
        shots = self._plan.shots
        given = list(map(Given, landed.times, landed.at_spots, landed.passes, landed.regions))
        tip = whereabouts.here[:3, 3]
        for number in sorted(self._suspects(pass_index, landed), key=lambda n: np.linalg.norm(shots[n].target - tip)):
            self._considered.add(number)
            if visit := self._visit(number, given, whereabouts):
                return visit
        return None

    def _suspects(self, pass_index: int, landed: Landed) -> list[int]:
        """The shots of that pass that may have left a gap, and may still get a touch-up."""
        shots = self._plan.shots
        if max(landed.passes, default=0) > pass_index:  # an earlier sitting went on from here
            return []
        spot_of = dict(zip(landed.shots, landed.at_spots[:, :3, 3], strict=True))
        targets = np.array([shot.target for shot in shots])
        spots = np.array([spot_of.get(number, np.full(3, np.inf)) for number in range(len(shots))])
        suspect = np.linalg.norm(spots - targets, axis=1) > _ASTRAY * self._spot.radius
        for doubtful in planned_shots(self._given - spot_of.keys(), self._plan):  # nobody knows what that skin has had
            suspect &= np.linalg.norm(targets - targets[doubtful], axis=1) > _NEAR_A_DOUBT * self._spot.reach
        numbers = np.flatnonzero(suspect).tolist()
        return [n for n in numbers if shots[n].pass_index == pass_index and n not in self._considered]

    def _visit(self, number: int, given: Sequence[Given], whereabouts: Whereabouts) -> Visit | None:
        now, here, home, base_from_scan, joints = whereabouts
        shot = self._plan.shots[number]
        touch_up = self._gaps.touch_up(shot, poses_at(self._plan.poses, self._plan.dt, np.array([shot.time]))[0], given)
        if touch_up is None:
            return None
        pose = touch_up.scan_from_tool
        way = self._detours.between(here, pose)
        back = self._detours.away_from(pose) if home is None else self._detours.between(pose, home)
        shot = replace(shot, target=touch_up.target)
        if way is None or back is None or (wait := self._cooling(shot, pose, given, now + way.duration)) is None:
            return None
        there = ending_in(shot, way, wait)
        choice = self.posture(there, Standing(there.shots[0].time, np.eye(4), base_from_scan, joints))
        return None if choice is None or choice.left_out else Visit(number, there, back, touch_up.gain)

    def _cooling(self, shot: Shot, scan_from_tool: Floats, given: Sequence[Given], arrival: float) -> float | None:
        """Seconds to wait on arrival, or None if the skin would take too long to cool."""
        scan_from_spot = scan_from_tool.copy()
        scan_from_spot[:3, 3] = shot.target
        ledger = self._gaps.ledger_near(shot.target, given)
        cool = (
            wait for wait in _COOLING if not ledger.overheats(arrival + wait, scan_from_spot, HEADROOM, shot.region)
        )
        return next(cool, None)


def planned_shots(numbers: Collection[int], plan: Plan) -> set[int]:
    """The plan's shots that those pulses were, or were touch-ups of."""
    return {number % len(plan.shots) for number in numbers if plan.shots}
