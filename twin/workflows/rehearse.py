"""Rehearse a scenario in the twin."""

import logging
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

from twin.assessment.job import Job
from twin.assessment.run import Run
from twin.face.face import build_face
from twin.files.subjects import subject_of
from twin.files.truth_file import read_truth
from twin.learning.skill import Skill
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

# The share of the job that is done as each stage begins, about as they take on a whole face.
LEARNING_AT = 0.1
PLANNING_AT = 0.15
REHEARSING_AT = 0.4
MEASURING_AT = 0.85
WRITING_AT = 0.9

_log = logging.getLogger(__name__)


def unwatched(stage: str, share: float) -> None:
    """The progress of a job that nobody watches."""


def prepare(
    scenario: Scenario, progress: Progress = unwatched, policy: str | None = None, skill: Skill | None = None
) -> Job:
    """Read the face, and learn the scenario's motion unless a `skill` is given."""
    progress("Reading the face", 0.0)
    _log.info("Reading the face: %s", scenario.face.scan or f"generated head {scenario.face.seed}")
    subject = subject_of(scenario.face)
    scenario = subject.marked_up(scenario)
    face = build_face(subject.surface, subject.landmarks, scenario, subject.seen)
    face = replace(face, notes=subject.notes + face.notes)
    _log.info("The face has %d triangles, and room for spots on %s", len(face.surface.faces), ", ".join(face.regions))
    progress("Learning the motion", LEARNING_AT)
    skill = skill or skill_of(scenario.motion)
    _log.info("The motion: %s", skill.describe("mm", 1000, "s"))
    return Job(scenario, face, skill, subject.confirmed, policy)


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
        controller = controller_for(job, plan, world.devices, world.tracker())
        controller.run(lambda: rehearsing(controller.pilot.progress))
        log = world.log(controller.account)
    for event in log.events:
        _log.debug("At %.3f s: %s %s", event.t, event.kind, event.detail)
    progress("Measuring the dose", MEASURING_AT)
    _log.info("Measuring the dose of %d pulses", len(log.pulses.times))
    run = Run.judged("rehearsal", job, plan.base_from_scan, plan, log, truth)
    _log.info("The verdict is %s", run.verdict)
    return run


def rehearse_again(job: Job, plan: Plan) -> Run:
    """A stored run's new plan, in the world that it was rehearsed in. One that names none was in the ideal one."""
    scenario = job.scenario
    spec = read_truth(scenario.truth or "ideal", scenario.face)
    return rehearse_plan(job, plan, spec.draw(scenario, scenario.seed))
