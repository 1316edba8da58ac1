"""Which of a rhythm's terms stand out from the sensor's noise and from the scatter between cycles."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import chdtri, fdtri

from twin.arrays import Floats, Ints
from twin.learning.harmonics import Harmonics, waves
from twin.learning.take import Take, pooled

# The chance of keeping a term that is only noise. A false trend grows as the rhythm is continued, so it is held lower.
FALSE_SHAPE = 0.1
FALSE_SLOW_TREND = 0.02
FALSE_DRIFT = 0.01
FALSE_TREND = 0.001
_STRONG = 20  # times the variance that noise gives a term
# A slight price on sharpness bridges a part of the cycle that is hidden from the cameras every time round.
_PRICE_OF_SHARPNESS = 1e-8
# Among terms as weak as each other, those of high degree go first.
_HANDICAP_PER_DEGREE = 0.3


@dataclass(frozen=True, eq=False)
class FullFit:
    """A least-squares fit of every candidate term, before any is dropped.

    A term's *threshold* is the sum of squares that it must explain to be kept.

    Attributes:
        coefficients: (terms, 3).
        inverse: The (terms, terms) inverse of the Gram matrix.
        noise_variance: (3,) of one sample about the fit.
        scatter: (orders, 3) mean square that each harmonic explains in single cycles of the residual.
        scatter_freedom: (orders,) degrees of freedom of the scatter.
    """

    harmonics: Harmonics
    coefficients: Floats
    inverse: Floats
    noise_variance: Floats
    scatter: Floats
    scatter_freedom: Floats

    @classmethod
    def of(cls, takes: list[Take], harmonics: Harmonics) -> "FullFit":
        """Fit takes that are timed in cycles, and whose first two axes are their principal plane."""
        samples = pooled(takes)
        terms = harmonics(samples.times)
        ridge = np.diag(1e-9 + _PRICE_OF_SHARPNESS * harmonics.orders**4)
        inverse = np.linalg.inv(terms.T @ terms + len(terms) * ridge)
        coefficients = inverse @ (terms.T @ samples.points)
        residuals = [Take(take.times, take.points - harmonics(take.times) @ coefficients) for take in takes]
        noise_variance = (pooled(residuals).points ** 2).sum(axis=0) / max(len(terms) - len(coefficients), 1)
        noise_variance = np.maximum(noise_variance, 1e-10 * samples.points.var(axis=0).sum())
        return cls(harmonics, coefficients, inverse, noise_variance, *_scatter(harmonics, residuals))

    def noise_thresholds(self) -> Floats:
        """The (terms, 3) thresholds of a χ² test against white noise.

        They are lowest for what a smooth cycle is likely to have: harmonics up to just past its highest strong one, and
        the slowest trends.
        """
        degrees = self.harmonics.degrees
        orders = np.abs(self.harmonics.orders)
        strengths = (self.coefficients**2 / self.noise_variance).max(axis=1) / self.inverse.diagonal()
        highest_strong = orders[(degrees == 0) & (strengths > _STRONG)].max(initial=0)
        shape = (degrees == 0) & (orders <= highest_strong + 2)
        slow = (degrees > 0) & (degrees < 3) & (orders * degrees <= 2)
        chance = np.select([shape, slow], [FALSE_SHAPE, FALSE_SLOW_TREND], FALSE_TREND)
        return np.outer(chdtri(_terms_in_pair(orders), chance), self.noise_variance)

    def trend_thresholds(self) -> Floats:
        """The (terms, 3) thresholds of an F test of each trend against its own harmonic's scatter from cycle to cycle.

        A hand's cycles differ far more than white noise would make them, and by chance that looks like a trend.
        """
        degrees = self.harmonics.degrees
        orders = np.abs(self.harmonics.orders)
        count = _terms_in_pair(orders)
        is_drift = (orders == 0) & (degrees == 1)
        chance = np.where(is_drift, FALSE_DRIFT, FALSE_TREND)
        freedom = np.maximum(2 * count * self.scatter_freedom[orders], 2)
        ratio = count * fdtri(count, freedom, 1 - chance) * (degrees > 0)
        scatter_in_plane = self.scatter[:, :2].mean(axis=1, keepdims=True)
        scatter = np.maximum(self.scatter, scatter_in_plane)
        return np.asarray(ratio[:, None] * scatter[orders])

    def pruned(self, thresholds: Floats) -> Floats:
        """The (terms, 3) coefficients, refitted without the terms that fall short of their thresholds."""
        return np.column_stack(
            [_prune(self.harmonics, self.coefficients[:, axis], self.inverse, thresholds[:, axis]) for axis in range(3)]
        )


def _terms_in_pair(orders: Ints) -> Ints:
    """2 for a harmonic, which has a sine and a cosine, and 1 for order 0."""
    return np.asarray(1 + (orders > 0))


def _scatter(harmonics: Harmonics, residuals: list[Take]) -> tuple[Floats, Floats]:
    """The (orders, 3) mean square that each harmonic explains in single cycles, and each one's degrees of freedom."""
    cycles = [cycle for take in residuals for cycle in _cycles(take)]
    top = int(harmonics.orders.max())
    total = np.sum([(waves(cycle.times, top).T @ cycle.points) ** 2 / len(cycle) for cycle in cycles], axis=0)
    scatter_freedom = np.maximum(len(cycles) - np.bincount(harmonics.orders[harmonics.orders >= 0]), 0.5)
    return (total[top:] + total[top::-1]) / 2 / scatter_freedom[:, None], scatter_freedom


def _cycles(take: Take) -> list[Take]:
    count = max(int(take.duration + 0.1), 1)
    bounds = np.linspace(take.times[0], take.times[-1], count + 1)
    return [take[start:stop] for start, stop in pairwise(np.searchsorted(take.times, bounds)) if stop > start]


def _prune(harmonics: Harmonics, coefficients: Floats, inverse: Floats, thresholds: Floats) -> Floats:
    """Backward elimination: drop the weakest sine and cosine together, refit the rest, until all stand out."""
    _, pairs = np.unique(harmonics.degrees * 1000 + np.abs(harmonics.orders), return_inverse=True)
    handicaps = _HANDICAP_PER_DEGREE * np.bincount(pairs, harmonics.degrees) / np.bincount(pairs)
    coefficients = coefficients.copy()
    inverse = inverse.copy()
    settled = np.arange(pairs.max() + 1) == 0  # The mean is never dropped.
    while not settled.all():
        merit = np.bincount(pairs, coefficients**2 / np.maximum(inverse.diagonal(), 1e-300) / thresholds)
        weak = ~settled & (merit < 1)
        if not weak.any():
            break
        weakest = np.argmin(np.where(weak, merit - handicaps, np.inf))
        for term in np.flatnonzero(pairs == weakest):
            column = inverse[:, term] / inverse[term, term]
            coefficients -= column * coefficients[term]
            inverse -= np.outer(column, inverse[term])
        settled[weakest] = True
    dropped = settled[pairs] & (pairs > 0)
    return np.where(dropped, 0.0, coefficients)
