"""Measure how the arm answers its targets: its dead time, its lag, and any speed at which it slows itself."""

import math
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.devices import ArmState
from twin.robot.kinematics import Kinematics
from twin.settings.cell import Cell

_DEAD_TIMES = np.arange(0, 0.121, 0.002)  # s: those that are tried
_MOST_LAG = 0.2  # s
_MOVING = 0.03  # rad/s of the fastest joint, below which a reading says little
_ENOUGH = 16  # readings in motion, for a first answer
_PLENTY = 150
_SOON = 0.1  # s between fits, until there are plenty
_LATER = 0.8  # s between fits after that
_MOST_READINGS = 24  # in one fit, so that it never makes a frame late
_MEMORY = 0.9  # the weight that a fit leaves to all those before it
_SUSTAINED = 0.2  # s. An arm that only lags reaches nearly any speed that is asked of it for so long
_SHORTFALL = 1.1  # the speed asked over the speed reached, beyond which the robot is holding back
_SLOWEST_LIMIT = 0.005  # m/s. An arm that is slower than this is not following at all
_BELOW_LIMIT = 0.98  # share of a speed limit under which the robot is taken not to hold back
_SPEED_SPAN = 0.024  # s over which a speed is taken as reached
_HISTORY = 0.4  # s that are kept from one fit for the next


class Response(NamedTuple):
    """How an arm answers a target: seconds of `dead_time` and of first-order `lag`, and any `speed_limit` in m/s."""

    dead_time: float
    lag: float
    speed_limit: float | None = None

    @classmethod
    def believed(cls, cell: Cell) -> "Response":
        return cls(cell.arm.believed_dead_time, cell.arm.servo_lag - cell.arm.believed_dead_time)


class ArmResponse:
    """The arm as a `dead_time` and a first-order `lag`, fitted by least squares to its targets and readings.

    It starts from what the cell believes. `speed_limit` is None unless the robot has been seen to slow itself.
    """

    def __init__(self, cell: Cell, kinematics: Kinematics) -> None:
        self._kinematics = kinematics
        self._dt = 1 / kinematics.robot.rate
        self._believed = Response.believed(cell)
        self.speed_limit: float | None = None
        self._sent: list[tuple[float, Floats, list[float]]] = []  # when, the target, and where the path's tip was
        self._readings: list[ArmState] = []
        self._fitted_until = -math.inf
        self._next_fit = -math.inf
        self._most_asked = 0.0
        self._most_reached = 0.0
        self._forget()

    @property
    def measured(self) -> dict[str, float]:
        found = {"arm.dead_time": self.dead_time, "arm.lag": self.lag} if self._count >= _ENOUGH else {}
        return found | ({"arm.speed_limit": self.speed_limit} if self.speed_limit else {})

    @property
    def response(self) -> Response:
        return Response(self.dead_time, self.lag, self.speed_limit)

    def note(self, reading: ArmState, now: float, target: Floats, tip: list[float]) -> None:
        """Once a tick: the newest reading, the target that was sent, and the tool's place on the path."""
        self._sent.append((now, target, tip))
        if not self._readings or reading.time > self._readings[-1].time:
            self._readings.append(reading)
        if now < self._next_fit or len(self._readings) < 2:
            return
        self._next_fit = now + (_SOON if self._count < _PLENTY else _LATER)
        self._fit()
        self._sent = [row for row in self._sent if row[0] > now - _HISTORY]
        self._readings = [row for row in self._readings if row.time > now - _HISTORY]

    def _forget(self) -> None:
        self.dead_time, self.lag, _ = self._believed
        self._count = 0
        self._strides = 0.0  # the sums of least squares, for each dead time that is tried
        self._products = np.zeros(len(_DEAD_TIMES))
        self._gaps = np.zeros(len(_DEAD_TIMES))

    def _fit(self) -> None:
        times = np.array([reading.time for reading in self._readings])
        joints = np.array([reading.joints for reading in self._readings])
        sent_at, targets, tips = (np.array(column) for column in zip(*self._sent, strict=True))
        strides = np.diff(joints, axis=0)
        one_tick_apart = np.abs(np.diff(times) - self._dt) < self._dt / 2
        moving = np.abs(strides).max(axis=1) > _MOVING * self._dt
        new = times[:-1] >= self._fitted_until
        targets_known = times[:-1] - _DEAD_TIMES[-1] >= sent_at[0]
        usable = one_tick_apart & moving & new & targets_known
        self._fitted_until = times[-1]
        speeds = self._speeds(times, joints)
        if self.speed_limit is None and self._holds_back(sent_at, tips, float(speeds.max())):
            self.speed_limit = self._most_reached
            self._forget()  # what was fitted so far took the limit for a lag
            return
        if self.speed_limit is not None:
            usable &= speeds.max() < _BELOW_LIMIT * self.speed_limit
        rows = np.flatnonzero(usable)
        rows = rows[:: math.ceil(len(rows) / _MOST_READINGS) or 1]
        if len(rows):
            self._add(_at(times[rows] - _DEAD_TIMES[:, None], sent_at, targets) - joints[rows + 1], strides[rows])

    def _add(self, gaps: Floats, strides: Floats) -> None:
        """With the right dead time, the gap left to the delayed target is the last stride times the lag in ticks.

        `gaps` are (dead times, n, 6), and `strides` (n, 6).
        """
        gaps = gaps.reshape(len(_DEAD_TIMES), -1)
        self._count += len(strides)
        self._strides = _MEMORY * self._strides + float(np.square(strides).sum())
        self._products = _MEMORY * self._products + gaps @ strides.ravel()
        self._gaps = _MEMORY * self._gaps + np.einsum("ij,ij->i", gaps, gaps)
        if self._count >= _ENOUGH:
            lags = np.clip(self._products / self._strides, 0, _MOST_LAG / self._dt)
            best = int(np.argmin(self._gaps - 2 * lags * self._products + lags**2 * self._strides))
            self.dead_time = float(_DEAD_TIMES[best])
            self.lag = float(lags[best]) * self._dt

    def _speeds(self, times: Floats, joints: Floats) -> Floats:
        """Of the tool, between readings a little apart, since the last fit."""
        every = round(_SPEED_SPAN / self._dt)
        tips = self._kinematics.forward_many(joints[::-every])[:, :3, 3]
        return np.append(np.linalg.norm(np.diff(tips, axis=0), axis=1) / -np.diff(times[::-every]), 0.0)

    def _holds_back(self, sent_at: Floats, tips: Floats, reached: float) -> bool:
        self._most_reached = max(self._most_reached, reached)
        answered = sent_at[sent_at < self._fitted_until - _DEAD_TIMES[-1]]
        ends = answered[answered - _SUSTAINED >= sent_at[0]]
        if len(ends):
            travel = _at(ends, sent_at, tips) - _at(ends - _SUSTAINED, sent_at, tips)
            self._most_asked = max(self._most_asked, float(np.linalg.norm(travel, axis=1).max()) / _SUSTAINED)
        return self._most_asked > _SHORTFALL * self._most_reached > _SHORTFALL * _SLOWEST_LIMIT


def _at(times: Floats, known_at: Floats, values: Floats) -> Floats:
    """(..., k) values interpolated at (...) times, from (n, k) values at (n,) rising times."""
    places = np.interp(times, known_at, np.arange(len(known_at)))
    before = np.minimum(places.astype(int), len(known_at) - 2)
    first = values.take(before, axis=0)
    return np.asarray(first + (places - before)[..., None] * (values.take(before + 1, axis=0) - first))
