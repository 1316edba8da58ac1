"""Find how to hold the tool, so that the arm can go on with a plan after the head has turned.

A posture is (3,) radians: a lean about the tool's x and y, and then a roll about its beam. It pivots on the spot, so
the spot's path, the shots and their timing stay as they were planned.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from twin.arrays import Floats, Ints, Mask
from twin.planning.plan import Plan, Shot
from twin.planning.pose_check import PoseCheck, poses_at
from twin.settings.spot import Spot

AS_PLANNED = np.zeros(3)
OVERRUN = 0.2  # s of the plan by which the tool may pass a shot, or the place where it is told to stop
_LEANS = np.radians([2, 4, 6, 9, 13, 19, 27])  # 2° moves the wrist by 10 mm. The largest are of use between shots
_LEAN_DIRECTIONS = 8
_ROLLS = (0, -20, 20, -45, 45, -70, 70, -90, 90)  # degrees. A quarter turn takes the camera from the chest to the side
_ROLL_COST = 0.25  # of a lean by the same angle, which changes the spot's shape
_SPACING = 0.08  # s of the plan between poses whose clearance is measured: under 20 mm
HORIZON = 2.9  # s of the plan that are searched at once
_LEAST_HEADWAY = 0.15  # s
_IMMINENT = 0.35  # s within which no other stop could come before a shot
_ROUNDING = 1e-9  # m
# Shares of a turn at which it is checked. They are close at first, since it may start right at the fence.
_TURN_SHARES = np.r_[0, 0.005, 0.02, np.linspace(0.05, 1, 20)]


class Standing(NamedTuple):
    """Where a search starts: the `time` on the plan's clock, the head, and the arm's joints.

    `held` is the tool's pose in the frame of the one that was planned for that time.
    """

    time: float
    held: Floats
    base_from_scan: Floats
    joints: Floats


class Choice(NamedTuple):
    """A posture that is safe `until` that time of the plan, if so many of the next shots are `left_out`."""

    posture: Floats
    until: float
    left_out: int


def held_in(postures: Floats, standoff: float) -> Floats:
    """(n, 4, 4) poses of the tool in (n, 3) postures, in the frame of the tool as it was planned."""
    turns = Rotation.from_rotvec(postures * (1, 1, 0)) * Rotation.from_rotvec(postures * (0, 0, 1))
    return _aimed_at(np.array([0, 0, standoff]), turns, standoff)


def turning(start: Floats, end: Floats, shares: Floats, standoff: float) -> Floats:
    """(n, 4, 4) poses at (n,) shares of the way from one to another, while the spot goes straight or stays."""
    ends = np.array([start, end])
    first, last = ends[:, :3, 3] + standoff * ends[:, :3, 2]
    turns = Slerp([0, 1], Rotation.from_matrix(ends[:, :3, :3]))(shares)
    return _aimed_at(first + shares[:, None] * (last - first), turns, standoff)


def _aimed_at(spots: Floats, turns: Rotation, standoff: float) -> Floats:
    poses = np.tile(np.eye(4), (len(turns), 1, 1))
    poses[:, :3, :3] = turns.as_matrix()
    poses[:, :3, 3] = spots - standoff * poses[:, :3, 2]
    return poses


def choose_posture(check: PoseCheck, plan: Plan, shots: Sequence[Shot], standing: Standing) -> Choice | None:
    """The posture that takes the tool farthest along a plan, and of equals the nearest to the planned one.

    `shots` are those still to be fired, in order. None if no posture makes headway.
    """
    search = _Search(check, plan, standing, start=min([standing.time, *(shot.time for shot in shots[:1])]))
    if search.is_clear_as_planned():
        return Choice(AS_PLANNED, math.inf, 0)
    imminent = sum(shot.time < standing.time + _IMMINENT for shot in shots)
    for left_out in range(imminent + 1):
        if found := (search.farthest(shots[left_out:])):
            return Choice(*found, left_out)
    return None


class _Search:
    """One search, over the stretch of a plan from `start` to the horizon. Postures are known by their index."""

    def __init__(self, check: PoseCheck, plan: Plan, standing: Standing, start: float) -> None:
        self._check = check
        self._plan = plan
        self._standing = standing
        self._standoff = check.scenario.tool.standoff
        self._clearance = check.envelope.clearance.plan
        self._postures, self._lean_of = _postures(check.scenario.laser.spot)
        self._held = held_in(self._postures, self._standoff)
        end = min(start + HORIZON, plan.duration)
        self._times = np.arange(max(start - OVERRUN, 0), end + _SPACING, _SPACING)
        self._path = poses_at(plan.poses, plan.dt, self._times)
        self._horizon = math.inf if end == plan.duration else end - OVERRUN
        self._clear_until = np.full(len(self._postures), self._horizon)  # at most, as far as is known
        self._tried_times: set[float] = set()

    def is_clear_as_planned(self) -> bool:
        gaps = self._arm_clearance(self._path)
        return bool(gaps.min() >= self._clearance) and (self._can_turn_to(np.eye(4)))

    def farthest(self, shots: Sequence[Shot]) -> tuple[Floats, float] | None:
        """The best posture that can fire those shots, and the time up to which it serves."""
        fires_until = (self._fires_until(shots))[self._lean_of]
        best = None
        to_beat = self._standing.time + _LEAST_HEADWAY
        if shots and shots[0].time < self._standing.time + _IMMINENT:
            to_beat = shots[0].time
        hopeful = np.argsort(-fires_until, kind="stable")
        self._rule_out_at(self._standing.time)
        while len(hopeful := hopeful[np.minimum(fires_until, self._clear_until)[hopeful] > to_beat]):
            index = hopeful[0]
            hopeful = hopeful[1:]
            clear_until = self._stays_clear_until(index)
            until = min(float(fires_until[index]), clear_until)
            if until > to_beat and (self._can_turn_to(self._held[index])):
                best = self._postures[index], until
                to_beat = until
            if clear_until < fires_until[index]:  # where one fails most do, and they are cheaper to find together
                self._rule_out_at(clear_until + OVERRUN)
        return best

    def _rule_out_at(self, time: float) -> None:
        if time not in self._tried_times:
            self._tried_times.add(time)
            unsure = np.flatnonzero(self._clear_until > time - OVERRUN)
            gaps = self._arm_clearance(self._pose_at(time) @ self._held[unsure])
            self._clear_until[unsure[gaps < self._clearance]] = time - OVERRUN

    def _fires_until(self, shots: Sequence[Shot]) -> Floats:
        """For each lean, the time of the first shot that it cannot fire. No roll changes what the spot lights."""
        held = held_in(_leans(), self._standoff)
        untils = np.full(len(held), self._horizon)
        firing = np.arange(1, len(held))  # the first is as planned
        for shot in shots:
            if shot.time >= self._horizon or not len(firing):
                break
            can_fire = self._check.spare_to_fire(self._pose_at(shot.time) @ held[firing], shot.region) >= 0
            untils[firing[~can_fire]] = shot.time
            firing = firing[can_fire]
        return untils

    def _stays_clear_until(self, index: int) -> float:
        """The last time at which the tool could be told to stop."""
        poses = self._path @ self._held[index]
        clear = _leading((self._arm_clearance(poses)) >= self._clearance)
        clear = _leading((self._spare_at_face(poses[:clear])) >= 0)
        if clear < len(poses):
            self._clear_until[index] = min(self._clear_until[index], self._times[clear] - OVERRUN)
        return float(self._clear_until[index])

    def _can_turn_to(self, held: Floats) -> bool:
        """Whether the turn is clear, or at least brings nothing nearer than it already is."""
        way = turning(self._standing.held, held, _TURN_SHARES, self._standoff)
        poses = self._pose_at(self._standing.time) @ way
        of_arm = (self._arm_clearance(poses)) - self._check.envelope.clearance.alarm
        at_face = self._spare_at_face(poses)
        return all(spare.min() >= min(spare[0], 0) - _ROUNDING for spare in (of_arm, at_face))

    def _pose_at(self, time: float) -> Floats:
        return poses_at(self._plan.poses, self._plan.dt, np.array([time]))

    def _arm_clearance(self, poses: Floats) -> Floats:
        return self._check.arm_clearance(poses, self._standing.base_from_scan, self._standing.joints)

    def _spare_at_face(self, poses: Floats) -> Floats:
        return self._check.spare_at_face(poses, self._standing.base_from_scan, self._standing.joints)


def _leading(holds: Mask) -> int:
    """How many are true before the first that is not."""
    return int(np.argmin(np.append(holds, False)))


def _looks_the_same(spot: Spot, roll: float) -> bool:
    """Whether it lights the same skin when rolled by so many degrees. Rectangles must stay lined up."""
    rim = np.pad(spot.rim(16), ((0, 0), (0, 1)))
    rolled = Rotation.from_euler("z", roll, degrees=True).apply(rim)
    return bool(np.allclose(spot.beyond_edge(rolled[:, :2]), spot.beyond_edge(rim[:, :2])))


@cache
def _leans() -> Floats:
    """(n, 3) postures with no roll, the planned one first."""
    ways = np.arange(_LEAN_DIRECTIONS) * math.tau / _LEAN_DIRECTIONS
    return np.array([AS_PLANNED, *((lean * math.cos(way), lean * math.sin(way), 0) for lean in _LEANS for way in ways)])


@cache
def _postures(spot: Spot) -> tuple[Floats, Ints]:
    """(n, 3) from the planned one outwards, and which of the `_leans` each has."""
    leans = _leans()
    postures = np.vstack([leans + np.radians([0, 0, roll]) for roll in _ROLLS if _looks_the_same(spot, roll)])
    costs = np.linalg.norm(postures * (1, 1, _ROLL_COST), axis=1).round(9)
    order = np.argsort(costs, kind="stable")
    return postures[order], order % len(leans)
