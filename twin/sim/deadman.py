"""The rules of firmware/deadman.c, for the twin and the emulator alike. One set of tests holds both to them."""

import math

from twin.hardware.relays.deadman import HOLD
from twin.hardware.relays.frames import Flag, Option, Outcome, Setup
from twin.settings.laser import RELEASE
from twin.sim.emitter import Emitter

_FASTEST = 0.05  # s between pulses: the firmware's own floor
DEBOUNCE = 0.002
_LONGEST_WAIT = 0.02
_LONGEST_WINDOW = 3.0
_SKEW = 0.001
_NEVER = math.inf


class DeadManRules:
    """The dead-man board, wired to an emitter. Its contacts are ideal: they neither lag nor bounce.

    A command is obeyed at the time to which the board was last advanced. Each timer is a time, or infinity.
    """

    def __init__(self, emitter: Emitter) -> None:
        self._emitter = emitter
        self._setup = Setup(Option(0), _FASTEST, 0.0, 0.0)
        self._is_paced = self._has_sensor = self._is_set_up = self._opens_interlock = False
        self.now = 0.0
        self.is_stuck = False
        self.pulse = 0
        self.outcome = Outcome.NONE
        self.seen_at = self.energy = 0.0
        self.stray_at: float | None = None
        self._held_until = self._closes_at = self._opens_at = self._awaited_until = self._gives_up_at = _NEVER
        self._length = 0.0  # of the closing to come
        self._opened_at = self._rested_at = self._soonest_pulse = -math.inf

    @property
    def flags(self) -> Flag:
        states = self._is_set_up, self._held_until < _NEVER, self.is_stuck, self.stray_at is not None
        names = Flag.SET_UP, Flag.ENABLED, Flag.STUCK, Flag.STRAY
        return Flag(sum(name for name, state in zip(names, states, strict=True) if state))

    @property
    def is_awaiting(self) -> bool:
        return self._awaited_until < _NEVER or self.outcome is Outcome.WAITING

    def advance(self, now: float) -> None:
        emitter = self._emitter
        while True:
            due = emitter.due
            stuck_at = _NEVER if emitter.stuck_since == _NEVER else self._found_stuck_at()
            timers = self._held_until, self._closes_at, self._opens_at, self._awaited_until, self._gives_up_at
            time = min(due, stuck_at, *timers)
            if time > now:
                break
            self.now = max(self.now, time)
            if time == due:
                if (energy := emitter.happen()) is not None and self._has_sensor and not emitter.is_unplugged:
                    self._see(energy)
            else:
                self.is_stuck |= time == stuck_at
                self._count_down()
            self._drive()
        self.now = max(self.now, now)

    def set_up(self, setup: Setup) -> None:
        self._setup = setup._replace(gap=max(setup.gap, _FASTEST, setup.kept_closed + RELEASE + DEBOUNCE))
        self._is_paced = Option.PACED in setup.options
        self._has_sensor = Option.SENSOR in setup.options
        self._is_set_up = True
        self.stray_at = None
        self.pulse = 0
        self.outcome = Outcome.NONE
        self._awaited_until = _NEVER
        self.beat(enable=False)

    def beat(self, enable: bool, open_interlock: bool = False) -> None:
        was_held = self._held_until < _NEVER
        would_press = not was_held and self._emitter.stuck_since < _NEVER
        self._held_until = self.now + HOLD if enable and not would_press else _NEVER
        if not (was_held and enable and open_interlock == self._opens_interlock):
            self._opens_interlock = open_interlock
            self._drive()

    def fire(self, number: int, start: float, end: float) -> None:
        """For a single shot, `start` is the deadline."""
        self.pulse = number
        self._awaited_until = self._gives_up_at = _NEVER
        self.outcome = self._window(start, end) if self._is_paced else self._single_shot(start)
        self._count_down()
        self._drive()

    def hold(self, start: float, end: float, lengthens: bool) -> None:
        if self._is_paced and lengthens == self.is_awaiting:
            if self._window(start, end) is not Outcome.WAITING and self.outcome is Outcome.WAITING:
                self.outcome = Outcome.LATE
            self._count_down()
            self._drive()

    def _single_shot(self, deadline: float) -> Outcome:
        self._closes_at = _NEVER
        if self._held_until == _NEVER:
            return Outcome.DISABLED
        if deadline < self.now:
            return Outcome.LATE
        self._closes_at = max(self.now, self._rested_at)
        self._gives_up_at = min(deadline, self.now + _LONGEST_WAIT)
        self._length = self._setup.kept_closed
        return Outcome.WAITING

    def _window(self, start: float, end: float) -> Outcome:
        now = self.now
        is_closed = self._opens_at < _NEVER
        is_empty = end <= start
        if self._closes_at < _NEVER and start < now:
            start = self._closes_at
        self._closes_at = _NEVER
        if self._held_until == _NEVER:
            return Outcome.DISABLED
        if is_empty:
            self._opens_at = _NEVER
            return Outcome.LATE
        if is_closed and start < now + _SKEW:
            start = now
        elif start < now:
            return Outcome.LATE
        elif is_closed or start < self._rested_at:
            return Outcome.TOO_SOON
        if end <= start:
            return Outcome.LATE
        self._closes_at = start
        self._length = min(end - start, _LONGEST_WINDOW)
        return Outcome.WAITING

    def _count_down(self) -> None:
        now = self.now
        if self._held_until <= now:
            self._held_until = _NEVER
        if self._opens_at <= now:
            self._opens_at = _NEVER
        if self._awaited_until <= now:
            self._awaited_until = _NEVER
            self.outcome = Outcome.UNSEEN if self._has_sensor else self.outcome
        if self._closes_at <= now and self._held_until < _NEVER:
            self._close()
        elif self._gives_up_at <= now:
            self._closes_at = self._gives_up_at = _NEVER
            self.outcome = Outcome.TOO_SOON

    def _close(self) -> None:
        self._closes_at = self._gives_up_at = _NEVER
        self._opens_at = self.now + self._length
        if self.is_awaiting:
            self.outcome = Outcome.CLOSED
            self._awaited_until = self._opens_at + self._setup.patience
        if not self._is_paced:
            self._rested_at = self.now + self._setup.gap

    def _see(self, energy: float) -> None:
        if self._awaited_until == _NEVER or self.now < self._soonest_pulse:
            self.stray_at = self.now if self.stray_at is None else self.stray_at
            return
        self.outcome = Outcome.SEEN
        self.seen_at = self.now
        self.energy = energy
        self._awaited_until = _NEVER
        if self._is_paced:
            self._soonest_pulse = self.now + _FASTEST * 31 / 32
            self._opens_at = self.now + self._setup.kept_closed if self._opens_at < _NEVER else _NEVER

    def _found_stuck_at(self) -> float:
        if self.is_stuck or self._opens_at < _NEVER:
            return _NEVER
        since = self._emitter.stuck_since
        return (since if since > self._opened_at else self._opened_at + RELEASE) + DEBOUNCE

    def _drive(self) -> None:
        is_sound = self._is_set_up and not self.is_stuck and self.stray_at is None
        if not is_sound or self._held_until == _NEVER:
            self._held_until = self._opens_at = self._closes_at = self._gives_up_at = _NEVER
            self.outcome = Outcome.DISABLED if self.outcome is Outcome.WAITING else self.outcome
        trigger = self._opens_at < _NEVER
        coils = (
            trigger,
            trigger if self._is_paced else self._held_until < _NEVER,
            is_sound and not self._opens_interlock,
        )
        if coils != self._emitter.coils:
            if self._emitter.coils[0] and not trigger:
                self._opened_at = self.now
                if self._is_paced:
                    self._rested_at = self.now + max(self._setup.patience, RELEASE + DEBOUNCE)
            self._emitter.drive(self.now, coils)
