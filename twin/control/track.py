"""The segment that follows a plan."""

import math
from collections import deque
from collections.abc import Collection

import numpy as np
from scipy import ndimage

from twin.arrays import Floats, Mask
from twin.control.cadence import Cadence, Chance
from twin.control.segment import RAMP, Predict, Segment
from twin.log import Wish
from twin.planning.plan import Plan, Shot

TRIES = 3  # refusals after which a shot is left out
# An arm that falls behind the path just before a shot goes back for it, and would do so for ever at the same pace.
_RETURNS_AT_FULL_PACE = 5  # for one shot
_CAREFUL_PACE = 0.3  # share of full speed, after those
_MOST_RETURNS = 35  # above the supervisor's MOST_PAUSES, since a pause can cause a return too
_EARLY = 0.05  # seconds of the plan before a shot's time, from which it may be fired
_LATE = 0.07  # and after it, up to which it may
_MOST_MISS = 0.0015  # m from the beam to a shot's target
_SURE_HIT = 0.0002  # m
_MOST_TRAILING = 128  # ticks
_CREEP_TICKS = 20  # in which the plan's clock may lose one, so that the speed hardly changes
_ROUNDING = 1e-9  # s
# For keeping time with a laser's own clock, in seconds of the plan:
_RUN_UP = 0.1  # from rest to a shot
_ENABLED = (0.22, 0.03)  # before a shot, in which to stop and then run up to it, and after it
_SETTLING = 0.04  # the time constant with which the last of a lead is given up
_IN_TIME = 0.005  # by which the tool may come late to a pulse, or stand off a shot
_ARRIVED = 1e-5
_STEADYING = 0.8
_HURRY = 1.02  # times the plan's pace, for a laser that runs fast. The plan's reserves cover it
_NOT_OVER = "the beam did not pass over its target"


class Track(Segment):
    """Runs along a plan's clock, and back along it for a shot that a pause or a refusal passed over.

    With `aimed` false, as for firing at a fixed rate, a pulse is asked for by the clock and only once. The shots are
    numbered from `first_number`. Those in `given` are left out, as is one that has been refused `tries` times.

    It is `paced` for a laser with a clock of its own, and then slows its own so that each shot meets a pulse.
    """

    def __init__(
        self,
        plan: Plan,
        aimed: bool = True,
        given: Collection[int] = (),
        tries: int = TRIES,
        first_number: int = 0,
        paced: bool = False,
    ) -> None:
        self.plan = plan
        self.time = 0.0  # on the plan's clock
        self._aimed = aimed
        self._most_tries = tries
        self._shots = dict(enumerate(plan.shots, first_number))
        self._pending = [number for number in reversed(self._shots) if number not in given]  # the next is last
        self._rate = 0.0  # of the plan's clock
        self._sent = deque([0.0], maxlen=_MOST_TRAILING)  # the plan's time at each of the last ticks
        speeds = np.linalg.norm(np.gradient(plan.poses[:, :3, 3], plan.dt, axis=0), axis=1)
        self._speeds_ahead = ndimage.maximum_filter1d(speeds, round(RAMP / plan.dt) | 1)
        self._arm_time = 0.0  # where on the plan's clock the arm is
        self._tries = 0
        self._owes_a_tick = False
        self._returning = False
        self._returns = 0  # times that the next shot was overrun, or stopped at, without being tried
        self._paced = paced
        self._early = _RUN_UP if paced else _EARLY
        self._over_skin = _enabled_round_shots(plan) if paced else plan.over_skin
        self._pace = 0.0
        self._trailing = 0
        self._ticked = -math.inf
        self._timed_rate: float | None = None  # that meets the next pulse, for one tick
        self.keeps_time = (paced and aimed) or not plan.shots
        self.pose = self.planned_pose = plan.poses[0]
        self.expected = plan.duration
        self._note_coming()

    @property
    def is_at_rest(self) -> bool:
        return self._rate == 0

    @property
    def next_shot_time(self) -> float:
        """On the plan's clock, or infinity after the last shot."""
        return self._shots[self._pending[-1]].time if self._pending else math.inf

    @property
    def shots_left(self) -> list[Shot]:
        """Those that are still to be fired, in order."""
        return [self._shots[number] for number in reversed(self._pending)]

    def advance(self, pace: float, base_from_scan: Floats, trailing: int) -> Floats:
        dt = self.plan.dt
        was_returning = self._returning
        self._returning = self._must_return(pace)
        if self._returning and not was_returning:
            self._returns += 1
        if self._returns > _RETURNS_AT_FULL_PACE:
            pace = min(pace, _CAREFUL_PACE)
        wanted_rate = -pace if self._returning else pace
        if self._paced:
            wanted_rate = self._in_time(wanted_rate, trailing)
        most_change = dt / RAMP
        self._rate += min(max(wanted_rate - self._rate, -most_change), most_change)
        step = self._rate * dt
        if self._rate == 1 and not self._paced:  # creep back onto the plan's own ticks, for which its shots are timed
            past_a_tick = (self.time + _ROUNDING) % dt - _ROUNDING
            step -= min(dt / _CREEP_TICKS, dt if self._owes_a_tick and past_a_tick < _ROUNDING else past_a_tick)
        self._owes_a_tick = False
        self.time = min(max(self.time + step, 0.0), self.expected)
        self._sent.append(self.time)
        self._arm_time = self._sent[-min(trailing + 1, len(self._sent))]
        self.done = max(self.done, self.time)
        self.finished = self._arm_time >= self.expected and not self._returning
        self.over_skin = bool(self._over_skin[int(self._arm_time / dt)])
        self.until_trigger = self.next_shot_time - self._arm_time if self._rate > 0 or self._paced else math.inf
        place = self.time / dt
        self.speed_ahead = self._speeds_ahead.item(int(place))
        tick = min(int(place), len(self.plan.poses) - 2)
        before = self.plan.poses[tick]
        between: Floats = before + (place - tick) * (self.plan.poses[tick + 1] - before)
        self.pose = self.planned_pose = between
        return between

    def halt(self) -> None:
        self._rate = 0.0

    def keep_time(self, cadence: Cadence, now: float) -> Chance | None:
        self.stands_at_shot = False
        if self._pace <= 0 or not self._pending:
            return None
        to_go = self.next_shot_time - self.time
        dt = self.plan.dt
        jitter = now - self._ticked - dt  # of this computer, which the arm does not share
        self._ticked = now - _STEADYING * jitter if abs(jitter) < dt else now
        reached = self._ticked + self._trailing * dt  # when the arm is where it was last sent
        top = _HURRY * self._pace
        cruise = min(cadence.tempo * self._pace, top)
        earliest, natural = (reached + (to_go + RAMP * (rate - self._rate) ** 2 / 2) / rate for rate in (top, cruise))
        chance = cadence.chance(earliest - _IN_TIME, natural, now)
        if chance:
            lead = (chance.time - reached) * cruise - to_go
            self._timed_rate = min(max(cruise - _closing_rate(lead), 0.0), top)
        else:
            self._timed_rate = min(max(_closing_rate(to_go), -self._pace), self._pace)
            self.stands_at_shot = max(abs(to_go), abs(self.next_shot_time - self._arm_time)) < _IN_TIME
        return chance

    def wish(self, predict: Predict, recharged: bool) -> Wish | None:
        wish = self.coming
        if wish is None:
            return None
        shot = self._shots[self._pending[-1]]
        if self._returns > _MOST_RETURNS:
            return wish._replace(miss="the arm cannot keep to the path there")
        if self._paced:
            if self._returning or not recharged:
                return None
            if _miss(predict(0), shot.target) <= _MOST_MISS:
                return wish
            is_settling = self.stands_at_shot and abs(shot.time - self.time) > _ARRIVED
            return None if is_settling else wish._replace(miss=_NOT_OVER)
        if self._returning or self._rate <= 0:
            return None
        if self._arm_time < shot.time - (_EARLY if self._aimed else self.plan.dt / 2):
            return None
        if not self._aimed:
            return wish._replace(target=None) if recharged else None
        if self._arm_time > shot.time + _LATE:
            return wish._replace(miss=_NOT_OVER)
        if not recharged:
            return None
        miss = _miss(predict(0), shot.target)
        # A tool that turns round just before a shot passes near it once too soon.
        if miss <= (_MOST_MISS if self._arm_time >= shot.time - _EARLY / 2 else _SURE_HIT):
            comes_no_nearer = self.speed_ahead == 0 or miss <= _miss(predict(1), shot.target)
            # A pulse that is a tick late makes the next one late too, unless the path gives the laser that tick.
            self._owes_a_tick = comes_no_nearer and _miss(predict(-1), shot.target) < miss - _SURE_HIT
            return wish if comes_no_nearer else None
        return None

    def answer(self, fired: bool) -> None:
        self._tries += 1
        if fired or not self._aimed or self._tries >= self._most_tries:
            self.leave_out()
        else:
            self._returning = True

    def waited_in_vain(self) -> None:
        self.answer(fired=False)
        self._returning = False

    def leave_out(self) -> None:
        """Be done with the next shot."""
        self._pending.pop()
        self._tries = 0
        self._returns = 0
        self._note_coming()

    def again(self, shot: int) -> None:
        if self._aimed and shot in self._shots:
            self._pending.append(shot)
            self._returning = True
            self._note_coming()

    def _note_coming(self) -> None:
        self.coming = None
        for number in self._pending[-1:]:
            shot = self._shots[number]
            self.coming = Wish(shot.region, shot.pass_index, number, shot.target)

    def _in_time(self, rate: float, trailing: int) -> float:
        """Instead of that rate, the one that `keep_time` has asked for since the last tick, if the way is forwards."""
        timed = self._timed_rate
        self._timed_rate = None
        self._pace = rate
        self._trailing = trailing
        return rate if timed is None or rate <= 0 else timed

    def _must_return(self, pace: float) -> bool:
        due = self.next_shot_time
        is_past_its_start = self.time > due - self._early
        is_overdue = self._arm_time > due + 2 * _LATE and self._rate >= 0
        return is_overdue or (is_past_its_start and (pace == 0 or self._returning))


def _closing_rate(gap: float) -> float:
    """The rate at which so many seconds of the plan can be closed, and yet end gently."""
    knee = _SETTLING / RAMP
    return math.copysign(math.sqrt(knee**2 + 2 * abs(gap) / RAMP) - knee, gap)


def _enabled_round_shots(plan: Plan) -> Mask:
    enabled = plan.over_skin.copy()
    before, after = _ENABLED
    for shot in plan.shots:
        enabled[max(int((shot.time - before) / plan.dt), 0) : int((shot.time + after) / plan.dt) + 1] = True
    return enabled


def _miss(scan_from_tool: Floats, target: Floats) -> float:
    """Metres from the beam's axis to the target."""
    x, y = ((target - scan_from_tool[:3, 3]) @ scan_from_tool[:3, :2]).tolist()
    return float((x * x + y * y) ** 0.5)
