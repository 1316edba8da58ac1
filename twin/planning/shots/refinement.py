"""Move shots up the gradient of a softened coverage. Lengths across a beam are in radii of the spot."""

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats
from twin.dosing.fluence import faces
from twin.geometry.frames import unit
from twin.planning.shots.atlas import Atlas, PlacedShots
from twin.planning.shots.crowding import Crowds
from twin.planning.shots.skin_to_cover import SkinToCover
from twin.settings.spot import TILING_OVERLAP, Spot

SOFTNESSES = np.geomspace(0.16, 0.045, 7)  # the width of a spot's edge, round by round
# Costs, where a spot's own area of new skin is worth one:
_TWICE = 0.2  # of skin that is hit twice
_THRICE = 0.7  # and more often
_STEPS = 10  # in a round
_MOMENTUM = 0.6
_RATE = 3.0  # times the softness
_LONGEST_STEP = 0.04
_MOST_SHIFT = 0.2  # that a shot is taken to make in a round
_STEPS_TO_PART = 4  # at a round's end, in which shots move only out of crowds
_MOST_LOG_ODDS = 12


def refined(atlas: Atlas, skin: SkinToCover, points: Floats, overlap: float, softnesses: Floats) -> PlacedShots:
    """Shots that start at the (n, 3) points. `overlap` is the share of skin that may be hit twice."""
    radius = atlas.spot.radius
    costs = (_TWICE, _THRICE) if overlap <= TILING_OVERLAP else (0.0, _TWICE)
    shots = atlas.place(points)
    for softness in softnesses.tolist():
        shift = _climb(atlas, shots, _Hits(skin, shots, atlas.spot, softness, *costs), softness)
        shots = atlas.place(shots.spots + radius * np.einsum("nij,nj->ni", shots.axes, shift))
    return shots


def _climb(atlas: Atlas, shots: PlacedShots, hits: "_Hits", softness: float) -> Floats:
    """(n, 2) shifts across each beam, which stop at the edge of where a shot is allowed."""
    radius = atlas.spot.radius
    slack, way_inwards = atlas.slack_of(shots)
    inwards = unit(np.einsum("ni,nij->nj", way_inwards, shots.axes))
    shift = np.zeros((len(shots), 2))
    speed = np.zeros((len(shots), 2))
    crowds = Crowds(shots.poses, atlas.spot, atlas.scenario.safety.max_pulses)
    for step in range(_STEPS + _STEPS_TO_PART):
        if step < _STEPS:
            speed = _MOMENTUM * speed + _RATE * softness * hits.gradient(shift)
            shift += np.clip(speed, -_LONGEST_STEP, _LONGEST_STEP)
        shift += np.clip(crowds.parting(radius * shift) / radius, -_LONGEST_STEP, _LONGEST_STEP)
        past_the_edge = np.maximum(-slack / radius - np.sum(shift * inwards, axis=1), 0)
        shift += inwards * past_the_edge[:, None]
    return shift


class _Hits:
    """Each sample of skin beside each shot that is near it: a hit, with a chance that fades across the spot's edge.

    Single precision is ample here, and twice as fast.
    """

    def __init__(
        self, skin: SkinToCover, shots: PlacedShots, spot: Spot, softness: float, twice: float, thrice: float
    ) -> None:
        self._spot = spot
        self._softness = softness
        self._twice = twice
        self._thrice = thrice
        near = spot.rim_reach(spot.radius * (_MOST_SHIFT + 3 * softness))
        pairs = skin.tree.sparse_distance_matrix(cKDTree(shots.spots), near, output_type="ndarray")
        pairs = pairs[faces(skin.normals[pairs["i"]], shots.beams[pairs["j"]])]
        self._sample = pairs["i"].copy()
        self._shot = pairs["j"].copy()
        self._shares = (skin.areas[self._sample] / spot.area).astype(np.float32)
        self._fresh = (skin.earlier[self._sample] == 0).astype(np.float32)
        self._hit_once = (skin.earlier[self._sample] == 1).astype(np.float32)
        offsets = (skin.points.take(self._sample, axis=0) - shots.spots.take(self._shot, axis=0)) / spot.radius
        self._offsets = np.einsum("ni,nij->jn", offsets, shots.axes.take(self._shot, axis=0)).astype(
            np.float32, order="C"
        )

    def gradient(self, shift: Floats) -> Floats:
        """(n, 2) gain in worth, for shots that are moved by (n, 2)."""
        x, y = self._offsets - shift.T.astype(np.float32).take(self._shot, axis=1)
        beyond, outwards = self._spot.soft_edge(x, y)
        odds = np.exp(np.clip(-beyond / self._softness, -_MOST_LOG_ODDS, _MOST_LOG_ODDS))
        missed_by_all = np.exp(-np.bincount(self._sample, np.log(1 + odds))).astype(np.float32)
        odds_of_others = (np.bincount(self._sample, odds).take(self._sample) - odds).astype(np.float32)
        no_other = missed_by_all.take(self._sample) * (1 + odds)
        first_hit = no_other * self._fresh
        second_hit = no_other * (odds_of_others * self._fresh + self._hit_once)
        worth = (1 + self._thrice) * first_hit + (self._thrice - self._twice) * second_hit - self._thrice
        pull = self._shares * worth * odds / ((1 + odds) ** 2 * self._softness)
        return np.column_stack([np.bincount(self._shot, pull * along, len(shift)) for along in outwards])
