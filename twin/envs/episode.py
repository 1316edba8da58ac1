"""One episode: a world, and the real controller with a steered pilot."""

from twin.arrays import Floats
from twin.control.controller import Controller
from twin.control.log import Log
from twin.control.steering import JointPilot, SkinPilot
from twin.control.supervisor import State
from twin.envs.draw import Draw
from twin.envs.scorer import Scorer
from twin.errors import InputError
from twin.planning.hover import Hover
from twin.planning.plan import Infeasible
from twin.planning.reach import choose_start
from twin.policies.observer import COMPLETE, DEPTH_LENS, Observer
from twin.policies.pilot import REGION_TIME
from twin.sim.scene import Scene
from twin.sim.world import World


class Episode:
    """Starts with the tool over the middle of the region, once the supervisor has found the face."""

    def __init__(self, draw: Draw, scene: Scene, by_joints: bool, depth: bool) -> None:
        scenario, face, self.draw, self.steps = draw.scenario, draw.face, draw, 0
        (region,) = face.regions.values()
        gliding = SkinPilot(Hover.over(face, region.bridged, scenario), scenario)
        try:
            start = choose_start(scenario, face, gliding.tour(12), draw.base_from_scan)
        except Infeasible as error:
            raise InputError(str(error)) from error
        self.pilot = JointPilot(gliding.hover, scenario, start, draw.base_from_scan) if by_joints else gliding
        lens = DEPTH_LENS if depth else None
        self.world = world = World(scenario, draw.truth, face, scene, start, draw.base_from_scan, REGION_TIME, lens)
        self.controller = Controller(scenario, face, world.devices, world.tracker(), self.pilot, draw.base_from_scan)
        self.observer, self.scorer = Observer(self.pilot, face, scenario, depth), Scorer(world, face, region, scenario)
        while self.controller.supervisor.state is State.STANDBY:
            self.controller.tick()
        self.scorer.figures["time"] = world.now()

    def step(self, action: Floats) -> float:
        """One pulse slot, and its reward."""
        self.pilot.steer(action)
        for _ in range(self.pilot.ticks):
            self.controller.tick()
        self.steps += 1
        return self.scorer.score()

    @property
    def ending(self) -> str | None:
        """Why the episode cannot go on, if so."""
        figures = self.scorer.figures
        endings = {
            "contact": figures["contacts"],
            "eye_shot": figures["eye_shots"],
            "fault": self.controller.stopped,
            "complete": self.observer.coverage >= COMPLETE,
        }
        return next((name for name, happened in endings.items() if happened), None)

    @property
    def log(self) -> Log:
        return self.world.log(self.controller.account)
