"""Burn pairs of marks on a flat sheet, whose distances tell the beam's true line and the laser's delay."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.commissioning.board import find_board
from twin.commissioning.moves import LaserOffClock, paced
from twin.commissioning.pulse import Mark, MarkFiring, MarkPlan
from twin.commissioning.survey import look
from twin.devices import D405_RANGE, Devices
from twin.errors import InputError
from twin.geometry.frames import apply, inverse, pose, poses_along
from twin.hardware.clock import punctual
from twin.hardware.ur.move import SPEED, MoveStopped, check_way, follow, way_through
from twin.perception.head.nozzle import separate_handpiece
from twin.robot import shape
from twin.robot.placement import kinematics_of, tool_from_camera
from twin.settings.cell import Cell


class MarkRow(NamedTuple):
    """Two marks that are meant to be `gap` metres apart.

    The tool is `higher` metres above its standoff. For a still row it turns half round between the marks, from `roll`
    degrees, so that the beam's offset counts twice. A `moving` row is crossed both ways, so that the delay does.
    """

    gap: float
    roll: float = 0.0
    higher: float = 0.0
    moving: bool = False


# Each gap is another, so that a row cannot be mistaken.
ROWS = (
    MarkRow(0.025, -135),
    MarkRow(0.032, -45),
    MarkRow(0.039, -135, 0.04),
    MarkRow(0.046, -45, 0.04),
    MarkRow(0.06, moving=True),
)
_BETWEEN_ROWS = 0.008  # m, besides the spot
_RUN_UP = 0.03  # m before and after a moving mark
_LOWEST_START = 0.02  # m from the aperture to the board
_HIGHEST_START = 0.12
_UNMOVED = 0.001  # rad
_MOST_LEAN = math.radians(15)
_WRIST_FRAME = 4  # from here on, the robot's capsules are over the board


@dataclass(frozen=True, eq=False)
class Sheet:
    """A burnt sheet: the two marks of each of the `ROWS`. Its z is its normal, and the rows run along its x."""

    base_from_sheet: Floats
    pairs: list[list[Mark]]


class MarkBurner:
    """The burning of a sheet. It finds the board and checks every move when it is made, and moves only in `burn`."""

    def __init__(self, cell: Cell, devices: Devices) -> None:
        self._cell = cell
        self._devices = devices
        self._kinematics = kinematics_of(cell)
        self._base_from_sheet = self._find_sheet()
        self._plans = list(self._planned())
        self._way_back = self._checked(self._way(self._plans[-1].crossing[-1], self._plans[0].approach[0]))

    def burn(self, progress: Callable[[float], None] = lambda share: None) -> Sheet:
        """However it ends, the laser is disabled and the arm is stopped."""
        devices = self._devices
        pairs: list[list[Mark]] = [[] for _ in ROWS]
        moved = np.abs(devices.arm.read().joints - self._plans[0].approach[0]).max()
        if not moved < _UNMOVED:
            raise MoveStopped("the arm was moved after the board had been found. Start again.")
        try:
            for number, plan in enumerate(self._plans):
                progress(number / len(self._plans))
                follow(devices.arm, LaserOffClock(devices), self._cell, plan.approach)
                with punctual():
                    pairs[plan.row].append(MarkFiring(self._cell, devices, self._base_from_sheet, plan).fire())
            follow(devices.arm, LaserOffClock(devices), self._cell, self._way_back)
        finally:
            devices.laser.enable(False)
            devices.arm.stop()
        return Sheet(self._base_from_sheet, pairs)

    def _find_sheet(self) -> Floats:
        view = look(self._cell, self._devices)
        points = apply(tool_from_camera(self._cell), view.frame.points(D405_RANGE[1]))
        beyond, _ = separate_handpiece(points, self._cell)
        board = find_board(points[beyond])
        if board is None:
            raise InputError(
                "the camera sees no wide flat board under the tool, so nothing is fired. Lay the paper on a patterned "
                "board of 300 mm each way, with nothing else near it."
            )
        if not (_LOWEST_START <= board.distance <= _HIGHEST_START and board.incidence <= _MOST_LEAN):
            raise InputError(
                f"the board is {board.distance * 1e3:.0f} mm from the aperture, and leans by "
                f"{math.degrees(board.incidence):.0f}°. Bring the tool about 70 mm above it, and point straight at it."
            )
        tool_from_sheet = poses_along(np.array([0, 0, board.distance]), board.normal, np.eye(3)[0])
        return np.asarray(view.base_from_flange @ self._kinematics.flange_from_tool @ tool_from_sheet)

    def _planned(self) -> Iterator[MarkPlan]:
        """In the order of their rolls, so that the cables are wound once."""
        pitch = 2 * self._cell.laser.spot.reach + _BETWEEN_ROWS
        marks = []
        for number, row in enumerate(ROWS):
            for side in (-1, 1):
                half_turn = 180 if side == 1 and not row.moving else 0
                marks.append((row.roll + half_turn, number, side))
        here = self._devices.arm.read().joints
        place = np.array([0, 0, self._cell.tool.standoff + max(row.higher for row in ROWS), 0])
        lead_in = self._way(here, self._joints(place[None], here)[0])
        for roll, number, side in sorted(marks):
            row = ROWS[number]
            direction = side if row.moving and not self._cell.laser.is_paced else 0
            x = side * row.gap / 2
            y = (number - len(ROWS) // 2) * pitch
            standoff = self._cell.tool.standoff + row.higher
            mark = np.array([x, y, standoff, roll])
            run_up = np.array([direction * _RUN_UP, 0, 0, 0])
            approach = np.vstack([lead_in, self._straight(place, mark - run_up, lead_in[-1])])
            crossing = self._straight(mark - run_up, mark + run_up, approach[-1])
            self._checked(np.vstack([approach, crossing]))
            yield MarkPlan(number, approach, crossing, x, direction, standoff)
            place = mark + run_up
            lead_in = crossing[-1:]

    def _way(self, start: Floats, goal: Floats) -> Floats:
        return way_through(self._cell, [start, goal])

    def _straight(self, start: Floats, goal: Floats, near: Floats) -> Floats:
        return paced(self._cell, self._joints(np.linspace(start, goal, 101), near), SPEED)

    def _joints(self, places: Floats, near: Floats) -> Floats:
        """For (n, 4) places of the aperture: x, y and z on the sheet, and degrees of roll."""
        pointing_down = pose(rotation_vector=(math.pi, 0, 0))
        poses = np.array([pose(place[:3], (0, 0, math.radians(place[3]))) @ pointing_down for place in places])
        joints = self._kinematics.inverse_many(self._base_from_sheet @ poses, near)
        if not np.isfinite(joints).all():
            raise InputError("the tool cannot turn 135° each way above the board. Unwind the wrist, or move the board.")
        return joints

    def _checked(self, path: Floats) -> Floats:
        check_way(self._cell, path)
        capsules = tuple(one for one in shape.capsules(self._kinematics.robot) if one.frame >= _WRIST_FRAME)
        ends = shape.capsule_ends(capsules, inverse(self._base_from_sheet) @ self._kinematics.frames(path[::4]))
        lowest_ends = ends[..., 2].min(axis=(0, 2))
        least = (lowest_ends - [capsule.radius for capsule in capsules]).min()
        if not least >= self._cell.safety.least_clearance:
            raise InputError(
                f"the marks would take the robot within {max(least, 0) * 1e3:.0f} mm of the board. "
                "Raise tool.standoff, or start from higher above it."
            )
        return path
