"""One episode: a world, a controller with a steered pilot, what a policy is shown, and the score."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Floats
from twin.control.coarse_controller import CoarseController
from twin.control.coarse_forecast import CoarseForecaster
from twin.control.controller import Controller
from twin.control.pilot import PlanPilot
from twin.control.steering import JointPilot, SkinPilot, Steered
from twin.devices import DepthFrame, Lens
from twin.envs.draw import Draw
from twin.envs.scorer import Scorer
from twin.log import Log
from twin.perception.head.tracking import DepthTracker
from twin.perception.person.watch import Watch
from twin.planning.path.transit import lookout, transit
from twin.planning.plan import Leg
from twin.planning.planner import schedule
from twin.planning.reach import choose_start
from twin.policies.observer import COMPLETE, IMAGE_LENS, Observation, Observer, images
from twin.policies.pilot import REGION_TIME
from twin.robot.clearance import clearances
from twin.robot.placement import kinematics_of
from twin.safety.supervisor import State
from twin.sim.coarse_world import CoarseWorld
from twin.sim.model_watch import ModelWatch
from twin.sim.scene import Scene
from twin.sim.skin_motion import SkinMotion
from twin.sim.world import BaseWorld, World

_ROOMY = 0.012  # m from everything, all round a region, with which a tool that glides over it cannot touch


@dataclass(frozen=True)
class Interface:
    """How a policy acts, and which images it is shown."""

    by_joints: bool
    depth: bool
    colour: bool = False

    @property
    def action_size(self) -> int:
        return 7 if self.by_joints else 3

    @property
    def lens(self) -> Lens | None:
        return IMAGE_LENS if self.depth or self.colour else None


class Episode(ABC):
    """One region's treatment. It starts with the tool over the middle, once the supervisor has found the face.

    `began` is the world's time from which the episode's own counts. Raises `Infeasible` if the arm cannot get there.
    """

    world: BaseWorld
    controller: Controller | CoarseController

    def __init__(self, draw: Draw, scene: Scene, interface: Interface) -> None:
        self.draw = draw
        self.interface = interface
        scenario = draw.scenario
        prepared = draw.prepared
        start = choose_start(scenario, draw.face, prepared.tour, draw.base_from_scan)
        self.pilot: Steered = SkinPilot(prepared.tool_field, scenario, prepared.limits)
        if interface.by_joints:
            self.pilot = JointPilot(prepared.tool_field, scenario, start, draw.base_from_scan)
        self.began = 0.0
        self._open(scene, start)
        self.observer = Observer(self.pilot, draw.face, scenario, prepared.maps)
        self.scorer = Scorer(self.world, draw.face, prepared.scored, scenario, self.began)

    def step(self, action: Floats) -> float:
        """One pulse slot, and its reward."""
        self._run_slot(action)
        return self.scorer.score(self._may_have_touched)

    def observe(self) -> Observation:
        pictured = images(self._frame, self.interface.depth, self.interface.colour)
        return self.observer.observe(self.controller) | pictured

    @property
    def ending(self) -> str | None:
        """Why the episode cannot go on, if so."""
        if self.scorer.figures.contacts:
            return "contact"
        if self.scorer.figures.eye_shots:
            return "eye_shot"
        if self.controller.stopped:
            return "fault"
        return "complete" if self.observer.coverage >= COMPLETE else None

    @property
    def log(self) -> Log:
        return self.world.log(self.controller.account)

    @abstractmethod
    def _open(self, scene: Scene, start: Floats) -> None:
        """Make the world and the controller, and run them until the pilot has the tool at the joints `start`."""

    @abstractmethod
    def _run_slot(self, action: Floats) -> None: ...

    @property
    @abstractmethod
    def _frame(self) -> DepthFrame | None:
        """The camera's newest."""

    @property
    def _may_have_touched(self) -> bool:
        """Whether contacts are worth looking for in the last step."""
        return True

    def _hold_subject(self) -> None:
        """Keep the subject as it is, and the faults away, until `_release_subject`."""
        self.world.begin_subject(math.inf)
        self.world.faults.count_from(math.inf)

    def _release_subject(self) -> None:
        self.began = self.world.now()
        self.world.begin_subject(self.began)
        self.world.faults.count_from(self.began)


class FullEpisode(Episode):
    """An episode with the real controller and PyBullet at every tick."""

    controller: Controller
    pilot: SkinPilot | JointPilot

    def _run_slot(self, action: Floats) -> None:
        self.pilot.steer(action)
        for _ in range(self.pilot.ticks):
            self.controller.tick()

    @property
    def _frame(self) -> DepthFrame | None:
        return self.controller.head.frame

    def _new_world(self, scene: Scene, start: Floats) -> World:
        draw = self.draw
        lens = self.interface.lens
        self.world = World(draw.scenario, draw.truth, draw.face, scene, start, draw.base_from_scan, REGION_TIME, lens)
        return self.world


class UnwatchedEpisode(FullEpisode):
    """The eyewear and the skin are taken on trust, as in `-v0`."""

    def _open(self, scene: Scene, start: Floats) -> None:
        draw = self.draw
        world = self._new_world(scene, start)
        self.controller = Controller(
            draw.scenario, draw.face, world.devices, world.tracker(), self.pilot, draw.base_from_scan
        )
        while self.controller.supervisor.state is State.STANDBY:
            self.controller.tick()


class WatchedEpisode(FullEpisode):
    """As a rehearsal: the real watch checks the eyewear from the lookout, and the tool then flies to the region."""

    def _open(self, scene: Scene, start: Floats) -> None:
        scenario = self.draw.scenario
        face = self.draw.face
        base_from_scan = self.draw.base_from_scan
        way_in = Leg(transit(face, lookout(face, scenario), self.draw.prepared.tour[0], scenario))
        plan = schedule([way_in], face, scenario, base_from_scan, near=start)
        world = self._new_world(scene, plan.joints[0])
        self._hold_subject()
        tracker = DepthTracker(face, scenario)
        flying = PlanPilot(plan)
        controller = Controller(
            scenario, face, world.devices, tracker, flying, base_from_scan, watch=Watch(face, tracker)
        )
        self.controller = controller
        while not (flying.finished or controller.stopped):
            controller.tick()
        if not controller.stopped:
            controller.pilot = self.pilot
        while controller.supervisor.state not in (State.TREATING, State.FAULT):
            controller.tick()
        self._release_subject()


class ModelledEpisode(FullEpisode):
    """Models stand in for the tracker and the watch."""

    def _open(self, scene: Scene, start: Floats) -> None:
        self.draw = draw = _at_rest_as_scanned(self.draw)
        world = self._new_world(scene, start)
        self._hold_subject()
        watch = ModelWatch(world, draw.face, SkinMotion(draw.samples, draw.truth))
        self.controller = Controller(
            draw.scenario, draw.face, world.devices, world.tracker(), self.pilot, draw.base_from_scan, watch=watch
        )
        while self.controller.supervisor.state is State.STANDBY:
            self.controller.tick()
        self._release_subject()


class FastEpisode(Episode):
    """One tick for each slot, with models of the arm, the tracker and the watch."""

    world: CoarseWorld
    controller: CoarseController

    def _open(self, scene: Scene, start: Floats) -> None:
        self.draw = draw = _at_rest_as_scanned(self.draw)
        skin = SkinMotion(draw.samples, draw.truth)
        lens = self.interface.lens
        self.world = CoarseWorld(
            draw.scenario, draw.truth, draw.face, scene, start, draw.base_from_scan, REGION_TIME, lens, skin
        )
        self._hold_subject()
        self._glides_clear = not self.interface.by_joints and self._least_clearance(start) > _ROOMY
        forecaster = CoarseForecaster(draw.scenario, draw.face, draw.prepared.keep_outs)
        self.controller = CoarseController(
            draw.scenario, self.world, self.pilot, forecaster, start, draw.base_from_scan, self._glides_clear
        )
        while self.controller.supervisor.state is State.STANDBY:
            self.controller.run_slot(np.zeros(self.interface.action_size))
        self._release_subject()

    def _run_slot(self, action: Floats) -> None:
        self.controller.run_slot(action)

    @property
    def _frame(self) -> DepthFrame | None:
        return self.world.frame

    @property
    def _may_have_touched(self) -> bool:
        follows_the_head = self.controller.supervisor.state is State.TREATING
        return not (self._glides_clear and follows_the_head)

    def _least_clearance(self, start: Floats) -> float:
        """Metres from the robot to anything, on a tour of the region."""
        draw = self.draw
        joints = kinematics_of(draw.scenario).inverse_many(draw.base_from_scan @ draw.prepared.tour, start)
        return min(clearances(draw.scenario, draw.face, joints, draw.base_from_scan).least.values())


def _at_rest_as_scanned(draw: Draw) -> Draw:
    """The real watch measures how the face at rest differs from its scan, and the tool follows. A model has none."""
    subject = draw.truth.subject.model_copy(update={"shape": None})
    return replace(draw, truth=draw.truth.model_copy(update={"subject": subject}))
