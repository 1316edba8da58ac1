"""Statistics of the last few measurements."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from twin.arrays import Floats

MEDIAN_OF_NORMAL = 0.6745  # the median size of a normal variable, in deviations


def middle(values: Floats) -> float:
    """The median, or the upper of two, at a fifth of `np.median`'s overhead."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


class RecentMedian:
    """The median of the last `count` values, which a minority of wrong ones cannot move far."""

    def __init__(self, count: int, first: Iterable[float] = ()) -> None:
        self._values = deque(first, maxlen=count)

    def add(self, value: float) -> None:
        self._values.append(value)

    @property
    def value(self) -> float:
        """NaN until there is one."""
        return sorted(self._values)[len(self._values) // 2] if self._values else np.nan


class RecentMean:
    """The mean of all values so far, and from the `memory`-th on a moving average over about that many."""

    def __init__(self, size: int, memory: int) -> None:
        self._memory = memory
        self.count = 0
        self.value = np.zeros(size)

    def add(self, value: Floats | float) -> None:
        self.count = min(self.count + 1, self._memory)
        self.value = self.value + (value - self.value) / self.count
