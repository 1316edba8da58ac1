"""The simulated arm, as its controller reports it."""

import math
from collections import deque

import numpy as np

from twin.arrays import Floats
from twin.devices import ArmState
from twin.robot.kinematics import Kinematics
from twin.sim.faults import Faults
from twin.sim.scene import Scene
from twin.truth.values import ArmTruth

_ENCODER_NOISE = 5e-6  # rad
_NOISE_ROWS = 256


class SimArm:
    """A servo with dead time and lag, which may slow itself. It keeps the true `times` and `joints` of every tick.

    Readings are a tick old, and noisy. They do not say that the robot is slowing itself.
    """

    def __init__(
        self,
        scene: Scene,
        truth: ArmTruth,
        kinematics: Kinematics,
        start: Floats,
        faults: Faults,
        rng: np.random.Generator,
    ) -> None:
        self._scene = scene
        self._truth = truth
        self._kinematics = kinematics
        self._faults = faults
        scene.respond_with(truth.lag)
        scene.place(start)
        self.times = [0.0]
        self.joints = [np.array(start, float)]
        whole_ticks, self._part_tick = divmod(truth.dead_time / scene.dt, 1)
        self._targets: deque[Floats] = deque(maxlen=int(whole_ticks) + 2)  # one for each tick, the oldest first
        self._noise = list(rng.normal(0, _ENCODER_NOISE, (_NOISE_ROWS, 6)))
        self._reading = ArmState(0.0, self.joints[0], np.zeros(6))
        self.stopped = False
        self.stop()

    def read(self) -> ArmState:
        return self._reading

    def servo(self, joints: Floats) -> None:
        if not self.stopped:
            self._target = joints

    def stop(self) -> None:
        """Where it is: the targets that are still on their way are dropped."""
        self._target = self.joints[-1]
        self._targets.extend([self._target] * (self._targets.maxlen or 0))

    def step(self, time: float) -> None:
        """Advance the physics to `time`, one tick on."""
        if not self.stopped and self._faults.present("protective_stop", time):
            self.stopped = True
            self.stop()
        self._targets.append(self._target)
        self._scene.drive(self._within_speed_limit(self._delayed_target()))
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
        before = self.joints[int(place)]
        after = self.joints[min(int(place) + 1, len(self.joints) - 1)]
        return np.asarray(before + (place % 1) * (after - before))

    def _delayed_target(self) -> Floats:
        older = self._targets[0]
        newer = self._targets[1]
        return newer + self._part_tick * (older - newer) if self._part_tick else newer

    def _within_speed_limit(self, target: Floats) -> Floats:
        if self._truth.speed_limit is None:
            return target
        here = self.joints[-1]
        stride = self._scene.gain * (target - here)
        tool_velocity = self._kinematics.jacobian(here)[:3] @ stride / self._scene.dt
        excess = math.hypot(*tool_velocity) / self._truth.speed_limit
        return here + (target - here) / excess if excess > 1 else target
