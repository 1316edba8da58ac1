import threading
import time
from contextlib import ExitStack, closing

import numpy as np
import pytest

from twin.hardware.clock import punctual
from twin.robot.placement import kinematics_of, robot_of
from twin.settings.cell_file import CellFile
from twin.sim.arm import SimArm
from twin.sim.emulators.ur import UrEmulator
from twin.sim.faults import Faults
from twin.sim.scene import Scene
from twin.truth.worlds import as_believed


class Bench:
    """The emulated robot alone, served by a thread. `log` is what its pendant would show."""

    start = np.array([0.2, -1.6, -1.7, -1.4, 1.57, -1.4])

    def __init__(self, host, faults, arm):
        relay = {"board": "deadman", "port": "none"}
        self.cell = CellFile(robot={"host": host}, relay=relay, arm={"max_age": 0.04, **arm})
        self._scene = Scene(robot_of(self.cell))
        servo = as_believed(self.cell).arm
        self.arm = SimArm(
            self._scene, servo, kinematics_of(self.cell), self.start, Faults([]), np.random.default_rng(0)
        )
        self.log = []
        self.robot = UrEmulator(host, robot_of(self.cell), self.arm, lambda *entry: self.log.append(entry))
        self.lock, self._ended, self.epoch = threading.Lock(), threading.Event(), time.monotonic()
        for fault in faults:
            self.inject(fault)
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def inject(self, fault):
        with self.lock:
            self.robot.inject(fault, self.arm.times[-1])

    def logged(self, kind):
        return [detail for found, detail in self.log if found == kind]

    def tool_speeds(self):
        tips = kinematics_of(self.cell).forward_many(np.array(self.arm.joints[:]))[:, :3, 3]
        return np.linalg.norm(np.diff(tips, axis=0), axis=1) / self._scene.dt

    def until(self, condition, each=lambda: time.sleep(0.01)):
        deadline = time.monotonic() + 20
        while not condition():
            assert time.monotonic() < deadline, self.log
            each()

    def close(self):
        self._ended.set()
        self._thread.join()
        self.robot.close()
        self._scene.close()

    def _serve(self):
        with punctual():
            while not self._ended.wait(max(self.epoch + self.arm.times[-1] - time.monotonic(), 0)):
                with self.lock:
                    self.robot.listen(self.arm.times[-1])
                    while self.epoch + self.arm.times[-1] <= time.monotonic():
                        self.robot.program.step()
                        self.arm.step(self.arm.times[-1] + self._scene.dt)
                    self.robot.report(self.arm.times[-1])


@pytest.fixture
def bench(drivers, host):
    """bench(*faults, **arm_settings)"""
    with ExitStack() as opened:
        yield lambda *faults, **arm: opened.enter_context(closing(Bench(host, faults, arm)))
