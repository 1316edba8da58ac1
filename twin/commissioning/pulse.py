"""Fire one pulse at paper. It is put to the supervisor as in a treatment, with a flat board in place of a face."""

import math
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.commissioning.board import Board, find_board
from twin.commissioning.moves import LaserOffClock
from twin.control.cadence import cadence_of, lease
from twin.devices import D405_RANGE, DepthFrame, Devices, Result, Window
from twin.geometry.frames import apply, inverse
from twin.geometry.polygons import interpolate
from twin.hardware.ur.move import MoveStopped, follow
from twin.perception.head.nozzle import separate_handpiece
from twin.robot.placement import kinematics_of, tool_from_camera
from twin.safety.guards import Forecast, Situation
from twin.safety.supervisor import State, Supervisor
from twin.settings.cell import Cell

_AFTER_PULSE = 0.08  # s of readings that are kept: more than any delay
_TRIES = 5


class Mark(NamedTuple):
    """A pulse that was triggered, and the (n,) seconds since then of the (n, 6) joint readings around it."""

    times: Floats
    joints: Floats


class MarkPlan(NamedTuple):
    """The plan for one mark: (n, 6) joints at each tick of the way to it, and of the pass over it.

    It fires at the sheet's `x`, going in that `direction`, and `standoff` metres above the paper.
    """

    row: int
    approach: Floats
    crossing: Floats
    x: float
    direction: int
    standoff: float


class MarkFiring:
    """The firing of one mark: wait until all is well, cross it if the row moves, and fire if the gate allows.

    A laser with a clock of its own is waited for at rest, for as long as the gate allows at every tick.
    """

    def __init__(self, cell: Cell, devices: Devices, base_from_sheet: Floats, plan: MarkPlan) -> None:
        tool = cell.tool.model_copy(update={"standoff": plan.standoff})
        self._supervisor = Supervisor(cell.model_copy(update={"tool": tool}))
        self._cell = cell
        self._devices = devices
        self._plan = plan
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
        self._cadence = cadence_of(cell.laser, 1 / self._rate)
        self._search: Window | None = None
        self._refusal = "the tool did not pass over the mark"

    def fire(self) -> Mark:
        for _ in range(_TRIES):
            while self._tick(self._plan.crossing[0], may_fire=False) is not State.TREATING:
                pass
            self._cross()
            self._devices.laser.enable(False)
            if self._triggered is not None:
                times = np.array([reading.time for reading in self._readings]) - self._triggered
                return Mark(times, np.array([reading.joints for reading in self._readings]))
            follow(self._devices.arm, LaserOffClock(self._devices), self._cell, self._plan.crossing[::-1])
        raise MoveStopped(f"a mark was refused {_TRIES} times: {self._refusal}.")

    def _cross(self) -> None:
        crossing = self._plan.crossing
        settling = round((self._cell.arm.servo_lag + _AFTER_PULSE + self._cell.laser.pulse_length) * self._rate)
        place = 0.0
        offered = False
        while place < len(crossing) + settling:
            target = interpolate(np.array([place]), np.arange(len(crossing), dtype=float), crossing)[0]
            x = (self._sheet_from_base @ self._kinematics.forward(self._readings[-1].joints))[0, 3]
            has_reached_mark = self._plan.direction * (x - self._plan.x) >= 0
            is_due = has_reached_mark and not offered
            offered |= is_due
            self._tick(target, may_fire=is_due)
            while self._search:
                self._tick(target, may_fire=False)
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
        if may_fire or self._search:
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
            self._devices.laser.enable(False)
            return
        now = self._devices.clock.now()
        is_in_time = now - situation.now <= self._cell.laser.max_lateness
        if not is_in_time:
            return
        if self._search:
            self._devices.laser.hold(lease(self._search, now, self._cell.laser, 1 / self._rate))
            return
        self._search = self._cadence.search(now) if self._cadence else None
        self._devices.laser.fire(self._search and lease(self._search, now, self._cell.laser, 1 / self._rate))
        self._triggered = now

    def _sense(self) -> Situation:
        reading = self._devices.arm.read()
        if reading.time > self._readings[-1].time:
            self._readings.append(reading)
        if frame := self._devices.camera.poll():
            self._see(frame)
        laser = self._devices.laser.poll()
        for receipt in laser.receipts:
            self._search = None
            if receipt.result in (Result.DROPPED, Result.UNSEEN):
                self._triggered = None
                self._refusal = "its pulse did not come. Reset the laser, and take it off standby"
        now = self._devices.clock.now()
        gap = now - self._last_tick
        self._last_tick = now
        frame_age = now - self._frame.time + self._cell.camera.stamp_error if self._frame else math.inf
        return Situation(
            now=now,
            tick_gap=gap,
            arm_age=now - reading.time,
            arm_stopped=reading.stopped,
            frame_age=frame_age,
            frame_frozen=self._frozen,
            doubt=self._doubt,
            head_shift=0.0,
            slips=self._slips,
            laser_connected=laser.connected,
            laser_stuck=laser.stuck,
            laser_ready=laser.ready,
            laser_stray=laser.stray is not None,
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
