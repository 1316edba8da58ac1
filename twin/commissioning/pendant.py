"""What the pendant's software and its safety limits mean for a treatment."""

import socket
import struct

from twin.errors import InputError
from twin.settings.cell import Cell

_RTDE_PORT = 30004
_QUESTION = struct.pack(">HB", 3, ord("v"))  # RTDE's size and type
_ANSWER = struct.Struct(">HB4I")
_PATIENCE = 2.0
_POLYSCOPE_X = 10
_FIRST_X_WITH_UPLOAD = (10, 10)
_OLDEST_TESTED = {3: (3, 14), 5: (5, 5)}  # with ur_rtde 1.6.5, by its authors, for a CB3 and for an e-series
CB3_RESERVE = 0.15  # m/s that a CB3 keeps below the tool speed of its safety limits

Version = tuple[int, ...]


def read_version(host: str) -> Version | None:
    """The controller's major and minor version and its patch, or None if it does not say."""
    try:
        with socket.create_connection((host, _RTDE_PORT), _PATIENCE) as link, link.makefile("rb") as answers:
            link.sendall(_QUESTION)
            _, kind, *version = _ANSWER.unpack(answers.read(_ANSWER.size))
    except (OSError, ValueError, struct.error):
        return None
    return tuple(version[:3]) if kind == ord("v") else None


def judge_version(version: Version | None) -> str:
    """What to say of it. Raises if the arm cannot be driven."""
    if version is None:
        return "Its PolyScope version is not known."
    name = f"PolyScope {'.'.join(map(str, version))}"
    if version[0] >= _POLYSCOPE_X:
        if version < _FIRST_X_WITH_UPLOAD:
            raise InputError(f"ur_rtde uploads no program to {name}. Update PolyScope X to 10.10 or later.")
        return f"{name}, on which ur_rtde cannot tell whether the robot is in Remote mode."
    if version < _OLDEST_TESTED.get(version[0], (_POLYSCOPE_X,)):
        return f"{name}, which is older than any that ur_rtde is tested with."
    return f"{name}."


def judge_speed_limit(cell: Cell) -> str:
    """What to say of the pendant's limit, which no interface reports. Raises if it would slow a treatment."""
    is_cb3 = cell.arm.model == "ur5"
    reserve = CB3_RESERVE if is_cb3 else 0.0
    needed = cell.tool.max_speed + reserve
    why = f", since a CB3 keeps {reserve * 1e3:.0f} mm/s below it" if is_cb3 else ""
    limit = cell.arm.pendant_speed_limit
    if limit is None:
        return (
            f"The pendant's tool speed limit must be {needed * 1e3:.0f} mm/s or more{why}; "
            "enter it as arm.pendant_speed_limit."
        )
    if limit < needed - 1e-9:
        raise InputError(
            f"the pendant's tool speed limit is {limit * 1e3:.0f} mm/s, and tool.max_speed needs {needed * 1e3:.0f}"
            f"{why}. Set tool.max_speed = {limit - reserve:.3g} and rehearse again, or raise that limit."
        )
    return f"The pendant's speed limit allows {(limit - reserve) * 1e3:.0f} mm/s."
