"""Swing the tool to and fro above the head, and keep all that the devices said meanwhile."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from twin.arrays import Floats
from twin.commissioning.moves import LaserOffClock, Surroundings, paced
from twin.devices import ArmState, DepthFrame, Devices
from twin.errors import InputError
from twin.geometry.frames import pose
from twin.hardware.clock import punctual
from twin.hardware.ur.move import follow
from twin.robot.placement import kinematics_of
from twin.settings.cell import Cell

SWEEP_SPEED = 0.16  # m/s: as fast as a usual treatment, so that a robot which slows itself shows it
# Metres along the tool's x at which it turns, and its speed between. Long strokes show the stamps' error, and short
# ones tell the arm's dead time from its lag.
_LONG_TURNS = (0, *(0.04, -0.04) * 3, 0)
_SHORT_TURNS = (0, *(0.005, -0.005) * 6, 0)
_STROKES = ((_LONG_TURNS, SWEEP_SPEED), (_SHORT_TURNS, 0.08))
_SETTLE = 0.5  # s for a camera that has just been started


@dataclass
class Sweep:
    """The log of a sweep. Each of `targets` is the newest reading, the time and the joints that were sent.

    `arrivals` go with `frames`.
    """

    readings: list[ArmState] = field(default_factory=list)
    targets: list[tuple[ArmState, float, Floats]] = field(default_factory=list)
    frames: list[DepthFrame] = field(default_factory=list)
    arrivals: list[float] = field(default_factory=list)


def sweep(cell: Cell, devices: Devices, surroundings: Surroundings) -> Sweep:
    """From where the tool stands, and back to there. The laser stays disabled."""
    path = surroundings.checked(_path(cell, devices.arm.read().joints))
    LaserOffClock(devices).rest(_SETTLE)
    recorder = _Recorder(devices)
    with punctual():
        follow(recorder, recorder, cell, path)
    return recorder.kept


def _path(cell: Cell, start: Floats) -> Floats:
    kinematics = kinematics_of(cell)
    centre = kinematics.forward(start)
    parts = []
    for turns, speed in _STROKES:
        for one, other in pairwise(turns):
            poses = centre @ np.array([pose((x, 0, 0)) for x in np.linspace(one, other, 41)])
            joints = kinematics.inverse_many(poses, start)
            if not np.isfinite(joints).all():
                raise InputError("the arm cannot swing above the head. Move the couch, and correct couch.position.")
            parts.append(paced(cell, joints, speed)[1:])
    return np.vstack(parts)


class _Recorder:
    """The arm and the clock of a move. It polls the camera once a tick, as a treatment does."""

    def __init__(self, devices: Devices) -> None:
        self._devices = devices
        self._watch = LaserOffClock(devices)
        self.kept = Sweep()
        devices.camera.poll()  # a frame that has been waiting says nothing of the latency
        self._polled = self.now()

    def read(self) -> ArmState:
        reading = self._devices.arm.read()
        if not self.kept.readings or reading.time > self.kept.readings[-1].time:
            self.kept.readings.append(reading)
        return reading

    def servo(self, joints: Floats) -> None:
        self._devices.arm.servo(joints)
        self.kept.targets.append((self.kept.readings[-1], self.now(), joints))

    def stop(self) -> None:
        self._devices.arm.stop()

    def now(self) -> float:
        return self._watch.now()

    def wait(self) -> None:
        self._watch.wait()
        frame = self._devices.camera.poll()
        now = self.now()
        if frame:
            self.kept.frames.append(frame)
            self.kept.arrivals.append((self._polled + now) / 2)  # at some time since the last poll
        self._polled = now
