import time
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace

import pytest

from twin.deploy.account import History
from twin.deploy.beside.perceiving import as_recorded
from twin.deploy.flight import Recorder, Start
from twin.deploy.tick import News
from twin.deploy.treatment import CellController, Sitting, Wires
from twin.log import Log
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


@contextmanager
def recording(path, start):
    with closing(Recorder()) as recorder:
        recorder.begin(path, start)
        yield recorder


def record_frames(camera):
    """As a real camera's are: whole, and rounded for the recording."""
    frame = camera.frame

    def whole(exposed):
        found = frame(exposed)
        return as_recorded(found.with_colours(found.colours()) if found.colours else found)

    camera.frame = whole


def write(journal, trigger):
    """Put a pulse on record, however long that takes."""
    while not journal.write(trigger):
        finish_writing(journal)


def finish_writing(journal):
    """Simulated time stands still for the disk."""
    while journal.waited():
        time.sleep(0.0002)


@pytest.fixture(scope="session")
def chin():
    job = prepare(Scenario().changed(treatment={"regions": ["chin"]}))
    return Sitting(job, plan_for(job, lying(job.scenario, job.face.scan_from_head)), History(), live=True)


@pytest.fixture(scope="session")
def treat(chin):
    """A deployment's treatment on the twin's devices, in simulated time.

    `rig` may change the world, and return the treatment's `news`. The operator stops it after `until` seconds.
    """

    def run(
        rig=lambda world: None,
        until=60,
        path=None,
        frames=True,
        journal=None,
        history=chin.history,
        live=True,
        **changes,
    ):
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
                listeners.append(opened.enter_context(recording(path, start)).add)
                record_frames(world.camera)
            if journal:
                opened.enter_context(pytest.MonkeyPatch.context()).setattr("twin.deploy.journal._APPENDING", 60)
                journal.begin()
                listeners.append(lambda tick: finish_writing(journal))

            def news():
                return own_news()._replace(halt="enough" if world.now() > until else None)

            wires = Wires(replace(world.wiring(), journal=journal), news, answers=False)
            sitting = Sitting(job, plan, history, live)
            treatment = CellController(sitting, wires, lambda tick: [listen(tick) for listen in listeners])
            try:
                treatment.run()
            except ZeroDivisionError as raised:
                error = raised
        return Treated(world, ticks, treatment.log(0.0), error)

    return run
