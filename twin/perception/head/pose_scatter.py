"""How much more the head's pose scatters between frames than independent pixels would make it."""

import numpy as np

from twin.arrays import Floats
from twin.perception.beat import Beat
from twin.perception.recent import MEDIAN_OF_NORMAL

_AT_FIRST = 2.5  # high, so that noise is not taken for motion before it has been measured
_LEAST = 1.1  # a quiet spell says little of the next view, in which a few points may fix the pose
_MOST = 4.0  # so that a trembling head is not taken for noise
_MEMORY = 2.0  # s
_FIRST_WEIGHT = 4  # frames that the first guess counts for


class PoseScatter:
    """A factor on the deviation in each of a pose's six principal directions, from the best fixed to the worst.

    Each has its own, since wide blotches of error shift and tilt the whole face, and barely slide it. None is taken as
    lower than their middle one, because a median of so few frames can be low by chance.
    """

    def __init__(self, beat: Beat) -> None:
        self.factors: Floats = np.full(6, _AT_FIRST)
        self._sizes = np.full((beat.within(_MEMORY), 6), _AT_FIRST * MEDIAN_OF_NORMAL)
        self._count = _FIRST_WEIGHT

    def note(self, step: Floats) -> None:
        """A still head's apparent (6,) step between two frames, in deviations under the present `factors`."""
        self._sizes[self._count % len(self._sizes)] = np.abs(step) * self.factors
        self._count += 1
        recent = np.sort(self._sizes[: self._count], axis=0)
        factors = recent[len(recent) // 2] / MEDIAN_OF_NORMAL
        least = max(sorted(factors.tolist())[2], _LEAST)
        self.factors = np.minimum(np.maximum(factors, least), _MOST)
