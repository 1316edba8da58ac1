"""Length scales and regularisation for the two kernels that forget, chosen on samples that are held out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin.arrays import Mask
from twin.geometry.manifold import Manifold
from twin.learning.kernels import Kernel, QuasiPeriodic, SquaredExponential
from twin.learning.predictor import Predictor
from twin.learning.take import Take

REGULARISATIONS = np.logspace(-11, -2, 10)
SUPPORT = 400
_STRETCHES = 100  # into which a stroke is cut. Every fifth is held out
# What is tried for the quasi-periodic kernel. Lengths are in units of the whole demonstration.
_LENGTHS = (0.4, 1.0, 2.5, 6.0)
_WIDTHS = (0.5, 1.0, 2.0)


class _Tuned(NamedTuple):
    """A kernel with its best λ, and their mean error on the held-out samples."""

    kernel: Kernel
    regularisation: float
    error: float


def fit_squared_exponential(samples: Take, manifold: Manifold) -> tuple[Predictor, float]:
    """The predictor that best fills short stretches left out along the motion, and its mean error on them."""
    support = _support(samples, manifold)
    stretch = np.arange(len(support)) // max(len(support) // _STRETCHES, 1)
    held_out = stretch % 5 == 2
    lengths = samples.duration * np.geomspace(max(0.004, 1 / len(support)), 0.6, 10)
    return _best([SquaredExponential(float(length)) for length in lengths], support, held_out, manifold)


def fit_quasi_periodic(samples: Take, manifold: Manifold, held_from: float) -> tuple[Predictor, float]:
    """The predictor that best continues into the cycles after `held_from`, and its mean error on them."""
    support = _support(samples, manifold)
    lengths = samples.duration * np.array(_LENGTHS)
    kernels = [QuasiPeriodic(float(length), width) for length in lengths for width in _WIDTHS]
    return _best(kernels, support, support.times > held_from, manifold)


def _support(samples: Take, manifold: Manifold) -> Take:
    """At most about SUPPORT samples, so that the cost is not cubic in the length of the recording."""
    thinned = samples.thinned(samples.duration / SUPPORT)
    return Take(thinned.times, manifold.project(thinned.points))


def _best(kernels: Sequence[Kernel], support: Take, held_out: Mask, manifold: Manifold) -> tuple[Predictor, float]:
    train = support[~held_out]
    test = support[held_out]
    kernel, regularisation, _ = min((_tune(kernel, train, test) for kernel in kernels), key=lambda tuned: tuned.error)
    error = Predictor(manifold, kernel, regularisation, train.times, train.points).error(test.times, test.points)
    return Predictor(manifold, kernel, regularisation, support.times, support.points), error


def _tune(kernel: Kernel, train: Take, test: Take) -> _Tuned:
    """Try every λ on one eigendecomposition. Weighted means in 3-D stand in for Fréchet means, for speed."""
    values, vectors = np.linalg.eigh(kernel(train.times, train.times))
    across = kernel(test.times, train.times) @ vectors
    origin = train.points[0]
    targets = vectors.T @ np.column_stack([train.points - origin, np.ones(len(train))])
    regularised = np.abs(values) + REGULARISATIONS[:, None] * len(train)
    sums = across @ (targets / regularised[:, :, None])
    weighted_points = sums[..., :3]
    total_weights = sums[..., 3:]
    means = origin + weighted_points / np.maximum(total_weights, 1e-9)
    errors = np.linalg.norm(means - test.points, axis=2).mean(axis=1)
    return _Tuned(kernel, float(REGULARISATIONS[errors.argmin()]), float(errors.min()))
