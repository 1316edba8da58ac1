"""The plan and the controller for a job, whether the twin or the real cell is to run it."""

from collections.abc import Collection

from twin.arrays import Floats
from twin.assessment.job import Job
from twin.control.controller import Controller
from twin.control.pilot import TRIES
from twin.control.replanning import ReplanningPilot
from twin.devices import Devices
from twin.errors import InputError
from twin.log import Journal
from twin.perception.head.tracking import DepthTracker, Tracker
from twin.perception.person.watch import Watch, Watcher
from twin.planning.plan import Plan
from twin.planning.planner import plan_treatment, schedule
from twin.policies.built_in import Briefing, load_policy
from twin.policies.pilot import PolicyPilot, policy_legs


def plan_for(job: Job, base_from_scan: Floats) -> Plan:
    """Raises `Infeasible` where there is no motion to rehearse."""
    if job.policy is None:
        return plan_treatment(job.skill, job.face, job.scenario, base_from_scan)
    return schedule(policy_legs(_briefing(job)), job.face, job.scenario, base_from_scan)


def controller_for(
    job: Job,
    plan: Plan,
    devices: Devices,
    tracker: Tracker,
    journal: Journal | None = None,
    given: Collection[int] = (),
    tries: int = TRIES,
    watch: Watcher | None = None,
) -> Controller:
    """`given` are the plan's shots that an earlier run has fired. A shot is left out after `tries` refusals.

    The real tracker gets a watch of its own unless one is given.
    """
    scenario = job.scenario
    if watch is None and isinstance(tracker, DepthTracker):
        watch = Watch(job.face, tracker)
    if job.policy is None:
        planned = ReplanningPilot(scenario, job.face, plan, given, tries, job.may_fire_on)
        return Controller(scenario, job.face, devices, tracker, planned, plan.base_from_scan, journal, watch)
    brief = _briefing(job)
    steered = PolicyPilot(brief, load_policy(job.policy, job.own_policy)(brief), plan)
    controller = Controller(scenario, job.face, devices, tracker, steered, plan.base_from_scan, journal, watch)
    steered.seat(controller)
    return controller


def _briefing(job: Job) -> Briefing:
    if len(job.face.regions) > 1 or job.scenario.most_passes > 1:
        raise InputError(
            "a policy treats one region in one pass, on one plane. Give a single --region other than `face` or `nose`, "
            "and rehearse each in turn."
        )
    (region,) = job.face.regions.values()
    return Briefing(job.scenario, job.face, region, job.skill)
