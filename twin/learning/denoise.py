"""The part of a rhythm that repeats or changes steadily, told from tremor and from the chance of each cycle."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import chdtri, fdtri

from twin.arrays import Floats
from twin.learning.harmonics import Harmonics, highest_order, waves
from twin.learning.take import Take, pooled

MOST_HARMONICS = 24
# The chance of keeping a term that is only noise. A false trend grows as the rhythm is continued, so it is held lower.
FALSE_SHAPE, FALSE_SLOW_TREND, FALSE_DRIFT, FALSE_TREND = 0.1, 0.02, 0.01, 0.001
# A hand's cycle that changes by less than a third of its size from first to last was meant to keep its shape.
LEAST_GROWTH = 1 / 3 / np.sqrt(12)


@dataclass(frozen=True, eq=False)
class Denoised:
    """A smooth curve in 3-D, by phase. `variance` is what white noise leaves in each of its (terms, 3) `sizes`.

    It is `exact` if the clock was steady and the samples differ from it by a sensor's noise alone.
    """

    harmonics: Harmonics
    sizes: Floats
    variance: float
    exact: bool

    def __call__(self, phases: Floats) -> Floats:
        return np.asarray(self.harmonics(phases) @ self.sizes)

    def highest(self, degree: int) -> int:
        """The highest harmonic that was kept at this degree or above."""
        kept = self.sizes.any(axis=1) & (self.harmonics.degrees >= degree)
        return int(np.abs(self.harmonics.orders[kept]).max(initial=0))

    @property
    def radius(self) -> float:
        """The RMS size of the cycle."""
        return float(np.linalg.norm(self.sizes[self.harmonics.orders != 0]))

    def power(self, degree: int) -> float:
        """The mean square of the terms of this degree and above."""
        return float((self.sizes[self.harmonics.degrees >= degree] ** 2).sum())


def denoise(takes: list[Take], span: float, steady: bool, whole: Denoised | None = None) -> Denoised:
    """Fit takes that are timed in cycles, within 0 to `span`, and keep the terms that stand out from the noise.

    Takes that are only what a fit left over are judged by the `whole` curve's standards.
    """
    samples, cycles = pooled(takes), int(span + 0.1)
    top = highest_order(takes[0].times, MOST_HARMONICS)
    degree = int(np.clip(cycles - 2, 1, 3) if steady else np.clip(cycles - 3, 1, 2))
    harmonics = Harmonics.up_to(
        span, [top, top if span > 2.8 else int(span > 2.2), min(top, 6), min(top, 4)][: degree + 1]
    )
    centre = samples.points.mean(axis=0)
    axes = np.linalg.svd(samples.points - centre, full_matrices=False)[2]
    terms, path = harmonics(samples.times), (samples.points - centre) @ axes.T
    # A slight price on sharpness bridges a part of the cycle that is hidden from the cameras every time round.
    inverse = np.linalg.inv(terms.T @ terms + len(terms) * np.diag(1e-9 + 1e-8 * harmonics.orders**4))
    full = inverse @ (terms.T @ path)
    residuals = [Take(take.times, (take.points - centre) @ axes.T - harmonics(take.times) @ full) for take in takes]
    white = (pooled(residuals).points ** 2).sum(axis=0) / max(len(terms) - len(full), 1)
    white = np.maximum(white, 1e-10 * path.var(axis=0).sum())
    radius = whole.radius if whole else np.linalg.norm(full[harmonics.orders != 0])
    scatter, spare = _scatter(harmonics, residuals)
    cycle_scatter = scatter[:3].sum(axis=1).mean()
    exact = steady and bool(cycle_scatter < max(3 * white.sum(), len(terms) / span * (0.005 * radius) ** 2))
    exact = whole.exact if whole else exact
    bars = _noise_bars(harmonics, full**2 / inverse.diagonal()[:, None] / white)[:, None] * white
    if not exact:
        bars = np.maximum(bars, _trend_bars(harmonics, scatter, spare))
    sizes = _prune_axes(harmonics, full, inverse, bars)
    reshaping = (harmonics.degrees > 0) & (harmonics.orders != 0)
    if not exact and np.linalg.norm(sizes[reshaping & (harmonics.degrees == 1), :2]) < LEAST_GROWTH * radius:
        bars[reshaping, :2] = np.inf
        sizes = _prune_axes(harmonics, full, inverse, bars)
    sizes = sizes @ axes
    sizes[(harmonics.degrees == 0) & (harmonics.orders == 0)] += centre
    return Denoised(harmonics, sizes, float(white.mean() / len(terms)), exact)


def _noise_bars(harmonics: Harmonics, strengths: Floats) -> Floats:
    """What each term must explain, in units of white noise. Least is asked of the terms that a smooth cycle is likely
    to have: those up to just past its highest strong harmonic, and its slowest trends."""
    orders, rigid = np.abs(harmonics.orders), harmonics.degrees == 0
    strong = orders[rigid & (strengths.max(axis=1) > 20)].max(initial=0)
    chance = np.select(
        [rigid & (orders <= strong + 2), ~rigid & (orders * harmonics.degrees <= 2) & (harmonics.degrees < 3)],
        [FALSE_SHAPE, FALSE_SLOW_TREND],
        FALSE_TREND,
    )
    return np.asarray(chdtri(1 + (orders > 0), chance))


def _trend_bars(harmonics: Harmonics, scatter: Floats, spare: Floats) -> Floats:
    """The (terms, 3) sum of squares that each of a hand's trends must explain on each axis.

    A hand's cycles differ from one another far more than white noise would make them, and by chance that looks like a
    trend. So a trend is F-tested against the scatter of its own harmonic from cycle to cycle.
    """
    orders = np.abs(harmonics.orders)
    count = 1 + (orders > 0)
    chance = np.where((orders == 0) & (harmonics.degrees == 1), FALSE_DRIFT, FALSE_TREND)
    ratio = count * fdtri(count, np.maximum(2 * count * spare[orders], 2), 1 - chance) * (harmonics.degrees > 0)
    return np.asarray(ratio[:, None] * np.maximum(scatter, scatter[:, :2].mean(axis=1, keepdims=True))[orders])


def _scatter(harmonics: Harmonics, residuals: list[Take]) -> tuple[Floats, Floats]:
    """The (orders, 3) mean square that each harmonic explains in single cycles, and each one's degrees of freedom."""
    cycles, top = [cycle for take in residuals for cycle in _cycles(take)], int(harmonics.orders.max())
    total = np.sum([(waves(cycle.times, top).T @ cycle.points) ** 2 / len(cycle) for cycle in cycles], axis=0)
    spare = np.maximum(len(cycles) - np.bincount(harmonics.orders[harmonics.orders >= 0]), 0.5)
    return (total[top:] + total[top::-1]) / 2 / spare[:, None], spare


def _cycles(take: Take) -> list[Take]:
    bounds = np.linspace(take.times[0], take.times[-1], max(int(take.duration + 0.1), 1) + 1)
    return [take[start:stop] for start, stop in pairwise(np.searchsorted(take.times, bounds)) if stop > start]


def _prune_axes(harmonics: Harmonics, sizes: Floats, inverse: Floats, bars: Floats) -> Floats:
    return np.column_stack([_prune(harmonics, sizes[:, axis], inverse, bars[:, axis]) for axis in range(3)])


def _prune(harmonics: Harmonics, sizes: Floats, inverse: Floats, bars: Floats) -> Floats:
    """Backward elimination: drop the weakest sine and cosine together, refit the rest, until all stand out."""
    pairs = np.unique(harmonics.degrees * 1000 + np.abs(harmonics.orders), return_inverse=True)[1]
    sizes, inverse = sizes.copy(), inverse.copy()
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
