"""The driver of the dead-man board in firmware/."""

import math
import time
from collections import deque
from typing import NamedTuple

from twin.devices import Receipt
from twin.errors import InputError
from twin.hardware.relays.frames import BAUD, COMMANDS, STATUSES, VERSION, Command, Flag, Kind, Outcome, Status, ahead
from twin.hardware.relays.relay import Relay
from twin.settings.laser import LaserSettings

TRANSIT = 0.004  # seconds by which a pulse's command may be slower than the quickest of the recent heartbeats
HOLD = 0.1  # seconds for which a heartbeat holds the enable contact
_BEAT = 0.006  # seconds between heartbeats, at least
_RECENT = 16  # few enough that a ceramic resonator, 0.5 % off, drifts by under a millisecond
_REFUSALS = (Outcome.LATE, Outcome.TOO_SOON, Outcome.DISABLED)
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

    Each pulse carries a deadline on the board's clock, counted from the last `poll`. So a command that is held up
    anywhere, in this process, the kernel or a hub, is dropped instead of fired late.
    """

    def __init__(self, port: str, laser: LaserSettings) -> None:
        super().__init__(port, BAUD)
        self._allowance = laser.max_lateness + TRANSIT
        self._received = bytearray()
        self._status: Status | None = None
        self._enable_wanted = False
        self._beats = 0
        self._last_beat_at = -math.inf
        self._unanswered: deque[_Heartbeat] = deque(maxlen=512)
        self._offsets: deque[int] = deque(maxlen=_RECENT)  # µs from our clock to the board's, by each heartbeat
        self._last_sent = 0  # the number of a pulse, as is the next
        self._last_settled = 0
        self._refusals = 0  # in a row
        setup = COMMANDS.pack(Command(Kind.SETUP, 0, math.ceil(laser.least_gap * 1e6)))
        self._await_board(setup, _SILENT_BOARD)
        if self._status and self._status.version != VERSION:
            self._port.close()
            raise InputError(
                f"the relay board on {port} speaks protocol {self._status.version}, and this program {VERSION}. "
                "Flash the firmware that came with this program."
            )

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

    def _trigger(self) -> bool:
        if not self._offsets:
            return False
        # The heartbeat that travelled fastest gives the board's clock most nearly.
        offset = min(self._offsets, key=lambda offset: ahead(offset, self._offsets[0], 32))
        deadline = (round((self._polled + self._allowance) * 1e6) + offset) % 2**32
        self._port.write(COMMANDS.pack(Command(Kind.FIRE, self._pulses % 2**16, deadline)))
        self._last_sent = self._pulses
        return True

    def _beat(self) -> None:
        self._beats = (self._beats + 1) % 2**16
        self._last_beat_at = time.monotonic()
        self._unanswered.append(_Heartbeat(self._beats, self._last_beat_at, self._last_sent))
        self._port.write(COMMANDS.pack(Command(Kind.BEAT, self._beats, self._enable_wanted)))

    def _listen(self) -> bool:
        self._received += self._port.read()
        heard = False
        for status in map(Status._make, STATUSES.take(self._received)):
            # Until the setup is answered, a status is meant for an earlier client.
            if self._status or status.kind == Kind.SETUP:
                self._status = status
                heard = True
                self._judge(status)
        return heard

    def _judge(self, status: Status) -> None:
        if status.flags & Flag.STUCK:
            self._stuck = True
        if not status.flags & Flag.SET_UP:
            self._fail("the board has restarted. Check its power")
        if status.flags & Flag.NO_CONTACT:
            self._fail("the trigger contact did not close. Check the relay and its sense wire")
        self._settle(status)
        if status.kind == Kind.BEAT:
            self._match_heartbeat(status)

    def _match_heartbeat(self, answer: Status) -> None:
        """Forget the heartbeats up to the one that is answered, which gives a reading of the board's clock."""
        while self._unanswered and ahead(answer.number, self._unanswered[0].number, 16) >= 0:
            beat = self._unanswered.popleft()
            if beat.number == answer.number:
                self._offsets.append((answer.clock - round(beat.sent_at * 1e6)) % 2**32)
                # The line keeps order, so this needs no timeout that a stall could trip.
                missed_a_pulse = ahead(answer.pulse, beat.last_pulse, 16) < 0
                if missed_a_pulse:
                    self._fail(f"pulse {beat.last_pulse} was never acknowledged. Check the board's cable")

    def _settle(self, status: Status) -> None:
        """Write the receipt of the latest pulse, once its outcome is final."""
        pulse = self._last_sent + ahead(status.pulse, self._last_sent, 16)
        if pulse <= self._last_settled or status.outcome == Outcome.WAITING:
            return
        self._last_settled = pulse
        refused = status.outcome in _REFUSALS
        self._refusals = self._refusals + 1 if refused else 0
        self._receipts.append(Receipt(pulse, fired=not refused))
        if self._refusals >= _MOST_REFUSALS:
            self._fail(f"the board refused {_MOST_REFUSALS} pulses in a row. Check its rate limit, and avoid USB hubs")
