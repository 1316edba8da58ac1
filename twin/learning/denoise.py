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
# The most harmonics that a quadratic and a cubic trend may have.
_MOST_QUADRATIC_HARMONICS = 6
_MOST_CUBIC_HARMONICS = 4


@dataclass(frozen=True, eq=False)
class Denoised:
    """A smooth curve in 3-D, by phase. `variance` is what white noise leaves in each of its (terms, 3) `coefficients`.

    It is `exact` if the clock was steady and the samples differ from it by a sensor's noise alone.
    """

    harmonics: Harmonics
    coefficients: Floats
    variance: float
    exact: bool

    def __call__(self, phases: Floats) -> Floats:
        return np.asarray(self.harmonics(phases) @ self.coefficients)

    def highest(self, degree: int) -> int:
        """The highest harmonic that was kept at this degree or above."""
        kept = self.coefficients.any(axis=1) & (self.harmonics.degrees >= degree)
        return int(np.abs(self.harmonics.orders[kept]).max(initial=0))

    @property
    def radius(self) -> float:
        """The RMS size of the cycle."""
        return float(np.linalg.norm(self.coefficients[self.harmonics.orders != 0]))

    def power(self, degree: int) -> float:
        """The mean square of the terms of this degree and above."""
        return float((self.coefficients[self.harmonics.degrees >= degree] ** 2).sum())


def denoise(takes: list[Take], span: float, steady: bool, whole: Denoised | None = None) -> Denoised:
    """Fit takes that are timed in cycles, within 0 to `span`, and keep the terms that stand out from the noise.

    Takes that are only what a fit left over are judged by the `whole` curve's standards.
    """
    samples = pooled(takes)
    centre = samples.points.mean(axis=0)
    axes = np.linalg.svd(samples.points - centre, full_matrices=False).Vh
    harmonics = _candidates(takes[0], span, steady)
    fit = FullFit.of([Take(take.times, (take.points - centre) @ axes.T) for take in takes], harmonics)
    if whole is None:
        radius = float(np.linalg.norm(fit.coefficients[harmonics.orders != 0]))
        exact = steady and _differs_by_noise_alone(fit, radius, samples_a_cycle=len(samples) / span)
    else:
        radius = whole.radius
        exact = whole.exact
    kept = fit.pruned(fit.noise_thresholds()) if exact else _kept_of_a_hand(fit, radius)
    coefficients = _shrunk(harmonics, kept, fit.noise_variance / len(samples)) @ axes
    coefficients[(harmonics.degrees == 0) & (harmonics.orders == 0)] += centre
    return Denoised(harmonics, coefficients, float(fit.noise_variance.mean() / len(samples)), exact)


def _differs_by_noise_alone(fit: FullFit, radius: float, samples_a_cycle: float) -> bool:
    """Whether the cycles' centres and first two harmonics scatter no more than a sensor's noise would make them."""
    wander = fit.scatter[:3].sum(axis=1).mean()
    from_noise = 3 * fit.noise_variance.sum()
    too_small_for_a_hand = samples_a_cycle * (LEAST_WANDER * radius) ** 2
    return bool(wander < max(from_noise, too_small_for_a_hand))


def _candidates(take: Take, span: float, steady: bool) -> Harmonics:
    """The terms that so many cycles can tell apart, with some cycles to spare for judging them."""
    top = highest_order(take.times, MOST_HARMONICS)
    cycles = int(span + 0.1)
    degree = int(np.clip(cycles - 2, 1, 3) if steady else np.clip(cycles - 3, 1, 2))
    if span > 2.8:
        linear = top
    elif span > 2.2:
        linear = 1
    else:
        linear = 0
    highest_by_degree = [top, linear, min(top, _MOST_QUADRATIC_HARMONICS), min(top, _MOST_CUBIC_HARMONICS)]
    return Harmonics.up_to(span, highest_by_degree[: degree + 1])


def _kept_of_a_hand(fit: FullFit, radius: float) -> Floats:
    """The terms that stand out from a hand's scatter. The cycle may tilt with the skin, but not reshape slightly."""
    degrees = fit.harmonics.degrees
    orders = fit.harmonics.orders
    thresholds = np.maximum(fit.noise_thresholds(), fit.trend_thresholds())
    coefficients = fit.pruned(thresholds)
    growth_in_plane = np.linalg.norm(coefficients[(degrees == 1) & (orders != 0), :2])
    if growth_in_plane >= LEAST_GROWTH * radius:
        return coefficients
    thresholds[(degrees > 0) & (orders != 0), :2] = np.inf
    return fit.pruned(thresholds)


def _shrunk(harmonics: Harmonics, coefficients: Floats, variances: Floats) -> Floats:
    """Wiener's filter on the cycle's harmonics: each loses the share of its power that is noise."""
    pairs = np.flatnonzero((harmonics.degrees == 0) & (harmonics.orders != 0))
    power = coefficients[pairs] ** 2 + coefficients[pairs[::-1]] ** 2
    shrunk = coefficients.copy()
    shrunk[pairs] *= 1 - 2 * variances / np.maximum(power, 2 * variances + 1e-300)
    return shrunk
