"""Measure by how much the camera's stamps are later than its exposures.

A frame that is stamped late is paired with a later pose of the arm, so the head seems to be displaced by the camera's
velocity times the error. Between two frames it then seems to step by the error times the change in that velocity.
"""

import math
from collections import deque

import numpy as np

from twin.arrays import Floats

_AT_FIRST = 0.02  # s: the deviation of the believed error
_AT_BEST = 0.0003
_WORST = 0.15  # s. A step that needs more than this is the head's own
_LEAST_TOLD = 0.015  # s: a pair of frames with a wider deviation than this is not kept
_MOST_TOLD = 0.002  # and none counts as narrower than this, so that a few cannot outvote the rest
_MOST_UNEXPLAINED = 30.0  # chi-squared of the step's other five directions
_LEAST_PAIRS = 4  # of frames, before the believed error is given up: one noisy pair must not decide
_MEMORY = 150  # pairs of frames
_MISFIT_SHARE = 0.1  # of what the error explains, which may be left unexplained besides
_DEVIATIONS_PER_SCATTER = 1.5  # a normal variable's deviation, over its median size
_MEDIAN_LOSS = 1.25  # a median's deviation, over a mean's


class StampError:
    """A running estimate of how late the camera's stamps are.

    `seconds` is the weighted median of what each pair of frames says, and `deviation` is its uncertainty.

    A head that really moves is not learned as an error: its step seldom lies along the change in velocity, and those
    few that do are outvoted by the frames before and after.
    """

    def __init__(self, believed: float) -> None:
        self.seconds = believed
        self.deviation = _AT_FIRST
        self._estimates = deque([believed], maxlen=_MEMORY)
        self._weights = deque([_AT_FIRST**-2], maxlen=_MEMORY)

    @property
    def is_measured(self) -> bool:
        """Not until the arm has moved."""
        return len(self._estimates) > _LEAST_PAIRS

    def note(self, step: Floats, velocity_change: Floats, least: float) -> None:
        """The head's apparent (6,) step under the present `seconds`, and the camera's change of velocity.

        Both are in deviations of the step's noise. Under an error of `least` seconds, frames would arrive as they
        are exposed, so a step that needs less is the head's own.
        """
        weight = float(velocity_change @ velocity_change)
        if weight < _LEAST_TOLD**-2:
            return
        more = float(velocity_change @ step) / weight
        unexplained = float(step @ step) - weight * more**2
        # The velocities were themselves taken at the wrong time, so a large error fits less well.
        allowed = _MOST_UNEXPLAINED + _MISFIT_SHARE * weight * more**2
        if not (unexplained <= allowed and max(least, -_WORST) <= self.seconds + more <= _WORST):
            return
        self._estimates.append(self.seconds + more)
        self._weights.append(min(weight, _MOST_TOLD**-2))
        if not self.is_measured:
            return
        estimates = np.array(self._estimates)
        weights = np.array(self._weights)
        self.seconds = _weighted_median(estimates, weights)
        scatter = _weighted_median(np.abs(estimates - self.seconds), weights)
        by_weights = weights.sum() ** -0.5
        by_scatter = _DEVIATIONS_PER_SCATTER * scatter / math.sqrt(len(estimates))
        by_the_last_change = abs(more) / len(estimates) ** 2
        self.deviation = max(_MEDIAN_LOSS * max(by_weights, by_scatter), by_the_last_change, _AT_BEST)


def _weighted_median(values: Floats, weights: Floats) -> float:
    order = values.argsort()
    sums = weights[order].cumsum()
    return float(values[order[sums.searchsorted(sums[-1] / 2)]])
