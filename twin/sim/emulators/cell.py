"""The whole twin in real time, behind the protocols of its three devices."""

import math
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from twin.errors import InputError
from twin.log import Event, Log
from twin.robot.placement import robot_of
from twin.settings import scenario
from twin.settings.cell import Cell
from twin.sim.emulators import ur
from twin.sim.emulators.depth import DepthEmulator
from twin.sim.emulators.relay import RelayEmulator
from twin.sim.emulators.thermal import ThermalEmulator
from twin.sim.faults import PASSING
from twin.sim.world import World

FAULTS = tuple(dict.fromkeys((*scenario.FAULTS, *ur.FAULTS)))
_MOVED = 1e-4  # rad from where the arm stood


class Fault(NamedTuple):
    """A fault to inject, `at` seconds after the arm's first move. A lasting one at zero is there from the start."""

    name: str
    at: float


def check_faults(faults: Iterable[Fault]) -> None:
    """Refuse an unknown name, or a time that is not zero or more seconds."""
    for name, at in faults:
        if name not in FAULTS:
            raise InputError(f"--fault {name}: there is no such fault. Choose from {', '.join(FAULTS)}.")
        if not 0 <= at < math.inf:
            raise InputError(f"--fault {name}@{at:g}: the time must be zero or more seconds.")


class EmulatedCell:
    """The emulated robot, camera and relay board of one simulated world.

    The physics keeps to the machine's clock: after a stall it catches up, with the arm on its last target.

    The subject stays still until the arm first moves, since a client may be long in coming.
    """

    def __init__(self, host: str, cell: Cell, world: World, board: str, faults: Iterable[Fault]) -> None:
        self._world = world
        self._pending = sorted(faults, key=lambda fault: fault.at)
        self._events: list[Event] = []
        camera = world.heat.camera if cell.thermal.enabled else None  # slow to make
        self._epoch = time.monotonic()
        self._first_move = math.inf
        world.begin_subject(math.inf)
        with ExitStack() as opened:
            self.robot = opened.enter_context(closing(ur.UrEmulator(host, robot_of(cell), world.arm, self._note)))
            self.depth = opened.enter_context(closing(DepthEmulator(host, world.camera, world.faults)))
            self.relay = opened.enter_context(closing(RelayEmulator(board, world.laser.unwire(), self._now)))
            self.thermal = None
            if camera:
                self.thermal = opened.enter_context(closing(ThermalEmulator(host, camera, cell.thermal)))
            self.close = opened.pop_all().close
        self._inject(lambda fault: fault.at == 0 and fault.name not in PASSING)

    def tick(self) -> None:
        """Wait for the next tick's time, and serve it.

        As on a robot, the reading of this moment goes out once the motion up to the next tick is settled. So the
        physics is a tick ahead of the clock.
        """
        world = self._world
        time.sleep(max(world.now() - self._now(), 0))
        self.robot.listen(self._now())
        while world.now() <= self._now():
            self._step()
        self.robot.report(self._now())
        time.sleep(max(world.now() - world.scene.dt / 2 - self._now(), 0))  # leave the processor to the client first
        self.depth.pump(min(self._now(), world.now()), self._epoch)
        if self.thermal:
            self.thermal.pump(min(self._now(), world.now()))

    def log(self) -> Log:
        """From the first move or pulse to the last, on a clock that starts there."""
        log = self._world.log(Log(events=tuple(self._events)))
        dt = self._world.scene.dt
        turns = np.abs(np.diff(log.motion.joints, axis=0)).max(axis=1)
        moving = log.motion.times[1:][turns > _MOVED / 100]
        busy = np.r_[moving[moving >= self._first_move], log.pulses.times]
        if len(busy) == 0:
            return Log(events=tuple(replace(event, t=0.0) for event in log.events))
        kept = np.flatnonzero((log.motion.times > busy.min() - 2 * dt) & (log.motion.times < busy.max() + 2 * dt))
        times, joints, heads = (column[kept] for column in vars(log.motion).values())
        return replace(
            log,
            motion=replace(log.motion, times=times - times[0], joints=joints, heads=heads),
            pulses=replace(log.pulses, times=log.pulses.times - times[0]),
            events=tuple(replace(event, t=max(event.t - times[0], 0.0)) for event in log.events),
            subject_begins=log.subject_begins - times[0],
        )

    def _now(self) -> float:
        return time.monotonic() - self._epoch

    def _step(self) -> None:
        world = self._world
        self.robot.program.step()
        world.step()
        self.relay.pump()
        if self._first_move == math.inf and np.abs(world.arm.joints[-1] - world.arm.joints[0]).max() > _MOVED:
            self._first_move = world.now()
            world.begin_subject(self._first_move)
        self._inject(lambda fault: self._first_move + fault.at <= world.now())

    def _inject(self, due: Callable[[Fault], bool]) -> None:
        for fault in [fault for fault in self._pending if due(fault)]:
            self._pending.remove(fault)
            if fault.name in ur.FAULTS:
                self.robot.inject(fault.name, self._world.now())
                self._note(fault.name, "injected")
            else:
                settings = {"name": fault.name, "at": self._world.now()}
                self._world.faults.add(scenario.FaultSettings.model_validate(settings))

    def _note(self, kind: str, detail: str) -> None:
        self._events.append(Event(self._world.now(), kind, detail))
