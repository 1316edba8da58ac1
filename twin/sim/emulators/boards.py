"""What each relay board does with the bytes that it is sent. Times are seconds on its laser's clock."""

import re
from abc import ABC, abstractmethod

from twin.hardware.relays import frames
from twin.hardware.relays.frames import COMMANDS, STATUSES, Command, Kind, Option, Setup, Status, Wanted, ahead
from twin.sim.deadman import DeadManRules
from twin.sim.emitter import Emitter

SENSOR_RANGE = 2.5  # pulses of the prescribed energy, at which the emulated photodiode reads its full scale


class BoardModel(ABC):
    """A model of a board, whose relays are wired to an emitter."""

    def __init__(self, emitter: Emitter) -> None:
        self._emitter = emitter
        self._received = bytearray()

    def receive(self, message: bytes, now: float) -> bytes:
        """The board's answer."""
        self.advance(now)
        self._received += message
        return self._obey(now)

    def advance(self, now: float) -> None:
        """Do what the board and the laser do unasked. A board that latches does nothing."""
        while self._emitter.due <= now:
            self._emitter.happen()

    @abstractmethod
    def _obey(self, now: float) -> bytes: ...

    def _switch(self, time: float, relay: int, on: bool) -> None:
        """For a board with two relays, whose laser's interlock loop does not pass through it."""
        trigger, enable = (on if number == relay else was for number, was in enumerate(self._emitter.coils[:2]))
        self._emitter.drive(time, (trigger, enable, True))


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
                return b"on\n\r" if self._emitter.coils[relay] else b"off\n\r"
            self._switch(now, relay, verb == b"on")
        return b""


class DeadManBoard(BoardModel):
    """The dead-man board's rules behind its wire format. An operator resets the laser for each client."""

    def __init__(self, emitter: Emitter) -> None:
        super().__init__(emitter)
        self._rules = DeadManRules(emitter)

    def advance(self, now: float) -> None:
        self._rules.advance(now)

    def _obey(self, now: float) -> bytes:
        rules = self._rules
        answers = b""
        for kind, number, a, b, c in map(Command._make, COMMANDS.take(self._received)):
            start, end = (now + ahead(stamp, _micros(now), 32) / 1e6 for stamp in (a, b))
            if kind == Kind.SETUP:
                rules.set_up(Setup(Option(number & 3), a / 1e6, b / 1e6, c / 1e6))
                self._emitter.reset()
            elif kind == Kind.BEAT:
                rules.beat(a in (Wanted.ENABLE, Wanted.ENABLE | Wanted.OPEN_INTERLOCK), bool(a & Wanted.OPEN_INTERLOCK))
            elif kind == Kind.FIRE and ahead(number, rules.pulse, 16) > 0:
                rules.fire(number, start, end)
            elif kind == Kind.HOLD:
                rules.hold(start, end, lengthens=bool(c))
            amplitude = round(frames.FULL_SCALE * min(rules.energy / SENSOR_RANGE, 1))
            seen = _micros(rules.seen_at), amplitude, _micros(rules.stray_at or 0.0)
            state = rules.pulse, rules.outcome, rules.flags
            answers += STATUSES.pack(Status(frames.VERSION, kind, number, _micros(now), *state, *seen))
        return answers


def _micros(time: float) -> int:
    return round(time * 1e6) % 2**32


BOARDS: dict[str, type[BoardModel]] = {"deadman": DeadManBoard, "lcus": LcusBoard, "numato": NumatoBoard}
