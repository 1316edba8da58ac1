"""The periodic or evolving predictor of a rhythm, with the lowest degree that the takes call for."""

import numpy as np

from twin.arrays import Floats
from twin.geometry.manifold import Manifold
from twin.learning.denoise import Denoised, denoise
from twin.learning.kernels import Evolving, Periodic
from twin.learning.predictor import Predictor
from twin.learning.take import Take

# The noise has been taken out by then, so this only keeps the Gram matrix invertible.
REGULARISATION = 1e-9
# By degree, the sum of squares that its terms must explain, in units of a term's variance. Noise seldom gives so much.
# Least is asked of a bend, since most drifts on a curved surface have one.
EVIDENCE = {1: 45.0, 2: 9.0, 3: 20.0}
# A hand's trend is bent only if a straight one would miss by this share of the cycle's size.
CLEAR_BEND = 0.15
# A kernel of width this / h passes harmonic h to five digits, and stops those half as high again.
_WIDTH_TIMES_HARMONIC = 4


def fit_rhythm(takes: list[Take], manifold: Manifold, steady: bool, degrees: range) -> Predictor:
    """Learn a rhythm. The predictor rests on a few denoised cycles, however long the takes are.

    Args:
        takes: Points on the manifold, in its unit, timed in cycles from 0 and on one common phase.
        manifold: The surface that the predictions lie on.
        steady: Whether every cycle took the same time, as a machine's do.
        degrees: The degrees of trend to try, rising. 0 is the periodic kernel.
    """
    span = max(float(take.times[-1]) for take in takes)
    curve = denoise(takes, span, steady)
    predictor = _predictor(curve, manifold, degrees[0])
    for degree in degrees[1:]:
        if degree == 1:
            unexplained = curve
        else:
            # A straight drift on a curved surface is a bent one in 3-D. What the predictor leaves is free of that.
            unexplained = denoise([_left_over(take, curve, predictor) for take in takes], span, steady, curve)
        if unexplained.power(degree) <= _least_power(curve, degree):
            break
        predictor = _predictor(curve, manifold, degree)
    return predictor


def _left_over(take: Take, curve: Denoised, predictor: Predictor) -> Take:
    """The take less the prediction. Only its small difference from the curve is averaged, so thinning blurs nothing."""
    step = np.clip(take.duration / 1000, 1 / 48, 1 / 16)
    noise = Take(take.times, take.points - curve(take.times)).thinned(step)
    predicted, _ = predictor.decode(noise.times)
    return Take(noise.times, noise.points + curve(noise.times) - predicted)


def _least_power(curve: Denoised, degree: int) -> float:
    if curve.exact or degree == 1:
        return max(EVIDENCE[degree] * curve.variance, (1e-5 * curve.radius) ** 2)
    return (CLEAR_BEND * curve.radius) ** 2


def _predictor(curve: Denoised, manifold: Manifold, degree: int) -> Predictor:
    """A predictor on points of the curve, as many as its harmonics need."""
    span = curve.harmonics.span
    cycle_harmonics = max(curve.highest(0), 3) + 2
    trend_harmonics = max(curve.highest(1), 2) + 2
    phases = _lattice(span, count=7 * cycle_harmonics + 10 * trend_harmonics * degree)
    width = _WIDTH_TIMES_HARMONIC / cycle_harmonics
    trend_width = _WIDTH_TIMES_HARMONIC / trend_harmonics
    horizon = span if curve.exact else 0.0
    kernel = Evolving(degree, width, trend_width, span, horizon) if degree else Periodic(width)
    return Predictor(manifold, kernel, REGULARISATION, phases, manifold.project(curve(phases)))


def _lattice(span: float, count: int) -> Floats:
    """Phases spread evenly both along the demonstration and round the cycle, by the golden ratio."""
    along = (np.arange(count) + 0.5) / count * span
    around = np.arange(count) * (np.sqrt(5) - 1) / 2 % 1
    last_cycle = np.maximum(np.floor(span - around), 0)
    return np.asarray(around + np.clip(np.round(along - around), 0, last_cycle))
