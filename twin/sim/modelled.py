"""The twin at one tick for each pulse slot: no physics and no matching of frames, but models of what they give."""

import math
from bisect import bisect_right

import numpy as np

from twin.arrays import Floats
from twin.control.servo import trailing_ticks
from twin.control.wiring import Wiring
from twin.devices import ArmState
from twin.face.face import Face
from twin.planning.timing.fastest import pulse_slot
from twin.settings.scenario import Scenario
from twin.sim.faults import Faults
from twin.sim.in_line import WorkInLine
from twin.sim.model_perception import ModelPerception
from twin.sim.scene import Scene
from twin.sim.skin_motion import SkinMotion
from twin.sim.world import BaseWorld, Footprint
from twin.truth.values import Truth


class ModelArm:
    """An arm that goes straight from one target to the next, and is at each by the next tick."""

    def __init__(self, start: Floats, faults: Faults) -> None:
        self.times = [0.0]
        self.joints = [np.array(start, float)]
        self._faults = faults
        self._target = self.joints[0]
        self._reading = ArmState(0.0, self._target, np.zeros(6))

    def read(self) -> ArmState:
        return self._reading

    def servo(self, joints: Floats) -> None:
        self._target = joints

    def stop(self) -> None:
        self._target = self.joints[-1]

    def step(self, time: float) -> None:
        is_stopped = self._faults.present("protective_stop", time)
        joints = self.joints[-1] if is_stopped else self._target
        if not self._faults.present("arm_stale", time):
            self._reading = ArmState(time, joints, (joints - self.joints[-1]) / (time - self.times[-1]), is_stopped)
        self.times.append(time)
        self.joints.append(joints)

    def joints_at(self, time: float) -> Floats:
        """After the last tick it carries on, so that a pulse that was triggered then lands a little farther along."""
        if len(self.times) == 1 or time <= 0:
            return self.joints[0]
        after = min(bisect_right(self.times, time), len(self.times) - 1)
        share = (time - self.times[after - 1]) / (self.times[after] - self.times[after - 1])
        return np.asarray(self.joints[after - 1] + share * (self.joints[after] - self.joints[after - 1]))


class ModelWorld(BaseWorld):
    """The cell of a `Truth`, with a tick as long as a slot at full fidelity. The scene only shows the arm."""

    arm: ModelArm

    def __init__(
        self,
        scenario: Scenario,
        truth: Truth,
        face: Face,
        scene: Scene,
        start: Floats,
        base_from_scan: Floats,
        duration: float,
        skin: SkinMotion,
    ) -> None:
        super().__init__(scenario, truth, face, scene, base_from_scan, duration, lens=None)
        self._skin = skin
        self.arm = ModelArm(start, self.faults)
        self.dt = pulse_slot(scenario) + trailing_ticks(truth.arm.dead_time, scene.dt) * scene.dt
        self._now = 0.0

    def wiring(self) -> Wiring:
        perception = ModelPerception(self, self._scenario, self._face, self._skin, self._tracker_rng)
        return Wiring(self.arm, self.laser, self, self.dt, perception, WorkInLine(self), thermal=self.heat.perceiver())

    def now(self) -> float:
        return self._now

    def step(self) -> None:
        self._now += self.dt
        self.arm.step(self._now)
        self.laser.step(self._now)
        self.camera.step(self._now)
        if self.scene.visible:
            self.scene.place(self.arm.joints[-1])
        if self.each_step:
            self.each_step()

    def finish_slot(self) -> None:
        """Its pulse was triggered at the last tick, and leaves before the next."""
        laser = self.truth.laser
        self.laser.step(math.nextafter(self._now + laser.delay + laser.delay_jitter, math.inf))

    def footprint(self, time: float) -> Footprint:
        tool = self.scan_from_tool(time)
        of_subject = self.subject_time(time)
        on_finger = self._skin.to_fingers(tool, of_subject) < self._scenario.laser.reach
        return self._footprint_on_scan(self._skin.over_scan(tool, of_subject))._replace(on_finger=on_finger)
