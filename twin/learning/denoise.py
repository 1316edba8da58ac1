"""The part of a rhythm that repeats or changes steadily, told from tremor and from the chance of each cycle."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, fdtri

from twin.arrays import Floats, Ints
from twin.learning.harmonics import Harmonics, highest_order, waves
from twin.learning.take import Take, pooled

MOST_HARMONICS = 24
# The chance of keeping a term that is only noise. A false trend grows as the rhythm is continued, so it is held lower.
FALSE_SHAPE, FALSE_DRIFT, FALSE_TREND = 0.02, 0.01, 0.001


@dataclass(frozen=True, eq=False)
class Denoised:
    """A smooth curve in 3-D, by phase. `noise` is the RMS distance of the samples from it, over the root of their count.

    It is `exact` if the clock was steady and the samples differ from it by a sensor's noise alone.
    """

    harmonics: Harmonics
    sizes: Floats
    noise: float
    exact: bool

    def __call__(self, phases: Floats) -> Floats:
        return np.asarray(self.harmonics(phases) @ self.sizes)

    @property
    def highest(self) -> int:
        """The highest harmonic that was kept."""
        return int(np.abs(self.harmonics.orders[self.sizes.any(axis=1)]).max())

    @property
    def radius(self) -> float:
        """The RMS size of the cycle."""
        return float(np.linalg.norm(self.sizes[self.harmonics.orders != 0]))


def denoise(takes: list[Take], span: float, steady: bool) -> Denoised:
    """Fit takes that are timed in cycles, within 0 to `span`, and keep the terms that stand out from the noise."""
    samples, cycles = pooled(takes), int(span + 0.1)
    top = highest_order(takes[0].times, MOST_HARMONICS)
    degree = int(np.clip(cycles - 2, 1, 3) if steady else np.clip(cycles - 3, 1, 2))
    harmonics = Harmonics.up_to(span, [top, top if span > 2.5 else 0, min(top, 6), min(top, 4)][: degree + 1])
    centre = samples.points.mean(axis=0)
    axes = np.linalg.svd(samples.points - centre, full_matrices=False)[2]
    terms, path = harmonics(samples.times), (samples.points - centre) @ axes.T
    inverse = np.linalg.inv(terms.T @ terms + 1e-9 * len(terms) * np.eye(terms.shape[1]))
    full = inverse @ (terms.T @ path)
    residuals = [Take(take.times, (take.points - centre) @ axes.T - harmonics(take.times) @ full) for take in takes]
    white = (pooled(residuals).points ** 2).sum(axis=0) / max(len(terms) - len(full), 1)
    white = np.maximum(white, 1e-10 * path.var(axis=0).sum())
    bars, plain = _bars(harmonics, residuals, white)
    sizes = np.column_stack([_prune(harmonics, full[:, axis], inverse, bars[:, axis]) for axis in range(3)]) @ axes
    sizes[(harmonics.degrees == 0) & (harmonics.orders == 0)] += centre
    tiny = white.sum() < 1e-4 * (full[harmonics.orders != 0] ** 2).sum()
    return Denoised(harmonics, sizes, float(np.sqrt(white.sum() / len(terms))), steady and bool(plain or tiny))


def _bars(harmonics: Harmonics, residuals: list[Take], white: Floats) -> tuple[Floats, bool]:
    """The (terms, 3) sum of squares that each term must explain on each axis, and whether the noise is white.

    A hand's cycles differ from one another far more than white noise would make them, and by chance that looks like a
    trend. So a trend is tested against the scatter of its own harmonic from cycle to cycle.
    """
    orders, centre = np.abs(harmonics.orders), harmonics.orders == 0
    count = np.where(centre, 1, 2)
    chance = np.select(
        [harmonics.degrees == 0, centre & (harmonics.degrees == 1)], [FALSE_SHAPE, FALSE_DRIFT], FALSE_TREND
    )
    bars = chdtri(count, chance)[:, None] * white
    scatter, cycles = _scatter(residuals, int(orders.max()))
    spare = np.maximum(cycles - np.bincount(orders[harmonics.orders >= 0]), 0.5)
    scatter = scatter / spare[:, None]
    if scatter[:3].sum(axis=1).mean() < 2 * white.sum():
        return bars, True
    scatter = np.maximum(scatter, scatter[:, :2].mean(axis=1, keepdims=True))
    freedom = np.maximum(2 * count * spare[orders], 2)
    trend_bars = (count * fdtri(count, freedom, 1 - chance))[:, None] * scatter[orders]
    return np.where(harmonics.degrees[:, None] > 0, np.maximum(bars, trend_bars), bars), False


def _scatter(residuals: list[Take], top: int) -> tuple[Floats, int]:
    """The (top + 1, 3) sums of squares that each harmonic explains when fitted to each cycle alone, and the cycles."""
    cycles = [cycle for take in residuals for cycle in _cycles(take)]
    total = np.sum([(waves(cycle.times, top).T @ cycle.points) ** 2 / len(cycle) for cycle in cycles], axis=0)
    return (total[top:] + total[top::-1]) / 2, len(cycles)


def _cycles(take: Take) -> list[Take]:
    edges: Ints = np.searchsorted(take.times, np.linspace(*take.times[[0, -1]], max(int(take.duration + 0.1), 1) + 1))
    return [take[start:stop] for start, stop in zip(edges[:-1], edges[1:], strict=True) if stop > start]


def _prune(harmonics: Harmonics, sizes: Floats, inverse: Floats, bars: Floats) -> Floats:
    """Backward elimination: drop the weakest sine and cosine together, refit the rest, and go on until all stand out."""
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
