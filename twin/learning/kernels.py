"""The four kernels. Each takes (m,) and (n,) inputs to their (m, n) Gram matrix."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.polynomial import legendre

from twin.arrays import Floats


@dataclass(frozen=True)
class SquaredExponential:
    """The kernel exp(−Δ² / 2·length²), for a single stroke."""

    name: ClassVar[str] = "squared_exponential"
    length: float

    def __call__(self, first: Floats, second: Floats) -> Floats:
        return np.exp(-0.5 * (np.subtract.outer(first, second) / self.length) ** 2)


@dataclass(frozen=True)
class Periodic:
    """The kernel exp(−2 sin²(πΔ / period) / width²), for exact repetition."""

    name: ClassVar[str] = "periodic"
    width: float
    period: float = 1.0

    def __call__(self, first: Floats, second: Floats) -> Floats:
        cosines = self._on_circle(first) @ self._on_circle(second).T
        return np.asarray(np.exp((cosines - 1) / self.width**2))

    def _on_circle(self, inputs: Floats) -> Floats:
        """(n, 2): the cosine and sine of each input's angle."""
        return np.asarray(np.exp(2j * np.pi / self.period * inputs)[:, None].view(float))


@dataclass(frozen=True)
class QuasiPeriodic:
    """The kernel squared exponential × periodic, for repetition that changes slowly. It forgets over `length`."""

    name: ClassVar[str] = "quasi_periodic"
    length: float
    width: float
    period: float = 1.0

    def __call__(self, first: Floats, second: Floats) -> Floats:
        return SquaredExponential(self.length)(first, second) * Periodic(self.width, self.period)(first, second)


@dataclass(frozen=True)
class Evolving:
    """The kernel polynomial × periodic, for repetition that drifts or grows.

    Inputs are in cycles, demonstrated over 0 to `span`. Degree 1 holds the paper's arithmetic pattern and degree 2 its
    cumulative one. More than `horizon` cycles outside the demonstration only the linear term goes on, so that a bend is
    never continued for ever. The cycle has one `width` and its change another, since a sharp cycle may drift smoothly.
    """

    name: ClassVar[str] = "evolving"
    degree: int
    width: float
    trend_width: float
    span: float
    horizon: float

    def __call__(self, first: Floats, second: Floats) -> Floats:
        trend = self._trends(first) @ self._trends(second).T * Periodic(self.trend_width)(first, second)
        return np.asarray(Periodic(self.width)(first, second) + trend)

    def _trends(self, phases: Floats) -> Floats:
        scaled = 2 * phases / self.span - 1
        limit = 1 + 2 * self.horizon / self.span
        trends = legendre.legvander(np.clip(scaled, -limit, limit), self.degree)
        trends[:, 1] = scaled
        return np.asarray(trends[:, 1:])


Kernel = SquaredExponential | Periodic | QuasiPeriodic | Evolving
KERNELS: dict[str, type[Kernel]] = {kind.name: kind for kind in (SquaredExponential, Periodic, QuasiPeriodic, Evolving)}
