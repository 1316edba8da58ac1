"""Length scales and regularisation for the two kernels that forget, chosen on samples that are held out."""

from collections.abc import Sequence

import numpy as np

from twin.arrays import Mask
from twin.geometry.manifold import Manifold
from twin.learning.kernels import Kernel, QuasiPeriodic, SquaredExponential
from twin.learning.predictor import Predictor
from twin.learning.take import Take

REGULARISATIONS = np.logspace(-11, -2, 10)
SUPPORT = 400


def fit_squared_exponential(samples: Take, manifold: Manifold) -> tuple[Predictor, float]:
    """The predictor that best fills short stretches left out along the motion, and its mean error on them."""
    support = _support(samples, manifold)
    held_out = (np.arange(len(support)) // max(len(support) // 100, 1)) % 5 == 2
    lengths = samples.duration * np.geomspace(max(0.004, 1 / len(support)), 0.6, 10)
    return _best([SquaredExponential(float(length)) for length in lengths], support, held_out, manifold)


def fit_quasi_periodic(samples: Take, manifold: Manifold, held_from: float) -> tuple[Predictor, float]:
    """The predictor that best continues into the cycles after `held_from`, and its mean error on them."""
    support = _support(samples, manifold)
    lengths = samples.duration * np.array([0.4, 1.0, 2.5, 6.0])
    kernels = [QuasiPeriodic(float(length), width) for length in lengths for width in (0.5, 1.0, 2.0)]
    return _best(kernels, support, support.times > held_from, manifold)


def _support(samples: Take, manifold: Manifold) -> Take:
    """At most about SUPPORT samples, so that the cost is not cubic in the length of the recording."""
    thinned = samples.thinned(samples.duration / SUPPORT)
    return Take(thinned.times, manifold.project(thinned.points))


def _best(kernels: Sequence[Kernel], support: Take, held_out: Mask, manifold: Manifold) -> tuple[Predictor, float]:
    train = support[~held_out]
    test = support[held_out]
    _, regularisation, kernel = min((_tune(kernel, train, test) for kernel in kernels), key=lambda tuned: tuned[0])
    error = Predictor(manifold, kernel, regularisation, train.times, train.points).error(test.times, test.points)
    return Predictor(manifold, kernel, regularisation, support.times, support.points), error


def _tune(kernel: Kernel, train: Take, test: Take) -> tuple[float, float, Kernel]:
    """The least error, its λ and the kernel. Weighted means in 3-D stand in for Fréchet means, for speed."""
    values, vectors = np.linalg.eigh(kernel(train.times, train.times))
    across = kernel(test.times, train.times) @ vectors
    targets = vectors.T @ np.column_stack([train.points - train.points[0], np.ones(len(train))])
    sums = across @ (targets / (np.abs(values) + REGULARISATIONS[:, None] * len(train))[:, :, None])
    means = train.points[0] + sums[..., :3] / np.maximum(sums[..., 3:], 1e-9)
    errors = np.linalg.norm(means - test.points, axis=2).mean(axis=1)
    return float(errors.min()), float(REGULARISATIONS[errors.argmin()]), kernel
