"""The arm and the subject as a cell's settings place them."""

from dataclasses import replace
from functools import cache

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.geometry.frames import inverse, pose
from twin.robot.handpiece import handpiece_of
from twin.robot.kinematics import Kinematics
from twin.robot.models import ROBOTS, Robot
from twin.settings.cell import Cell, Dh

SAME_MODEL = 0.015  # m by which a calibration may move the flange. A real one moves it about 3 mm
_COUCH_FROM_HEAD = pose(rotation_vector=(0, 0, np.pi / 2))

_BESIDE_DEPTH = (0.0, 0.028, 0.0)  # m in the depth camera's frame, where a small module lies within its capsule


def robot_of(cell: Cell) -> Robot:
    """The cell's arm, with its handpiece and any factory calibration."""
    robot = replace(ROBOTS[cell.arm.model], handpiece=handpiece_of(cell))
    return robot if cell.arm.dh is None else _calibrated(robot, cell.arm.dh)


@cache
def _calibrated(robot: Robot, dh: Dh) -> Robot:
    """The arm's shape is its model's, so a table of another model would leave the clearances wrong."""
    calibrated = robot.calibrated(**dh.model_dump())
    if not (gap := flange_gap(calibrated, robot)) <= SAME_MODEL:
        raise InputError(
            f"arm.dh is no calibration of a {robot.name}: it puts the flange up to {gap * 1e3:.0f} mm from where that "
            f"model has it. Check arm.model, which may be {' or '.join(ROBOTS)}, and copy the table from `twin check`."
        )
    return calibrated


def flange_gap(one: Robot, other: Robot) -> float:
    """The most metres between two arms' flanges at the same joints. Very different tables can be the same arm."""
    joints = np.random.default_rng(0).uniform(-np.pi, np.pi, (64, 6))
    first, second = (Kinematics(robot, np.eye(4)).forward_many(joints)[:, :3, 3] for robot in (one, other))
    return float(np.linalg.norm(first - second, axis=1).max())


def kinematics_of(cell: Cell) -> Kinematics:
    """The kinematics of the cell's arm, from its base to its tool."""
    return Kinematics(robot_of(cell), np.array(cell.tool.flange_from_tool, float))


def base_from_couch(cell: Cell) -> Floats:
    """The couch's (4, 4) pose, in metres."""
    return pose(cell.couch.position, (0, 0, cell.couch.heading))


def lying(cell: Cell, scan_from_head: Floats) -> Floats:
    """`base_from_scan` for a subject who lies straight and face up on the couch. Both poses are (4, 4), in metres."""
    return base_from_couch(cell) @ _COUCH_FROM_HEAD @ inverse(scan_from_head)


def tool_from_camera(cell: Cell) -> Floats:
    """The camera's (4, 4) pose, in metres."""
    return np.asarray(inverse(np.array(cell.tool.flange_from_tool, float)) @ np.array(cell.camera.flange_from_camera))


def tool_from_thermal(cell: Cell) -> Floats:
    """The thermal camera's believed pose on the handpiece."""
    if cell.thermal.flange_from_camera is None:
        return tool_from_camera(cell) @ pose(_BESIDE_DEPTH)
    return np.linalg.solve(cell.tool.flange_from_tool, cell.thermal.flange_from_camera)
