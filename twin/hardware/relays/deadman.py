"""The driver of the dead-man board in firmware/."""

import math
import shlex
import time
from collections import deque
from typing import NamedTuple

from twin.devices import Receipt, Result, Window
from twin.errors import InputError
from twin.hardware.relays import frames
from twin.hardware.relays.frames import COMMANDS, STATUSES, Command, Flag, Kind, Option, Outcome, Setup, Status, ahead
from twin.hardware.relays.relay import Relay
from twin.settings.laser import LaserSettings

HOLD = 0.1  # seconds for which a heartbeat holds the enable contact
_BEAT = 0.006  # seconds between heartbeats, at least
_DRIFT = 0.006  # share by which the board's clock may run fast: a ceramic resonator is up to 0.5 % off
_MOST_REFUSALS = 10
_SILENT_BOARD = (
    "Check that this is the dead-man board's port, and that its firmware is flashed. "
    "Unplug it and plug it in again: an old Nano hangs after a watchdog reset"
)


class _Heartbeat(NamedTuple):
    """A heartbeat that was sent: its number, when it left, and the number of the last pulse before it."""

    number: int
    sent_at: float
    last_pulse: int


class DeadMan(Relay):
    """The driver of a board that opens its contacts when the heartbeats stop.

    Each order carries its times on the board's clock: a window, or a deadline that is counted from the last `poll`. So
    one that is held up anywhere, in this process, the kernel or a hub, is dropped instead of fired late.

    `opens_interlock` is for `twin check`, which proves that the interlock is wired. It also has a `setup` of its own.
    """

    def __init__(self, port: str, laser: LaserSettings, setup: Setup | None = None) -> None:
        super().__init__(port, frames.BAUD)
        options, *seconds = setup or Setup.of(laser)
        self.opens_interlock = False
        self._allowance = laser.allowance
        self._has_sensor = Option.SENSOR in options
        self._full_scale = (laser.sensor_range or laser.pulse_energy) / laser.pulse_energy
        self._has_amplitude = laser.sensor == "photodiode"
        self._version = frames.VERSION
        self._received = bytearray()
        self._status: Status | None = None
        self._enable_wanted = False
        self._beats = 0
        self._last_beat_at = -math.inf
        self._unanswered: deque[_Heartbeat] = deque(maxlen=512)
        self._offset = 0  # µs from our clock to the board's,
        self._offset_at: float | None = None  # as of this time
        self._start = math.nan, 0  # of the last window, on both clocks
        self._last_sent = 0  # the number of a pulse, as is the next
        self._last_settled = 0
        self._refusals = 0  # in a row
        greeting = COMMANDS.pack(Command(Kind.SETUP, options, *(math.ceil(time * 1e6) for time in seconds)))
        self._await_board(frames.FIRST_SETUP + greeting, _SILENT_BOARD)
        if self._version != frames.VERSION:
            self._port.close()
            raise InputError(
                f"the relay board on {port} speaks protocol {self._version}, and this program {frames.VERSION}. "
                "Wire it as in docs/relay.md, and then run this in twin's checkout: "
                f"make -C firmware flash PORT={shlex.quote(port)} MAX_RATE={math.ceil(laser.max_rate)}"
            )

    def hold(self, window: Window) -> None:
        if self._is_healthy and self._offset_at is not None:
            lengthens = self._last_sent > self._last_settled
            start, end = self._stamps(window)
            self._port.write(COMMANDS.pack(Command(Kind.HOLD, 0, start, end, lengthens)))

    def _exchange(self, now: float) -> None:
        if self._listen():
            self._silence = 0.0
        if now - self._last_beat_at > HOLD:
            self._enable_wanted = False  # the contact has opened, and only a new decision may close it
        if self.problem is None and now - self._last_beat_at >= _BEAT:
            self._beat()

    def _enable(self, on: bool) -> None:
        if on != self._enable_wanted:
            self._enable_wanted = on
            self._beat()

    def _trigger(self, window: Window | None) -> bool:
        if self._offset_at is None:
            return False
        stamps = self._stamps(window) if window else (self._on_board(self._polled + self._allowance),)
        self._port.write(COMMANDS.pack(Command(Kind.FIRE, self._pulses % 2**16, *stamps)))
        self._last_sent = self._pulses
        return True

    def _read_clock(self, stamp: int, sent_at: float) -> None:
        """A heartbeat can be held up but never hurried, so the offset falls at once, and rises only as clocks drift."""
        change = ahead(stamp - round(sent_at * 1e6), self._offset, 32)
        if self._offset_at is not None:
            change = min(change, math.ceil(_DRIFT * (sent_at - self._offset_at) * 1e6))
        self._offset = (self._offset + change) % 2**32
        self._offset_at = sent_at

    def _stamps(self, window: Window) -> tuple[int, int]:
        """Windows that start together do so on the board's clock too. One of no length stays so."""
        if window.start != self._start[0]:
            self._start = window.start, self._on_board(window.start)
        return self._start[1], self._on_board(window.end) if window.end > window.start else self._start[1]

    def _on_board(self, time: float) -> int:
        return (round(time * 1e6) + self._offset) % 2**32

    def _local(self, stamp: int) -> float:
        if self._offset_at is None:
            return self._polled
        return self._polled + ahead(stamp, self._on_board(self._polled), 32) / 1e6

    def _beat(self) -> None:
        self._beats = (self._beats + 1) % 2**16
        self._last_beat_at = time.monotonic()
        self._unanswered.append(_Heartbeat(self._beats, self._last_beat_at, self._last_sent))
        wanted = frames.Wanted.ENABLE * self._enable_wanted | frames.Wanted.OPEN_INTERLOCK * self.opens_interlock
        self._port.write(COMMANDS.pack(Command(Kind.BEAT, self._beats, wanted)))

    def _listen(self) -> bool:
        self._received += self._port.read()
        if self._status is None:
            for version, *_ in frames.FIRST_STATUSES.take(self._received.copy()):
                self._version = version
                return True
        heard = False
        for status in map(Status._make, STATUSES.take(self._received)):
            # Until the setup is answered, a status is meant for an earlier client.
            if self._status or status.kind == Kind.SETUP:
                self._status = status
                self._version = status.version
                heard = True
                self._judge(status)
        return heard

    def _judge(self, status: Status) -> None:
        if status.flags & Flag.STUCK:
            self._stuck = True
        if not status.flags & Flag.SET_UP:
            self._fail("the board has restarted. Check its power")
        if status.flags & Flag.NO_CONTACT:
            self._fail("a contact did not close. Check both relays, and their sense wires to D2 and D3")
        if status.flags & Flag.ENABLE_STUCK:
            self._fail("the enable contact is stuck closed. Switch the laser off and replace that relay")
        if status.kind == Kind.BEAT:
            self._match_heartbeat(status)
        if status.flags & Flag.STRAY and self._stray is None:
            self._stray = self._local(status.stray_at)
        self._settle(status)

    def _match_heartbeat(self, answer: Status) -> None:
        """Forget the heartbeats up to the one that is answered, which gives a reading of the board's clock."""
        while self._unanswered and ahead(answer.number, self._unanswered[0].number, 16) >= 0:
            beat = self._unanswered.popleft()
            if beat.number == answer.number:
                self._read_clock(answer.clock, beat.sent_at)
                # The line keeps order, so this needs no timeout that a stall could trip.
                missed_a_pulse = ahead(answer.pulse, beat.last_pulse, 16) < 0
                if missed_a_pulse:
                    self._fail(f"pulse {beat.last_pulse} was never acknowledged. Check the board's cable")

    def _settle(self, status: Status) -> None:
        """Write the receipt of the latest pulse, once its outcome is final."""
        pulse = self._last_sent + ahead(status.pulse, self._last_sent, 16)
        result = Outcome(status.outcome).result(self._has_sensor)
        if pulse <= self._last_settled or result is None:
            return
        self._last_settled = pulse
        self._refusals = self._refusals + 1 if result is Result.DROPPED else 0
        receipt = Receipt(pulse, result)
        if result is Result.SEEN:
            energy = status.amplitude / frames.FULL_SCALE * self._full_scale if self._has_amplitude else None
            delay = None if math.isnan(self._start[0]) else ahead(status.seen_at, self._start[1], 32) / 1e6
            receipt = Receipt(pulse, result, self._local(status.seen_at), energy, delay)
        self._receipts.append(receipt)
        if self._refusals >= _MOST_REFUSALS:
            self._fail(f"the board refused {_MOST_REFUSALS} pulses in a row. Check its rate limit, and avoid USB hubs")
