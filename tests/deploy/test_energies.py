"""No relay can set a laser's energy, so a treatment with several takes a sitting for each."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from twin.deploy.account import History
from twin.deploy.tick import News
from twin.deploy.treatment import CellController, Sitting, Wires
from twin.face.face import build_face
from twin.policies.controllers import plan_for
from twin.robot.placement import lying, robot_of
from twin.sim.scene import Scene
from twin.sim.world import World
from twin.truth.worlds import TruthSpec


def sit(job, plan, set_energy, history):
    with closing(Scene(robot_of(job.scenario))) as scene:
        truth = TruthSpec("typical").draw(job.scenario, 0)
        world = World(job.scenario, truth, job.face, scene, plan.joints[0], plan.base_from_scan, plan.duration)
        sitting = Sitting(replace(job, set_energy=set_energy), plan, history, live=True)
        treatment = CellController(sitting, Wires(world.wiring(), News, answers=False), lambda tick: None)
        treatment.run()
        return treatment.log(0.0), len(world.laser.times)


def test_each_sitting_fires_only_where_the_laser_is_set_for_and_names_the_next_energy(job):
    first, second = job.face.regions["forehead"].chart.lift(np.array([(-0.015, 0.0), (0.015, 0.0)])).tolist()
    areas = {"weak": {"lesions": [first], "pulse_energy": 0.05}, "usual": {"lesions": [second]}}
    scenario = job.scenario.changed(treatment={"regions": list(areas)}, region=areas, head={"tracker": "model"})
    job = replace(
        job, scenario=scenario, face=build_face(job.face.surface, job.face.landmarks, scenario, job.face.seen)
    )
    plan = plan_for(job, lying(scenario, job.face.scan_from_head))

    log, pulses = sit(job, plan, 0.1, History())
    assert [trigger.region for trigger in log.triggers] == ["usual.1"] and pulses == 1
    assert log.stopped.startswith("the laser must be set to 50 mJ for weak.")

    earlier = tuple(replace(trigger, time=trigger.time - 100) for trigger in log.triggers)
    log, pulses = sit(job, plan, 0.05, History(earlier))
    assert [trigger.region for trigger in log.triggers] == ["usual.1", "weak.1"] and pulses == 1
    assert log.stopped is None
