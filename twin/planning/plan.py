"""What planning hands to the controller."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Floats, Ints, Mask


class Infeasible(Exception):
    """No motion can do what was asked. The message says what to change."""


class Unreachable(Infeasible):
    """The path could be laid, but the arm cannot follow it where the couch stands."""


@dataclass(frozen=True, eq=False)
class Leg:
    """A stretch of path from rest to rest, not yet timed: (n, 4, 4) `scan_from_tool` at its nodes.

    Over a `region` it also has the (n, 3) `skin` aimed at, and each node's time at the `demonstrated` tempo. It fires
    at `nodes`, on `spots`, while the spot moves at no more than `firing_speed` m/s; without those, at a fixed rate.
    """

    poses: Floats
    region: str | None = None
    pass_index: int = 0
    skin: Floats | None = None
    demonstrated: Floats | None = None
    nodes: Ints | None = None
    spots: Floats | None = None
    firing_speed: float = 0.16  # so that each millisecond of jitter costs little

    @property
    def at_spots(self) -> Floats:
        """(n, 4, 4) poses of the tool at its chosen shots, each moved down the beam to its spot."""
        if self.nodes is None or self.spots is None:
            return np.empty((0, 4, 4))
        poses = self.poses[self.nodes]
        poses[:, :3, 3] = self.spots
        return poses

    @property
    def backwards(self) -> "Leg":
        """The same path and shots, from the other end."""
        return replace(
            self,
            poses=self.poses[::-1],
            skin=None if self.skin is None else self.skin[::-1],
            demonstrated=None if self.demonstrated is None else self.demonstrated[::-1],
            nodes=None if self.nodes is None else len(self.poses) - 1 - self.nodes[::-1],
            spots=None if self.spots is None else self.spots[::-1],
        )


@dataclass(frozen=True, eq=False)
class Shot:
    """A pulse wanted at `time` on the plan's clock, on `target` in the scan frame."""

    time: float
    target: Floats
    region: str
    pass_index: int


@dataclass(frozen=True, eq=False)
class Plan:
    """A motion at every tick of `dt` seconds.

    `poses` (n, 4, 4) are `scan_from_tool`, so that they follow the head; `joints` (n, 6) reach them while the head is
    at `base_from_scan`. `over_skin` (n,) marks where the laser may be enabled.
    `problems` are reasons to fail that are already known.
    """

    dt: float
    poses: Floats
    joints: Floats
    over_skin: Mask
    shots: tuple[Shot, ...]
    legs: tuple[Leg, ...]
    base_from_scan: Floats
    problems: tuple[str, ...] = ()

    @classmethod
    def through(cls, poses: Floats, dt: float, base_from_scan: Floats, joints: Floats | None = None) -> "Plan":
        """A move with the laser off. The controller goes by its poses alone, so it need not have `joints`."""
        joints = np.empty((0, 6)) if joints is None else joints
        return cls(dt, poses, joints, np.zeros(len(poses), bool), (), (), base_from_scan)

    def between(self, first: int, last: int, shots: Iterable[Shot] = ()) -> "Plan":
        """From one tick to another, with those shots, on a clock that starts at the first."""
        ticks = slice(first, last + 1)
        moved = tuple(replace(shot, time=shot.time - first * self.dt) for shot in shots)
        return Plan(
            self.dt, self.poses[ticks], self.joints[ticks], self.over_skin[ticks], moved, (), self.base_from_scan
        )

    @property
    def duration(self) -> float:
        return (len(self.poses) - 1) * self.dt

    @property
    def paths(self) -> dict[str, Floats]:
        """The spot's (n, 3) path over each region, in the last sweep over it."""
        return {leg.region: leg.skin for leg in self.legs if leg.region and leg.skin is not None}
