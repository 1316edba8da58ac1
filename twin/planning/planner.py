"""Skill and face to a plan: path, shots, timing, joints."""

from collections.abc import Sequence

import numpy as np

from twin.arrays import Floats
from twin.dosing.limits import refusal
from twin.face.face import Face
from twin.face.regions.region import Region
from twin.learning.skill import Skill
from twin.planning import reach
from twin.planning.path.aiming import at_lesion, with_shared_shots
from twin.planning.path.course import Course, cycle_fits, lay_course
from twin.planning.path.fairing import unobstructed
from twin.planning.path.leaning import leant, widening
from twin.planning.path.tool_field import ToolField
from twin.planning.path.tour import toured
from twin.planning.path.transit import approach, lookout, transit
from twin.planning.plan import Infeasible, Leg, Plan
from twin.planning.shots.atlas import touching
from twin.planning.timing.fastest import poses_at_places
from twin.planning.timing.sweeps import quickest
from twin.planning.timing.timetable import Timetable
from twin.settings.scenario import Scenario

_CHECKED_EVERY = 0.008  # s of a plan


def plan_treatment(skill: Skill, face: Face, scenario: Scenario, base_from_scan: Floats) -> Plan:
    """Raises `Infeasible` where there is no motion to rehearse."""
    _refuse_overdose(scenario)
    timetable = _timetable(lay_legs(skill, face, scenario), face, scenario, base_from_scan)
    if scenario.treatment.while_cooling == "move_on":
        timetable = quickest(timetable, face)
    return _plan(timetable, face)


def lay_legs(skill: Skill, face: Face, scenario: Scenario) -> list[Leg]:
    """The whole path and its shots in the scan frame, which hold wherever the head lies."""
    pieces = [piece for region in face.regions.values() for piece in region.pieces]
    courses = [_course_over(piece, skill, face, scenario) for piece in pieces]
    start = lookout(face, scenario)
    overlap = max(scenario.treatment.overlap - widening(skill, scenario), 0.0)
    legs: list[Leg] = []
    for pass_index in range(scenario.most_passes):
        due = [course for course in courses if pass_index < scenario.passes_in(course.tool_field.region.name)]
        aimed = _with_all_shots(due, face, scenario, overlap, scenario.seed * 1000 + len(legs))
        firing = [course for course in aimed if course.nodes is None or len(course.nodes)]
        clear = [part for course in firing for part in unobstructed(course, face, scenario)]
        parts = [leant(part.leg(pass_index), skill, face, scenario) for part in clear]
        # Every pass is toured from the lookout, so that all skin has about as long to cool.
        for leg in toured(parts, start, face, scenario.tool.standoff):
            legs += [Leg(transit(face, legs[-1].poses[-1] if legs else start, leg.poses[0], scenario)), leg]
    if not legs:
        raise Infeasible(
            "No shot on the skin that was asked for keeps the margins and the tool's angle. Use a smaller spot."
        )
    return [*legs, Leg(approach(legs[-1].poses[-1])[::-1])]


def _course_over(piece: Region, skill: Skill, face: Face, scenario: Scenario) -> Course:
    if cycle_fits(face, piece, scenario):
        return lay_course(skill, face, piece, scenario, to_be_faired=scenario.treatment.firing != "fixed")
    return Course.without_path(ToolField.over(face, piece, scenario, to_be_faired=True))


def _with_all_shots(courses: list[Course], face: Face, scenario: Scenario, overlap: float, seed: int) -> list[Course]:
    """One pass. Lesions are aimed at first, so that the regions round them leave room for their pulses."""
    courses = [at_lesion(course, face, scenario) if _is_lesion(course) else course for course in courses]
    at_fixed_rate = scenario.treatment.firing == "fixed"
    unaimed = [
        number
        for number, course in enumerate(courses)
        if course.nodes is None and not (at_fixed_rate and course.has_path)
    ]
    for members in touching([courses[number].tool_field.region for number in unaimed]):
        numbers = [unaimed[member] for member in members]
        with_shots = [course.leg(0).at_spots for course in courses if course.nodes is not None]
        earlier = np.vstack([np.empty((0, 4, 4)), *with_shots])
        neighbours = [courses[number] for number in numbers]
        aimed = with_shared_shots(neighbours, face, scenario, earlier, overlap, seed + 2 * numbers[0])
        for number, course in zip(numbers, aimed, strict=True):
            courses[number] = course
    return courses


def _is_lesion(course: Course) -> bool:
    return course.tool_field.region.lesion is not None


def schedule(
    legs: Sequence[Leg], face: Face, scenario: Scenario, base_from_scan: Floats, near: Floats | None = None
) -> Plan:
    """Time the legs and solve their joints for one pose of the head, on the branch of `near` if that is given.

    Legs that do not start at the lookout, as a policy's and an old run folder's do not, get a way from it.
    """
    _refuse_overdose(scenario)
    start = lookout(face, scenario)
    if not np.allclose(legs[0].poses[0], start, atol=1e-4):
        legs = [Leg(transit(face, start, legs[0].poses[0], scenario)), *legs]
    return _plan(_timetable(legs, face, scenario, base_from_scan, near), face)


def _refuse_overdose(scenario: Scenario) -> None:
    if reason := refusal(scenario):
        raise Infeasible(reason)


def _timetable(
    legs: Sequence[Leg], face: Face, scenario: Scenario, base_from_scan: Floats, near: Floats | None = None
) -> Timetable:
    start = reach.choose_start(scenario, face, np.vstack([leg.poses for leg in legs]), base_from_scan, near)
    timetable = Timetable(scenario, face, base_from_scan, start)
    for leg in legs:
        timetable.append(leg)
    return timetable


def _plan(timetable: Timetable, face: Face) -> Plan:
    """The poses and joints at every tick of a timetable, and what is wrong with them."""
    scenario = timetable.scenario
    base_from_scan = timetable.base_from_scan
    poses = []
    over_skin: list[bool] = []
    for leg, places in zip(timetable.legs, timetable.places, strict=True):
        poses.append(poses_at_places(leg.poses, places))
        over_skin += [leg.region is not None] * len(places)
    motion = np.vstack(poses)
    joints = reach.solve(scenario, motion, base_from_scan, timetable.start)
    stride = round(_CHECKED_EVERY / timetable.dt)
    problems = reach.problems(scenario, face, motion[::stride], joints[::stride], base_from_scan)
    shots = tuple(timetable.shots)
    legs = tuple(timetable.legs)
    return Plan(timetable.dt, motion, joints, np.array(over_skin), shots, legs, base_from_scan, problems)
