"""The simulated arm, as its controller reports it."""

import numpy as np

from twin.arrays import Floats
from twin.control.devices import ArmState
from twin.sim.faults import Faults
from twin.sim.scene import Scene

_ENCODER_NOISE = 5e-6  # rad
_NOISE_ROWS = 256


class SimArm:
    """Keeps the true `times` and `joints` of every tick. Readings are a tick old, and noisy."""

    def __init__(self, scene: Scene, start: Floats, faults: Faults, rng: np.random.Generator) -> None:
        self._scene, self._faults = scene, faults
        scene.place(start)
        self.times, self.joints = [0.0], [np.array(start, float)]
        self._noise = list(rng.normal(0, _ENCODER_NOISE, (_NOISE_ROWS, 6)))
        self._reading = ArmState(0.0, self.joints[0], np.zeros(6))
        self.stopped = False

    def read(self) -> ArmState:
        return self._reading

    def servo(self, joints: Floats) -> None:
        if not self.stopped:
            self._scene.drive(joints)

    def stop(self) -> None:
        self._scene.drive(self.joints[-1])

    def step(self, time: float) -> None:
        """Advance the physics to `time`, one tick on."""
        if not self.stopped and self._faults.present("protective_stop", time):
            self.stopped = True
            self.stop()
        joints = self._scene.step()
        if not self._faults.present("arm_stale", time):
            speeds = (joints - self.joints[max(len(self.joints) - 2, 0)]) / (2 * self._scene.dt)
            measured = self.joints[-1] + self._noise[len(self.times) % _NOISE_ROWS]
            self._reading = ArmState(self.times[-1], measured, speeds, self.stopped)
        self.times.append(time)
        self.joints.append(joints)

    def joints_at(self, time: float) -> Floats:
        """The truth between two past ticks."""
        place = min(max(time / self._scene.dt, 0), len(self.joints) - 1)
        before, after = self.joints[int(place)], self.joints[min(int(place) + 1, len(self.joints) - 1)]
        return np.asarray(before + (place % 1) * (after - before))
