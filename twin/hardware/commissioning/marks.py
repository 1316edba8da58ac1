"""Burn pairs of marks on a flat sheet, whose distances tell the beam's true line and the laser's delay.

Every pulse is put to the supervisor, as in a treatment. In place of a face, the camera must see a wide flat board.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.control.devices import D405_RANGE, DepthFrame, Devices
from twin.control.guards import Forecast, Situation
from twin.control.nozzle import separate_handpiece
from twin.control.supervisor import State, Supervisor
from twin.errors import InputError
from twin.geometry.frames import apply, inverse, pose, poses_along
from twin.geometry.polygons import interpolate
from twin.hardware.clock import punctual
from twin.hardware.commissioning.moves import LaserWatch, paced
from twin.hardware.commissioning.survey import look
from twin.hardware.ur.move import SPEED, MoveStopped, check_way, follow, way_through
from twin.robot import shape
from twin.robot.placement import kinematics_of, tool_from_camera
from twin.settings.cell import Cell


class Row(NamedTuple):
    """Two marks that are meant to be `gap` metres apart.

    The tool is `higher` metres above its standoff. For a still row it turns half round between the marks, from `roll`
    degrees, so that the beam's offset counts twice. A `moving` row is crossed both ways, so that the delay does.
    """

    gap: float
    roll: float = 0.0
    higher: float = 0.0
    moving: bool = False


# Each gap is another, so that a row cannot be mistaken.
ROWS = (Row(0.025, -135), Row(0.032, -45), Row(0.039, -135, 0.04), Row(0.046, -45, 0.04), Row(0.06, moving=True))
_BETWEEN_ROWS = 0.008  # m, besides the spot
_RUN_UP = 0.03  # m before and after a moving mark
_SEEN_RADIUS = 0.09  # m round the beam in which all that is seen must be the board
_FLAT = 0.003  # m
_LEAST_FLAT_SHARE = 0.97
_LEAST_POINTS = 100
_LEAST_SPREAD = 0.025  # m RMS, the narrower way: no patch of a face is so wide and flat
_START_HEIGHTS = (0.02, 0.12)
_MOST_LEAN = math.radians(15)
_AFTER_PULSE = 0.08  # s of readings that are kept: more than any delay
_TRIES = 5
_WRIST_FRAME = 4  # from here on, the robot's capsules are over the board


class Board(NamedTuple):
    """A plane in the tool frame: metres along the beam to it, and its unit normal on the tool's side."""

    distance: float
    normal: Floats

    @property
    def incidence(self) -> float:
        return math.acos(min(-self.normal[2], 1.0))


class Mark(NamedTuple):
    """A pulse that was triggered, and the (n,) seconds since then of the (n, 6) joint readings around it."""

    times: Floats
    joints: Floats


@dataclass(frozen=True, eq=False)
class Sheet:
    """The two marks of each of the `ROWS`. The sheet's z is its normal, and the rows run along its x."""

    base_from_sheet: Floats
    pairs: list[list[Mark]]


class _Shot(NamedTuple):
    """Joints at each tick of the way to a mark, and of the pass over it. It fires at `x`, going in that `direction`."""

    row: int
    approach: Floats
    crossing: Floats
    x: float
    direction: int


def find_board(points: Floats) -> Board | None:
    """From (n, 3) points beyond the handpiece, in the tool frame. None unless they are one wide plane."""
    near = points[np.hypot(points[:, 0], points[:, 1]) < _SEEN_RADIUS]
    if len(near) < _LEAST_POINTS:
        return None
    centre = near.mean(axis=0)
    variances, axes = np.linalg.eigh(np.cov(near.T))
    normal = axes[:, 0] if axes[2, 0] < 0 else -axes[:, 0]
    is_flat = np.mean(np.abs((near - centre) @ normal) < _FLAT) >= _LEAST_FLAT_SHARE
    is_wide = variances[1] >= _LEAST_SPREAD**2
    return Board(float(centre @ normal / normal[2]), normal) if is_flat and is_wide and normal[2] < 0 else None


class Marker:
    """Finds the board and checks every move when it is made, and moves only in `burn`."""

    def __init__(self, cell: Cell, devices: Devices) -> None:
        self._cell = cell
        self._devices = devices
        self._kinematics = kinematics_of(cell)
        self._base_from_sheet = self._find_sheet()
        self._shots = list(self._planned())
        self._way_back = self._checked(self._way(self._shots[-1].crossing[-1], self._shots[0].approach[0]))

    def burn(self, progress: Callable[[float], None] = lambda share: None) -> Sheet:
        """However it ends, the laser is disabled and the arm is stopped."""
        devices = self._devices
        pairs: list[list[Mark]] = [[] for _ in ROWS]
        if not np.abs(devices.arm.read().joints - self._shots[0].approach[0]).max() < 0.001:
            raise MoveStopped("the arm was moved after the board had been found. Start again.")
        try:
            for number, shot in enumerate(self._shots):
                progress(number / len(self._shots))
                follow(devices.arm, LaserWatch(devices), self._cell, shot.approach)
                with punctual():
                    pairs[shot.row].append(_Pulse(self._cell, devices, self._base_from_sheet, shot).fire())
            follow(devices.arm, LaserWatch(devices), self._cell, self._way_back)
        finally:
            devices.laser.enable(False)
            devices.arm.stop()
        return Sheet(self._base_from_sheet, pairs)

    def _find_sheet(self) -> Floats:
        view = look(self._cell, self._devices)
        points = apply(tool_from_camera(self._cell), view.frame.points(D405_RANGE[1]))
        board = find_board(points[separate_handpiece(points, self._cell)[0]])
        if board is None:
            raise InputError(
                "the camera sees no wide flat board under the tool, so nothing is fired. Lay the paper on a patterned "
                "board of 300 mm each way, with nothing else near it."
            )
        if not (_START_HEIGHTS[0] <= board.distance <= _START_HEIGHTS[1] and board.incidence <= _MOST_LEAN):
            raise InputError(
                f"the board is {board.distance * 1e3:.0f} mm from the aperture, and leans by "
                f"{math.degrees(board.incidence):.0f}°. Bring the tool about 70 mm above it, and point straight at it."
            )
        tool_from_sheet = poses_along(np.array([0, 0, board.distance]), board.normal, np.eye(3)[0])
        return np.asarray(view.base_from_flange @ self._kinematics.flange_from_tool @ tool_from_sheet)

    def _planned(self) -> Iterator[_Shot]:
        """In the order of their rolls, so that the cables are wound once."""
        pitch = self._cell.laser.spot_diameter + _BETWEEN_ROWS
        marks = [
            (row.roll + (0 if row.moving else 90 + 90 * side), number, side)
            for number, row in enumerate(ROWS)
            for side in (-1, 1)
        ]
        here = self._devices.arm.read().joints
        place = np.array([0, 0, self._cell.tool.standoff + max(row.higher for row in ROWS), 0])
        lead_in = self._way(here, self._joints(place[None], here)[0])
        for roll, number, side in sorted(marks):
            row = ROWS[number]
            direction = side if row.moving else 0
            mark = np.array([side * row.gap / 2, (number - 2) * pitch, self._cell.tool.standoff + row.higher, roll])
            run_up = np.array([direction * _RUN_UP, 0, 0, 0])
            approach = np.vstack([lead_in, self._straight(place, mark - run_up, lead_in[-1])])
            crossing = self._straight(mark - run_up, mark + run_up, approach[-1])
            self._checked(np.vstack([approach, crossing]))
            yield _Shot(number, approach, crossing, mark[0], direction)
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
        least = (ends[..., 2].min(axis=(0, 2)) - [capsule.radius for capsule in capsules]).min()
        if not least >= self._cell.safety.least_clearance:
            raise InputError(
                f"the marks would take the robot within {max(least, 0) * 1e3:.0f} mm of the board. "
                "Raise tool.standoff, or start from higher above it."
            )
        return path


class _Pulse:
    """One mark: wait until all is well, cross it if the row moves, and fire if the gate allows."""

    def __init__(self, cell: Cell, devices: Devices, base_from_sheet: Floats, shot: _Shot) -> None:
        standoff = cell.tool.standoff + ROWS[shot.row].higher
        self._supervisor = Supervisor(
            cell.model_copy(update={"tool": cell.tool.model_copy(update={"standoff": standoff})})
        )
        self._cell = cell
        self._devices = devices
        self._shot = shot
        self._kinematics = kinematics_of(cell)
        self._sheet_from_base = inverse(base_from_sheet)
        self._readings = [devices.arm.read()]
        self._frame: DepthFrame | None = None
        self._frozen = False
        self._board: Board | None = None
        self._slips = (0.0, 0.0, 0.0)
        self._doubt: str | None = "no frame has come"
        self._last_tick = devices.clock.now()
        self._triggered: float | None = None
        self._refusal = "the tool did not pass over the mark"

    def fire(self) -> Mark:
        for _ in range(_TRIES):
            while self._tick(self._shot.crossing[0], may_fire=False) is not State.TREATING:
                pass
            self._cross()
            self._devices.laser.enable(False)
            if self._triggered is not None:
                times = np.array([reading.time for reading in self._readings]) - self._triggered
                return Mark(times, np.array([reading.joints for reading in self._readings]))
            follow(self._devices.arm, LaserWatch(self._devices), self._cell, self._shot.crossing[::-1])
        raise MoveStopped(f"a mark was refused {_TRIES} times: {self._refusal}.")

    def _cross(self) -> None:
        crossing = self._shot.crossing
        settling = round((self._cell.arm.servo_lag + _AFTER_PULSE + self._cell.laser.pulse_length) * self._rate)
        place = 0.0
        offered = False
        while place < len(crossing) + settling:
            target = interpolate(np.array([place]), np.arange(len(crossing), dtype=float), crossing)[0]
            x = (self._sheet_from_base @ self._kinematics.forward(self._readings[-1].joints))[0, 3]
            is_due = not offered and self._shot.direction * (x - self._shot.x) >= 0
            offered |= is_due
            self._tick(target, may_fire=is_due)
            if not self._readings[-1].scaling > 0:
                raise MoveStopped("the speed slider is at zero. Raise it on the pendant.")
            place += min(self._readings[-1].scaling, 1.0)

    @property
    def _rate(self) -> float:
        return self._kinematics.robot.rate

    def _tick(self, target: Floats, may_fire: bool) -> State:
        situation = self._sense()
        state = self._supervisor.observe(situation, over_skin=True)
        self._devices.laser.enable(state is State.TREATING)
        if state is State.FAULT:
            raise MoveStopped(f"{self._supervisor.reason}.")
        if may_fire:
            self._offer(situation)
        self._devices.arm.servo(target)
        self._devices.clock.wait()
        return state

    def _offer(self, situation: Situation) -> None:
        reading = self._readings[-1]
        forecast = Forecast(
            standoff=self._board.distance if self._board else math.nan,
            incidence=self._board.incidence if self._board else math.nan,
            speed=math.hypot(*self._kinematics.jacobian(reading.joints)[:3] @ reading.speeds),
            eye_gap=math.inf,
            keep_out_gap=math.inf,
            unseen=situation.frame_age,
            since_last=math.inf,  # the relay board holds the rate
            overdose=False,
            overheats=False,
        )
        if refusal := self._supervisor.refusal(forecast):
            self._refusal = refusal
        elif (now := self._devices.clock.now()) - situation.now <= self._cell.laser.max_lateness:
            self._devices.laser.fire()
            self._triggered = now

    def _sense(self) -> Situation:
        reading = self._devices.arm.read()
        if reading.time > self._readings[-1].time:
            self._readings.append(reading)
        if frame := self._devices.camera.poll():
            self._see(frame)
        laser = self._devices.laser.poll()
        now = self._devices.clock.now()
        gap = now - self._last_tick
        self._last_tick = now
        frame_age = now - self._frame.time + self._cell.camera.stamp_error if self._frame else math.inf
        return Situation(
            now,
            gap,
            now - reading.time,
            reading.stopped,
            frame_age,
            self._frozen,
            self._doubt,
            0.0,
            self._slips,
            *laser,
        )

    def _see(self, frame: DepthFrame) -> None:
        self._frozen = self._frame is not None and np.array_equal(frame.depth, self._frame.depth)
        self._frame = frame
        points = apply(tool_from_camera(self._cell), frame.points(D405_RANGE[1]) / self._cell.camera.depth_scale)
        beyond, offset = separate_handpiece(points, self._cell)
        self._board = find_board(points[beyond])
        if self._board is None or offset is None:
            self._doubt = "the camera does not see both the nozzle and a flat board. Clear the view"
        else:
            self._doubt = None
            self._slips = (*self._slips[1:], math.hypot(*offset))
