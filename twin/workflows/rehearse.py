"""Rehearse a scenario in the twin."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

from twin.assessment.job import Job
from twin.assessment.run import Run
from twin.face.face import build_face
from twin.files.subjects import subject_of
from twin.files.truth_file import read_truth
from twin.planning.plan import Infeasible, Plan
from twin.policies.pilot import REGION_TIME
from twin.robot.placement import lying, robot_of
from twin.settings.scenario import Scenario
from twin.sim.scene import Scene
from twin.sim.view import LiveView
from twin.sim.world import World
from twin.truth.values import Truth
from twin.workflows.pilots import controller_for, plan_for
from twin.workflows.skills import skill_of

Progress = Callable[[str, float], None]  # the stage, and the share of the whole job that is done


def unwatched(stage: str, share: float) -> None:
    """The progress of a job that nobody watches."""


def prepare(scenario: Scenario, progress: Progress = unwatched, policy: str | None = None) -> Job:
    """Read the face and learn the motion."""
    progress("Reading the face", 0.0)
    subject = subject_of(scenario.face)
    drawn = {"keep_out": scenario.keep_out + subject.keep_outs, "region": subject.areas | scenario.region}
    scenario = scenario.model_copy(update=drawn)
    face = build_face(subject.surface, subject.landmarks, scenario, subject.seen)
    progress("Learning the motion", 0.1)
    face = replace(face, notes=subject.notes + face.notes)
    return Job(scenario, face, skill_of(scenario.motion), subject.confirmed, policy)


def rehearse(job: Job, truth: Truth, gui: bool = False, progress: Progress = unwatched) -> Run:
    """Plan, run the plan in PyBullet, and judge what happened."""
    progress("Planning", 0.15)
    base_from_scan = lying(job.scenario, job.face.scan_from_head)
    try:
        plan = plan_for(job, base_from_scan)
    except Infeasible as error:
        return Run.refused("rehearsal", job, base_from_scan, str(error), truth)
    return rehearse_plan(job, plan, truth, gui, progress)


def rehearse_plan(job: Job, plan: Plan, truth: Truth, gui: bool = False, progress: Progress = unwatched) -> Run:
    """One run of a plan in one world."""
    scenario = job.scenario
    expected = REGION_TIME if job.policy else plan.duration
    with closing(Scene(robot_of(scenario), gui=gui)) as scene:
        world = World(scenario, truth, job.face, scene, plan.joints[0], plan.base_from_scan, expected)
        if gui:
            world.each_step = LiveView(world, scenario, job.face).update
        controller = controller_for(job, plan, world.devices, world.tracker())
        controller.run(lambda: progress("Rehearsing", 0.4 + 0.45 * controller.pilot.progress))
        log = world.log(controller.account)
    progress("Measuring the dose", 0.85)
    return Run.judged("rehearsal", job, plan.base_from_scan, plan, log, truth)


def rehearse_again(job: Job, plan: Plan) -> Run:
    """A stored run's new plan, in the world that it was rehearsed in. One that names none was in the ideal one."""
    scenario = job.scenario
    spec = read_truth(scenario.truth or "ideal", scenario.face)
    return rehearse_plan(job, plan, spec.draw(scenario, scenario.seed))
