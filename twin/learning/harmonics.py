"""A rhythm as harmonics whose sizes are polynomials in the phase: the evolving kernel's finite expansion."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from twin.arrays import Floats, Ints

_HIGHEST_FREQUENCY = 0.4  # of the sampling rate, which is under Nyquist's 0.5


@dataclass(frozen=True, eq=False)
class Harmonics:
    """A basis of functions of the phase, each a polynomial times a sine or cosine.

    Term j is a Legendre polynomial of `degrees[j]` over 0 to `span` cycles, times the wave of `orders[j]`.

    A positive order is a cosine of that many turns a cycle, a negative one a sine, and order 0 is the centre of the
    motion. Each term has a mean square of 1.
    """

    span: float
    degrees: Ints
    orders: Ints

    @classmethod
    def up_to(cls, span: float, highest: list[int]) -> "Harmonics":
        """All terms with at most `highest[d]` turns a cycle at degree d."""
        terms = [(degree, order) for degree, top in enumerate(highest) for order in range(-top, top + 1)]
        degrees, orders = np.array(terms).T
        return cls(span, degrees, orders)

    def __call__(self, phases: Floats) -> Floats:
        """The (n, terms) values."""
        return self.trends(phases) * self.waves(phases)

    def trends(self, phases: Floats) -> Floats:
        """Each term's polynomial factor."""
        degree = int(self.degrees.max())
        trends = legendre.legvander(2 * phases / self.span - 1, degree) * np.sqrt(2 * np.arange(degree + 1) + 1)
        return np.asarray(trends[:, self.degrees])

    def waves(self, phases: Floats) -> Floats:
        """Each term's periodic factor."""
        top = int(self.orders.max())
        return waves(phases, top)[:, self.orders + top]

    def slopes(self, phases: Floats) -> Floats:
        """The derivative of each periodic factor by the phase."""
        top = int(self.orders.max())
        return np.asarray(-2 * np.pi * self.orders * waves(phases, top)[:, top - self.orders])


def waves(phases: Floats, top: int) -> Floats:
    """The (n, 2·top + 1) waves of orders −top to top."""
    fundamental = np.exp(2j * np.pi * phases)
    turns = np.cumprod(np.tile(fundamental[:, None], top), axis=1) * np.sqrt(2)
    return np.column_stack([turns.imag[:, ::-1], np.ones(len(phases)), turns.real])


def highest_order(phases: Floats, most: int) -> int:
    """The highest harmonic that samples at these phases can show."""
    return int(np.clip(_HIGHEST_FREQUENCY / np.median(np.diff(phases)), 1, most))
