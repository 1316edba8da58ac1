"""Pilots that are told what to do one pulse slot at a time."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from twin.arrays import Floats
from twin.control.chart_lookup import nearest_cell, tool_pose
from twin.control.pilot import Predict, Wish
from twin.face.regions.region import Region
from twin.geometry.frames import inverse
from twin.geometry.polygons import arc_lengths, resample
from twin.planning.path.tool_field import ToolField
from twin.planning.timing.fastest import SPEED_SHARE, pulse_slot
from twin.robot.placement import kinematics_of, robot_of
from twin.settings.scenario import Scenario

STRIDE = 0.01  # the most that one slot moves the aim, in metres on the region's chart
JOINT_SPEED = 0.5  # rad/s for an action of one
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


class SlotMove(NamedTuple):
    """Where a whole slot's move ends, as `scan_from_tool`, and the share of its mean speed that is left there."""

    pose: Floats
    final_speed: float


class Steered:
    """A pilot that takes one action in each slot, and asks for its pulse so late that it leaves as the slot ends.

    A slot also waits out the arm's dead time, so that its pulse leaves where its move ends. `fired` and `refused` say
    what became of this slot's pulse. `after_pulse` is the seconds from that to the slot's end.
    """

    over_skin = True
    finished = False
    progress = 0.0
    speed_ahead = math.inf

    def __init__(self, tool_field: ToolField, scenario: Scenario) -> None:
        laser = scenario.laser
        self.tool_field = tool_field
        self.dt = 1 / robot_of(scenario).rate
        self._slot = round(pulse_slot(scenario) / self.dt)
        ticks_to_leave = int((laser.delay + laser.delay_jitter) / self.dt) + 1
        self._trigger_tick = max(self._slot - ticks_to_leave, 0)
        self.after_pulse = (self._slot - self._trigger_tick) * self.dt - laser.delay
        self._trailing = 0
        self.ticks = self._slot
        self._tick = self.ticks
        self._armed = False
        self.fired = False
        self.refused = False

    @property
    def slot_is_over(self) -> bool:
        return self._tick >= self.ticks

    def wish(self, predict: Predict, recharged: bool) -> Wish | None:
        is_due = self._tick >= self._trigger_tick + self.ticks - self._slot
        return self.take_wish() if is_due and recharged else None

    def take_wish(self) -> Wish | None:
        """This slot's request for a pulse, if it has one. It is made only once."""
        if not self._armed:
            return None
        self._armed = False
        return Wish(self.tool_field.region.name)

    def answer(self, fired: bool) -> None:
        self.fired = fired
        self.refused = not fired

    def whole_slot(self, action: Floats, pace: float, base_from_scan: Floats, trailing: int) -> SlotMove:
        """In place of `steer` and a slot's calls of `advance`, for a controller that ticks once in a slot."""
        self._trailing = trailing
        self._begin(fire=action[-1] > 0)
        return self._move_at_once(action, pace, base_from_scan)

    def _move_at_once(self, action: Floats, pace: float, base_from_scan: Floats) -> SlotMove:
        raise NotImplementedError

    def _begin(self, fire: bool) -> None:
        self.ticks = self._slot + self._trailing
        self._tick = 0
        self._armed = fire
        self.fired = False
        self.refused = fire  # until it is answered


class SkinPilot(Steered):
    """Glides over one region at the standoff. It cannot be steered out of the region, so never towards an eye."""

    def __init__(self, tool_field: ToolField, scenario: Scenario, limits: AimLimits | None = None) -> None:
        super().__init__(tool_field, scenario)
        self._limits = limits or AimLimits(tool_field.region)
        # Chart coordinates: where this slot's move ends, and where the aim is at this tick and was at the last.
        self._aim = self._limits.middle
        self._at = self._aim
        self._before = self._aim
        self._pace = 0.0
        self.pose = self._poses(self._at[None])[0]
        self._ahead: list[tuple[Floats, Floats]] = []  # chart coordinates and poses for the ticks to come, last first
        self._arrives = self._trigger_tick * self.dt + scenario.laser.delay

    @property
    def target(self) -> Floats:
        """The (3,) skin at which this slot's move ends."""
        skin, _ = self.tool_field.aims(self._aim[None])
        return np.asarray(skin[0])

    def tour(self, count: int) -> Floats:
        """About `count` poses from the present one out to the region's edge, and round it."""
        region = self.tool_field.region
        way = np.vstack([self._at, region.chart.flatten(region.outline)])
        spacing = 1.001 * arc_lengths(way)[-1] / (count - 1)  # a little long, so that rounding adds no pose
        return self._poses(resample(way, spacing))

    def steer(self, action: Floats) -> None:
        """Move the aim by `action[:2]` strides, and fire on arriving if `action[2]` is positive."""
        self._begin(fire=action[2] > 0)
        if self._pace > 0:
            last_aim = self._aim
            self._aim = self._next_aim(action, self._pace)
            first_velocity = (self._at - self._before) / self.dt
            last_velocity = (self._aim - last_aim) * (_CARRIED / (self.ticks * self.dt))
            weights = _glide(self.ticks, self.dt, self._arrives)
            self._lay(weights @ np.array([self._at, first_velocity, self._aim, last_velocity]))

    def advance(self, pace: float, base_from_scan: Floats, trailing: int) -> Floats:
        self._trailing = trailing
        if pace == 0 and self._pace > 0:
            self._brake()
        self._pace = pace
        self._tick += 1
        self._before = self._at
        if self._ahead:
            self._at, self.pose = self._ahead.pop()
        return np.asarray(self.pose)

    def halt(self) -> None:
        self._before = self._at
        self._ahead = []
        self._aim = self._limits.clamped(self._at)

    def _move_at_once(self, action: Floats, pace: float, base_from_scan: Floats) -> SlotMove:
        if pace > 0:
            self._aim = self._next_aim(action, pace)
            self.pose = tool_pose(self.tool_field, self._aim)
        return SlotMove(self.pose, _CARRIED)

    def _next_aim(self, action: Floats, pace: float) -> Floats:
        strides = float(np.hypot(action[0], action[1]))
        return self._limits.clamped(self._aim + action[:2] * (pace * STRIDE / max(strides, 1)))

    def _brake(self) -> None:
        self._armed = False
        ages = np.arange(1, _BRAKING_TIME / self.dt) * self.dt
        braking_distance = (self._at - self._before) * (_BRAKING / self.dt)
        way = self._at + braking_distance * (1 - np.exp(-ages / _BRAKING))[:, None]
        self._lay(way)
        self._aim = self._limits.clamped(way[-1])

    def _lay(self, flats: Floats) -> None:
        self._ahead = list(zip(flats, self._poses(flats), strict=True))[::-1]

    def _poses(self, flats: Floats) -> Floats:
        return self.tool_field.poses(*self.tool_field.aims(flats))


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

    def __init__(self, tool_field: ToolField, scenario: Scenario, joints: Floats, base_from_scan: Floats) -> None:
        super().__init__(tool_field, scenario)
        self._kinematics = kinematics_of(scenario)
        self._top_speed = SPEED_SHARE * scenario.tool.max_speed
        self._most_change = scenario.arm.max_joint_acceleration * self.dt  # of a joint's speed in one tick
        self._joints = joints
        self._wanted = np.zeros(6)
        self._speeds = np.zeros(6)
        self._resting = True
        self.pose = inverse(base_from_scan) @ self._kinematics.forward(joints)

    def steer(self, action: Floats) -> None:
        """Turn at `action[:6]` times `JOINT_SPEED`, and fire at the slot's end if `action[6]` is positive."""
        self._begin(fire=action[6] > 0)
        self._want(action)

    def advance(self, pace: float, base_from_scan: Floats, trailing: int) -> Floats:
        self._trailing = trailing
        self._tick += 1
        self._turn(pace, base_from_scan, ticks=1)
        return self.pose

    def halt(self) -> None:
        self._speeds = np.zeros(6)

    def _move_at_once(self, action: Floats, pace: float, base_from_scan: Floats) -> SlotMove:
        self._want(action)
        travel = self._turn(pace, base_from_scan, self.ticks)
        mean_speed = math.hypot(*travel) / (self.ticks * self.dt)
        return SlotMove(self.pose, math.hypot(*self._speeds) / mean_speed if mean_speed else 0.0)

    def _want(self, action: Floats) -> None:
        wanted = action[:6] * JOINT_SPEED
        tip_speed = float(np.linalg.norm(self._kinematics.jacobian(self._joints)[:3] @ wanted))
        self._wanted = wanted / max(tip_speed / self._top_speed, 1)

    def _turn(self, pace: float, base_from_scan: Floats, ticks: int) -> Floats:
        """Go on for that many ticks, and return the (6,) radians turned."""
        if self._resting and pace > 0:  # while at rest the tool has followed the head
            followed = self._kinematics.inverse(base_from_scan @ self.pose, self._joints)
            self._joints = self._joints if followed is None else followed
        change = pace * self._wanted - self._speeds
        ticks_to_change = max(map(abs, change.tolist())) / self._most_change
        slowness = [max(ticks_to_change / tick, 1) for tick in range(1, ticks + 1)]
        speeds = self._speeds + change / np.array(slowness)[:, None]
        travel: Floats = speeds.sum(axis=0) * self.dt
        self._speeds = speeds[-1]
        self._resting = pace == 0 and not self._speeds.any()
        if pace > 0 or travel.any():
            self._joints = self._joints + travel
            self.pose = inverse(base_from_scan).dot(self._kinematics.forward(self._joints))
        return travel
