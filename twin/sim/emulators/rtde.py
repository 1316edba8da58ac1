"""One client's side of the Real-Time Data Exchange, protocol 2."""

import re
import struct
from collections.abc import Callable, Mapping, Sequence

from twin.sim.emulators.ports import Line

Values = Mapping[str, Sequence[float]]

_HEADER = struct.Struct(">HB")
# By wire type: its struct code, its count, and the variables that have it.
_TYPES = {
    "VECTOR6D": (
        "d",
        6,
        r"(target|actual)_(qd{0,2}|current(_as_torque)?|moment|TCP_(pose|speed|force)|joint_voltage)"
        r"|joint_(control_output|temperatures)|ft_raw_wrench|payload_inertia|external_force_torque",
    ),
    "VECTOR3D": ("d", 3, r"actual_tool_accelerometer|payload_cog"),
    "VECTOR6INT32": ("i", 6, r"joint_mode"),
    "UINT64": ("Q", 1, r"actual_digital_(in|out)put_bits"),
    "UINT32": ("I", 1, r"runtime_state|(robot|safety)_status_bits"),
    "INT32": ("i", 1, r"(robot|safety)_mode|safety_status|(in|out)put_int_register_\d+"),
    "DOUBLE": (
        "d",
        1,
        r"timestamp|speed_scaling|target_speed_fraction|payload|standard_analog_(in|out)put[01]"
        r"|joint_position_deviation_ratio"
        r"|actual_(execution_time|momentum|main_voltage|robot_(voltage|current))|(in|out)put_double_register_\d+",
    ),
}


class Recipe:
    """The variables of a data packet, in order. Those that the emulator does not model are sent as zeros."""

    def __init__(self, listed: bytes) -> None:
        self.names = listed.decode(errors="replace").strip(",").split(",")
        self.types = [
            next((kind for kind, (*_, names) in _TYPES.items() if re.fullmatch(names, name)), "NOT_FOUND")
            for name in self.names
        ]
        fields = [_TYPES.get(kind, ("d", 0))[:2] for kind in self.types]
        self._layout = struct.Struct(">" + "".join(f"{count}{code}" for code, count in fields))
        self._zeros = [(0,) * count for _, count in fields]

    def pack(self, values: Values) -> bytes:
        pairs = zip(self.names, self._zeros, strict=True)
        return self._layout.pack(*(number for name, zeros in pairs for number in values.get(name, zeros)))

    def unpack(self, packed: bytes) -> dict[str, float]:
        """For registers, which hold one number each."""
        return dict(zip(self.names, self._layout.unpack(packed), strict=False))


class Session:
    """`version` is the controller's. `taken` says whether someone else holds the input registers."""

    def __init__(self, line: Line, version: tuple[int, ...], rate: float, taken: Callable[["Session"], bool]) -> None:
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
            while len(received) >= _HEADER.size and len(received) >= (header := _HEADER.unpack_from(received))[0]:
                size = max(header[0], _HEADER.size)
                kind = chr(header[1])
                body = bytes(received[_HEADER.size : size])
                del received[:size]
                if kind == "U":
                    written |= self.inputs[body[0] - 1].unpack(body[1:])
                else:
                    self._send(kind, self._answer(kind, body))
        except (struct.error, LookupError, ValueError, ArithmeticError):
            self.line.close()
        return written

    def report(self, values: Values) -> None:
        self._reports += 1
        if self._started and self._outputs and self._reports % self._every == 0:
            self._send("U", b"\1" + self._outputs.pack(values))

    def _answer(self, kind: str, body: bytes) -> bytes:
        if kind == "V":
            return bytes([body == b"\0\2"])
        if kind == "v":
            return struct.pack(">4I", *self._version)
        if kind == "O":
            self._outputs = Recipe(body[8:])
            self._every = max(round(self._rate / struct.unpack_from(">d", body)[0]), 1)
            return b"\1" + ",".join(self._outputs.types).encode()
        if kind == "I":
            recipe = Recipe(body)
            if self._taken(self):
                return b"\0" + b",".join(b"IN_USE" for _ in recipe.names)
            self.inputs.append(recipe)
            return bytes([len(self.inputs)]) + ",".join(recipe.types).encode()
        self._started = {"S": True, "P": False}[kind]
        return b"\1"

    def _send(self, kind: str, body: bytes) -> None:
        self.line.send(_HEADER.pack(_HEADER.size + len(body), ord(kind)) + body)
