"""One episode: a world, a controller with a steered segment, what a policy is shown, and the score."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from gymnasium import spaces
from numpy.typing import NDArray

from twin.arrays import Floats
from twin.control.controller import Controller
from twin.control.segment import Segment
from twin.control.steering import Glide, JointDrive
from twin.control.track import Track
from twin.envs import images
from twin.envs.draw import Draw
from twin.envs.scorer import Scorer, TreatingScorer
from twin.log import Log
from twin.planning.path.transit import lookout, transit
from twin.planning.plan import Leg
from twin.planning.planner import schedule
from twin.planning.reach import choose_start
from twin.policies.at_the_controls import REGION_TIME
from twin.policies.observer import COMPLETE, MAP_SPACE, SPACES, Known, Observation, Observer, OnDemand
from twin.safety.supervisor import State
from twin.sim.model_watch import ModelWatch
from twin.sim.modelled import ModelWorld
from twin.sim.scene import Scene
from twin.sim.skin_motion import SkinMotion
from twin.sim.world import World

# The gate's rules that a policy breaks by what it asks for. The others refuse for what the subject or the clock does.
_FORBIDDEN = ("standoff", "eye", "keep_out", "incidence", "speed", "dose", "heat")
_MORE_SPACES = images.SPACES | {"region_map": MAP_SPACE}


@dataclass(frozen=True)
class Interface:
    """How a policy acts, and the keys that its observation has besides the usual ones."""

    by_joints: bool
    can_finish: bool
    more: tuple[str, ...]

    @property
    def steering_size(self) -> int:
        return 7 if self.by_joints else 3

    @property
    def action_size(self) -> int:
        return self.steering_size + self.can_finish

    @property
    def observation_space(self) -> spaces.Space[Any]:
        boxes: dict[str, spaces.Space[Any]] = {**SPACES, **{key: _MORE_SPACES[key] for key in self.more}}
        return spaces.Dict(copy.deepcopy(boxes))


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
        self._drawn = draw.choices | {"pose": tuple(map(float, draw.choices["pose"]))}  # Minari cannot stack a list
        skin = SkinMotion(draw.samples, draw.truth)
        cell = scenario, draw.truth, draw.face, scene, start, base_from_scan, REGION_TIME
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
        self.scorer = self._scorer()
        pictures = images.Images(self.world)
        self._more: dict[str, Callable[[], NDArray[Any]]] = {
            "depth": pictures.depth,
            "colour": pictures.colour,
            "region_map": self.observer.region_map,
        }
        self._finished = False

    def step(self, action: Floats) -> float:
        """One pulse slot, and its reward. To finish takes no time."""
        if self.interface.can_finish and action.item(-1) > 0:
            self._finished = True
            self.scorer.figures.cost = 0.0
            self.scorer.figures.refused = 0
            return 0.0
        self._steered.steer(action[: self.interface.steering_size])
        for _ in range(self._steered.ticks):
            self.controller.tick()
        self.world.finish_slot()
        supervisor = self.controller.supervisor
        refusals = sum([supervisor.refusals[rule] for rule in _FORBIDDEN if rule in supervisor.refusals])
        return self.scorer.score(supervisor.state is State.TREATING, refusals)

    def observe(self) -> Observation:
        known = Known.of(self.controller.outlook, self._steered, self._told)
        self._told += len(known.at_spots)
        observation = self.observer.observe(known)
        for key in self.interface.more:
            observation[key] = self._more[key]()
        return observation

    def with_more(self, observation: Observation) -> Observation:
        """The newest observation, with every key that an option could have added."""
        return OnDemand(observation, self._more)

    @property
    def info(self) -> dict[str, Any]:
        """It has the same keys at a reset and at every step."""
        state = {"state": self.controller.supervisor.state.value, "ending": self.ending or ""}
        return {**vars(self.scorer.figures), **state, **self._drawn}

    @property
    def ending(self) -> str | None:
        """Why the episode cannot go on, if so."""
        if self.scorer.figures.contacts:
            return "contact"
        if self.scorer.figures.eye_shots:
            return "eye_shot"
        if self.controller.stopped:
            return "fault"
        if self._finished:
            return "finished"
        return "complete" if self._is_complete else None

    @property
    def log(self) -> Log:
        return self.world.log(self.controller.account)

    @property
    def _is_complete(self) -> bool:
        return self.observer.coverage >= COMPLETE

    def _scorer(self) -> Scorer[Any]:
        draw = self.draw
        return TreatingScorer(self.world, draw.face, draw.prepared.scored, draw.scenario, self.began)

    def _count_from(self, time: float) -> None:
        self.world.begin_subject(time)
        self.world.faults.count_from(time)


def _at_rest_as_scanned(draw: Draw) -> Draw:
    """The real watch measures how the face at rest differs from its scan, and the tool follows. A model has none."""
    subject = draw.truth.subject.model_copy(update={"shape": None})
    return replace(draw, truth=draw.truth.model_copy(update={"subject": subject}))
