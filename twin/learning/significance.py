"""Which of a rhythm's terms stand out from the sensor's noise and from the scatter between cycles."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import chdtri, fdtri

from twin.arrays import Floats
from twin.learning.harmonics import Harmonics, waves
from twin.learning.take import Take, pooled

# The chance of keeping a term that is only noise. A false trend grows as the rhythm is continued, so it is held lower.
FALSE_SHAPE = 0.1
FALSE_SLOW_TREND = 0.02
FALSE_DRIFT = 0.01
FALSE_TREND = 0.001


@dataclass(frozen=True, eq=False)
class FullFit:
    """Least squares with every term: (terms, 3) `sizes`, the `inverse` Gram matrix, and what was left over.

    `white` is the (3,) variance of a sample. `scatter` and `spare` are as `_scatter` gives them. A *bar* is the sum of
    squares that a term must explain to be kept.
    """

    harmonics: Harmonics
    sizes: Floats
    inverse: Floats
    white: Floats
    scatter: Floats
    spare: Floats

    @classmethod
    def of(cls, takes: list[Take], harmonics: Harmonics) -> "FullFit":
        """Fit takes that are timed in cycles, and whose first two axes are their principal plane."""
        samples = pooled(takes)
        terms = harmonics(samples.times)
        # A slight price on sharpness bridges a part of the cycle that is hidden from the cameras every time round.
        inverse = np.linalg.inv(terms.T @ terms + len(terms) * np.diag(1e-9 + 1e-8 * harmonics.orders**4))
        sizes = inverse @ (terms.T @ samples.points)
        residuals = [Take(take.times, take.points - harmonics(take.times) @ sizes) for take in takes]
        white = (pooled(residuals).points ** 2).sum(axis=0) / max(len(terms) - len(sizes), 1)
        white = np.maximum(white, 1e-10 * samples.points.var(axis=0).sum())
        return cls(harmonics, sizes, inverse, white, *_scatter(harmonics, residuals))

    def noise_bars(self) -> Floats:
        """The (terms, 3) bars of a χ² test against white noise.

        They are lowest for what a smooth cycle is likely to have: harmonics up to just past its highest strong one, and
        the slowest trends.
        """
        degrees = self.harmonics.degrees
        orders = np.abs(self.harmonics.orders)
        strengths = (self.sizes**2 / self.white).max(axis=1) / self.inverse.diagonal()
        shape = (degrees == 0) & (orders <= orders[(degrees == 0) & (strengths > 20)].max(initial=0) + 2)
        slow = (degrees > 0) & (degrees < 3) & (orders * degrees <= 2)
        chance = np.select([shape, slow], [FALSE_SHAPE, FALSE_SLOW_TREND], FALSE_TREND)
        return np.outer(chdtri(1 + (orders > 0), chance), self.white)

    def trend_bars(self) -> Floats:
        """The (terms, 3) bars of an F test of each trend against its own harmonic's scatter from cycle to cycle.

        A hand's cycles differ far more than white noise would make them, and by chance that looks like a trend.
        """
        degrees = self.harmonics.degrees
        orders = np.abs(self.harmonics.orders)
        count = 1 + (orders > 0)
        chance = np.where((orders == 0) & (degrees == 1), FALSE_DRIFT, FALSE_TREND)
        ratio = count * fdtri(count, np.maximum(2 * count * self.spare[orders], 2), 1 - chance) * (degrees > 0)
        scatter = np.maximum(self.scatter, self.scatter[:, :2].mean(axis=1, keepdims=True))
        return np.asarray(ratio[:, None] * scatter[orders])

    def pruned(self, bars: Floats) -> Floats:
        """The (terms, 3) sizes, refitted without the terms that fall short of their bars."""
        return np.column_stack(
            [_prune(self.harmonics, self.sizes[:, axis], self.inverse, bars[:, axis]) for axis in range(3)]
        )


def _scatter(harmonics: Harmonics, residuals: list[Take]) -> tuple[Floats, Floats]:
    """The (orders, 3) mean square that each harmonic explains in single cycles, and each one's degrees of freedom."""
    cycles = [cycle for take in residuals for cycle in _cycles(take)]
    top = int(harmonics.orders.max())
    total = np.sum([(waves(cycle.times, top).T @ cycle.points) ** 2 / len(cycle) for cycle in cycles], axis=0)
    spare = np.maximum(len(cycles) - np.bincount(harmonics.orders[harmonics.orders >= 0]), 0.5)
    return (total[top:] + total[top::-1]) / 2 / spare[:, None], spare


def _cycles(take: Take) -> list[Take]:
    bounds = np.linspace(take.times[0], take.times[-1], max(int(take.duration + 0.1), 1) + 1)
    return [take[start:stop] for start, stop in pairwise(np.searchsorted(take.times, bounds)) if stop > start]


def _prune(harmonics: Harmonics, sizes: Floats, inverse: Floats, bars: Floats) -> Floats:
    """Backward elimination: drop the weakest sine and cosine together, refit the rest, until all stand out."""
    pairs = np.unique(harmonics.degrees * 1000 + np.abs(harmonics.orders), return_inverse=True)[1]
    sizes = sizes.copy()
    inverse = inverse.copy()
    # The mean is never dropped. Among terms as weak as each other, those of high degree go first.
    settled = np.arange(pairs.max() + 1) == 0
    while not settled.all():
        merit = np.bincount(pairs, sizes**2 / np.maximum(inverse.diagonal(), 1e-300) / bars)
        weak = ~settled & (merit < 1)
        if not weak.any():
            break
        weakest = np.argmin(
            np.where(weak, merit - 0.3 * np.bincount(pairs, harmonics.degrees) / np.bincount(pairs), np.inf)
        )
        for term in np.flatnonzero(pairs == weakest):
            column = inverse[:, term] / inverse[term, term]
            sizes -= column * sizes[term]
            inverse -= np.outer(column, inverse[term])
        settled[weakest] = True
    return np.where(settled[pairs] & (pairs > 0), 0.0, sizes)
