"""Where shots start before they are refined."""

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats
from twin.planning.atlas import Atlas
from twin.planning.crowding import CLOSING_UP

_SAMPLES_PER_SHOT = 25
_RELAXATIONS = 40
_OVERSHOOT = 1.8  # of each move to a centroid, which settles sooner than one
_ROW_SLANT = 0.03  # a row is finished before the next is begun, even if it drops by this much along its way
_TWICE = 0.25  # what skin that is hit twice costs, where new skin is worth one
_CROWDED = 10.0  # and skin on which four spots might meet
_LEAST_GAIN = (0.1, 0.25)  # of a spot's area, for which a brick is laid. It is drawn from this range
_MOST_CANDIDATES = 80


def honeycomb(skin: Floats, count: int, rng: np.random.Generator) -> Floats:
    """(count, 3) centres for discs on (n, 3) samples of skin, by Lloyd's relaxation."""
    has_many_samples = len(skin) > 60 * count
    skin = skin[rng.permutation(len(skin))[: _SAMPLES_PER_SHOT * count]] if has_many_samples else skin[::2]
    centres = skin[rng.choice(len(skin), min(count, len(skin)), replace=False)]
    for _ in range(_RELAXATIONS):
        nearest = cKDTree(centres).query(skin)[1]
        sizes = np.bincount(nearest, minlength=len(centres))[:, None]
        sums = np.column_stack([np.bincount(nearest, axis, len(centres)) for axis in skin.T])
        centres = np.where(sizes > 0, centres + _OVERSHOOT * (sums / np.maximum(sizes, 1) - centres), centres)
    return np.asarray(centres)


def brickwork(atlas: Atlas, skin: Floats, overlap: float, rng: np.random.Generator) -> Floats:
    """(k, 3) centres for rectangles on (n, 3) samples of skin, laid one by one in rows, with their joints staggered.

    Each goes where it covers the first sample that is still bare, and most new skin besides.
    """
    spot = atlas.spot
    places = atlas.all_shots
    samples = cKDTree(skin)
    lap = overlap * spot.radius / 3  # of each edge. The rest of the overlap is spent along slanting margins
    least_gain = rng.uniform(*_LEAST_GAIN) * spot.area / _area_per_sample(samples)
    down, along = rng.permutation(places.axes.mean(axis=0).T) * rng.choice([-1, 1], (2, 1))
    hits = np.zeros(len(skin), int)
    near_hits = np.zeros(len(skin), int)
    passed_over = np.zeros(len(skin), bool)
    laid = []
    for first in np.argsort(skin @ (down + _ROW_SLANT * along)):
        if hits[first] or passed_over[first]:
            continue
        around = np.array(samples.query_ball_point(skin[first], 2 * spot.rim_reach(CLOSING_UP)))
        choices = np.array(atlas.places.query_ball_point(skin[first], spot.reach), int)
        to_first = np.einsum("ci,cij->cj", skin[first] - places.spots[choices], places.axes[choices])
        choices = rng.permutation(choices[spot.lights(to_first)])[:_MOST_CANDIDATES]
        across = (skin[around] - places.spots[choices, None]) @ places.axes[choices]
        lit = spot.lights(across, -lap)
        nearly_lit = spot.lights(across, CLOSING_UP)
        gains = (lit & (hits[around] == 0)).sum(axis=1)
        crowded = (nearly_lit & (near_hits[around] >= atlas.most_pulses)).sum(axis=1)
        worth = gains - _TWICE * (lit.sum(axis=1) - gains) - _CROWDED * crowded
        if len(choices) == 0 or gains[worth.argmax()] < least_gain:
            passed_over[samples.query_ball_point(skin[first], spot.radius / 3)] = True
            continue
        best = worth.argmax()
        hits[around] += lit[best]
        near_hits[around] += nearly_lit[best]
        laid.append(choices[best])
    return places.spots[laid or [0]]


def _area_per_sample(samples: cKDTree) -> float:
    """For samples on a triangular lattice."""
    spacing = np.median(samples.query(samples.data[::10], [2])[0])
    return float(spacing**2 * 3**0.5 / 2)
