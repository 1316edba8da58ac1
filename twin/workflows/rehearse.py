"""Rehearse a scenario in the twin."""

import logging
from contextlib import closing

from twin.assessment.job import Job
from twin.assessment.run import Run
from twin.planning.plan import Infeasible, Plan
from twin.policies.at_the_controls import REGION_TIME
from twin.policies.controllers import controller_for, plan_for
from twin.robot.placement import lying, robot_of
from twin.sim.scene import Scene
from twin.sim.view import LiveView
from twin.sim.world import World
from twin.store.inputs.truth_file import read_truth
from twin.truth.values import Truth
from twin.workflows.stages import MEASURING_AT, PLANNING_AT, REHEARSING_AT, Progress, unwatched

_log = logging.getLogger(__name__)


def rehearse(job: Job, truth: Truth, gui: bool = False, progress: Progress = unwatched) -> Run:
    """Plan, run the plan in PyBullet, and judge what happened."""
    progress("Planning", PLANNING_AT)
    _log.info("Planning")
    base_from_scan = lying(job.scenario, job.face.scan_from_head)
    try:
        plan = plan_for(job, base_from_scan)
    except Infeasible as error:
        _log.info("There is no plan: %s", error)
        return Run.refused("rehearsal", job, base_from_scan, str(error), truth)
    return rehearse_plan(job, plan, truth, gui, progress)


def rehearse_plan(job: Job, plan: Plan, truth: Truth, gui: bool = False, progress: Progress = unwatched) -> Run:
    """One run of a plan in one world."""
    scenario = job.scenario
    expected = REGION_TIME if job.policy else plan.duration
    steering = f"the policy {job.policy}" if job.policy else f"a plan of {plan.duration:.1f} s"
    _log.info("Rehearsing %s, in the %s world with seed %d", steering, truth.base, truth.seed)

    def rehearsing(share: float) -> None:
        progress("Rehearsing", REHEARSING_AT + (MEASURING_AT - REHEARSING_AT) * share)

    with closing(Scene(robot_of(scenario), gui=gui)) as scene:
        world = World(scenario, truth, job.face, scene, plan.joints[0], plan.base_from_scan, expected)
        if gui:
            world.each_step = LiveView(world, scenario, job.face).update
        controller = controller_for(job, plan, world.wiring())
        controller.run(lambda: rehearsing(controller.executor.progress))
        log = world.log(controller.account)
    for event in log.events:
        _log.debug("At %.3f s: %s %s", event.t, event.kind, event.detail)
    progress("Measuring the dose", MEASURING_AT)
    _log.info("Measuring the dose of %d pulses", len(log.pulses.times))
    run = Run.judged("rehearsal", job, plan.base_from_scan, plan, log, truth)
    _log.info("The verdict is %s", run.verdict)
    return run


def rehearse_again(job: Job, plan: Plan) -> Run:
    """A stored run's new plan, in the world that it was rehearsed in."""
    scenario = job.scenario
    spec = read_truth(scenario.truth or "typical", scenario.face)
    return rehearse_plan(job, plan, spec.draw(scenario, scenario.seed))
