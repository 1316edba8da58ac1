"""Keeping time with a laser that has a clock of its own: when its pulses come, and when to close the trigger."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from twin.devices import Window
from twin.perception.recent import RecentMedian
from twin.settings.laser import DELAY_DOUBT, MOST_DOUBT, LaserSettings

_STAMP_NOISE = 0.0004  # s, as a pulse's time is carried from the board's clock to ours
_PERIOD_SPREAD = 0.006  # deviation of the period from the stated one, as a share,
_WANDER = 2e-4  # and of its change from one pulse to the next
_SURPRISE = 0.004  # s beyond the doubt, at which a pulse is not on the beat at all
_BOARD_DRIFT = 0.01  # share by which the board's resonator may mistime a long delay
_DELAY_MEMORY = 9  # trains
_LEASE = 2  # ticks, so that one late tick does not end a search


class Chance(NamedTuple):
    """A pulse that can be had at `time`, give or take `doubt`, by an order for that `window`.

    The order must be at the board by its `deadline`.
    """

    time: float
    doubt: float
    window: Window
    deadline: float


class Beat:
    """A Kalman filter of the time of a laser's `last` pulse, which is None while unknown, and of its `period`."""

    def __init__(self, period: float) -> None:
        self.period = period
        self.last: float | None = None
        self._wander = (_WANDER * period) ** 2
        self._variances = 0.0, 0.0, (_PERIOD_SPREAD * period) ** 2  # of the time, of both, and of the period

    def doubt(self, beats: int) -> float:
        """Seconds either way, for the pulse so many after the last."""
        return 3 * math.sqrt(self._after(beats)[0] + _STAMP_NOISE**2)

    def see(self, time: float) -> None:
        beats = 0 if self.last is None else round((time - self.last) / self.period)
        error = math.inf if self.last is None else time - self.last - beats * self.period
        of_time, of_both, of_period = self._after(beats)
        if beats > 0 and abs(error) <= self.doubt(beats) + _SURPRISE < self.period / 3:
            total = of_time + _STAMP_NOISE**2
            kept = _STAMP_NOISE**2 / total
            self.last = time - kept * error
            self.period += of_both / total * error
            self._variances = of_time * kept, of_both * kept, of_period - of_both**2 / total
        else:
            self.last = time
            self._variances = _STAMP_NOISE**2, 0.0, min(of_period, (_PERIOD_SPREAD * self.period) ** 2)

    def _after(self, beats: int) -> tuple[float, float, float]:
        of_time, of_both, of_period = self._variances
        return (
            of_time + 2 * beats * of_both + beats**2 * of_period + self._wander * beats**3 / 3,
            of_both + beats * of_period + self._wander * beats**2 / 2,
            of_period + self._wander * beats,
        )


class Cadence(ABC):
    """What is known of a laser's pulses to come. While too little is, one must be waited for with the tool at rest."""

    def __init__(self, laser: LaserSettings, dt: float) -> None:
        self._laser = laser
        self._soon = laser.allowance + dt
        self.beat = Beat(laser.beat)
        self._ordered = -math.inf  # the time of the last pulse that was, whatever became of it
        self._opened = -math.inf  # by when the trigger last had

    @property
    def tempo(self) -> float:
        """The pace at which a plan for the stated period keeps time."""
        return self._laser.beat / self.beat.period

    @property
    def measured(self) -> dict[str, float]:
        return {"laser.period": float(self.beat.period)}

    @abstractmethod
    def chance(self, earliest: float, natural: float, now: float) -> Chance | None:
        """The first from `earliest` on, or None if that is not known. Where any time will do, the `natural` one."""

    def is_due(self, chance: Chance, now: float) -> bool:
        """Whether the next tick might be too late to order it."""
        return chance.deadline - now < self._soon

    def tend(self, chance: Chance | None, now: float) -> Window | None:
        """What the trigger must do now, ahead of any order, if that chance is to be the next."""
        return None

    def search(self, now: float) -> Window | None:
        """A window in which a pulse must come, if one can begin now."""
        laser = self._laser
        start = now + laser.allowance
        is_rested = start >= max(self._opened + laser.rest, self._ordered + laser.beat)
        return Window(start, start + laser.delay + 1.5 * laser.beat) if is_rested else None

    def order(self, chance: Chance) -> None:
        self._ordered = chance.time

    def see(self, time: float, delay: float | None) -> None:
        """The pulse that was ordered left then, that long after its window began. With no delay it is only assumed."""
        self._ordered = time
        self._opened = time + self._laser.kept_closed
        self.beat.see(time)

    def is_on_the_beat(self, chance: Chance, time: float) -> bool:
        return abs(time - chance.time) <= chance.doubt + _SURPRISE

    def cut(self, now: float) -> None:
        """The trigger has been let go."""
        self._opened = now + self._laser.allowance

    def forget(self) -> None:
        """A pulse did not come, so the laser may have begun anew."""
        self.beat.last = None


class FreeRunning(Cadence):
    """A clock that never stops. The trigger closes round each pulse that is wanted."""

    def chance(self, earliest: float, natural: float, now: float) -> Chance | None:
        beat = self.beat
        if beat.last is None:
            return None
        earliest = max(earliest, now, self._ordered + beat.period / 2)
        beats = math.ceil((earliest - beat.last) / beat.period)
        while (doubt := beat.doubt(beats)) <= MOST_DOUBT:
            time = beat.last + beats * beat.period
            start = time - doubt - self._laser.delay - DELAY_DOUBT
            if start > now:
                return Chance(time, doubt, Window(start, time + doubt), start)
            beats += 1
        return None


class Train(Cadence):
    """A clock that starts with the trigger, which stays closed for as long as each next pulse is wanted.

    Before the first, it is closed for too short a time to give that pulse. Only the pulse's own order makes it longer.
    """

    def __init__(self, laser: LaserSettings, dt: float) -> None:
        super().__init__(laser, dt)
        self._delays = RecentMedian(_DELAY_MEMORY)
        self._is_running = False  # whether the trigger stays closed after the last pulse that was ordered
        self._primed: Chance | None = None

    @property
    def measured(self) -> dict[str, float]:
        return super().measured | ({} if math.isnan(self._delays.value) else {"laser.delay": float(self._delays.value)})

    def chance(self, earliest: float, natural: float, now: float) -> Chance | None:
        laser = self._laser
        delay = self._delays.value
        if math.isnan(delay):
            return None
        under_way = self._under_way
        if under_way and earliest <= under_way.time and now < under_way.deadline:
            return under_way
        doubt = 2 * laser.delay_jitter + _BOARD_DRIFT * delay + 3 * _STAMP_NOISE
        opened = max(now, self._ordered) + self._soon if under_way else self._opened
        start = max(
            natural - delay, now + laser.allowance, opened + laser.rest, self._ordered + laser.beat + doubt - delay
        )
        time = start + delay
        return Chance(time, doubt, Window(start, time + doubt), max(start, time - doubt - laser.release))

    def tend(self, chance: Chance | None, now: float) -> Window | None:
        if under_way := self._under_way:
            if chance == under_way or now < self._ordered + self._laser.pulse_length:
                return None
            self.cut(now)
            return Window(now, now)
        if chance and chance.deadline > chance.window.start and chance.window.start - now < self._soon:
            self._primed = chance
            return Window(chance.window.start, chance.deadline)
        return None

    def order(self, chance: Chance) -> None:
        super().order(chance)
        if not self._is_running:
            self.beat.last = None
        self._is_running = True
        self._primed = None

    def see(self, time: float, delay: float | None) -> None:
        if self.beat.last is None and (delay is not None or math.isnan(self._delays.value)):
            self._delays.add(self._laser.delay if delay is None else delay)
        super().see(time, delay)

    def cut(self, now: float) -> None:
        super().cut(now)
        self._is_running = False
        self._primed = None

    def forget(self) -> None:
        self._delays = RecentMedian(_DELAY_MEMORY)

    @property
    def _under_way(self) -> Chance | None:
        """The pulse for which the trigger is closed already. Its window's start is past, so it never closes anew."""
        if not self._is_running:
            return self._primed
        time = self._ordered + self.beat.period
        doubt = self.beat.doubt(1)
        return Chance(time, doubt, Window(self._ordered, time + doubt), self._ordered + self._laser.kept_closed)


def lease(search: Window, now: float, laser: LaserSettings, dt: float) -> Window:
    """As much of a search as one decision of the gate covers."""
    return Window(search.start, min(now + laser.allowance + _LEASE * dt, search.end))


def cadence_of(laser: LaserSettings, dt: float) -> Cadence | None:
    """None for single shots, which come when they are asked for."""
    return (Train if laser.mode == "train" else FreeRunning)(laser, dt) if laser.is_paced else None
