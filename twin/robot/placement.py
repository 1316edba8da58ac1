"""The arm and the subject as a cell's settings place them."""

from dataclasses import replace

import numpy as np

from twin.arrays import Floats
from twin.geometry.frames import inverse, pose
from twin.robot.handpiece import handpiece_of
from twin.robot.kinematics import Kinematics
from twin.robot.models import ROBOTS, Robot
from twin.settings.cell import Cell

_COUCH_FROM_HEAD = pose(rotation_vector=(0, 0, np.pi / 2))


def robot_of(cell: Cell) -> Robot:
    """The cell's arm, with its handpiece and any factory calibration."""
    robot = replace(ROBOTS[cell.arm.model], handpiece=handpiece_of(cell))
    return robot if cell.arm.dh is None else robot.calibrated(**cell.arm.dh.model_dump())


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
