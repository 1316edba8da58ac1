"""Slow, checked moves with the laser off. They are servoed like a treatment, so the watchdog stays fed."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from twin.arrays import Floats
from twin.control.devices import Arm, ArmState, Clock
from twin.errors import InputError
from twin.face.face import Face
from twin.robot import shape
from twin.robot.clearance import clearances
from twin.robot.placement import base_from_couch, kinematics_of
from twin.settings.cell import Cell

# m/s of the tool and rad/s, at the middle of a move
SPEED = 0.1
_JOINT_SPEED = 0.6
_SHORTEST = 0.3
# rad
_ARRIVED = 2e-4
_STRAYED = 0.1
_PATIENCE = 5.0


class MoveStopped(InputError):
    """The arm did not complete a move."""


def way_through(cell: Cell, stops: Sequence[Floats]) -> Floats:
    """(n, 6) joints at each tick, from the first of the stops to the last, at rest at each."""
    kinematics = kinematics_of(cell)
    parts = []
    for start, goal in pairwise(stops):
        tips = kinematics.forward_many(np.linspace(start, goal, 51))[:, :3, 3]
        at_full_speed = max(
            50 * float(np.linalg.norm(np.diff(tips, axis=0), axis=1).max()) / min(SPEED, 0.8 * cell.tool.max_speed),
            float(np.abs(goal - start).max()) / min(_JOINT_SPEED, cell.arm.max_joint_speed),
        )
        ticks = math.ceil(max(math.pi / 2 * at_full_speed, _SHORTEST) * kinematics.robot.rate)
        parts.append(start + np.outer(1 - np.cos(np.linspace(0, math.pi, ticks + 1)), goal - start) / 2)
    return np.vstack(parts)


def check_way(cell: Cell, path: Floats, face: Face | None = None, base_from_scan: Floats | None = None) -> None:
    """Refuse a way that comes too near the couch, the arm itself, or the face if that is given.

    An arm that already stands too near something may leave it, but not come nearer.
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
        if not gap.min() >= max(min(cell.safety.least_clearance, gap[0] - 0.0005), 1e-4):
            raise InputError(
                f"the move would take the robot within {max(gap.min(), 0) * 1e3:.0f} mm of "
                f"{'itself' if name == 'self' else f'the {name}'}. Bring the tool above the face with the pendant."
            )


def follow(arm: Arm, clock: Clock, cell: Cell, path: Floats) -> None:
    """Servo along (n, 6) joints, waiting while readings are stale. However it ends, the arm is stopped."""
    place = 0.0
    progressed = clock.now()
    try:
        while True:
            reading = arm.read()
            if clock.now() - reading.time <= cell.arm.max_age:
                behind = float(np.abs(reading.joints - _at(path, place)).max())
                if place == len(path) - 1 and behind < _ARRIVED:
                    return
                if place < len(path) - 1 and behind < _STRAYED and reading.scaling > 0:
                    place = min(place + min(reading.scaling, 1.0), len(path) - 1)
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
