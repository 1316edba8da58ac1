"""Thermal servoing: go back and forth over a region, and fire only where that brings the skin nearer to its target."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from twin.arrays import Floats, Mask
from twin.control.replanning import Posture, ReplanningTrack
from twin.control.segment import Outlook, Segment
from twin.dosing.holding import AVERAGED, LONGEST_WARM_UP, TOLERANCE, held_share, pass_at, wants_pulse
from twin.errors import InputError
from twin.face.aim import aim
from twin.face.face import Face
from twin.planning.plan import Plan, Shot
from twin.planning.timing.fastest import pulse_slot
from twin.planning.timing.timetable import SMEAR
from twin.robot.envelope import Envelope
from twin.safety.skin_heat import SkinHeat
from twin.settings.scenario import Scenario

_LEAD = 0.07  # s before a pulse at which it is decided on, which gives the journal time
_CHANCE_EVERY = 0.016  # s of the path
_HORIZON = 3.0  # s over which a pulse is judged: about until the tool is back
_HEADROOM = 0.05  # K under the gate's limit, since a spot lands a little off its plan
_LOOK_EVERY = 0.5  # s
_LATELY = 10.0  # s over which it judges whether it could hold the region
_ENOUGH = 0.82  # share, however little the verdict asks for
_RESERVE = 0.3  # K of the tolerance, for the error of its estimate
_PLATEAU = (60.0, 0.02)  # s, and the K by which the mean error must fall from one half of that to the other
_USUAL_WARM_UP = 60.0  # s


def heating_segments(scenario: Scenario, face: Face, plan: Plan) -> Iterator[Segment]:
    """The plan's path, which stays over each region until that has been held. Its own shots are not fired."""
    posture = Posture(scenario)
    stretches = ndimage.label(plan.over_skin)[0]
    clock = _Clock()
    own: dict[str, Mask] = {}
    for shot in plan.shots:
        if face.is_lesion(shot.region):
            raise InputError("treatment.target_temperature cannot be held on a lesion, which gets one pulse.")
        stretch = stretches == stretches[round(shot.time / plan.dt)]
        own[shot.region] = own.get(shot.region, False) | (stretch & plan.over_skin)
    done = 0
    for name in sorted(own, key=lambda name: np.flatnonzero(own[name])[-1]):
        first, last = np.flatnonzero(own[name])[[0, -1]].tolist()
        if first != done:
            yield ReplanningTrack(_part(plan, done, first), posture)
        sweep = replace(plan.between(first, last), over_skin=own[name][first : last + 1])
        yield Heating(scenario, face, name, sweep, posture, clock)
        done = last
    yield ReplanningTrack(_part(plan, done, len(plan.poses) - 1), posture)


def _part(plan: Plan, start: int, end: int) -> Plan:
    """From one tick to another, which may be an earlier one."""
    part = plan.between(min(start, end), max(start, end))
    if end > start:
        return part
    return replace(part, poses=part.poses[::-1], joints=part.joints[::-1], over_skin=part.over_skin[::-1])


class _Clock:
    """Seconds of heating so far, in all regions, by which passes are counted."""

    elapsed = 0.0


class Heating(Segment):
    """Warms one region, holds it, and ends where its `sweep` does. Sweeps that it puts before itself do the work."""

    def __init__(
        self, scenario: Scenario, face: Face, region: str, sweep: Plan, posture: Posture, clock: _Clock
    ) -> None:
        treatment = scenario.treatment
        self.region = region
        self.slot = pulse_slot(scenario)
        self._target = treatment.target_temperature or treatment.skin_temperature
        self._hold_time = treatment.hold_time
        self._holds = face.regions[region].holds
        self._posture = posture
        self._clock = clock
        self._ways = sweep, _part(sweep, len(sweep.poses) - 1, 0)
        self._chances = [_chances(way, scenario, face, region) for way in self._ways]
        self._sweeps = 0
        self._inside: Mask | None = None
        self._enough = max(treatment.min_held_share, _ENOUGH)
        self._next_look = -math.inf
        self._lately: deque[Floats] = deque(maxlen=round(_LATELY / _LOOK_EVERY))  # mean °C of each sample
        self._errors: deque[float] = deque(maxlen=round(_PLATEAU[0] / _LOOK_EVERY))
        self._began: float | None = None
        self._before = 0.0  # on the clock, as it began
        self._hold_ends: float | None = None
        self.is_over = False
        self.expected = _USUAL_WARM_UP + treatment.hold_time
        self.pose = sweep.poses[0]

    def advance(self, pace: float, base_from_scan: Floats, trailing: int) -> Floats:
        self.pose = self._posture.of(self._ways[self._sweeps % 2].poses[0])
        return self.pose

    def review(self, outlook: Outlook) -> Sequence[Segment]:
        way = self._sweeps % 2
        if self.is_over and way == 1:
            self.finished = True
            return ()
        self._sweeps += 1
        self.over_skin = True
        return [_Sweep(self, self._ways[way], self._chances[way], self._posture)]

    def watch(self, heat: SkinHeat, outlook: Outlook) -> None:
        """At each tick of a sweep."""
        now = outlook.now
        if self._began is None:
            self._began = now
            self._before = self._clock.elapsed
        self.done = now - self._began
        self._clock.elapsed = self._before + self.done
        if self._hold_ends is not None:
            if now >= self._hold_ends and not self.is_over:
                self.is_over = True
                outlook.supervisor.note("held", self.region)
        elif now >= self._next_look:
            self._next_look = now + _LOOK_EVERY
            if (share := self._share_once_warm(heat, now)) is not None:
                self._hold_ends = now + AVERAGED + self._hold_time
                outlook.supervisor.note("warm", f"about {share:.0%} of {self.region} has been at its target")

    def _share_once_warm(self, heat: SkinHeat, now: float) -> float | None:
        """The share that it has lately held, with a reserve, if that is enough or is all that can be had."""
        inside = self._inside_of(heat)
        areas = heat.samples.areas[inside]
        means = heat.recent_mean(now)[inside]
        self._lately.append(means)
        share = held_share(np.array(self._lately), areas, self._target, TOLERANCE - _RESERVE)
        self._errors.append(float(np.average(np.abs(means - self._target), weights=areas)))
        earlier, later = np.array_split(np.array(self._errors), 2)
        has_stalled = len(self._errors) == self._errors.maxlen and earlier.mean() - later.mean() < _PLATEAU[1]
        return share if share >= self._enough or has_stalled or self.done >= LONGEST_WARM_UP else None

    def pass_for(self, heat: SkinHeat, outlook: Outlook, leaves: float, at_spot: Floats) -> int | None:
        """The pass of a pulse there and then, or None if it is better withheld or the gate would refuse it."""
        samples, coming, added = heat.outcome(leaves, at_spot, self.region, _HORIZON)
        inside = self._inside_of(heat)[samples]
        pass_index = pass_at(self._clock.elapsed)
        if not wants_pulse(coming[inside], added[inside], self._target) or heat.is_spent(at_spot, pass_index):
            return None
        return None if heat.overheats(leaves, at_spot, _HEADROOM, self.region) else pass_index

    def _inside_of(self, heat: SkinHeat) -> Mask:
        if self._inside is None:
            self._inside = self._holds(heat.samples.points)
        return self._inside


class _Sweep(ReplanningTrack):
    """Once over a region. Each of its `chances`, the times and `at_spot` of pulses, is taken or let go as it nears."""

    def __init__(self, heating: Heating, plan: Plan, chances: tuple[list[float], Floats], posture: Posture) -> None:
        super().__init__(plan, posture, tries=1)
        self._heating = heating
        self._times, self._at_spots = chances
        self._next = 0

    def review(self, outlook: Outlook) -> Sequence[Segment]:
        heat = outlook.forecaster.heat
        if heat:
            self._heating.watch(heat, outlook)
            due = bisect_right(self._times, self._arm_time + _LEAD) - 1
            if due >= self._next and outlook.calm:
                self._next = due + 1
                if not (self.coming or self._heating.is_over):
                    self._decide(heat, outlook, self._times[due], self._at_spots[due])
        return super().review(outlook)

    def _decide(self, heat: SkinHeat, outlook: Outlook, time: float, at_spot: Floats) -> None:
        ahead = time - self._arm_time
        leaves = outlook.now + ahead
        triggers = outlook.forecaster.triggers
        if ahead < _LEAD / 2 or (triggers and leaves - triggers[-1].time < self._heating.slot):
            return
        if (pass_index := self._heating.pass_for(heat, outlook, leaves, at_spot)) is not None:
            self._shots[0] = Shot(time, at_spot[:3, 3], self._heating.region, pass_index)
            self._pending.append(0)
            self._note_coming()

    def _note_coming(self) -> None:
        """Its shots are none of the plan's, so they have no numbers."""
        super()._note_coming()
        self.coming = self.coming and self.coming._replace(shot=None)


def _chances(way: Plan, scenario: Scenario, face: Face, region: str) -> tuple[list[float], Floats]:
    """The times and the (n, 4, 4) `at_spot` of the pulses along a way that keep all that a planned shot must."""
    laser = scenario.laser
    envelope = Envelope.of(scenario)
    ticks = np.flatnonzero(way.over_skin[:-1])[:: max(round(_CHANCE_EVERY / way.dt), 1)]
    late = laser.delay % way.dt  # so that each is triggered on a tick
    steps = way.poses[ticks + 1] - way.poses[ticks]
    poses = way.poses[ticks] + late / way.dt * steps
    aims = aim(face.shielded, poses)
    speeds = np.linalg.norm(steps[:, :3, 3] + scenario.tool.standoff * steps[:, :3, 2], axis=1) / way.dt
    keeps = (aims.incidences <= envelope.incidence.plan) & (speeds * laser.pulse_length <= SMEAR)
    keeps &= np.abs(aims.standoffs - scenario.tool.standoff) <= envelope.standoff_error.plan
    keeps[keeps] = face.room_of(poses[keeps], aim(face.shielded, poses[keeps]), laser.spot, region) >= 0
    poses[:, :3, 3] = aims.spots
    return (ticks[keeps] * way.dt + late).tolist(), poses[keeps]
