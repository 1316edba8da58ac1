"""How far the skin round the beam lies off the scan in one frame, so that the gate can ask about any spot."""

import math
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats

AROUND_THE_SPOT = 0.035  # m from the beam: farther than it goes while a frame ages, or while the tool stops
RELEASE = 0.65  # share of each bound that skin must be back within, for a hold to end
NOISE_BOUND = 3.0  # deviations
_WIDTH = 0.009  # m over which depths are averaged
_MOST_RISE = 0.0012  # m of that average: with the error of aim, it keeps a pulse within 2 mm of its standoff
_MOST_SUNK = 0.003  # m that one point counts for. Under the nose, which the map cannot see, one seems far deeper
_SHARED_ERROR = 2.0  # neighbouring points that share one error


class Heights(NamedTuple):
    """(n, 5) `rows` of a point in the head's frame, its metres outside the scan, and the deviation of that.

    The nozzle may hide a spot itself, and then the nearest skin in view speaks for it.
    """

    rows: Floats

    def wrong_at(self, spot: Floats, share: float = 1.0) -> str | None:
        """What is wrong at a spot in the head's frame, by that `share` of the bound."""
        if not len(self.rows):
            return "no skin is seen near the spot"
        squared = np.square(self.rows[:, :3] - spot).sum(axis=1) / (2 * _WIDTH**2)
        weights = np.exp(squared.min() - squared)
        weights /= weights.sum()
        rise = float(weights @ np.maximum(self.rows[:, 3], -_MOST_SUNK))
        deviation = math.sqrt(_SHARED_ERROR * np.square(weights * self.rows[:, 4]).sum())
        if abs(rise) <= max(_MOST_RISE * share, NOISE_BOUND * deviation):
            return None
        return f"the skin at the spot has {'risen' if rise > 0 else 'sunk'} by {abs(rise) * 1e3:.1f} mm"

    def shows_right(self, spot: Floats) -> bool:
        """Well enough to end a hold."""
        return self.wrong_at(spot, RELEASE) is None
