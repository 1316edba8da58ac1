"""Structured prediction on a surface (the paper's Algorithm 1)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from twin.arrays import Floats, Mask
from twin.geometry.manifold import Manifold
from twin.learning.kernels import Kernel

# Queries are decoded in blocks of about this many weights, which stay in the processor's cache.
BLOCK = 100_000


@dataclass(frozen=True, eq=False)
class Predictor:
    """A structured predictor: a kernel-weighted Fréchet mean of (N, 3) `points`, seen at (N,) `inputs`.

    s(t) = argmin over the manifold of Σ αₙ(t)·D(p, pₙ)², with α(t) = (K + λN·I)⁻¹ k(t) and λ = `regularisation`.
    """

    manifold: Manifold
    kernel: Kernel
    regularisation: float
    inputs: Floats
    points: Floats

    def scores(self, queries: Floats) -> Floats:
        """α, as (m, N)."""
        return np.asarray(cho_solve(self._factor, self.kernel(self.inputs, queries), check_finite=False).T)

    def decode(self, queries: Floats, least_score: float = 0.25) -> tuple[Floats, Mask]:
        """The (m, 3) predictions, and which can be trusted: Σα is above `least_score` and the descent settled."""
        blocks = np.array_split(queries, 1 + len(queries) * len(self.inputs) // BLOCK)
        points, reached = zip(*(self._decode(block, least_score) for block in blocks), strict=True)
        return np.concatenate(points), np.concatenate(reached)

    def error(self, queries: Floats, truth: Floats) -> float:
        """The mean geodesic distance of the predictions from the (m, 3) truth, whether or not they can be trusted."""
        predicted, _ = self.decode(queries, least_score=1e-200)
        return float(self.manifold.distance(predicted, truth).mean())

    def _decode(self, queries: Floats, least_score: float) -> tuple[Floats, Mask]:
        scores = self.scores(queries)
        known = scores.sum(axis=1) > least_score
        scores[~known] = 1.0
        points, settled = self.manifold.mean(self.points, scores / scores.sum(axis=1, keepdims=True))
        return points, known & settled

    @cached_property
    def _factor(self) -> tuple[Floats, bool]:
        count = len(self.inputs)
        return cho_factor(self.kernel(self.inputs, self.inputs) + self.regularisation * count * np.eye(count))
