"""Choose the shots along a path that cover most skin with least of it hit twice.

Shots start evenly spread, and then climb the gradient of a softened coverage. Each is tied to the path by a leash: it
slides along the path freely, and pulls it aside only where that pays.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats, Ints, Mask
from twin.dosing.fluence import times_hit
from twin.face.regions import Skin
from twin.planning.firing_ground import FiringGround

_TRIES = 3
_MOST_TRIES = 10  # past the first few, only while the best so far has lost a shot or covers little
_WELL_COVERED = 0.975  # a narrow piece of skin needs luck to reach it
_PULL = 0.05  # what a shot one radius off the path costs, where its own area of new skin is worth one
_TWICE, _THRICE = 0.2, 2.0  # what skin hit twice costs, and skin hit more, where new skin is worth one
_ENOUGH = 0.22  # discs cover a plane with less overlap than this, so whoever asks for more wants the overlap itself
_USUAL = 0.15  # with less overlap than this, no further try would cover well
_EDGES = np.geomspace(0.16, 0.045, 7)  # of a radius: how soft a spot's edge is taken to be, round by round
_STEPS = 10


@dataclass(frozen=True, eq=False)
class Layout:
    """(n, 2) chart coordinates of shots, and the shares of skin that they cover once, twice and three times or more."""

    flat: Floats
    coverage: float
    overlap: float
    thrice: float
    lost: int  # shots that failed the exact checks
    missed: Mask  # of the skin's samples

    def merit(self, wanted: float) -> float:
        if wanted > _ENOUGH:
            return self.coverage - 0.3 * abs(self.overlap - wanted) - 3 * max(self.overlap - wanted, 0)
        return self.coverage - 0.05 * self.overlap - self.thrice - 3 * max(self.overlap - wanted, 0)


def choose_shots(ground: FiringGround, skin: Skin, earlier: Ints, overlap: float, seed: int) -> Floats:
    """(n, 2) chart coordinates. `earlier` counts the hits that each skin sample has from other regions' shots."""
    rng, spot = np.random.default_rng(seed), np.pi * ground.radius**2
    wanted = ground.within_reach(skin.points) & (earlier == 0)
    if not wanted.any():
        return np.empty((0, 2))
    area = float(skin.areas[wanted].sum())
    layouts: list[Layout] = []
    count = (area * (0.97 + overlap) + 0.75 * ground.radius * area**0.5) / spot
    for tries in range(1, _MOST_TRIES + 1):
        best = max(layouts, key=lambda layout: layout.merit(overlap), default=None)
        mends_the_best = tries > _TRIES and tries % 2 == 0
        if best is not None and mends_the_best and best.missed[wanted].any():
            flat = _with_gap_filled(ground, skin.points[wanted & best.missed], best, overlap, rng)
        else:
            flat = _spread(ground, skin.points[wanted], max(round(count), 1), rng)
        layouts.append(_refined(ground, skin, earlier, flat, overlap))
        count = len(flat) + 1.1 * (overlap - 0.004 - layouts[-1].overlap) * area / spot
        best = max(layouts, key=lambda layout: layout.merit(overlap))
        if tries >= _TRIES and not best.lost and (best.coverage >= _WELL_COVERED or overlap < _USUAL):
            return best.flat
    return max(layouts, key=lambda layout: layout.merit(overlap)).flat


def _with_gap_filled(
    ground: FiringGround, missed: Floats, layout: Layout, overlap: float, rng: np.random.Generator
) -> Floats:
    """The shots, with one on a large gap among the (n, 3) `missed` points. A crowded one goes if overlap is short."""
    gap_sizes = cKDTree(missed).query_ball_point(missed, ground.radius / 2, return_length=True) ** 3.0
    gap = missed[rng.choice(len(missed), p=gap_sizes / gap_sizes.sum())]
    flat = layout.flat
    overlap_of_one_more = 1 / max(len(flat), 1)
    if len(flat) > 1 and layout.overlap + overlap_of_one_more > overlap:
        to_neighbours = cKDTree(flat).query(flat, 3)[0]
        flat = np.delete(flat, np.minimum(to_neighbours, 2 * ground.radius).sum(axis=1).argmin(), axis=0)
    return np.vstack([flat, ground.allowed_near(ground.chart.flatten(gap[None]))])


def _spread(ground: FiringGround, points: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Lloyd's relaxation, with a jolt that fades, so that it settles near a honeycomb."""
    points = points[rng.permutation(len(points))[: 25 * count]] if len(points) > 60 * count else points[::2]
    centres = points[rng.choice(len(points), min(count, len(points)), replace=False)]
    mean = points.mean(axis=0)
    for _ in range(40):
        near = (centres - mean).astype(np.float32)
        owner = ((points - mean).astype(np.float32) @ near.T - np.square(near).sum(axis=1) / 2).argmax(axis=1)
        sizes = np.bincount(owner, minlength=len(centres))[:, None]
        sums = np.column_stack([np.bincount(owner, axis, len(centres)) for axis in points.T])
        centres = np.where(sizes > 0, centres + 1.8 * (sums / np.maximum(sizes, 1) - centres), centres)
    return ground.allowed_near(ground.chart.flatten(centres))


def _refined(ground: FiringGround, skin: Skin, earlier: Ints, flat: Floats, overlap: float) -> Layout:
    radius, shares = ground.radius, skin.areas / (np.pi * ground.radius**2)
    tree = cKDTree(skin.points, balanced_tree=False)
    for edge in _EDGES.tolist():
        spots, axes = ground.spots(flat)
        near = tree.sparse_distance_matrix(cKDTree(spots), radius * (1.2 + 3 * edge), output_type="ndarray")
        pairs = _Pairs(near["i"].copy(), near["j"].copy(), skin.points, shares, earlier, spots, axes / radius)
        to_path = np.einsum("ni,nij->nj", ground.nearest_on_path(spots) - spots, axes) / radius
        slack, inwards = ground.slack_at(flat, axes)
        shift, speed = np.zeros((2, len(flat), 2))
        for _ in range(_STEPS):
            push = pairs.gradient(shift, edge, overlap)
            speed = 0.6 * speed + 3 * edge * (push + 2 * _PULL * _across(to_path, shift))
            shift += np.clip(speed, -0.04, 0.04)
            shift += inwards * np.maximum(-slack / radius - np.sum(shift * inwards, axis=1), 0)[:, None]
        flat = ground.chart.flatten(spots + radius * np.einsum("nij,nj->ni", axes, shift))
        flat = ground.allowed_near(ground.uncrowded(flat))
    for _ in range(4):
        flat = ground.allowed_near(ground.uncrowded(flat))
    wanted, flat = len(flat), ground.permitted(flat)
    spots, axes = ground.spots(flat)
    at_spots = np.zeros((len(spots), 4, 4))
    at_spots[:, :3, 3], at_spots[:, :3, :2] = spots, axes
    counts = earlier + times_hit(skin.points, at_spots, ground._scenario.laser.spot)
    once, twice, thrice = (float(shares @ (counts > times) / shares.sum()) for times in range(3))
    return Layout(flat, once, twice, thrice, wanted - len(flat), counts == 0)


def _across(to_path: Floats, shift: Floats) -> Floats:
    """What is left of the way to the path after a shift, which is free along the path."""
    way = to_path / np.maximum(np.linalg.norm(to_path, axis=1, keepdims=True), 1e-9)
    left: Floats = to_path - way * np.sum(shift * way, axis=1, keepdims=True)
    return left


class _Pairs:
    """Each skin sample beside each shot that is near it. Single precision is ample here, and twice as fast."""

    def __init__(
        self, sample: Ints, shot: Ints, points: Floats, shares: Floats, earlier: Ints, spots: Floats, axes: Floats
    ) -> None:
        self._sample, self._shot, self._shares = sample, shot, shares[sample].astype(np.float32)
        self._fresh, self._hit_once = ((earlier[sample] == hits).astype(np.float32) for hits in (0, 1))
        offsets = points.take(sample, axis=0) - spots.take(shot, axis=0)
        self._offsets = np.einsum("ni,nij->jn", offsets, axes.take(shot, axis=0)).astype(np.float32, order="C")

    def gradient(self, shift: Floats, edge: float, overlap: float) -> Floats:
        """(n, 2), for shots moved by (n, 2) radii. Each pair is a hit, with a chance that fades over `edge`."""
        x, y = self._offsets - shift.T.astype(np.float32).take(self._shot, axis=1)
        distance = np.sqrt(x * x + y * y) + 1e-9
        odds = np.exp(np.clip((1 - distance) / edge, -12, 12))
        by_sample = np.exp(-np.bincount(self._sample, np.log(1 + odds))), np.bincount(self._sample, odds)
        none = by_sample[0].astype(np.float32).take(self._sample) * (1 + odds)  # no other spot hits
        one = none * (by_sample[1].take(self._sample) - odds).astype(np.float32)
        none, one = none * self._fresh, one * self._fresh + none * self._hit_once
        twice, thrice = (_TWICE, _THRICE) if overlap <= _ENOUGH else (0.0, _TWICE)
        worth = (1 + thrice) * none + (thrice - twice) * one - thrice
        pull = self._shares * worth * odds / ((1 + odds) ** 2 * edge * distance)
        return np.column_stack([np.bincount(self._shot, pull * along, len(shift)) for along in (x, y)])
