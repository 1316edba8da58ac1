"""The dead-man board's wire format. firmware/protocol.h is the other side, and docs/relay.md describes it."""

import struct
from binascii import crc_hqx
from enum import IntEnum, IntFlag
from typing import Any, NamedTuple

BAUD = 500_000
VERSION = 1


class Kind(IntEnum):
    """The kinds of command: set the board up, a heartbeat, and fire one pulse."""

    SETUP = ord("S")
    BEAT = ord("B")
    FIRE = ord("F")


class Outcome(IntEnum):
    """What became of the latest pulse."""

    NONE = 0
    WAITING = 1
    FIRED = 2
    LATE = 3
    TOO_SOON = 4
    DISABLED = 5


class Flag(IntFlag):
    """The bits of the board's state."""

    SET_UP = 1
    ENABLED = 2
    STUCK = 4
    NO_CONTACT = 8


class Command(NamedTuple):
    """A message to the board.

    `value` is the least gap for SETUP, 1 or 0 for BEAT's enable contact, and the deadline for FIRE. Times are in µs.
    """

    kind: int
    number: int
    value: int


class Status(NamedTuple):
    """The answer to the command `kind` and `number`, at `clock` µs, with the `outcome` of the latest `pulse`."""

    version: int
    kind: int
    number: int
    clock: int
    pulse: int
    outcome: int
    flags: int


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


COMMANDS = Framing(0xA5, "BHI")
STATUSES = Framing(0x5A, "BBHIHBB")


def ahead(first: int, second: int, bits: int) -> int:
    """By how much one reading of a counter that wraps is past another; negative if it is before."""
    half = 1 << (bits - 1)
    return (first - second + half) % (2 * half) - half
