"""Move shots apart where too many of them would meet on one speck of skin."""

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats
from twin.dosing.fluence import lit_by
from twin.settings.spot import RoundSpot, Spot

# Metres by which spots may close up. A pulse that leaves 7 ms late lands 1 mm on along a path at 140 mm/s, and the
# errors of two rows that run opposite ways do not cancel. Shots are moved apart for it, but none is dropped for it.
CLOSING_UP = 0.0012
LEAST_CLOSING_UP = 0.0006  # for rectangles, which open a long gap where they are moved apart
_ACROSS = 0.7  # of a spot's reach: two that are farther than this from their midpoint face each other across a crowd


def closing_up(spot: Spot) -> float:
    return CLOSING_UP if isinstance(spot, RoundSpot) else LEAST_CLOSING_UP


def uncrowded(spots: Floats, poses: Floats, spot: Spot, most_pulses: int) -> Floats:
    """The (n, 3) spots, with any two moved apart whose midpoint would get more pulses than it may.

    The tool is turned over them as in the (n, 4, 4) `poses`.
    """
    wider = closing_up(spot)
    at_spots = poses.copy()
    at_spots[:, :3, 3] = spots
    axes = poses[:, :3, :2]
    first, second = cKDTree(spots).query_pairs(2 * spot.rim_reach(wider), output_type="ndarray").T
    half = (spots[second] - spots[first]) / 2
    pulses = np.bincount(lit_by(spots[first] + half, at_spots, spot, wider=wider).points, minlength=len(half))

    way_out = spot.way_out(np.einsum("ni,nij->nj", half, axes[first]), wider)
    face_each_other = np.linalg.norm(half, axis=1) > _ACROSS * spot.rim_reach(wider)
    push = np.einsum("nij,nj->ni", axes[first], way_out) * ((pulses > most_pulses) & face_each_other)[:, None]
    moved = spots.copy()
    np.subtract.at(moved, first, push)
    np.add.at(moved, second, push)
    return moved
