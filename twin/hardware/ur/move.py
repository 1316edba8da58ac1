"""Slow, checked moves with the laser off. They are servoed like a treatment, so the watchdog stays fed."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from twin.arrays import Floats
from twin.devices import Arm, ArmState, Clock
from twin.errors import InputError
from twin.face.face import Face
from twin.robot import shape
from twin.robot.clearance import clearances
from twin.robot.placement import base_from_couch, kinematics_of
from twin.settings.cell import Cell

SPEED = 0.1  # m/s of the tool, at the middle of a move
_JOINT_SPEED = 0.6  # rad/s
_SHARE_OF_LIMIT = 0.8  # of the tool's speed limit, at most
_SHORTEST = 0.3  # seconds
_ARRIVED = 2e-4  # rad
_STRAYED = 0.1  # rad behind the path, at which the target waits for the arm
_PATIENCE = 5.0  # seconds


class MoveStopped(InputError):
    """The arm did not complete a move."""


def top_speeds(cell: Cell, speed: float = SPEED) -> tuple[float, float]:
    """The most m/s of the tool and rad/s of a joint, in a move that would like `speed` m/s."""
    return min(speed, _SHARE_OF_LIMIT * cell.tool.max_speed), min(_JOINT_SPEED, cell.arm.max_joint_speed)


def way_through(cell: Cell, stops: Sequence[Floats]) -> Floats:
    """(n, 6) radians at each tick, from the first of the (6,) stops to the last, at rest at each."""
    kinematics = kinematics_of(cell)
    tool_speed, joint_speed = top_speeds(cell)
    parts = []
    for start, goal in pairwise(stops):
        tips = kinematics.forward_many(np.linspace(start, goal, 51))[:, :3, 3]
        longest_step = float(np.linalg.norm(np.diff(tips, axis=0), axis=1).max())
        largest_turn = float(np.abs(goal - start).max())
        at_full_speed = max((len(tips) - 1) * longest_step / tool_speed, largest_turn / joint_speed)
        seconds = max(math.pi / 2 * at_full_speed, _SHORTEST)  # A half cosine's top speed is π/2 times its mean.
        ticks = math.ceil(seconds * kinematics.robot.rate)
        parts.append(start + np.outer(1 - np.cos(np.linspace(0, math.pi, ticks + 1)), goal - start) / 2)
    return np.vstack(parts)


def check_way(cell: Cell, path: Floats, face: Face | None = None, base_from_scan: Floats | None = None) -> None:
    """Refuse a way that comes too near the couch, the arm itself, or the face if that is given.

    An arm that already stands too near something may leave it, but not come nearer.

    Args:
        cell: The arm, the couch and the least clearance.
        path: (n, 6) radians.
        face: The head, which counts only with its pose.
        base_from_scan: That (4, 4) pose, in metres.
    """
    if face is not None and base_from_scan is not None:
        gaps = clearances(cell, face, path, base_from_scan).by_obstacle
    else:
        kinematics = kinematics_of(cell)
        frames = kinematics.frames(path)
        gaps = {
            "couch": shape.couch_clearance(kinematics.robot, frames, base_from_couch(cell)),
            "self": shape.self_clearance(kinematics.robot, frames),
        }
    for name, gap in gaps.items():
        no_nearer_than_at_start = gap[0] - 0.0005
        needed = max(min(cell.safety.least_clearance, no_nearer_than_at_start), 1e-4)
        if not gap.min() >= needed:
            obstacle = "itself" if name == "self" else f"the {name}"
            raise InputError(
                f"the move would take the robot within {max(gap.min(), 0) * 1e3:.0f} mm of "
                f"{obstacle}. Bring the tool above the face with the pendant."
            )


def follow(arm: Arm, clock: Clock, cell: Cell, path: Floats) -> None:
    """Servo along (n, 6) joints, waiting while readings are stale. However it ends, the arm is stopped."""
    last = len(path) - 1
    place = 0.0
    progressed = clock.now()
    try:
        while True:
            reading = arm.read()
            if clock.now() - reading.time <= cell.arm.max_age:
                behind = float(np.abs(reading.joints - _at(path, place)).max())
                if place == last and behind < _ARRIVED:
                    return
                keeps_up = behind < _STRAYED and reading.scaling > 0
                if place < last and keeps_up:
                    place = min(place + min(reading.scaling, 1.0), last)
                    progressed = clock.now()
                if behind < 2 * _STRAYED:
                    arm.servo(_at(path, place))
            _check_progress(reading, clock.now() - progressed)
            clock.wait()
    finally:
        arm.stop()


def _at(path: Floats, place: float) -> Floats:
    before = path[math.floor(place)]
    after = path[math.ceil(place)]
    return np.asarray(before + place % 1 * (after - before))


def _check_progress(reading: ArmState, waited: float) -> None:
    if reading.stopped:
        raise MoveStopped(
            "the arm stopped during a move. Clear the cause that the pendant shows, then unlock it there."
        )
    if waited > _PATIENCE:
        raise MoveStopped(f"the arm has not followed for {_PATIENCE:.0f} s. Check the network and the speed slider.")
