"""One client's side of the Real-Time Data Exchange, protocol 2."""

import re
import struct
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from twin.sim.emulators.ports import Connection

Values = Mapping[str, Sequence[float]]


class _WireType(NamedTuple):
    """A type of RTDE: its code in `struct`, how many numbers it holds, and a pattern for the variables that have it."""

    code: str
    length: int
    variables: str


_HEADER = struct.Struct(">HB")  # a packet's size, and its kind, which is one of these:
_PROTOCOL_VERSION = "V"
_CONTROLLER_VERSION = "v"
_SET_UP_OUTPUTS = "O"
_SET_UP_INPUTS = "I"
_START = "S"
_PAUSE = "P"
_DATA = "U"
_UNKNOWN_TYPE = _WireType("d", 0, "")
_TYPES = {
    "VECTOR6D": _WireType(
        "d",
        6,
        r"(target|actual)_(qd{0,2}|current(_as_torque)?|moment|TCP_(pose|speed|force)|joint_voltage)"
        r"|joint_(control_output|temperatures)|ft_raw_wrench|payload_inertia|external_force_torque",
    ),
    "VECTOR3D": _WireType("d", 3, r"actual_tool_accelerometer|payload_cog"),
    "VECTOR6INT32": _WireType("i", 6, r"joint_mode"),
    "UINT64": _WireType("Q", 1, r"actual_digital_(in|out)put_bits"),
    "UINT32": _WireType("I", 1, r"runtime_state|(robot|safety)_status_bits"),
    "INT32": _WireType("i", 1, r"(robot|safety)_mode|safety_status|(in|out)put_int_register_\d+"),
    "DOUBLE": _WireType(
        "d",
        1,
        r"timestamp|speed_scaling|target_speed_fraction|payload|standard_analog_(in|out)put[01]"
        r"|joint_position_deviation_ratio"
        r"|actual_(execution_time|momentum|main_voltage|robot_(voltage|current))|(in|out)put_double_register_\d+",
    ),
}


def _type_of(variable: str) -> str:
    return next((name for name, wire in _TYPES.items() if re.fullmatch(wire.variables, variable)), "NOT_FOUND")


class Recipe:
    """The variables of a data packet, in order. Those that the emulator does not model are sent as zeros."""

    def __init__(self, listed: bytes) -> None:
        self.names = listed.decode(errors="replace").strip(",").split(",")
        self.types = [_type_of(name) for name in self.names]
        fields = [_TYPES.get(kind, _UNKNOWN_TYPE) for kind in self.types]
        self._layout = struct.Struct(">" + "".join(f"{field.length}{field.code}" for field in fields))
        self._zeros = [(0,) * field.length for field in fields]

    def pack(self, values: Values) -> bytes:
        pairs = zip(self.names, self._zeros, strict=True)
        return self._layout.pack(*(number for name, zeros in pairs for number in values.get(name, zeros)))

    def unpack(self, packed: bytes) -> dict[str, float]:
        """For registers, which hold one number each."""
        return dict(zip(self.names, self._layout.unpack(packed), strict=False))


class Session:
    """One client's RTDE session. `version` is the controller's, and `taken` says whether another holds the inputs."""

    def __init__(
        self, line: Connection, version: tuple[int, ...], rate: float, taken: Callable[["Session"], bool]
    ) -> None:
        self.line = line
        self._version = version
        self._rate = rate
        self._taken = taken
        self.inputs: list[Recipe] = []
        self._outputs: Recipe | None = None
        self._started = False
        self._every = 1
        self._reports = 0

    def listen(self) -> dict[str, float]:
        """Answer the requests that have come, and return the registers that were written."""
        written: dict[str, float] = {}
        received = self.line.received
        try:
            while len(received) >= _HEADER.size:
                size, letter = _HEADER.unpack_from(received)
                if len(received) < size:
                    break
                size = max(size, _HEADER.size)
                kind = chr(letter)
                body = bytes(received[_HEADER.size : size])
                del received[:size]
                if kind == _DATA:
                    written |= self.inputs[body[0] - 1].unpack(body[1:])
                else:
                    self._send(kind, self._answer(kind, body))
        except (struct.error, LookupError, ValueError, ArithmeticError):
            self.line.close()
        return written

    def report(self, values: Values) -> None:
        self._reports += 1
        if self._started and self._outputs and self._reports % self._every == 0:
            self._send(_DATA, b"\1" + self._outputs.pack(values))

    def _answer(self, kind: str, body: bytes) -> bytes:
        if kind == _PROTOCOL_VERSION:
            return bytes([body == b"\0\2"])
        if kind == _CONTROLLER_VERSION:
            return struct.pack(">4I", *self._version)
        if kind == _SET_UP_OUTPUTS:
            self._outputs = Recipe(body[8:])
            self._every = max(round(self._rate / struct.unpack_from(">d", body)[0]), 1)
            return b"\1" + ",".join(self._outputs.types).encode()
        if kind == _SET_UP_INPUTS:
            recipe = Recipe(body)
            if self._taken(self):
                return b"\0" + b",".join(b"IN_USE" for _ in recipe.names)
            self.inputs.append(recipe)
            return bytes([len(self.inputs)]) + ",".join(recipe.types).encode()
        self._started = {_START: True, _PAUSE: False}[kind]
        return b"\1"

    def _send(self, kind: str, body: bytes) -> None:
        self.line.send(_HEADER.pack(_HEADER.size + len(body), ord(kind)) + body)
