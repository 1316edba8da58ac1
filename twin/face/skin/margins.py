"""How far the light of a pulse stays from the keep-outs."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats, Ints
from twin.face.aim import Aims
from twin.face.skin.skin_map import SkinMap
from twin.geometry.surface import Target
from twin.settings.spot import Spot

# A way over the skin counts as at most this much longer than it looks down the beam, as on a slope of 30°. Past a
# steeper edge, such as the ridge of the nose, a small move of the head takes the light a long way.
_MOST_STRETCH = 1 / math.cos(math.radians(30))
_RIM_RAYS = 12
_INSIDE = 1e-6  # m. However deep in a keep-out a ray lands, the edge that it passed is only that much nearer
# Metres round a spot at which rings of rays look for an edge, past which a small error of aim takes the light far. The
# first is within a plan's usual margin, and the others within what the gate allows.
_WIDENINGS = (0.0018, 0.0007, 0.0)
_EYES_DEPTH = 0.06  # m that an eye may lie behind a spot on the tip of the nose
_OTHERS_DEPTH = 0.01
_ABOVE_SKIN = 0.002  # m from a keep-out's border, at which a ray starts that asks whether the beam can see it
_WORTH_A_RAY = 0.0002


class Gaps(NamedTuple):
    """The room round pulses: (n,) metres from the edge of their light to an eye's keep-out, and to any other."""

    eyes: Floats
    others: Floats


class _Spill(NamedTuple):
    """Rays that pass an edge, `wider` metres outside their pulses' light. They land at (k, 3) points, or NaN."""

    pulses: Ints
    landed: Floats
    wider: float


def gaps_of(skin: SkinMap, surface: Target, poses: Floats, aims: Aims, spot: Spot, up_to: tuple[float, float]) -> Gaps:
    """For the tool at (n, 4, 4) poses. Each gap is exact `up_to` its length, and NaN where the beam finds no skin."""
    spread = aims.reaches(spot.least_reach)
    spills = _spills(surface, poses, aims, spot)
    landed = np.concatenate([aims.spots, *(spill.landed for spill in spills)])
    distances = skin.to_both(landed, (up_to[0] + 2 * spot.reach, up_to[1] + 2 * spot.reach))
    borders = (skin.eye_rims, _EYES_DEPTH), (skin.others_border, _OTHERS_DEPTH)
    gaps = []
    for distance, (border, depth), exact in zip(distances, borders, up_to, strict=True):
        done = len(poses)
        over_skin = np.minimum(distance[:done] - spread, exact)
        for spill in spills:
            of_spill = distance[done : (done := done + len(spill.pulses))]
            np.minimum.at(over_skin, spill.pulses, spill.wider + np.maximum(of_spill, -_INSIDE))
        search = math.hypot(spot.reach + exact, depth)
        gaps.append(_down_the_beam(over_skin, border, search, surface, poses, aims.spots, spot))
    return Gaps(*gaps)


def _spills(surface: Target, poses: Floats, aims: Aims, spot: Spot) -> list[_Spill]:
    """For each of `_WIDENINGS`. A narrower ring is cast only where the wider one passed an edge."""
    spills = []
    pulses = np.arange(len(poses))
    for wider in _WIDENINGS:
        starts = spot.rim(_RIM_RAYS, wider) @ poses[pulses, :3, :2].swapaxes(1, 2)
        origins = (poses[pulses, None, :3, 3] + starts).reshape(-1, 3)
        pulses = pulses.repeat(_RIM_RAYS)
        ranges = surface.ranges(origins, poses[pulses, :3, 2])
        passes = np.abs(ranges - aims.standoffs[pulses]) > spot.reach
        if not passes.any():
            break
        landed = origins + np.where(np.isinf(ranges), np.nan, ranges)[:, None] * poses[pulses, :3, 2]
        spills.append(_Spill(pulses[passes], landed[passes], wider))
        pulses = np.unique(pulses[passes])
    return spills


def _down_the_beam(
    gaps: Floats, border: cKDTree, search: float, surface: Target, poses: Floats, spots: Floats, spot: Spot
) -> Floats:
    """The gaps, made less by what the beam sees of a border: beside a rectangle's corners, or past an edge."""
    pulse, point = _pairs_within(search, spots, (gaps > 0).nonzero()[0], border)
    if not len(pulse):
        return gaps
    offsets = border.data.take(point, axis=0) - spots.take(pulse, axis=0)
    across = np.vecdot(offsets[:, None], poses[:, :3, :2].swapaxes(1, 2).take(pulse, axis=0))
    over_skin = np.sqrt(np.vecdot(offsets, offsets))
    stretch = np.minimum(over_skin / np.maximum(np.hypot(*across.T), 1e-9), _MOST_STRETCH)
    fringe = spot.least_reach - spot.radius
    apart = (spot.beyond_edge(across) - fringe) * stretch
    counts = apart < gaps[pulse]
    if not counts.any():
        return gaps
    may_be_hidden = np.flatnonzero(counts & (stretch == _MOST_STRETCH) & (apart < gaps[pulse] - _WORTH_A_RAY))
    if len(may_be_hidden):
        backwards = -poses[pulse[may_be_hidden], :3, 2]
        starts = border.data[point[may_be_hidden]] + _ABOVE_SKIN * backwards
        counts[may_be_hidden] = np.isinf(surface.ranges(starts, backwards))
    lowered = gaps.copy()
    np.minimum.at(lowered, pulse[counts], apart[counts])
    return lowered


def _pairs_within(distance: float, spots: Floats, among: Ints, border: cKDTree) -> tuple[Ints, Ints]:
    """The numbers of the spots `among` those, and of the border's points, that are so near each other."""
    if len(among) == 1:  # as the gate asks, which has no time to build a tree
        points = np.array(border.query_ball_point(spots[among[0]], distance, return_sorted=False), int)
        return among.repeat(len(points)), points
    pairs = cKDTree(spots[among]).sparse_distance_matrix(border, distance, output_type="ndarray")
    return among[pairs["i"]], pairs["j"]
