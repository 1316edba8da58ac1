"""The plan and the controller for a job, whether the twin or the real cell is to run it."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from functools import partial

from twin.arrays import Floats
from twin.assessment.job import Job
from twin.control.controller import Controller
from twin.control.going_back import segments_of
from twin.control.heating import heating_segments
from twin.control.on_time import OnTime
from twin.control.segment import Segment
from twin.control.track import TRIES, Track
from twin.control.wiring import Wiring
from twin.errors import InputError
from twin.planning.given.follow import follow
from twin.planning.plan import Infeasible, Plan
from twin.planning.planner import plan_treatment, schedule
from twin.planning.remedies import plan_or_remedy
from twin.planning.replanner import USUAL_TIME, Replanner
from twin.policies.at_the_controls import ANSWER_TIME, Agent, policy_legs, policy_segments
from twin.policies.built_in import Briefing


def plan_for(job: Job, base_from_scan: Floats) -> Plan:
    """Raises `Infeasible` where there is no motion to rehearse."""
    if job.path is not None:
        return follow(job.path, job.face, job.scenario, base_from_scan)
    if job.policy is None:
        return _fill(job, base_from_scan)
    return schedule(policy_legs(_briefing(job)), job.face, job.scenario, base_from_scan)


def controller_for(
    job: Job, plan: Plan, wiring: Wiring, given: Collection[int] = (), tries: int = TRIES, way_in: Plan | None = None
) -> Controller:
    """`given` are the plan's shots that an earlier run has fired. A shot is left out after `tries` refusals.

    The arm stands at the start of the `way_in`, if there is one, and otherwise at the plan's.
    """
    scenario = job.scenario
    segments: list[Segment] = []
    if way_in:
        segments.append(Track(way_in))
        segments[0].watched = False
    if job.policy is None:
        left_alone = {number for number, shot in enumerate(plan.shots) if not job.may_fire_on(shot.region)}
        wiring.worker.start(partial(Replanner, scenario, job.face, plan, given, left_alone), USUAL_TIME)
        unwanted = {*given, *left_alone}
        if job.path is not None:
            segments.append(OnTime(plan, scenario, unwanted))
        elif scenario.treatment.target_temperature is not None:
            segments += heating_segments(scenario, job.face, plan)
        else:
            segments += segments_of(scenario, plan, unwanted, tries)
    else:
        wiring.worker.start(partial(Agent, _briefing(job), job.policy, job.own_policy), ANSWER_TIME)
        segments += policy_segments(_briefing(job), plan)
    return Controller(scenario, job.face, wiring, segments, plan.base_from_scan)


def _fill(job: Job, base_from_scan: Floats) -> Plan:
    """The hand's tilt is limited leg by leg. If the moves between them then lack room, it is given up."""
    skill = job.rhythm
    if skill.tilt is not None:
        with suppress(Infeasible):
            if not (plan := plan_treatment(skill, job.face, job.scenario, base_from_scan)).problems:
                return plan
    return plan_or_remedy(replace(skill, tilt=None), job.face, job.scenario, base_from_scan)


def _briefing(job: Job) -> Briefing:
    if len(job.face.regions) > 1 or job.scenario.most_passes > 1:
        raise InputError(
            "a policy treats one region in one pass, on one plane. Give a single --region other than `face` or `nose`, "
            "and rehearse each in turn."
        )
    (region,) = job.face.regions.values()
    return Briefing(job.scenario, job.face, region, job.rhythm)
