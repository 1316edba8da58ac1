"""Pilots that are told what to do one pulse slot at a time."""

import math
from functools import cache

import numpy as np
import shapely
from scipy import ndimage

from twin.arrays import Floats
from twin.control.pilot import Predict, Wish
from twin.face.chart import STEP
from twin.geometry.frames import inverse
from twin.geometry.polygons import arc_lengths, resample
from twin.planning.hover import Hover
from twin.planning.timing import SPEED_SHARE, pulse_slot
from twin.robot.placement import kinematics_of, robot_of
from twin.settings.scenario import Scenario

STRIDE = 0.01  # the most that one slot moves the aim, in metres on the region's chart
JOINT_SPEED = 0.5  # rad/s for an action of one
_OVERRUN = 0.002  # by which the aim may leave the region
_CARRIED = 0.7  # share of a move's mean speed that the tool still has at its end
_BRAKING = 0.04  # seconds


class Steered:
    """Counts the ticks of a slot, and asks for its pulse so late that it leaves just before the slot ends.

    A slot also waits out the arm's dead time, so that its pulse leaves where its move ends.
    """

    over_skin, finished, progress = True, False, 0.0
    speed_ahead = math.inf

    def __init__(self, hover: Hover, scenario: Scenario) -> None:
        self.hover, self.dt = hover, 1 / robot_of(scenario).rate
        self._slot = round(pulse_slot(scenario) / self.dt)
        self._trigger_tick = max(
            self._slot - int((scenario.laser.delay + scenario.laser.delay_jitter) / self.dt) - 1, 0
        )
        self.after_pulse = (self._slot - self._trigger_tick) * self.dt - scenario.laser.delay  # to the slot's end
        self._trailing = 0
        self.ticks = self._slot
        self._tick, self._armed = self.ticks, False
        self.fired = self.refused = False

    def _begin(self, fire: bool) -> None:
        self.ticks = self._slot + self._trailing
        self._tick, self._armed, self.fired, self.refused = 0, fire, False, fire

    @property
    def slot_is_over(self) -> bool:
        return self._tick >= self.ticks

    def wish(self, predict: Predict, recharged: bool) -> Wish | None:
        is_due = self._tick >= self._trigger_tick + self.ticks - self._slot
        if self._armed and is_due and recharged:
            self._armed = False
            return Wish(self.hover.region.name)
        return None

    def answer(self, fired: bool) -> None:
        self.fired, self.refused = fired, not fired


class SkinPilot(Steered):
    """Glides over one region at the standoff. It cannot be steered out of the region, so never towards an eye."""

    def __init__(self, hover: Hover, scenario: Scenario) -> None:
        super().__init__(hover, scenario)
        chart, shape = hover.region.chart, hover.region.shape
        self._inside = shapely.contains_xy(
            shapely.Polygon(shape.exterior).buffer(_OVERRUN), *chart.grid.transpose(2, 0, 1)
        )
        nearest = ndimage.distance_transform_edt(~self._inside, return_distances=False, return_indices=True)
        self._nearest = chart.grid[tuple(nearest)]
        self._aim = self._at = self.held(np.array(shape.centroid.coords[0]))
        self._before, self._pace = self._at, 0.0
        self.pose = hover.poses(*hover.aims(self._at[None]))[0]
        self._ahead: list[tuple[Floats, Floats]] = []  # chart coordinates and poses for the ticks to come, last first
        self._arrives = self._trigger_tick * self.dt + scenario.laser.delay

    @property
    def target(self) -> Floats:
        """The (3,) skin at which this slot's move ends."""
        return np.asarray(self.hover.aims(self._aim[None])[0][0])

    def tour(self, count: int) -> Floats:
        """About `count` poses from the present one out to the region's edge, and round it."""
        edge = self.hover.region.chart.flatten(self.hover.region.outline)
        way = np.vstack([self._at, edge])
        return self.hover.poses(*self.hover.aims(resample(way, 1.001 * arc_lengths(way)[-1] / (count - 1))))

    def held(self, flat: Floats) -> Floats:
        """The nearest chart coordinates that may be aimed at."""
        chart = self.hover.region.chart
        u = min(max(round((flat[0] - chart.us[0]) / STEP), 0), len(chart.us) - 1)
        v = min(max(round((flat[1] - chart.vs[0]) / STEP), 0), len(chart.vs) - 1)
        return flat if self._inside[v, u] else self._nearest[v, u]

    def steer(self, action: Floats) -> None:
        """Move the aim by `action[:2]` strides, and fire on arriving if `action[2]` is positive."""
        self._begin(action[2] > 0)
        if self._pace > 0:
            move = action[:2] * (self._pace * STRIDE / max(float(np.hypot(action[0], action[1])), 1))
            before, self._aim = self._aim, self.held(self._aim + move)
            leaving = (self._aim - before) * (_CARRIED / (self.ticks * self.dt))
            curve = _glide(self.ticks, self.dt, self._arrives)
            self._lay(curve @ np.array([self._at, (self._at - self._before) / self.dt, self._aim, leaving]))

    def advance(self, pace: float, base_from_scan: Floats, trailing: int) -> Floats:
        self._trailing = trailing
        if pace == 0 < self._pace:
            self._armed, ages = False, np.arange(1, 5 * _BRAKING / self.dt) * self.dt
            self._lay(
                self._at + (self._at - self._before) * (_BRAKING / self.dt) * (1 - np.exp(-ages / _BRAKING))[:, None]
            )
            self._aim = self.held(self._ahead[0][0])
        self._pace, self._tick, self._before = pace, self._tick + 1, self._at
        if self._ahead:
            self._at, self.pose = self._ahead.pop()
        return np.asarray(self.pose)

    def halt(self) -> None:
        self._before, self._ahead, self._aim = self._at, [], self.held(self._at)

    def _lay(self, flats: Floats) -> None:
        self._ahead = list(zip(flats, self.hover.poses(*self.hover.aims(flats)), strict=True))[::-1]


@cache
def _glide(ticks: int, dt: float, arrives: float) -> Floats:
    """(ticks, 4) weights on start, its velocity, end and its velocity: a cubic until `arrives`, then straight on."""
    times = np.arange(1, ticks + 1) * dt
    s = np.minimum(times / arrives, 1)
    to_end = s * s * (3 - 2 * s)
    onwards = arrives * s * s * (s - 1) + np.maximum(times - arrives, 0)
    return np.column_stack([1 - to_end, arrives * s * (1 - s) ** 2, to_end, onwards])


class JointPilot(Steered):
    """Turns the joints at given speeds, within the limits of acceleration and tool speed. Nothing steers it clear."""

    def __init__(self, hover: Hover, scenario: Scenario, joints: Floats, base_from_scan: Floats) -> None:
        super().__init__(hover, scenario)
        self._scenario, self._kinematics, self._joints = scenario, kinematics_of(scenario), joints
        self._wanted, self._speeds = np.zeros((2, 6))
        self._kick = scenario.arm.max_joint_acceleration * self.dt
        self.pose, self._resting = inverse(base_from_scan) @ self._kinematics.forward(joints), True

    def steer(self, action: Floats) -> None:
        """Turn at `action[:6]` times `JOINT_SPEED`, and fire at the slot's end if `action[6]` is positive."""
        self._begin(action[6] > 0)
        wanted = action[:6] * JOINT_SPEED
        tip_speed = float(np.linalg.norm(self._kinematics.jacobian(self._joints)[:3] @ wanted))
        self._wanted = wanted / max(tip_speed / (SPEED_SHARE * self._scenario.tool.max_speed), 1)

    def advance(self, pace: float, base_from_scan: Floats, trailing: int) -> Floats:
        self._trailing = trailing
        self._tick += 1
        if self._resting and pace > 0:  # while at rest the tool has followed the head
            followed = self._kinematics.inverse(base_from_scan @ self.pose, self._joints)
            self._joints = self._joints if followed is None else followed
        change = pace * self._wanted - self._speeds
        self._speeds = self._speeds + change / max(max(map(abs, change.tolist())) / self._kick, 1)
        self._resting = pace == 0 and not self._speeds.any()
        if not self._resting:
            self._joints = self._joints + self._speeds * self.dt
            self.pose = inverse(base_from_scan).dot(self._kinematics.forward(self._joints))
        return self.pose

    def halt(self) -> None:
        self._speeds = np.zeros(6)
