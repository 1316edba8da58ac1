"""Segments that are told what to do one pulse slot at a time."""

import math
from functools import cache

import numpy as np
import shapely
from scipy import ndimage

from twin.arrays import Floats
from twin.control.chart_lookup import nearest_cell, tool_pose
from twin.control.segment import Predict, Segment
from twin.dosing.holding import pass_at
from twin.face.regions.region import Region
from twin.geometry.frames import inverse
from twin.geometry.polygons import arc_lengths, resample
from twin.log import Wish
from twin.planning.path.tool_field import ToolField
from twin.planning.timing.fastest import pulse_slot
from twin.robot.envelope import Envelope, largest_turn
from twin.robot.placement import kinematics_of, robot_of
from twin.settings.scenario import Scenario

STRIDE = 0.01  # the most that one slot moves the aim, in metres on the region's chart
JOINT_SPEED = 0.5  # rad/s for an action of one
_MOMENT = 0.001  # s over which the tool's speed is measured
_OVERRUN = 0.002  # m by which the aim may leave the region
_CARRIED = 0.7  # share of a move's mean speed that the tool still has at its end
_BRAKING = 0.04  # s, the time constant of coming to rest
_BRAKING_TIME = 5 * _BRAKING  # by which under 1 % of the speed is left


class AimLimits:
    """The part of a region's chart that may be aimed at: its outline, and a little more."""

    def __init__(self, region: Region) -> None:
        self._chart = region.chart
        allowed = shapely.Polygon(region.shape.exterior).buffer(_OVERRUN)
        self._inside = self._chart.cells_in(allowed)
        nearest = ndimage.distance_transform_edt(~self._inside, return_distances=False, return_indices=True)
        self._nearest = self._chart.grid[tuple(nearest)]
        self.middle = self.clamped(np.array(region.shape.centroid.coords[0]))

    def clamped(self, flat: Floats) -> Floats:
        """The nearest (2,) chart coordinates that may be aimed at."""
        cell = nearest_cell(self._chart, flat)
        return flat if self._inside[cell] else self._nearest[cell]


class Steered(Segment):
    """Takes one action in each slot, and asks for its pulse so late that it leaves as the slot ends.

    A slot is some `ticks` of `dt` seconds. It also waits out the arm's dead time, so that its pulse leaves where its
    move ends. An action whose slot begins in a pause is ignored. `fired` and `refused` say what became of this slot's
    pulse.
    """

    over_skin = True

    def __init__(self, tool_field: ToolField, scenario: Scenario, dt: float | None) -> None:
        laser = scenario.laser
        self.tool_field = tool_field
        self.dt = dt or 1 / robot_of(scenario).rate
        self._delay = laser.delay
        self._heats = scenario.treatment.target_temperature is not None
        self._slot = max(round(pulse_slot(scenario) / self.dt), 1)
        ticks_to_leave = int((laser.delay + laser.delay_jitter) / self.dt) + 1
        self._after_trigger = min(ticks_to_leave, self._slot - 1)
        self._trailing = 0
        self.ticks = self._tick = self._slot
        self._action: Floats | None = None
        self._armed = False
        self.fired = False
        self.refused = False

    @property
    def slot_is_over(self) -> bool:
        return self._tick >= self.ticks

    @property
    def has_decided(self) -> bool:
        """Whether this slot's pulse has been fired or refused, or its time is past."""
        return self.slot_is_over or (self._tick >= self.ticks - self._after_trigger and not self._armed)

    @property
    def since_pulse(self) -> float:
        """Seconds since this slot's pulse was due to leave, or zero for a slot that has had its time."""
        ticks_since_trigger = self._tick - self.ticks + self._after_trigger
        return ticks_since_trigger * self.dt - self._delay if self._tick <= self.ticks else 0.0

    def steer(self, action: Floats) -> None:
        """Begin a slot. It fires if the action's last number is positive."""
        self.ticks = self._slot + self._trailing
        self._tick = 0
        self._action = action
        self.fired = False
        self.refused = action.item(-1) > 0  # until it is answered
        self.done += self.ticks * self.dt

    def advance(self, pace: float, base_from_scan: Floats, trailing: int) -> Floats:
        self._trailing = trailing
        self._tick += 1
        if self._tick > self.ticks:  # no action has come
            pace = 0.0
        if pace == 0:
            self._armed = False
        elif self._action is not None:
            self._armed = self.refused
            self._begin(self._action, pace)
        self._action = None
        self.until_trigger = (self.ticks - self._after_trigger - self._tick) * self.dt if self._armed else math.inf
        self._move(pace, base_from_scan)
        return self.pose

    def wish(self, predict: Predict, recharged: bool) -> Wish | None:
        if not (self._armed and recharged and self._tick >= self.ticks - self._after_trigger):
            return None
        self._armed = False
        return Wish(self.tool_field.region.name, pass_at(self.done) if self._heats else 0)

    def answer(self, fired: bool) -> None:
        self.fired = fired
        self.refused = not fired

    def _begin(self, action: Floats, pace: float) -> None:
        raise NotImplementedError

    def _move(self, pace: float, base_from_scan: Floats) -> None:
        raise NotImplementedError


class Glide(Steered):
    """Glides over one region at the standoff, by `action[:2]` strides. It cannot be steered out, or towards an eye."""

    def __init__(
        self, tool_field: ToolField, scenario: Scenario, dt: float | None = None, limits: AimLimits | None = None
    ) -> None:
        super().__init__(tool_field, scenario, dt)
        self._limits = limits or AimLimits(tool_field.region)
        # Chart coordinates: where this slot's move ends, and where the aim is at this tick and was at the last.
        self._aim = self._at = self._before = self._limits.middle
        self._is_braked = True
        self._ahead: list[Floats] = []  # chart coordinates for the ticks to come, last first
        self._arrives = (self._slot - self._after_trigger) * self.dt + scenario.laser.delay
        self.pose = tool_pose(tool_field, self._at)

    @property
    def is_at_rest(self) -> bool:
        return self._is_braked and not self._ahead

    def tour(self, count: int) -> Floats:
        """About `count` poses from the present one out to the region's edge, and round it."""
        region = self.tool_field.region
        way = np.vstack([self._at, region.chart.flatten(region.outline)])
        spacing = 1.001 * arc_lengths(way)[-1] / (count - 1)  # a little long, so that rounding adds no pose
        return self.tool_field.poses(*self.tool_field.aims(resample(way, spacing)))

    def next_aim(self, action: Floats, pace: float = 1.0) -> Floats:
        """The chart coordinates at which an action's move would end."""
        strides = math.hypot(action.item(0), action.item(1))
        return self._limits.clamped(self._aim + action[:2] * (pace * STRIDE / max(strides, 1)))

    def halt(self) -> None:
        self._before = self._at
        self._ahead = []
        self._aim = self._limits.clamped(self._at)

    def _begin(self, action: Floats, pace: float) -> None:
        last_aim = self._aim
        self._aim = self.next_aim(action, pace)
        weights = _glide(self.ticks, self.dt, self._arrives)
        self._ahead = list(weights.dot((self._before, self._at, last_aim, self._aim))[::-1])
        self._is_braked = False

    def _move(self, pace: float, base_from_scan: Floats) -> None:
        if pace == 0 and not self._is_braked:
            self._brake()
        self._before = self._at
        if self._ahead:
            self._at = self._ahead.pop()
            self.pose = tool_pose(self.tool_field, self._at)

    def _brake(self) -> None:
        self._is_braked = True
        ages = np.arange(1, _BRAKING_TIME / self.dt + 1) * self.dt
        braking_distance = (self._at - self._before) * (_BRAKING / self.dt)
        self._ahead = list(self._at + braking_distance * (1 - np.exp(-ages / _BRAKING))[::-1, None])
        self._aim = self._limits.clamped(self._ahead[0])


@cache
def _glide(ticks: int, dt: float, arrives: float) -> Floats:
    """(ticks, 4) weights on the last two places, and on the last aim and this: a cubic until it `arrives`, then on."""
    times = np.arange(1, ticks + 1) * dt
    s = np.minimum(times / arrives, 1)
    to_end = s * s * (3 - 2 * s)
    from_start = arrives * s * (1 - s) ** 2 / dt
    onwards = (arrives * s * s * (s - 1) + np.maximum(times - arrives, 0)) * _CARRIED / (ticks * dt)
    return np.column_stack([-from_start, 1 - to_end + from_start, -onwards, to_end + onwards])


class JointDrive(Steered):
    """Turns the joints at `action[:6]` times `JOINT_SPEED`, within the limits of acceleration and tool speed."""

    def __init__(
        self, tool_field: ToolField, scenario: Scenario, dt: float, joints: Floats, base_from_scan: Floats
    ) -> None:
        super().__init__(tool_field, scenario, dt)
        self._kinematics = kinematics_of(scenario)
        self._top_speed = Envelope.of(scenario).speed.plan
        self._most_change = scenario.arm.max_joint_acceleration * self.dt  # of a joint's speed in one tick
        self._joints = joints
        self._wanted = np.zeros(6)
        self._speeds = np.zeros(6)
        self._resting = True
        self.pose = inverse(base_from_scan) @ self._kinematics.forward(joints)

    def halt(self) -> None:
        self._speeds = np.zeros(6)

    def _begin(self, action: Floats, pace: float) -> None:
        wanted = action[:6] * JOINT_SPEED
        here, soon = (self._kinematics.forward(self._joints + time * wanted)[:3, 3].tolist() for time in (0, _MOMENT))
        self._wanted = wanted / max(math.dist(here, soon) / _MOMENT / self._top_speed, 1)

    def _move(self, pace: float, base_from_scan: Floats) -> None:
        if self._resting and pace > 0:  # while at rest the tool has followed the head
            followed = self._kinematics.inverse(base_from_scan @ self.pose, self._joints)
            self._joints = self._joints if followed is None else followed
        if pace == 0:
            self._wanted = np.zeros(6)
        change = pace * self._wanted - self._speeds
        self._speeds = self._speeds + change / max(largest_turn(change) / self._most_change, 1)
        self._resting = pace == 0 and not self._speeds.any()
        if not self._resting:
            self._joints = self._joints + self._speeds * self.dt
            self.pose = inverse(base_from_scan).dot(self._kinematics.forward(self._joints))
