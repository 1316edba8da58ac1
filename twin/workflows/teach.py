"""Record a demonstration on the arm itself, guided by hand."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from twin.errors import InputError
from twin.hardware.connect import open_arm
from twin.hardware.ur.freedrive import record_freedrive
from twin.robot.placement import kinematics_of
from twin.settings.cell_file import CellFile, is_loopback
from twin.store.taught import write_taught

LONGEST = 3600.0  # seconds
_LEAST_MOTION = 0.002  # metres


@dataclass(frozen=True)
class Taught:
    """A take that was recorded on the arm.

    `duration` is in seconds, `extent` is the metres that the tool ranged over, and `trouble` is what cut it short.
    """

    frames: int
    duration: float
    extent: float
    trouble: str | None

    @property
    def moved(self) -> bool:
        """Only a take in which the tool moved is written."""
        return self.extent >= _LEAST_MOTION


def teach(
    cell: CellFile, out: Path, seconds: float, wanted: Callable[[], bool], announce: Callable[[], None]
) -> Taught:
    """Record the tool in freedrive, and write the take. Only the arm is connected, so the laser cannot be enabled.

    Args:
        cell: gives the arm, and where the tool is on its flange.
        out: the table to write. A take that trouble cut short is written too.
        seconds: how long to record at most.
        wanted: asked at each tick; the take ends when it says no.
        announce: called just before the arm goes slack.
    """
    if not 0 < seconds <= LONGEST:
        raise InputError(f"--seconds is {seconds:g}. Give more than 0, and at most {LONGEST:.0f}.")
    with open_arm(cell) as arm:
        if not wanted():
            return Taught(0, 0.0, 0.0, "it was ended before the arm was freed")
        announce()
        times, joints, trouble = record_freedrive(arm, seconds, wanted)
    poses = kinematics_of(cell).forward_many(joints)
    extent = float(np.linalg.norm(np.ptp(poses[:, :3, 3], axis=0)))
    taught = Taught(len(times), float(times[-1]), extent, trouble)
    if taught.moved:
        write_taught(out, times, poses, synthetic=is_loopback(cell.robot.host))
    return taught
