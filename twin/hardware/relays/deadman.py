"""The driver of the dead-man board in firmware/."""

import math
import time
from collections import deque

from twin.control.tick import Receipt
from twin.errors import InputError
from twin.hardware.relays.frames import BAUD, COMMANDS, STATUSES, VERSION, Command, Flag, Kind, Outcome, Status, ahead
from twin.hardware.relays.relay import Relay
from twin.settings.laser import LaserSettings

TRANSIT = 0.004  # seconds by which a pulse's command may be slower than the quickest of the recent heartbeats
HOLD = 0.1  # seconds for which a heartbeat holds the enable contact
_BEAT = 0.006
_RECENT = 16  # few enough that a ceramic resonator, 0.5 % off, drifts by under a millisecond
_REFUSALS = (Outcome.LATE, Outcome.TOO_SOON, Outcome.DISABLED)
_MOST_REFUSALS = 10
_SILENT_BOARD = (
    "Check that this is the dead-man board's port, and that its firmware is flashed. "
    "Unplug it and plug it in again: an old Nano hangs after a watchdog reset"
)


class DeadMan(Relay):
    """Each pulse carries a deadline on the board's clock, counted from the last `poll`.

    So a command that is held up anywhere, in this process, the kernel or a hub, is dropped instead of fired late.
    """

    def __init__(self, port: str, laser: LaserSettings) -> None:
        super().__init__(port, BAUD)
        self._allowance = laser.max_lateness + TRANSIT
        self._received = bytearray()
        self._status: Status | None = None
        self._wanted = False
        self._beats = 0
        self._beaten = -math.inf
        self._unanswered: deque[tuple[int, float, int]] = deque(maxlen=512)  # number, time, pulses sent before it
        self._offsets: deque[int] = deque(maxlen=_RECENT)
        self._sent = self._settled = self._refusals = 0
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
        if now - self._beaten > HOLD:
            self._wanted = False  # the contact has opened, and only a new decision may close it
        if self.problem is None and now - self._beaten >= _BEAT:
            self._beat()

    def _enable(self, on: bool) -> None:
        if on != self._wanted:
            self._wanted = on
            self._beat()

    def _trigger(self) -> bool:
        if not self._offsets:
            return False
        # The heartbeat that travelled fastest gives the board's clock most nearly.
        offset = min(self._offsets, key=lambda offset: ahead(offset, self._offsets[0], 32))
        deadline = (round((self._polled + self._allowance) * 1e6) + offset) % 2**32
        self._port.write(COMMANDS.pack(Command(Kind.FIRE, self._pulses % 2**16, deadline)))
        self._sent = self._pulses
        return True

    def _beat(self) -> None:
        self._beats, self._beaten = (self._beats + 1) % 2**16, time.monotonic()
        self._unanswered.append((self._beats, self._beaten, self._sent))
        self._port.write(COMMANDS.pack(Command(Kind.BEAT, self._beats, self._wanted)))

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
        while status.kind == Kind.BEAT and self._unanswered and ahead(status.number, self._unanswered[0][0], 16) >= 0:
            number, sent, pulses = self._unanswered.popleft()
            if number == status.number:
                self._offsets.append((status.clock - round(sent * 1e6)) % 2**32)
                # The line keeps order, so this needs no timeout that a stall could trip.
                if ahead(status.pulse, pulses, 16) < 0:
                    self._fail(f"pulse {pulses} was never acknowledged. Check the board's cable")

    def _settle(self, status: Status) -> None:
        pulse = self._sent + ahead(status.pulse, self._sent, 16)
        if pulse <= self._settled or status.outcome == Outcome.WAITING:
            return
        self._settled = pulse
        self._refusals = self._refusals + 1 if status.outcome in _REFUSALS else 0
        self._receipts.append(Receipt(pulse, fired=status.outcome not in _REFUSALS))
        if self._refusals >= _MOST_REFUSALS:
            self._fail(f"the board refused {_MOST_REFUSALS} pulses in a row. Check its rate limit, and avoid USB hubs")
