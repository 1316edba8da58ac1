"""The arm's factory calibration, which the controller tells each client of its primary interface."""

import socket
import struct
import time
from collections.abc import Iterator

import numpy as np

from twin.errors import InputError
from twin.robot.models import ROBOTS
from twin.robot.placement import SAME_MODEL, flange_gap, robot_of
from twin.settings.cell import Cell, Dh

PORT = 30001
HEADER = struct.Struct(">iB")  # the size with the header, and the type, of a message and of each package in it
KINEMATICS = struct.Struct(">6I24dI")  # checksums; theta, a, d and alpha; a status
ROBOT_STATE = 16
KINEMATICS_INFO = 5
_PATIENCE = 3.0  # seconds
SAME_ARM = 0.0001  # m at the flange


def read_calibration(host: str) -> Dh:
    """The DH table of the arm at that address."""
    deadline = time.monotonic() + _PATIENCE
    received = b""
    try:
        with socket.create_connection((host, PORT), _PATIENCE) as link:
            while (dh := _calibration_in(received)) is None:
                link.settimeout(max(deadline - time.monotonic(), 0.001))
                chunk = link.recv(4096)
                if not chunk or time.monotonic() > deadline:
                    raise ConnectionError("it sent no calibration")
                received += chunk
            return dh
    except (OSError, ValueError) as error:
        raise InputError(
            f"no robot answers at {host}, port {PORT} ({error}). Check robot.host and the cable, that the controller "
            "is on, and that its primary client interface is enabled."
        ) from None


def check_calibration(cell: Cell, found: Dh) -> None:
    """Refuse a cell file that describes another arm than the one that answers."""
    model = ROBOTS[cell.arm.model]
    actual = model.calibrated(**found.model_dump())
    gap = flange_gap(actual, model)
    if gap > SAME_MODEL:
        raise InputError(
            f"the robot that answers is no {model.name}: its flange is {gap * 1e3:.0f} mm from where that model's "
            "would be. Check robot.host and arm.model."
        )
    gap = flange_gap(actual, robot_of(cell))
    if gap > SAME_ARM:
        table = "\n".join(f"{name} = {list(column)}" for name, column in found.model_dump().items())
        raise InputError(
            f"the arm's factory calibration puts its flange up to {gap * 1e3:.1f} mm from where the cell file does. "
            f"If this is the right robot, put this in the cell file and calibrate again:\n[arm.dh]\n{table}"
        )


def _calibration_in(received: bytes) -> Dh | None:
    for message in _bodies(received, ROBOT_STATE):
        for package in _bodies(message, KINEMATICS_INFO):
            if len(package) >= KINEMATICS.size:
                theta, a, d, alpha = np.reshape(KINEMATICS.unpack_from(package)[6:30], (4, 6)).tolist()
                return Dh(theta=theta, d=d, a=a, alpha=alpha)
    return None


def _bodies(packed: bytes, wanted: int) -> Iterator[bytes]:
    while len(packed) >= HEADER.size:
        size, kind = HEADER.unpack_from(packed)
        if not HEADER.size <= size <= len(packed):
            return
        if kind == wanted:
            yield packed[HEADER.size : size]
        packed = packed[size:]
