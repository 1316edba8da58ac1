"""The room that the arm, its handpiece and the couch take up, and how far they are from touching."""

import itertools
import math
from functools import cache

import numpy as np

from twin.arrays import Floats, Ints
from twin.geometry.frames import apply
from twin.robot.capsule import Capsule
from twin.robot.models import Robot
from twin.settings.table import Point

# DH puts the upper arm and the forearm in one plane. The real tubes lie these metres along the shoulder's axis from it.
TUBE_OFFSETS = {"ur5": (0.13585, 0.01615), "ur5e": (0.138, 0.007)}

_BASE_RADII = {"ur5": 0.0757, "ur5e": 0.077}
_WRIST_RADIUS = 0.045
_IN_HOUSING = 0.035  # m of the upper arm's tube that the capsule at its root holds already
_COUCH_SLACK = 0.0028  # m by which `couch_clearance` may fall short of the truth

# The couch frame: origin midway between the subject's outer eye corners, +z up, +x towards the feet.
FLOOR = -0.90
COUCH_BOXES: tuple[tuple[Point, Point], ...] = (
    ((-0.17, -0.32, -0.31), (1.85, 0.32, -0.19)),  # mattress, its frame and the sheet's hem
    ((0.45, -0.17, FLOOR), (1.25, 0.17, -0.31)),  # column
    ((0.20, -0.28, FLOOR), (1.50, 0.28, -0.82)),  # foot
    ((-0.15, -0.15, -0.19), (0.13, 0.15, -0.16)),  # head cushion
    ((0.135, -0.075, -0.19), (0.17, 0.075, -0.024)),  # towel round the neck
    ((0.17, -0.15, -0.19), (0.25, 0.15, -0.02)),  # collar
    ((0.25, -0.15, -0.19), (1.80, 0.15, 0.025)),  # chest to toes
    ((0.17, -0.30, -0.19), (1.80, 0.30, -0.045)),  # shoulders and arms
)
_BOX_BOUNDS = np.array(COUCH_BOXES).T[..., None, None]  # axis, low or high, box
_Table = tuple[Ints, Floats, Floats]  # each capsule's frame (c,), homogeneous ends (c, 4, 2) and radius (c,)


@cache
def capsules(robot: Robot) -> tuple[Capsule, ...]:
    """Capsules that together enclose the arm, its handpiece and the camera. Those of frame 0 stand still.

    The arm's are sized on the maker's meshes, which are wider than our drawing at the tubes' sockets.
    """
    d1, _, _, d4, d5, d6 = robot.nominal.d
    upper_length = -robot.nominal.a[1]
    fore_length = -robot.nominal.a[2]
    upper, fore = TUBE_OFFSETS[robot.name]
    return (
        Capsule(0, (0, 0, 0.01), (0, 0, d1 - 0.07), _BASE_RADII[robot.name], "base"),
        Capsule(0, (0, 0.06, 0.006), (0, 0.105, 0.006), 0.012, "cable_outlet"),
        Capsule(1, (0, -0.06, 0), (0, 0.046, 0), 0.064, "shoulder"),
        Capsule(2, (upper_length, 0, 0), (upper_length, 0, upper + 0.046), 0.064, "upper_arm_root"),
        Capsule(2, (upper_length - _IN_HOUSING, 0, upper), (0, 0, upper), 0.060, "upper_arm"),
        Capsule(2, (0, 0, fore), (0, 0, upper + 0.046), 0.064, "elbow"),
        Capsule(3, (fore_length - 0.04, 0, fore), (fore_length - 0.075, 0, fore), 0.052, "forearm_root"),
        Capsule(3, (fore_length - 0.04, 0, fore), (0, 0, fore), 0.043, "forearm"),
        Capsule(3, (0, 0, fore - 0.036), (0, 0, d4), 0.042, "wrist_1"),
        Capsule(4, (0, 0, -0.036), (0, 0, d5), 0.042, "wrist_2"),
        Capsule(5, (0, 0, -0.036), (0, 0, d6 - 0.025), _WRIST_RADIUS, "wrist_3"),
        *robot.handpiece.capsules,
    )


@cache
def moving_capsules(robot: Robot) -> tuple[Capsule, ...]:
    """Those of `capsules` that a joint moves."""
    return tuple(capsule for capsule in capsules(robot) if capsule.frame > 0)


@cache
def self_pairs(robot: Robot) -> tuple[tuple[int, int], ...]:
    """Index pairs into `capsules` that can meet. Neighbours, which overlap or pass at a fixed gap, are left out."""
    index = {capsule.name: i for i, capsule in enumerate(capsules(robot))}
    handpiece = [capsule.name for capsule in robot.handpiece.capsules]
    wrists = ["wrist_1", "wrist_2", "wrist_3"]
    groups = (
        (["base", "cable_outlet", "shoulder", "upper_arm_root"], ["forearm", *wrists, *handpiece]),
        (["upper_arm"], ["cable_outlet", *wrists, *handpiece]),
        (["forearm_root", "forearm"], ["wrist_3", *handpiece]),
        (["wrist_1"], [capsule.name for capsule in robot.handpiece.capsules if _swings_round(capsule, robot)]),
    )
    return tuple((index[a], index[b]) for inner, outer in groups for a, b in itertools.product(inner, outer))


def _swings_round(capsule: Capsule, robot: Robot) -> bool:
    """Whether it stands out so far from the flange's axis that a turn of the last joint can bring it to the wrist."""
    ends = apply(robot.handpiece.flange_from_tool, np.array([capsule.start, capsule.end]))
    return bool(np.hypot(ends[:, 0], ends[:, 1]).max() + capsule.radius > _WRIST_RADIUS)


def capsule_ends(capsules: tuple[Capsule, ...], frames: Floats) -> Floats:
    """(n, c, 2, 3): each capsule's start and end, in the coordinates of the (n, 8, 4, 4) frames."""
    return _ends(_table(capsules), frames)


def _ends(table: _Table, frames: Floats) -> Floats:
    carriers, local, _ = table
    return (frames.take(carriers, axis=1)[:, :, :3] @ local).swapaxes(2, 3)


def self_clearance(robot: Robot, frames: Floats) -> Floats:
    """(n,) metres between the closest of `self_pairs`, at (n, 8, 4, 4) frames; negative where they overlap."""
    table, weights, radii = _pair_table(robot)
    u, v, w = weights @ _ends(table, frames).reshape(len(frames), weights.shape[-1], 3)
    clearance: Floats = (_segment_distance(u, v, w) - radii).min(axis=1)
    return clearance


def couch_clearance(robot: Robot, frames: Floats, base_from_couch: Floats) -> Floats:
    """(n,) metres from the moving capsules to `COUCH_BOXES` or the floor; negative, though no depth, on contact.

    It is never more than the truth, and at most 3 mm less.

    Args:
        robot: The arm and its handpiece.
        frames: (n, 8, 4, 4) in `base`, as `Kinematics.frames` gives them.
        base_from_couch: The couch's (4, 4) pose, in metres.
    """
    table, weights, half_steps, radii = _axis_points(robot)
    ends = _ends(table, frames).reshape(len(frames), len(weights), 3)
    points = ((ends - base_from_couch[:3, 3]) @ base_from_couch[:3, :3]).transpose(2, 0, 1) @ weights
    squared = np.zeros((len(COUCH_BOXES), *points.shape[1:]))
    for along, (low, high) in zip(points, _BOX_BOUNDS, strict=True):
        squared += np.square(along - np.minimum(np.maximum(along, low), high))
    # A segment's closest point sees the box at a right angle, so Pythagoras bounds it from the nearest of the points.
    to_boxes = np.sqrt(np.maximum(squared.min(axis=0) - half_steps**2, 0))
    clearance: Floats = (np.minimum(to_boxes, points[2] - FLOOR) - radii).min(axis=1)
    return clearance


@cache
def _table(capsules: tuple[Capsule, ...]) -> _Table:
    local = np.array([[(*capsule.start, 1.0), (*capsule.end, 1.0)] for capsule in capsules]).swapaxes(1, 2)
    return np.array([capsule.frame for capsule in capsules]), local, np.array([capsule.radius for capsule in capsules])


@cache
def _pair_table(robot: Robot) -> tuple[_Table, Floats, Floats]:
    """With the (3, 1, pairs, 2c) weights on the ends that give `_segment_distance` its vectors, and the radii."""
    first, second = np.array(self_pairs(robot)).T
    table = _, _, radii = _table(capsules(robot))
    starts, ends = np.eye(2 * len(radii)).reshape(len(radii), 2, -1).swapaxes(0, 1)
    weights = np.array([ends[first] - starts[first], ends[second] - starts[second], starts[first] - starts[second]])
    return table, weights[:, None], radii[first] + radii[second]


@cache
def _axis_points(robot: Robot) -> tuple[_Table, Floats, Floats, Floats]:
    """Points along the moving capsules' axes: (2c, b) weights on the ends, half their spacing (b,), and radii (b,)."""
    ends = np.eye(2 * len(moving_capsules(robot)))
    points = []
    for i, capsule in enumerate(moving_capsules(robot)):
        length = math.dist(capsule.start, capsule.end)
        longest_step = math.sqrt(8 * capsule.radius * _COUCH_SLACK)  # the bound's slack is step² / 8 radius
        steps = math.ceil(length / longest_step)
        along = np.linspace(ends[2 * i], ends[2 * i + 1], steps + 1)
        points += [(weight, length / steps / 2, capsule.radius) for weight in along]
    weights, half_steps, radii = map(np.array, zip(*points, strict=True))
    return _table(moving_capsules(robot)), weights.T.copy(), half_steps, radii


def _segment_distance(u: Floats, v: Floats, w: Floats) -> Floats:
    """The distance between segments that run along (..., 3) u and v, neither zero, from starts that are w apart.

    s and t are the shares of each at which they are closest.
    """
    uu, uv, vv, uw, vw = map(np.vecdot, (u, u, v, u, v), (u, v, v, w, w))
    s = _clamped((uv * vw - vv * uw) / np.maximum(uu * vv - uv * uv, 1e-18))
    t = _clamped((uv * s + vw) / vv)
    s = _clamped((uv * t - uw) / uu)
    gap = w + s[..., None] * u - t[..., None] * v
    distance: Floats = np.sqrt(np.vecdot(gap, gap))
    return distance


def _clamped(share: Floats) -> Floats:
    return np.minimum(np.maximum(share, 0), 1)
