"""Choose the arm's branch, and find what is wrong with a motion on it."""

from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.face.face import Face
from twin.face.regions.left_out import title_of
from twin.planning.path.transit import beam_to_eyes
from twin.planning.plan import Unreachable
from twin.robot import shape
from twin.robot.clearance import clearances
from twin.robot.envelope import LIFT, Envelope, least_bends
from twin.robot.placement import base_from_couch, kinematics_of
from twin.settings.cell import Cell

_ROOMY = 0.015  # m of clearance, with which a branch is good enough
_POSES_TRIED = 80
_TIE_BREAK = 0.03  # m of the elbow's height, between its two mirrored ways to stand
_REMEDIES = {
    "head": "Raise tool.standoff, or remove from the scan what stands off the face.",
    "couch": "Change couch.position or couch.heading.",
    "self": "Move couch.position farther from the robot's base.",
}


class _Branch(NamedTuple):
    """One way for the arm to reach a motion: its joints at the `start`, and its links' `frames` along it."""

    preference: float
    start: Floats
    frames: Floats


def choose_start(cell: Cell, face: Face, poses: Floats, base_from_scan: Floats, near: Floats | None = None) -> Floats:
    """Joints for the first pose, on a branch that reaches them all, with the highest elbow that leaves room.

    Of the two mirrored ways to hold the elbow up, the same one is preferred for every region.

    With `near`, only that configuration's branch is tried.
    """
    kinematics = kinematics_of(cell)
    some = base_from_scan @ poses[np.linspace(0, len(poses) - 1, min(len(poses), _POSES_TRIED)).astype(int)]
    branches = []
    for seed in kinematics.solutions(some[0]) if near is None else [near]:
        joints = kinematics.inverse_many(some, seed)
        if _is_well_bent(cell, joints):
            frames = kinematics.frames(joints)
            elbow_heights = frames[0, 2, 2, 3] + frames[0, 3, 2, 3]
            branches.append(_Branch(elbow_heights + _TIE_BREAK * np.sign(np.sin(joints[0, 2])), joints[0], frames))
    if not branches:
        raise _out_of_reach(cell)
    branches.sort(key=lambda branch: -branch.preference)
    rooms = []
    for branch in branches:
        to_itself = shape.self_clearance(kinematics.robot, branch.frames)
        to_couch = shape.couch_clearance(kinematics.robot, branch.frames, base_from_couch(cell))
        rooms.append(min(to_itself.min(), to_couch.min()))
        if rooms[-1] >= _ROOMY:
            return branch.start
    return branches[int(np.argmax(rooms))].start


def solve(cell: Cell, poses: Floats, base_from_scan: Floats, near: Floats) -> Floats:
    """(n, 6) joints for `scan_from_tool` poses, on the branch of `near` and clear of singularities."""
    kinematics = kinematics_of(cell)
    joints = kinematics.inverse_many(base_from_scan @ poses, near)
    if not _is_well_bent(cell, joints):
        raise _out_of_reach(cell)
    return joints


def _is_well_bent(cell: Cell, joints: Floats) -> bool:
    """Whether all of (n, 6) joints were reached, and are as far from a singularity as a plan must be."""
    return bool((least_bends(kinematics_of(cell).singularity_margins(joints)) >= Envelope.of(cell).bend.plan).all())


def _out_of_reach(cell: Cell) -> Unreachable:
    away = float(np.linalg.norm(cell.couch.position))
    return Unreachable(
        f"The face is out of the arm's reach, or too near a singularity, at {away:.2f} m from its base. "
        "Move the couch, and couch.position."
    )


def problems(cell: Cell, face: Face, poses: Floats, joints: Floats, base_from_scan: Floats) -> tuple[str, ...]:
    """Why the motion should not be run on a person."""

    def near(moment: np.intp) -> str:
        return f"near {title_of(face.nearest_region(poses[moment, :3, 3] + cell.tool.standoff * poses[moment, :3, 2]))}"

    least = cell.safety.least_clearance
    found = [
        f"The plan takes the robot {'into' if gaps.min() <= 0 else f'within {gaps.min() * 1e3:.1f} mm of'} "
        f"{'itself' if name == 'self' else f'the {name}'} {near(gaps.argmin())}, and {least * 1e3:.0f} mm must stay "
        f"clear. {_REMEDIES[name]}"
        for name, gaps in clearances(cell, face, joints, base_from_scan).by_obstacle.items()
        if gaps.min() < least
    ]
    if (spare := kinematics_of(cell).spare_reach(joints).min()) < LIFT:
        found.append(
            f"The plan takes the arm within {spare * 1e3:.0f} mm of full stretch, and it needs {LIFT * 1e3:.0f} mm to "
            "follow the head and to back away. Move the couch, and couch.position, nearer to the robot's base."
        )
    if (to_eyes := beam_to_eyes(face, poses)).min() < 0:
        found.append(
            f"The planned path points the tool at an eye {near(to_eyes.argmin())}. Give the region an outline that "
            "leaves the eyes out."
        )
    return tuple(found)
