"""Where round spots start before they are refined."""

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats

_SAMPLES_PER_SHOT = 25
_MANY_PER_SHOT = 60
_RELAXATIONS = 40
_OVERSHOOT = 1.8  # of each move to a centroid, which settles sooner than one


def honeycomb(skin: Floats, count: int, rng: np.random.Generator) -> Floats:
    """(count, 3) centres for discs on (n, 3) samples of skin, by Lloyd's relaxation."""
    has_many_samples = len(skin) > _MANY_PER_SHOT * count
    skin = skin[rng.permutation(len(skin))[: _SAMPLES_PER_SHOT * count]] if has_many_samples else skin[::2]
    centres = skin[rng.choice(len(skin), min(count, len(skin)), replace=False)]
    for _ in range(_RELAXATIONS):
        nearest = cKDTree(centres).query(skin)[1]
        sizes = np.bincount(nearest, minlength=len(centres))[:, None]
        sums = np.column_stack([np.bincount(nearest, axis, len(centres)) for axis in skin.T])
        centres = np.where(sizes > 0, centres + _OVERSHOOT * (sums / np.maximum(sizes, 1) - centres), centres)
    return np.asarray(centres)
