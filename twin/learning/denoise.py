"""The part of a rhythm that repeats or changes steadily, told from tremor and from the chance of each cycle."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.learning.harmonics import Harmonics, highest_order
from twin.learning.significance import FullFit
from twin.learning.take import Take, pooled

MOST_HARMONICS = 24
# Cycles that differ by less than this share of their size were not drawn by a hand.
LEAST_WANDER = 0.005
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
    samples = pooled(takes)
    centre = samples.points.mean(axis=0)
    axes = np.linalg.svd(samples.points - centre, full_matrices=False)[2]
    harmonics = _candidates(takes[0], span, steady)
    fit = FullFit.of([Take(take.times, (take.points - centre) @ axes.T) for take in takes], harmonics)
    radius = whole.radius if whole else float(np.linalg.norm(fit.sizes[harmonics.orders != 0]))
    wander = fit.scatter[:3].sum(axis=1).mean()
    only_noise = wander < max(3 * fit.white.sum(), len(samples) / span * (LEAST_WANDER * radius) ** 2)
    exact = whole.exact if whole else steady and bool(only_noise)
    kept = fit.pruned(fit.noise_bars()) if exact else _kept_of_a_hand(fit, radius)
    sizes = _shrunk(harmonics, kept, fit.white / len(samples)) @ axes
    sizes[(harmonics.degrees == 0) & (harmonics.orders == 0)] += centre
    return Denoised(harmonics, sizes, float(fit.white.mean() / len(samples)), exact)


def _candidates(take: Take, span: float, steady: bool) -> Harmonics:
    """The terms that so many cycles can tell apart, with some cycles to spare for judging them."""
    top = highest_order(take.times, MOST_HARMONICS)
    cycles = int(span + 0.1)
    degree = int(np.clip(cycles - 2, 1, 3) if steady else np.clip(cycles - 3, 1, 2))
    return Harmonics.up_to(span, [top, top if span > 2.8 else int(span > 2.2), min(top, 6), min(top, 4)][: degree + 1])


def _kept_of_a_hand(fit: FullFit, radius: float) -> Floats:
    """The terms that stand out from a hand's scatter. The cycle may tilt with the skin, but not reshape slightly."""
    degrees = fit.harmonics.degrees
    orders = fit.harmonics.orders
    bars = np.maximum(fit.noise_bars(), fit.trend_bars())
    sizes = fit.pruned(bars)
    if np.linalg.norm(sizes[(degrees == 1) & (orders != 0), :2]) >= LEAST_GROWTH * radius:
        return sizes
    bars[(degrees > 0) & (orders != 0), :2] = np.inf
    return fit.pruned(bars)


def _shrunk(harmonics: Harmonics, sizes: Floats, variances: Floats) -> Floats:
    """Wiener's filter on the cycle's harmonics: each loses the share of its power that is noise."""
    pairs = np.flatnonzero((harmonics.degrees == 0) & (harmonics.orders != 0))
    power = sizes[pairs] ** 2 + sizes[pairs[::-1]] ** 2
    shrunk = sizes.copy()
    shrunk[pairs] *= 1 - 2 * variances / np.maximum(power, 2 * variances + 1e-300)
    return shrunk
