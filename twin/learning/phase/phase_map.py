"""From the recording's time to the motion's phase."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats


@dataclass(frozen=True, eq=False)
class PhaseMap:
    """A map from time to phase: the `phases`, in cycles, at some rising `times`, with straight lines between.

    Before and after them it runs at the mean tempo.
    """

    times: Floats
    phases: Floats

    def __call__(self, times: Floats) -> Floats:
        outside = times - np.clip(times, self.times[0], self.times[-1])
        return np.asarray(np.interp(times, self.times, self.phases) + outside / self.period)

    @property
    def period(self) -> float:
        """The mean length of a cycle."""
        return float((self.times[-1] - self.times[0]) / (self.phases[-1] - self.phases[0]))

    @property
    def steady(self) -> bool:
        """Whether every cycle takes the same time, as a machine's do and a hand's do not."""
        return len(self.times) == 2

    def times_at(self, phases: Floats) -> Floats:
        """The times at which these phases were reached."""
        return PhaseMap(self.phases, self.times)(phases)
