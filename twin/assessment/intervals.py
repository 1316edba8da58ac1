"""Means over episodes, with 95 % confidence intervals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special


class Estimate(NamedTuple):
    """A mean or a share, with the ends of its 95 % interval."""

    mean: float
    low: float
    high: float

    def within(self, least: float, most: float) -> "Estimate":
        """Less the values that are impossible, which leaves the interval as sure as it was."""
        return Estimate(self.mean, max(self.low, least), min(self.high, most))


def mean_of(values: Sequence[float]) -> Estimate:
    """By Student's t. One value has no interval, so its ends are NaN."""
    mean = float(np.mean(values))
    count = len(values)
    half = float(special.stdtrit(count - 1, 0.975) * np.std(values, ddof=1) / count**0.5) if count > 1 else np.nan
    return Estimate(mean, mean - half, mean + half)


def share_of(happened: Sequence[bool]) -> Estimate:
    """Clopper and Pearson's exact interval, which stays honest when nothing happened."""
    some = int(np.count_nonzero(happened))
    count = len(happened)
    low = float(special.betaincinv(some, count - some + 1, 0.025)) if some else 0.0
    high = float(special.betaincinv(some + 1, count - some, 0.975)) if some < count else 1.0
    return Estimate(some / count, low, high)
