"""Holding skin at a temperature: how well that was done, and whether one more pulse would help."""

from collections import deque

import numpy as np

from twin.arrays import Floats
from twin.settings.scenario import Scenario

AVERAGED = 5.0  # s over which a held temperature is averaged, since each pulse is a spike
TOLERANCE = 1.5  # K either way
LONGEST_WARM_UP = 300.0  # s, after which a region is held at what it has reached
_PASS = 2.0  # s of heating that count as a pass, for `safety.max_pulses`


def pass_at(elapsed: float) -> int:
    """The number of the pass, so many seconds into the heating."""
    return int(elapsed / _PASS)


def most_passes(scenario: Scenario) -> int:
    """That a region may get."""
    treatment = scenario.treatment
    if treatment.target_temperature is None:
        return scenario.most_passes
    return pass_at(LONGEST_WARM_UP + AVERAGED + treatment.hold_time) + 2


class RecentMean:
    """Each sample's mean rise over the last `AVERAGED` seconds, from its `Warmth.integral` at rising times."""

    def __init__(self) -> None:
        self._integrals: deque[tuple[float, Floats]] = deque()

    def note(self, time: float, integral: Floats) -> Floats:
        """(n,) kelvin. The skin is taken to have been at rest until the first time that was noted."""
        known = self._integrals
        known.append((time, integral))
        start = time - AVERAGED
        while len(known) > 1 and known[1][0] <= start:
            known.popleft()
        first, before = known[0]
        if first < start:
            second, after = known[1]
            before = before + (start - first) / (second - first) * (after - before)
        return (integral - before) / AVERAGED


def held_share(means: Floats, areas: Floats, target: float, tolerance: float = TOLERANCE) -> float:
    """The share of the area whose (moments, samples) mean °C are all within the tolerance of the target."""
    return float(np.average((np.abs(means - target) <= tolerance).all(axis=0), weights=areas))


def wants_pulse(coming: Floats, added: Floats, target: float) -> bool:
    """Whether a pulse brings the skin nearer to the target, by least squares.

    `coming` is each sample's mean °C over the next seconds with no more pulses, and `added` what this one adds to it.
    """
    return bool(added @ (target - coming - added / 2) > 0)
