"""A dose-area histogram, as a radiotherapy plan has."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats

SHARES = np.linspace(0, 1, 101)  # of the area, at which a curve is given


@dataclass(frozen=True, eq=False)
class Histogram:
    """Some skin's (n,) `fluences` in J/m², the highest first, and the (n,) m² that got each."""

    fluences: Floats
    areas: Floats

    @classmethod
    def of(cls, fluences: Floats, areas: Floats) -> "Histogram":
        order = np.argsort(-fluences)
        return cls(fluences[order], areas[order])

    @classmethod
    def joined(cls, parts: Sequence["Histogram"]) -> "Histogram":
        return cls.of(np.concatenate([part.fluences for part in parts]), np.concatenate([part.areas for part in parts]))

    def reached_by(self, shares: Floats | float = SHARES) -> Floats:
        """The highest fluence that at least each share of the area reached."""
        areas = np.cumsum(self.areas)
        return np.asarray(self.fluences[np.searchsorted(areas, np.multiply(shares, areas[-1]))])
