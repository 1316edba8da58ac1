from contextlib import ExitStack, closing
from dataclasses import dataclass, replace

import pytest

from twin.control.tick import News
from twin.deploy.account import History
from twin.deploy.flight import Recorder, Start
from twin.deploy.treatment import CellController, Sitting, Wiring
from twin.log import Log
from twin.perception.person.watch import Watch, Watched
from twin.policies.controllers import plan_for
from twin.robot.placement import lying, robot_of
from twin.settings.scenario import Scenario
from twin.sim.scene import Scene
from twin.sim.world import World
from twin.truth.worlds import TruthSpec
from twin.workflows.prepare import prepare


@dataclass
class Treated:
    world: World
    ticks: list
    log: Log
    error: Exception | None


class Trusting:
    """A watch for the model of the tracker, which has no frames to show it."""

    warnings = ()

    def see(self, look, trusted):
        return Watched()

    def inspect(self, spot):
        return None


@pytest.fixture(scope="session")
def chin():
    job = prepare(Scenario().changed(treatment={"regions": ["chin"]}))
    return Sitting(job, plan_for(job, lying(job.scenario, job.face.scan_from_head)), History(), live=True)


@pytest.fixture(scope="session")
def treat(chin):
    """A deployment's treatment on the twin's devices, in simulated time.

    `rig` may change the world, and return the treatment's `news`. The operator stops it after `until` seconds.
    """

    def run(rig=lambda world: None, until=60, path=None, frames=True, journal=None, history=chin.history, **changes):
        job = replace(chin.job, scenario=chin.job.scenario.changed(**changes))
        plan = chin.plan
        ticks = []
        error = None
        with ExitStack() as opened:
            scene = opened.enter_context(closing(Scene(robot_of(job.scenario))))
            truth = TruthSpec("typical").draw(job.scenario, 0)
            world = World(job.scenario, truth, job.face, scene, plan.joints[0], plan.base_from_scan, plan.duration)
            own_news = rig(world) or News
            listeners = [ticks.append]
            if path:
                start = Start(plan, *history[:2], live=True, answers=False, frames=frames, recent=history.recent)
                listeners.append(opened.enter_context(closing(Recorder(path, start))).add)

            def news():
                return own_news()._replace(halt="enough" if world.now() > until else None)

            tracker = world.tracker()
            watch = Watch(job.face, tracker) if job.scenario.head.tracker == "depth" else Trusting()
            wiring = Wiring(world.devices, tracker, watch, news, answers=False)
            sitting = Sitting(job, plan, history, live=True)
            treatment = CellController(sitting, wiring, journal, lambda tick: [listen(tick) for listen in listeners])
            try:
                treatment.run()
            except ZeroDivisionError as raised:
                error = raised
        return Treated(world, ticks, treatment.log(0.0), error)

    return run
