"""Skill and face to a plan: path, shots, timing, joints."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicSpline

from twin.arrays import Floats
from twin.dosing.ledger import PLANNING_DOUBT, Ledger
from twin.face.face import Face
from twin.geometry.frames import poses_along
from twin.learning.skill import Skill
from twin.planning import reach
from twin.planning.cooling import cooling_gaps
from twin.planning.course import lay_course, with_shots
from twin.planning.plan import Leg, Plan, Shot
from twin.planning.timing import time_path, time_shots
from twin.planning.transit import approach, transit
from twin.robot.placement import robot_of
from twin.settings.scenario import Scenario

ORDER = ("forehead", "cheek_left", "chin", "cheek_right")  # round the face, so that moves between them are short
_FIRING_SPEED = 0.16  # m/s of the spot at a shot, so that each millisecond of jitter costs little


def plan_treatment(skill: Skill, face: Face, scenario: Scenario, base_from_scan: Floats) -> Plan:
    """Raises `Infeasible` where there is no motion to rehearse."""
    return schedule(lay_legs(skill, face, scenario), face, scenario, base_from_scan)


def lay_legs(skill: Skill, face: Face, scenario: Scenario) -> list[Leg]:
    """The whole path and its shots in the scan frame, which hold wherever the head lies."""
    courses = [lay_course(skill, face, face.regions[name], scenario) for name in ORDER if name in face.regions]
    legs: list[Leg] = []
    for pass_index in range(scenario.treatment.passes):
        earlier = np.empty((0, 2, 3))
        for course in courses:
            leg = course.leg(pass_index)
            if scenario.treatment.firing == "planned":
                leg = with_shots(course, face, scenario, earlier, scenario.seed * 1000 + len(legs)).leg(pass_index)
            if leg.nodes is not None and leg.spots is not None:
                earlier = np.vstack([earlier, np.stack([leg.spots, leg.poses[leg.nodes, :3, 2]], axis=1)])
            way_in = transit(face, legs[-1].poses[-1], leg.poses[0], scenario) if legs else approach(leg.poses[0])
            legs += [Leg(way_in), leg]
    return [*legs, Leg(approach(legs[-1].poses[-1])[::-1])]


def schedule(
    legs: Sequence[Leg], face: Face, scenario: Scenario, base_from_scan: Floats, near: Floats | None = None
) -> Plan:
    """Time the legs and solve their joints for one pose of the head, on the branch of `near` if that is given."""
    dt, ledger = 1 / robot_of(scenario).rate, Ledger(scenario, PLANNING_DOUBT)
    at = reach.choose_start(scenario, face, np.vstack([leg.poses for leg in legs]), base_from_scan, near)
    start, poses, shots = at, [], []
    over_skin: list[bool] = []
    for leg in legs:
        joints = reach.solve(scenario, leg.poses, base_from_scan, at)
        began, at = dt * len(over_skin), joints[-1]
        places, fired = _timed(leg, joints, scenario, dt, ledger, began)
        rows = CubicSpline(np.arange(len(leg.poses)), leg.poses[:, :3])(places)
        poses.append(poses_along(rows[:, :, 3], rows[:, :, 2], rows[:, :, 0]))
        over_skin += [leg.region is not None] * len(places)
        shots += fired
    motion = np.vstack(poses)
    joints, stride = reach.solve(scenario, motion, base_from_scan, start), round(0.008 / dt)
    problems = reach.problems(scenario, face, motion[::stride], joints[::stride], base_from_scan)
    return Plan(dt, motion, joints, np.array(over_skin), tuple(shots), tuple(legs), base_from_scan, problems)


def pulse_slot(scenario: Scenario) -> float:
    """Seconds from one trigger to the earliest next, in whole ticks."""
    rate = robot_of(scenario).rate
    return math.ceil(scenario.laser.least_gap * rate - 1e-9) / rate


def _timed(
    leg: Leg, joints: Floats, scenario: Scenario, dt: float, ledger: Ledger, began: float
) -> tuple[Floats, list[Shot]]:
    tips, caps = leg.poses[:, :3, 3], np.full(len(joints), np.inf)
    if leg.region is None or leg.skin is None or leg.demonstrated is None:
        return time_path(tips, joints, caps, scenario, dt), []
    if leg.nodes is None or leg.spots is None:
        places = time_path(tips, joints, 1 / np.gradient(leg.demonstrated), scenario, dt)
        ticks = np.arange(4, len(places) - 4, round(pulse_slot(scenario) / dt))
        times, spots = ticks * dt, leg.skin[np.round(places[ticks]).astype(int)]
    else:
        spots, at_spots = leg.spots, leg.poses[leg.nodes]
        at_spots[:, :3, 3] = spots
        caps[leg.nodes] = _FIRING_SPEED / (np.linalg.norm(np.gradient(leg.skin, axis=0), axis=1)[leg.nodes] + 1e-12)
        gaps = np.full(max(len(spots) - 1, 0), pulse_slot(scenario) - 1e-6)
        places, times = time_shots(tips, joints, caps, leg.nodes, gaps, scenario, dt)
        if (waits := cooling_gaps(ledger, at_spots, began + times, leg.pass_index)).any():
            places, times = time_shots(tips, joints, caps, leg.nodes, np.diff(times) + waits[1:], scenario, dt)
            rest = math.ceil(waits[0] / dt)
            places, times = np.r_[np.zeros(rest), places], times + rest * dt
            ledger.times[len(ledger.times) - len(times) :] = began + times
    return places, [Shot(began + at, spot, leg.region, leg.pass_index) for at, spot in zip(times, spots, strict=True)]
