"""The twin: the scene, the subject and the devices on one clock. It keeps the truth to itself."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from twin.arrays import Floats
from twin.control.devices import Devices, Lens
from twin.control.log import Log, Samples
from twin.control.tracking import DepthTracker, Tracker
from twin.face.face import Face
from twin.geometry.frames import inverse
from twin.robot.kinematics import Kinematics
from twin.robot.placement import kinematics_of, robot_of
from twin.settings.scenario import Scenario
from twin.sim.arm import SimArm
from twin.sim.camera import SPARSE, SimCamera
from twin.sim.faults import Faults
from twin.sim.head_motion import HeadMotion
from twin.sim.laser import SimLaser
from twin.sim.scene import Scene
from twin.sim.subject import SimSubject
from twin.sim.trackers import ModelTracker, NoTracker
from twin.truth.values import Truth


class World:
    """The cell of a `Truth`, with its subject. It starts at time zero with the arm at rest at `start`.

    `duration` is how long the treatment is expected to take. The world is also the controller's clock: waiting for a
    tick is what advances the physics. Depth frames are rendered for the depth tracker, or through a `lens` if given.
    """

    def __init__(
        self,
        scenario: Scenario,
        truth: Truth,
        face: Face,
        scene: Scene,
        start: Floats,
        base_from_scan: Floats,
        duration: float,
        lens: Lens | None = None,
    ) -> None:
        self._scenario = scenario
        self._face = face
        self.truth = truth
        self.scene = scene
        self._handpiece = kinematics_of(scenario)
        self._beam = Kinematics(robot_of(scenario), truth.flange_from_tool(scenario))
        self._ticks = 0
        head, arm, camera, laser, self._tracker_rng, light = np.random.default_rng(truth.seed).spawn(6)
        self.faults = Faults(scenario.fault)
        self.head = HeadMotion(scenario.head, face, base_from_scan, duration, head, truth.subject.head_trace)
        self.arm = SimArm(scene, truth.arm, self._handpiece, start, self.faults, arm)
        if lens is None and scenario.head.tracker == "depth":
            lens = SPARSE
        self.subject = SimSubject(face, truth, light, many_rays=lens is not None)
        self.camera = SimCamera(scenario, truth, self.subject, self.scan_from_handpiece, self.faults, camera, lens)
        self.laser = SimLaser(scenario.laser, truth.laser, self.faults, laser)
        self.each_step: Callable[[], None] | None = None

    @property
    def devices(self) -> Devices:
        return Devices(self.arm, self.camera, self.laser, self)

    def tracker(self) -> Tracker:
        """The one that the scenario asks for."""
        if self._scenario.head.tracker == "model":
            seen = (self._face, self.camera, self.scan_from_handpiece, self.faults)
            return ModelTracker(self._scenario, self.truth.camera, *seen, self._tracker_rng)
        return DepthTracker(self._face, self._scenario) if self._scenario.head.tracker == "depth" else NoTracker()

    def begin_subject(self, time: float) -> None:
        """Set the time from which the head's motion, the expressions and the fingers count."""
        self.head.begins = time
        self.subject.begins = time

    def now(self) -> float:
        return self._ticks * self.scene.dt

    def wait(self) -> None:
        self.step()
        while self.faults.present("controller_stall", self.now()):
            self.step()

    def step(self) -> None:
        """One tick of physics."""
        self._ticks += 1
        time = self.now()
        self.arm.step(time)
        self.laser.step(time)
        self.camera.step(time)
        if self.each_step:
            self.each_step()

    def scan_from_tool(self, time: float) -> Floats:
        """The true beam at a past time."""
        return inverse(self.head.at(time)) @ self._beam.forward(self.arm.joints_at(time))

    def scan_from_handpiece(self, time: float) -> Floats:
        """The true nozzle at a past time. The beam may be askew inside it, which no camera sees."""
        return inverse(self.head.at(time)) @ self._handpiece.forward(self.arm.joints_at(time))

    def samples(self, times: Iterable[float]) -> Samples:
        """The truth at past times."""
        times = list(times)
        joints, heads = [self.arm.joints_at(time) for time in times], [self.head.at(time) for time in times]
        return Samples(np.array(times), np.reshape(joints, (-1, 6)), np.reshape(heads, (-1, 4, 4)))

    def log(self, account: Log | None = None) -> Log:
        """What really happened, with the controller's own `account` of it."""
        account = account or Log()
        of_subject = [*self.head.events, *self.subject.events]
        own = [*self.faults.events(self.now()), *(event for event in of_subject if event.t <= self.now())]
        heads = np.array([self.head.at(time) for time in self.arm.times])
        return replace(
            account,
            motion=Samples(np.array(self.arm.times), np.array(self.arm.joints), heads),
            pulses=self.samples(self.laser.times),
            energies=np.array(self.laser.energies),
            frames=np.reshape(self.camera.delivered, (-1, 2)),
            subject_begins=self.subject.begins,
            events=tuple(sorted([*own, *account.events], key=lambda event: event.t)),
        )
