"""The dead-man board's wire format. firmware/protocol.h is the other side, and docs/relay.md describes it."""

import struct
from binascii import crc_hqx
from enum import IntEnum, IntFlag
from typing import Any, NamedTuple

from twin.devices import Result
from twin.settings.laser import LaserSettings

BAUD = 500_000
VERSION = 2
FULL_SCALE = 1023  # of an amplitude


class Kind(IntEnum):
    """The kinds of command: set the board up, a heartbeat, order one pulse, and close the trigger for no new one."""

    SETUP = ord("S")
    BEAT = ord("B")
    FIRE = ord("F")
    HOLD = ord("H")


class Option(IntFlag):
    """What a setup says of the laser."""

    PACED = 1
    SENSOR = 2


class Wanted(IntFlag):
    """What a heartbeat asks for."""

    ENABLE = 1
    OPEN_INTERLOCK = 2


class Outcome(IntEnum):
    """What became of the latest order."""

    NONE = 0
    WAITING = 1
    CLOSED = 2
    LATE = 3
    TOO_SOON = 4
    DISABLED = 5
    SEEN = 6
    UNSEEN = 7

    def result(self, has_sensor: bool) -> Result | None:
        """None until it is final."""
        return None if has_sensor and self is Outcome.CLOSED else _RESULTS.get(self)


_RESULTS = {Outcome.CLOSED: Result.TRIGGERED, Outcome.SEEN: Result.SEEN, Outcome.UNSEEN: Result.UNSEEN}
_RESULTS |= dict.fromkeys((Outcome.LATE, Outcome.TOO_SOON, Outcome.DISABLED), Result.DROPPED)


class Flag(IntFlag):
    """The bits of the board's state."""

    SET_UP = 1
    ENABLED = 2
    STUCK = 4
    NO_CONTACT = 8
    ENABLE_STUCK = 16
    STRAY = 32


class Setup(NamedTuple):
    """How the board is to drive a laser, in seconds: the least `gap` between single shots, and as `LaserSettings`."""

    options: Option
    gap: float
    kept_closed: float
    patience: float

    @classmethod
    def of(cls, laser: LaserSettings) -> "Setup":
        options = Option(Option.PACED * laser.is_paced | Option.SENSOR * (laser.sensor != "none"))
        return cls(options, laser.least_gap, laser.kept_closed, laser.patience)


class Command(NamedTuple):
    """A message to the board, whose values mean something else for each `kind`. Times are in µs."""

    kind: int
    number: int
    a: int = 0
    b: int = 0
    c: int = 0


class Status(NamedTuple):
    """The answer to the command `kind` and `number`, at `clock` µs, with the `outcome` of the latest `pulse`."""

    version: int
    kind: int
    number: int
    clock: int
    pulse: int
    outcome: int
    flags: int
    seen_at: int
    amplitude: int
    stray_at: int


class Framing:
    """A start byte, little-endian fields, and the CRC-16/CCITT-FALSE of both, high byte first."""

    def __init__(self, start: int, fields: str) -> None:
        self._start = bytes([start])
        self._fields = struct.Struct(f"<{fields}")

    def pack(self, fields: tuple[int, ...]) -> bytes:
        body = self._start + self._fields.pack(*fields)
        return body + crc_hqx(body, 0xFFFF).to_bytes(2, "big")

    def take(self, received: bytearray) -> list[tuple[Any, ...]]:
        """Remove the whole frames and any noise from `received`, and return the frames' fields."""
        size = self._fields.size + 3
        found = []
        while len(received) >= size:
            is_frame = received.startswith(self._start) and crc_hqx(received[:size], 0xFFFF) == 0
            if is_frame:
                found.append(self._fields.unpack_from(received, 1))
                del received[:size]
            else:
                del received[0]
        return found


COMMANDS = Framing(0xA5, "BHIII")
STATUSES = Framing(0x5A, "BBHIHBBIHI")
# By these a board with the first firmware is told from one that is silent.
FIRST_SETUP = Framing(0xA5, "BHI").pack((Kind.SETUP, 0, 0))
FIRST_STATUSES = Framing(0x5A, "BBHIHBB")


def ahead(first: int, second: int, bits: int) -> int:
    """By how much one reading of a counter that wraps is past another; negative if it is before."""
    half = 1 << (bits - 1)
    return (first - second + half) % (2 * half) - half
