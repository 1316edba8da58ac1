"""What each relay board does with the bytes that it is sent. Times are seconds on any steady clock."""

import math
import re
from abc import ABC, abstractmethod

from twin.hardware.relays.deadman import HOLD
from twin.hardware.relays.frames import COMMANDS, STATUSES, VERSION, Command, Flag, Kind, Outcome, Status, ahead
from twin.hardware.relays.latching import ENABLE, TRIGGER
from twin.hardware.relays.relay import CLOSURE

_FASTEST = 0.05  # the firmware's own floor under the gap between pulses
_LONGEST_WAIT = 0.02  # for which a pulse that came too soon is kept


class BoardModel(ABC):
    """A model of a board with two relays.

    Each of their `moves` is a time, a relay and its new state. `welded` holds the trigger shut.
    """

    def __init__(self) -> None:
        self.moves: list[tuple[float, int, bool]] = []
        self._received = bytearray()
        self.closed = [False, False]
        self.welded = False

    def receive(self, message: bytes, now: float) -> bytes:
        """The board's answer."""
        self.advance(now)
        self._received += message
        return self._obey(now)

    def advance(self, now: float) -> None:  # noqa: B027
        """Do what the board does unasked. One that latches does nothing."""

    @abstractmethod
    def _obey(self, now: float) -> bytes: ...

    def _switch(self, time: float, relay: int, on: bool) -> None:
        if on != self.closed[relay]:
            self.closed[relay] = on
            self.moves.append((time, relay, on))


class LcusBoard(BoardModel):
    """A model of the LCUS board, which obeys four bytes at a time and never answers."""

    def _obey(self, now: float) -> bytes:
        while len(self._received) >= 4:
            start, channel, state, checksum = self._received[:4]
            valid = start == 0xA0 and channel in (1, 2) and state in (0, 1) and checksum == start + channel + state
            if valid:
                self._switch(now, channel - 1, bool(state))
            del self._received[: 4 if valid else 1]
        return b""


class NumatoBoard(BoardModel):
    """A model of the Numato board. It reads back what it drives, so a welded contact does not show."""

    def _obey(self, now: float) -> bytes:
        *lines, self._received = self._received.split(b"\r")
        return b"".join(line + b"\n\r" + self._answer(bytes(line), now) + b">" for line in lines)

    def _answer(self, line: bytes, now: float) -> bytes:
        if found := re.fullmatch(rb"relay (on|off|read) ([01])", line):
            verb = found[1]
            relay = int(found[2])
            if verb == b"read":
                return b"on\n\r" if self.closed[relay] else b"off\n\r"
            self._switch(now, relay, verb == b"on")
        return b""


class DeadManBoard(BoardModel):
    """A model of firmware/, held to the same tests. Its contacts are ideal: they neither lag nor bounce."""

    def __init__(self) -> None:
        super().__init__()
        self._flags = Flag(0)
        self._gap = _FASTEST
        self._pulse = 0
        self._outcome = Outcome.NONE
        self._fired = self._held_until = self._deadline = -math.inf

    def advance(self, now: float) -> None:
        if self.welded and not self.closed[TRIGGER]:
            self._flags |= Flag.STUCK
            self._held_until = min(self._held_until, now)
        if self._outcome is Outcome.WAITING:
            due = self._fired + self._gap
            if due <= min(now, self._deadline, self._held_until):
                self._fire(due)
            elif now > min(self._deadline, self._held_until):
                self._outcome = Outcome.TOO_SOON if self._deadline < self._held_until else Outcome.DISABLED
        if now >= self._fired + CLOSURE:
            self._switch(self._fired + CLOSURE, TRIGGER, False)
        if now >= self._held_until:
            self._switch(self._held_until, ENABLE, False)

    def _obey(self, now: float) -> bytes:
        answers = b""
        for command in map(Command._make, COMMANDS.take(self._received)):
            if command.kind == Kind.SETUP:
                self._flags = Flag.SET_UP
                self._gap = max(command.value / 1e6, _FASTEST)
                self._pulse = 0
                self._outcome = Outcome.NONE
                self._held_until = now
            elif command.kind == Kind.BEAT:
                is_healthy = self._flags == Flag.SET_UP
                self._hold(command.value == 1 and is_healthy, now)
            elif command.kind == Kind.FIRE and ahead(command.number, self._pulse, 16) > 0:
                self._request(command, now)
            self.advance(now)
            flags = self._flags | (Flag.ENABLED if self.closed[ENABLE] else 0)
            status = Status(VERSION, command.kind, command.number, _micros(now), self._pulse, self._outcome, flags)
            answers += STATUSES.pack(status)
        return answers

    def _hold(self, on: bool, now: float) -> None:
        self._held_until = now + HOLD if on else now
        self._switch(now, ENABLE, on)

    def _request(self, command: Command, now: float) -> None:
        left = ahead(command.value, _micros(now), 32) / 1e6
        self._pulse = command.number
        self._deadline = now + min(left, _LONGEST_WAIT)
        if not self.closed[ENABLE]:
            self._outcome = Outcome.DISABLED
        elif left < 0:
            self._outcome = Outcome.LATE
        elif now >= self._fired + self._gap:
            self._fire(now)
        else:
            self._outcome = Outcome.WAITING

    def _fire(self, time: float) -> None:
        self._switch(self._fired + CLOSURE, TRIGGER, False)
        self._fired = time
        self._outcome = Outcome.FIRED
        self._switch(time, TRIGGER, True)


def _micros(time: float) -> int:
    return round(time * 1e6) % 2**32


BOARDS: dict[str, type[BoardModel]] = {"deadman": DeadManBoard, "lcus": LcusBoard, "numato": NumatoBoard}
