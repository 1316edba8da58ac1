"""The periodic or evolving predictor of a rhythm, with the lowest degree that the takes call for."""

import numpy as np

from twin.geometry.manifold import Manifold
from twin.learning.denoise import Denoised, denoise
from twin.learning.kernels import Evolving, Periodic
from twin.learning.predictor import Predictor
from twin.learning.take import Take

# The noise has been taken out by then, so this only keeps the Gram matrix invertible.
REGULARISATION = 1e-9
# A hand's trend is bent only if a straight one would miss by this share of the cycle's size.
CLEAR_BEND = 0.15


def fit_rhythm(takes: list[Take], manifold: Manifold, steady: bool, degrees: range) -> Predictor:
    """Learn from takes timed in cycles from 0. The predictor rests on a few denoised cycles, however long they are."""
    span = max(float(take.times[-1]) for take in takes)
    curve = denoise(takes, span, steady)
    phases = span * (np.arange(150) * (np.sqrt(5) - 1) / 2 % 1)
    wanted = manifold.project(curve(phases))
    for degree in degrees:
        predictor = _predictor(curve, manifold, degree)
        tolerance = max(
            1.5 * curve.noise, 1e-4 * curve.radius, 0 if curve.exact or not degree else CLEAR_BEND * curve.radius
        )
        if degree >= curve.harmonics.degrees.max() or predictor.error(phases, wanted) < tolerance:
            break
    return predictor


def _predictor(curve: Denoised, manifold: Manifold, degree: int) -> Predictor:
    span = curve.harmonics.span
    # Three samples to the shortest wave, and a kernel a little wider than their spacing, interpolate to six digits.
    count = max(3 * curve.highest + 4, 24)
    starts = np.linspace(0, max(span - 1, 0), degree + 2)
    phases = np.ravel(starts[:, None] + (np.arange(count) + 0.5) / count)
    width = 9 / count
    kernel = Evolving(degree, width, span, span if curve.exact else 0.0) if degree else Periodic(width)
    return Predictor(manifold, kernel, REGULARISATION, phases, manifold.project(curve(phases)))
