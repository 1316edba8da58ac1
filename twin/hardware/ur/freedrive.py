"""Recording the arm's joints while a person guides it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.hardware.ur.arm import UrArm

_SILENCE = 1.0  # seconds without a report after which the robot counts as lost


class FreedriveTake(NamedTuple):
    """A guided motion: (n,) seconds from the first reading, the (n, 6) joints, and what cut it short, if anything."""

    times: Floats
    joints: Floats
    trouble: str | None


def record_freedrive(arm: UrArm, seconds: float, wanted: Callable[[], bool]) -> FreedriveTake:
    """Free the arm for so many seconds, or while `wanted`. However that ends, the arm is told to hold still."""
    readings = [arm.read()]
    deadline = arm.now() + seconds
    trouble = None
    try:
        arm.freedrive()
        while wanted() and arm.now() < deadline and trouble is None:
            arm.wait()
            reading = arm.read()
            if reading.time > readings[-1].time + arm.dt / 4:
                readings.append(reading)
            is_silent = arm.now() - reading.time > _SILENCE
            trouble = arm.trouble
            if is_silent and not trouble:
                trouble = "the robot has stopped reporting. Check its cable"
    finally:
        arm.stop()
    times = np.array([reading.time for reading in readings])
    return FreedriveTake(times - times[0], np.array([reading.joints for reading in readings]), trouble)
