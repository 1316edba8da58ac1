"""One episode: a world, a controller with a steered segment, what a policy is shown, and the score."""

import math
from dataclasses import dataclass, replace

from twin.arrays import Floats
from twin.control.controller import Controller
from twin.control.segment import Segment
from twin.control.steering import Glide, JointDrive
from twin.control.track import Track
from twin.devices import Lens
from twin.envs.draw import Draw
from twin.envs.scorer import Scorer
from twin.log import Log
from twin.planning.path.transit import lookout, transit
from twin.planning.plan import Leg
from twin.planning.planner import schedule
from twin.planning.reach import choose_start
from twin.policies.at_the_controls import REGION_TIME
from twin.policies.observer import COMPLETE, IMAGE_LENS, Known, Observation, Observer, images
from twin.safety.supervisor import State
from twin.sim.model_watch import ModelWatch
from twin.sim.modelled import ModelWorld
from twin.sim.scene import Scene
from twin.sim.skin_motion import SkinMotion
from twin.sim.world import World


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


class Episode:
    """One region's treatment. It starts with the tool over the middle, once the supervisor lets it treat.

    With the real tracker the tool first checks the eyewear from the lookout, as in a rehearsal. A `fast` episode has
    modelled devices and a tick for each slot. `began` is the world's time from which the episode's own counts.
    Raises `Infeasible` if the arm cannot get there.
    """

    world: World | ModelWorld

    def __init__(self, draw: Draw, scene: Scene, interface: Interface, fast: bool) -> None:
        scenario = draw.scenario
        prepared = draw.prepared
        base_from_scan = draw.base_from_scan
        start = over_the_middle = choose_start(scenario, draw.face, prepared.tour, base_from_scan)
        way_in: list[Segment] = []
        if scenario.head.tracker == "depth":
            leg = Leg(transit(draw.face, lookout(draw.face, scenario), prepared.tour[0], scenario))
            plan = schedule([leg], draw.face, scenario, base_from_scan, near=start)
            start = plan.joints[0]
            way_in = [Track(plan)]
        else:
            draw = _at_rest_as_scanned(draw)
        self.draw = draw
        self.interface = interface
        skin = SkinMotion(draw.samples, draw.truth)
        cell = scenario, draw.truth, draw.face, scene, start, base_from_scan, REGION_TIME, interface.lens
        if fast:
            self.world = ModelWorld(*cell, skin)
            wiring = self.world.wiring()
        else:
            self.world = World(*cell)
            wiring = self.world.wiring(ModelWatch(self.world, draw.face, skin))
        dt = self.world.dt
        self._steered = (
            JointDrive(prepared.tool_field, scenario, dt, over_the_middle, base_from_scan)
            if interface.by_joints
            else Glide(prepared.tool_field, scenario, dt, prepared.limits)
        )
        self._count_from(math.inf)  # the subject stays as it is, and the faults away, until the first step
        self.controller = Controller(scenario, draw.face, wiring, [*way_in, self._steered], base_from_scan)
        while self.controller.supervisor.state not in (State.TREATING, State.FAULT):
            self.controller.tick()
        self.began = self.world.now()
        self._count_from(self.began)
        self.observer = Observer(prepared.tool_field, draw.face, scenario, prepared.maps)
        self._told = 0  # pulses that the observer knows of
        self.scorer = Scorer(self.world, draw.face, prepared.scored, scenario, self.began)

    def step(self, action: Floats) -> float:
        """One pulse slot, and its reward."""
        self._steered.steer(action)
        for _ in range(self._steered.ticks):
            self.controller.tick()
        self.world.finish_slot()
        return self.scorer.score(self.controller.supervisor.state is State.TREATING)

    def observe(self) -> Observation:
        known = Known.of(self.controller.outlook, self._steered, self._told)
        self._told += len(known.at_spots)
        observation = self.observer.observe(known)
        if self.interface.lens:
            observation |= images(self.controller.estimate.frame, self.interface.depth, self.interface.colour)
        return observation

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

    def _count_from(self, time: float) -> None:
        self.world.begin_subject(time)
        self.world.faults.count_from(time)


def _at_rest_as_scanned(draw: Draw) -> Draw:
    """The real watch measures how the face at rest differs from its scan, and the tool follows. A model has none."""
    subject = draw.truth.subject.model_copy(update={"shape": None})
    return replace(draw, truth=draw.truth.model_copy(update={"subject": subject}))
