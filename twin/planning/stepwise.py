"""Planning that is done during a treatment, a step in each tick of the controller.

It is a generator that yields after each few milliseconds of work, and returns its result. The steps are counted and
never timed, so that a replay has the result at the same tick.
"""

from collections.abc import Callable, Generator
from typing import TypeVar

import numpy as np

from twin.arrays import Floats

Result = TypeVar("Result")
Steps = Generator[None, None, Result]

_BATCH = 40  # poses, whose clearance takes about 2 ms to measure


def in_batches(measure: Callable[[Floats], Floats], poses: Floats) -> Steps[Floats]:
    """The (n,) measures of (n, 4, 4) poses."""
    measures: list[Floats] = [np.empty(0)]
    for start in range(0, len(poses), _BATCH):
        measures.append(measure(poses[start : start + _BATCH]))
        yield
    return np.concatenate(measures)
