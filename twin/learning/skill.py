"""A learned motion."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from twin.arrays import Floats
from twin.errors import InputError
from twin.geometry.checks import as_numbers
from twin.learning.kernels import Evolving
from twin.learning.phase_map import PhaseMap
from twin.learning.predictor import Predictor


class OutOfReach(InputError):
    """A skill was asked for a moment that its demonstration says nothing about."""


@dataclass(frozen=True, eq=False)
class Skill:
    """A rhythm or a stroke on a surface, in the units of the recording that it was learned from.

    `period` is the mean length of a cycle, or None for a stroke. `cycles` were demonstrated, and a stroke counts as 1.
    `held_out_error` is the mean distance from samples that were kept out of a trial fit. `demonstration` is a thinned
    (n, 3) copy of the recording. A skill shown on a face has that `region`'s (K, 3) landmarks as `anchors`.
    """

    predictor: Predictor
    clock: PhaseMap
    period: float | None
    cycles: float
    held_out_error: float
    demonstration: Floats
    warnings: tuple[str, ...] = ()
    region: str | None = None
    anchors: Floats | None = None
    synthetic: bool = False

    @property
    def kernel(self) -> str:
        """The kernel's name."""
        return self.predictor.kernel.name

    def predict(self, times: ArrayLike) -> Floats:
        """The (n, 3) points at (n,) times on the recording's clock. Outside it a rhythm keeps its mean tempo."""
        return self._decode(self.clock(_as_row(times, "times")))

    def at_phase(self, phase: ArrayLike) -> Floats:
        """The (n, 3) points at (n,) phases in cycles: the demonstration from 0 to `cycles`, continued outside."""
        phases = _as_row(phase, "phase")
        outside_stroke = np.abs(phases - 0.5) > 0.5 + 1e-9
        if self.period is None and outside_stroke.any():
            raise OutOfReach("A stroke runs from phase 0 to 1 and cannot be continued. Record a motion that repeats.")
        return self._decode(phases)

    def describe(self, unit: str = "", scale: float = 1.0, time_unit: str = "") -> str:
        """What was chosen and how well it did, with lengths multiplied by `scale` and the given names for the units."""
        kernel = self.predictor.kernel
        chosen = f"{self.kernel.replace('_', '-')} kernel"
        if isinstance(kernel, Evolving):
            chosen += f" of degree {kernel.degree}"
        fit = f"{chosen}, regularisation {self.predictor.regularisation:.0e}"
        error = f"{self.held_out_error * scale:.3g} {unit}".strip()
        if self.period is None:
            return f"A stroke with no rhythm; {fit}; mean error {error} on held-out stretches."
        tempo = "steady" if self.clock.steady else "uneven"
        period = f"{self.period:.4g} {time_unit}".strip()
        return (
            f"A rhythm of {self.cycles:.1f} cycles with period {period} and {tempo} tempo; {fit}; "
            f"mean error {error} on held-out last cycles."
        )

    def _decode(self, phases: Floats) -> Floats:
        points, reached = self.predictor.decode(phases)
        if not reached.all():
            lost = phases[~reached]
            nearest = lost[np.abs(lost - self.cycles / 2).argmin()]
            raise OutOfReach(
                f"The skill does not reach phase {nearest:.3g}: it was shown from 0 "
                f"to {self.cycles:.3g}, and its kernel is {self.kernel}. Stay nearer, or record a longer rhythm."
            )
        return points


def _as_row(values: ArrayLike, name: str) -> Floats:
    numbers = as_numbers(values, name)
    if numbers.squeeze().ndim > 1:
        raise InputError(f"{name} must have shape (n,), not {numbers.shape}.")
    return numbers.ravel()
