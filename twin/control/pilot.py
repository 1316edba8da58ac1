"""Who tells the controller where to go and when to ask for a pulse; and the pilot that follows a plan."""

from collections import deque
from collections.abc import Callable, Collection
from typing import NamedTuple, Protocol

import numpy as np
from scipy import ndimage

from twin.arrays import Floats
from twin.planning.plan import Plan

_RAMP = 0.12  # seconds from full speed to rest
_EARLY, _LATE = 0.05, 0.07  # the window around a shot's planned time, on the plan's clock
_MOST_MISS = 0.0015
_MOST_TRAILING = 128  # ticks
TRIES = 3

Predict = Callable[[int], Floats]  # `scan_from_tool` as the pulse leaves, if it is triggered this many ticks from now


class Wish(NamedTuple):
    """A request for a pulse. With a `miss`, it is the pilot's own report of a shot that it had to let pass."""

    region: str
    pass_index: int = 0
    shot: int | None = None
    target: Floats | None = None
    miss: str | None = None


class Pilot(Protocol):
    @property
    def over_skin(self) -> bool: ...

    @property
    def finished(self) -> bool: ...

    @property
    def progress(self) -> float:
        """From zero to one, for people to watch."""

    @property
    def speed_ahead(self) -> float:
        """The most m/s that the tool will soon go at full pace, or infinity if that is not known."""

    def advance(self, pace: float, base_from_scan: Floats, trailing: int) -> Floats:
        """The next `scan_from_tool`. A `pace` of one is full speed, and zero asks to come to rest.

        The arm's dead time makes it reach each pose `trailing` ticks late.
        """

    def halt(self) -> None:
        """The arm has stopped where it was last sent."""

    def wish(self, predict: Predict, recharged: bool) -> Wish | None:
        """Asked at each tick of treating. `recharged` says that the rate limit would allow a pulse."""

    def answer(self, fired: bool) -> None:
        """What became of the last wish."""


class PlanPilot:
    """Runs along a plan's clock, and backwards along it to return to a shot that a pause or a refusal passed over.

    With `aimed` false, as for firing at a fixed rate, a pulse is asked for by the clock and only once. The shots
    numbered in `given` are left out, as is one that has been refused `tries` times.
    """

    def __init__(self, plan: Plan, aimed: bool = True, given: Collection[int] = (), tries: int = TRIES) -> None:
        self._plan, self._aimed, self._most_tries = plan, aimed, tries
        self._pending = [index for index in reversed(range(len(plan.shots))) if index not in given]
        self.time = self._rate = 0.0
        self._sent = deque([0.0], maxlen=_MOST_TRAILING)  # the plan's time at each of the last ticks
        speeds = np.linalg.norm(np.gradient(plan.poses[:, :3, 3], plan.dt, axis=0), axis=1)
        self._speeds_ahead = ndimage.maximum_filter1d(speeds, round(_RAMP / plan.dt) | 1)
        self._arm_time = 0.0  # where on the plan's clock the arm is
        self._tries, self._returning = 0, False

    @property
    def over_skin(self) -> bool:
        return bool(self._plan.over_skin[int(self._arm_time / self._plan.dt)])

    @property
    def finished(self) -> bool:
        return self._arm_time >= self._plan.duration and not self._returning

    @property
    def progress(self) -> float:
        return self.time / self._plan.duration

    @property
    def speed_ahead(self) -> float:
        return float(self._speeds_ahead[int(self.time / self._plan.dt)])

    def advance(self, pace: float, base_from_scan: Floats, trailing: int) -> Floats:
        if self._pending:
            due = self._plan.shots[self._pending[-1]].time
            passed = pace == 0 and self.time > due - _EARLY
            overdue = self._arm_time > due + 2 * _LATE and self._rate >= 0
            self._returning = passed or overdue or (self._returning and self.time > due - _EARLY)
        kick = self._plan.dt / _RAMP
        self._rate += min(max((-pace if self._returning else pace) - self._rate, -kick), kick)
        step = self._rate * self._plan.dt
        if self._rate == 1:  # creep back onto the plan's own ticks, for which its shots are timed
            step -= min(self._plan.dt / 50, (self.time + 1e-9) % self._plan.dt - 1e-9)
        self.time = min(max(self.time + step, 0.0), self._plan.duration)
        self._sent.append(self.time)
        self._arm_time = self._sent[-min(trailing + 1, len(self._sent))]
        tick = min(int(place := self.time / self._plan.dt), len(self._plan.poses) - 2)
        before = self._plan.poses[tick]
        between: Floats = before + (place - tick) * (self._plan.poses[tick + 1] - before)
        return between

    def halt(self) -> None:
        self._rate = 0.0

    def wish(self, predict: Predict, recharged: bool) -> Wish | None:
        if not self._pending or self._returning or self._rate <= 0:
            return None
        shot = self._plan.shots[self._pending[-1]]
        if self._arm_time < shot.time - (_EARLY if self._aimed else self._plan.dt / 2):
            return None
        if not self._aimed:
            return Wish(shot.region, shot.pass_index, self._pending[-1]) if recharged else None
        wish = Wish(shot.region, shot.pass_index, self._pending[-1], shot.target)
        if self._arm_time > shot.time + _LATE:
            return wish._replace(miss="the beam did not pass over its target")
        now = _miss(predict(0), shot.target) if recharged else np.inf
        return wish if now <= _MOST_MISS and now <= _miss(predict(1), shot.target) else None

    def answer(self, fired: bool) -> None:
        self._tries += 1
        if fired or not self._aimed or self._tries >= self._most_tries:
            self._pending.pop()
            self._tries = 0
        else:
            self._returning = True

    def again(self, shot: int) -> None:
        """Go back for a shot that was answered as fired, but never left."""
        if self._aimed:
            self._pending.append(shot)
            self._returning = True


def _miss(scan_from_tool: Floats, target: Floats) -> float:
    x, y = ((target - scan_from_tool[:3, 3]) @ scan_from_tool[:3, :2]).tolist()
    return float((x * x + y * y) ** 0.5)
