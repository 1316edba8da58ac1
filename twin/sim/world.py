"""The twin: the scene, the subject and the devices on one clock. It keeps the truth to itself."""

from collections.abc import Callable, Iterable

import numpy as np

from twin.arrays import Floats
from twin.control.devices import Devices
from twin.control.log import Event, Log, Samples, Trigger
from twin.control.tracking import DepthTracker, Tracker
from twin.face.face import Face
from twin.geometry.frames import inverse
from twin.robot.placement import kinematics_of
from twin.settings.scenario import Scenario
from twin.sim.arm import SimArm
from twin.sim.camera import SPARSE, SimCamera
from twin.sim.faults import Faults
from twin.sim.head_motion import HeadMotion
from twin.sim.laser import SimLaser
from twin.sim.scene import Scene
from twin.sim.trackers import ModelTracker, NoTracker


class World:
    """Starts at time zero with the arm at rest at `start`. `duration` is how long the treatment is expected to take.

    It is also the controller's clock: waiting for a tick is what advances the physics. Depth frames are
    rendered only for the depth tracker, or if `pixels` asks for them.
    """

    def __init__(
        self,
        scenario: Scenario,
        face: Face,
        scene: Scene,
        start: Floats,
        base_from_scan: Floats,
        duration: float,
        pixels: bool = False,
    ) -> None:
        self._scenario, self._face, self.scene = scenario, face, scene
        self._kinematics, self._ticks = kinematics_of(scenario), 0
        head, arm, camera, laser, self._tracker_rng = np.random.default_rng(scenario.seed).spawn(5)
        self.faults = Faults(scenario.fault)
        self.head = HeadMotion(scenario.head, face, base_from_scan, duration, head)
        self.arm = SimArm(scene, start, self.faults, arm)
        lens = SPARSE if pixels or scenario.head.tracker == "depth" else None
        subject = face.surface.joined(face.shields) if lens else face.shielded  # so many rays repay an index of its own
        self.camera = SimCamera(scenario, subject, self.scan_from_tool, self.faults, camera, lens)
        self.laser = SimLaser(scenario.laser, self.faults, laser)
        self.each_step: Callable[[], None] | None = None

    @property
    def devices(self) -> Devices:
        return Devices(self.arm, self.camera, self.laser, self)

    def tracker(self) -> Tracker:
        """The one that the scenario asks for."""
        if self._scenario.head.tracker == "model":
            return ModelTracker(self, self._face.scan_from_head[:3, 3], self._tracker_rng)
        return DepthTracker(self._face, self._scenario) if self._scenario.head.tracker == "depth" else NoTracker()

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
        """The truth at a past time."""
        return inverse(self.head.at(time)) @ self._kinematics.forward(self.arm.joints_at(time))

    def samples(self, times: Iterable[float]) -> Samples:
        """The truth at past times."""
        times = list(times)
        joints, heads = [self.arm.joints_at(time) for time in times], [self.head.at(time) for time in times]
        return Samples(np.array(times), np.reshape(joints, (-1, 6)), np.reshape(heads, (-1, 4, 4)))

    def truth(self, triggers: Iterable[Trigger] = (), events: Iterable[Event] = (), stopped: str | None = None) -> Log:
        """What really happened, with what the controller had to say."""
        own = [*self.faults.events(self.now()), *(event for event in self.head.events if event.t <= self.now())]
        heads = np.array([self.head.at(time) for time in self.arm.times])
        return Log(
            Samples(np.array(self.arm.times), np.array(self.arm.joints), heads),
            self.samples(self.laser.times),
            np.array(self.laser.energies),
            tuple(triggers),
            tuple(sorted([*own, *events], key=lambda event: event.t)),
            stopped,
        )
