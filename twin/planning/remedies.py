"""Find a setting with which a plan that fails would pass. Each is proved by planning with it."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice, product

import numpy as np
from pydantic import ValidationError

from twin.arrays import Floats
from twin.errors import InputError
from twin.face.face import Face, build_face
from twin.learning.skill import Skill
from twin.planning import reach
from twin.planning.plan import Infeasible, Leg, Plan, Unreachable
from twin.planning.planner import lay_legs, plan_treatment
from twin.robot import shape
from twin.robot.envelope import LIFT
from twin.robot.placement import base_from_couch, kinematics_of, lying
from twin.settings.scenario import Scenario

_DISTANCES = (0.47, 0.41, 0.55, 0.65, 0.75)  # m from the base's axis to the eyes, the likeliest first
_HEIGHTS = (0.05, -0.05, 0.15)
_TURNS = (0.0, 0.5, -0.5, 1.0, -1.0)  # rad from lying with the crown towards the base
_RAISES = (0.005, 0.01, 0.02)  # m more of standoff
_MOST_COUCHES = 2  # of those that suit a sample of the path, which are then planned with
_POSES_TRIED = 300


def plan_or_remedy(skill: Skill, face: Face, scenario: Scenario, base_from_scan: Floats) -> Plan:
    """As `plan_treatment`. Where reach or clearance fails, the reason ends with what to set, if anything is found."""
    try:
        plan = plan_treatment(skill, face, scenario, base_from_scan)
    except Unreachable as error:
        remedy = _remedy(skill, face, scenario, lay_legs(skill, face, scenario))
        raise Unreachable(f"{error}{remedy}") from None
    if not plan.problems:
        return plan
    first, *others = plan.problems
    return replace(plan, problems=(first + _remedy(skill, face, scenario, plan.legs), *others))


def _remedy(skill: Skill, face: Face, scenario: Scenario, legs: Sequence[Leg]) -> str:
    """The couch is moved if the arm lacks room, and the tool is raised if that is not enough."""
    poses = np.vstack([leg.poses for leg in legs])
    some = poses[:: len(poses) // _POSES_TRIED + 1]
    placed = list(islice((moved for moved in _couches(scenario) if _has_room(moved, face, some)), _MOST_COUCHES))
    stays = not placed or placed[0] is scenario
    for changed in (*([] if stays else placed), *_standoffs(scenario if stays else placed[0])):
        if _passes(skill, face, changed):
            return f" It can be planned with {' and '.join(_differences(scenario, changed))}."
    return ""


def _passes(skill: Skill, face: Face, scenario: Scenario) -> bool:
    try:
        face = build_face(face.surface, face.landmarks, scenario, face.seen)  # its regions depend on the standoff
        return not plan_treatment(skill, face, scenario, lying(scenario, face.scan_from_head)).problems
    except (Infeasible, InputError):
        return False


def _couches(scenario: Scenario) -> Iterator[Scenario]:
    """As it stands, and then on the same bearing from the base, so that the room need not be laid out anew."""
    yield scenario
    x, y, _ = scenario.couch.position
    bearing = math.atan2(y, x)
    for turn, height, distance in product(_TURNS, _HEIGHTS, _DISTANCES):
        position = (round(distance * math.cos(bearing), 2), round(distance * math.sin(bearing), 2), height)
        heading = math.trunc(100 * math.remainder(bearing + turn, math.tau)) / 100
        yield scenario.changed(couch={"position": position, "heading": heading})


def _standoffs(scenario: Scenario) -> Iterator[Scenario]:
    for more in _RAISES:
        with suppress(ValidationError):  # past the key's range
            yield scenario.changed(tool={"standoff": round(scenario.tool.standoff + more, 4)})


def _has_room(scenario: Scenario, face: Face, poses: Floats) -> bool:
    base_from_scan = lying(scenario, face.scan_from_head)
    try:
        start = reach.choose_start(scenario, face, poses, base_from_scan)
        joints = reach.solve(scenario, poses, base_from_scan, start)
    except Infeasible:
        return False
    arm = kinematics_of(scenario)
    frames = arm.frames(joints)
    gaps = shape.self_clearance(arm.robot, frames), shape.couch_clearance(arm.robot, frames, base_from_couch(scenario))
    return bool(np.min(gaps) >= scenario.safety.least_clearance and arm.spare_reach(joints).min() >= LIFT)


def _differences(given: Scenario, changed: Scenario) -> Iterator[str]:
    if changed.couch != given.couch:
        yield f"couch.position = {(np.array(changed.couch.position) + 0.0).tolist()}"
        yield f"couch.heading = {changed.couch.heading}"
    if changed.tool.standoff != given.tool.standoff:
        yield f"tool.standoff = {changed.tool.standoff}"
