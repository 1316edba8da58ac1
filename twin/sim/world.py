"""The twin: the scene, the subject and the devices on one clock. It keeps the truth to itself."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache, cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from twin.arrays import Floats
from twin.control.wiring import Wiring
from twin.devices import Devices, Lens
from twin.dosing.fluence import ray_starts
from twin.face.face import Face
from twin.geometry.frames import inverse
from twin.geometry.surface import hits
from twin.log import Log, Samples
from twin.perception.head.tracking import DepthTracker, Tracker
from twin.perception.person.watch import Watch, Watcher
from twin.perception.pipeline import Perception
from twin.robot.kinematics import Kinematics
from twin.robot.placement import kinematics_of, robot_of
from twin.settings.scenario import Scenario
from twin.settings.spot import Spot
from twin.sim.arm import SimArm
from twin.sim.camera import SPARSE, SimCamera
from twin.sim.faults import Faults
from twin.sim.head_motion import HeadMotion
from twin.sim.in_line import PerceptionInLine, WorkInLine
from twin.sim.laser import SimLaser
from twin.sim.scene import Scene
from twin.sim.subject import SimSubject
from twin.sim.trackers import ModelTracker, NoTracker
from twin.sim.world_heat import WorldHeat
from twin.truth.subject import Part
from twin.truth.values import Truth

_INNER_RAYS = 16  # of a pulse, besides those round its edge: enough to find a keep-out within it


class Footprint(NamedTuple):
    """Where a pulse fell, on the scan.

    `at_spot` is the tool's pose, moved to the skin that it hit. `points` (n, 3) are where some of its rays landed,
    and NaN for a miss. `on_finger` and `on_eyewear` are for what the scan's skin map cannot know of.
    """

    at_spot: Floats
    points: Floats
    on_finger: bool = False
    on_eyewear: bool = False


@cache
def _footprint_rays(spot: Spot) -> Floats:
    return np.vstack([np.zeros(2), ray_starts(spot, _INNER_RAYS)[0]])


class ArmMotion(Protocol):
    """The true motion of an arm so far: its (6,) `joints` at each of the `times`."""

    times: list[float]
    joints: list[Floats]

    def joints_at(self, time: float) -> Floats: ...


class BaseWorld:
    """The subject, the camera and the laser of a `Truth`. A subclass adds the arm and the clock.

    `duration` is how long the treatment is expected to take. With no `lens`, frames have their timing and no pixels.
    """

    arm: ArmMotion
    dt: float
    thermal_step = 2  # one pixel in this many of the thermal camera is rendered, each way

    def __init__(
        self,
        scenario: Scenario,
        truth: Truth,
        face: Face,
        scene: Scene,
        base_from_scan: Floats,
        duration: float,
        lens: Lens | None,
    ) -> None:
        self._scenario = scenario
        self._face = face
        self._renders = lens is not None
        self.scene = scene
        self.truth = truth
        self._handpiece = kinematics_of(scenario)
        self._beam = Kinematics(robot_of(scenario), truth.flange_from_tool(scenario))
        streams = np.random.default_rng(truth.seed).spawn(6)
        head_rng, self._arm_rng, camera_rng, laser_rng, self._tracker_rng, self._light_rng = streams
        self.faults = Faults(scenario.fault)
        self.head = HeadMotion(scenario.head, face, base_from_scan, duration, head_rng, truth.subject.head_trace)
        in_view = self.subject if self._renders else face.shielded
        self.camera = SimCamera(scenario, truth, in_view, self.scan_from_handpiece, self.faults, camera_rng, lens)
        self.laser = SimLaser(scenario.laser, truth.laser, self.faults, laser_rng)
        self.each_step: Callable[[], None] | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A copy is not shown in the original's window."""
        return vars(self) | {"each_step": None}

    @cached_property
    def subject(self) -> SimSubject:
        """Its shapes are slow to build, so that waits until something looks at it."""
        subject = SimSubject(self._face, self.truth, self._light_rng, many_rays=self._renders)
        subject.begins = self.head.begins
        return subject

    @cached_property
    def heat(self) -> WorldHeat:
        """The skin's true temperature, and the thermal camera. Neither costs anything until it is asked for."""
        return WorldHeat(self, self._scenario, self._face)

    def begin_subject(self, time: float) -> None:
        """Set the time from which the head's motion, the expressions and the fingers count."""
        self.head.begins = time
        if "subject" in vars(self):
            self.subject.begins = time

    def subject_time(self, time: float) -> float:
        """A time of this world, on the clock of the expressions and the fingers."""
        return max(time - self.head.begins, 0.0)

    def now(self) -> float:
        raise NotImplementedError

    def step(self) -> None:
        """One tick."""
        raise NotImplementedError

    def wait(self) -> None:
        self.step()
        while self.faults.present("controller_stall", self.now()):
            self.step()

    def finish_slot(self) -> None:
        """Let a pulse leave that belongs to the slot which has just ended, where that takes longer than its ticks."""

    def scan_from_tool(self, time: float) -> Floats:
        """The true beam at a past time."""
        return inverse(self.head.at(time)) @ self._beam.forward(self.arm.joints_at(time))

    def scan_from_handpiece(self, time: float) -> Floats:
        """The true nozzle at a past time. The beam may be askew inside it, which no camera sees."""
        return inverse(self.head.at(time)) @ self._handpiece.forward(self.arm.joints_at(time))

    def footprint(self, time: float) -> Footprint:
        """Of the pulse that left at a past time."""
        tool = self.scan_from_tool(time)
        if self.subject.living.is_as_believed:
            return self._footprint_on_scan(tool)
        rays = self.subject.living.at(self.subject_time(time)).land(*self._rays(tool))
        tool[:3, 3] = rays.on_scan[0]
        return Footprint(tool, rays.on_scan, Part.FINGER in rays.parts, Part.EYEWEAR in rays.parts)

    def _footprint_on_scan(self, tool: Floats) -> Footprint:
        points = hits(self._face.shielded, *self._rays(tool))
        tool[:3, 3] = points[0]
        return Footprint(tool, points)

    def _rays(self, scan_from_tool: Floats) -> tuple[Floats, Floats]:
        """The beam's axis comes first."""
        starts = _footprint_rays(self._scenario.laser.spot)
        origins = starts.dot(scan_from_tool[:3, :2].T) + scan_from_tool[:3, 3]
        return origins, scan_from_tool[None, :3, 2].repeat(len(origins), axis=0)

    def samples(self, times: Iterable[float]) -> Samples:
        """The truth at past times."""
        times = list(times)
        joints = [self.arm.joints_at(time) for time in times]
        heads = [self.head.at(time) for time in times]
        return Samples(np.array(times), np.reshape(joints, (-1, 6)), np.reshape(heads, (-1, 4, 4)))

    def log(self, account: Log | None = None) -> Log:
        """What really happened, with the controller's own `account` of it."""
        account = account or Log()
        of_subject = [event for event in (*self.head.events, *self.subject.events) if event.t <= self.now()]
        events = [*self.faults.events(self.now()), *of_subject, *account.events]
        heads = np.array([self.head.at(time) for time in self.arm.times])
        return replace(
            account,
            motion=Samples(np.array(self.arm.times), np.array(self.arm.joints), heads),
            pulses=self.samples(self.laser.times),
            energies=np.array(self.laser.energies),
            frames=np.reshape(self.camera.delivered, (-1, 2)),
            subject_begins=self.subject.begins,
            events=tuple(sorted(events, key=lambda event: event.t)),
        )


class World(BaseWorld):
    """The cell of a `Truth` in PyBullet, with its subject. It starts at time zero with the arm at rest at `start`.

    The world is also the controller's clock: waiting for a tick is what advances the physics. Depth frames are rendered
    for the depth tracker, or through a `lens` if given.
    """

    arm: SimArm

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
        if lens is None and scenario.head.tracker == "depth":
            lens = SPARSE
        super().__init__(scenario, truth, face, scene, base_from_scan, duration, lens)
        self.arm = SimArm(scene, truth.arm, self._handpiece, start, self.faults, self._arm_rng)
        self.dt = scene.dt
        self._ticks = 0

    @property
    def devices(self) -> Devices:
        return Devices(self.arm, self.camera, self.laser, self)

    def wiring(self, watch: Watcher | None = None) -> Wiring:
        """For a controller. The real tracker has the real watch, and a stand-in has the one that is given, if any."""
        tracker = self.tracker()
        watch = Watch(self._face, tracker) if isinstance(tracker, DepthTracker) else watch
        perception = Perception(self._scenario, self._face, self.head.start, tracker, watch)
        perceiver = PerceptionInLine(perception, self.camera, self, self.dt)
        return Wiring(self.arm, self.laser, self, self.dt, perceiver, WorkInLine(self), thermal=self.heat.perceiver())

    def tracker(self) -> Tracker:
        """The one that the scenario asks for."""
        if self._scenario.head.tracker == "depth":
            return DepthTracker(self._face, self._scenario)
        if self._scenario.head.tracker == "off":
            return NoTracker()
        return ModelTracker(
            self._scenario,
            self.truth.camera,
            self._face,
            self.camera,
            self.scan_from_handpiece,
            self.faults,
            self._tracker_rng,
        )

    def now(self) -> float:
        return self._ticks * self.scene.dt

    def step(self) -> None:
        """One tick of physics."""
        self._ticks += 1
        time = self.now()
        self.arm.step(time)
        self.laser.step(time)
        self.camera.step(time)
        if self.each_step:
            self.each_step()
