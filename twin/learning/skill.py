"""A learned motion."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from twin.arrays import Floats
from twin.errors import InputError
from twin.geometry.checks import as_numbers
from twin.learning.kernels import Evolving
from twin.learning.phase.phase_map import PhaseMap
from twin.learning.predictor import Predictor
from twin.learning.tilt import Tilt
from twin.learning.wander import wander_at


class OutOfReach(InputError):
    """An `InputError`: a skill was asked for a moment that its demonstration says nothing about."""


@dataclass(frozen=True, eq=False)
class Skill:
    """A learned motion on a surface: a rhythm, which repeats, or a single stroke. `learn` makes one.

    Its lengths and times are in the units of the demonstration.

    Attributes:
        period: The mean time that a cycle takes, or None for a stroke.
        cycles: How many cycles were demonstrated. A stroke counts as 1.
        held_out_error: The mean distance from samples that were kept out of a trial fit.
        demonstration: (n, 3) points, a thinned copy of the recording.
        warnings: Doubts about the demonstration, in words.
        region: The region that it was shown on, or None if it was not shown on a face.
        anchors: That region's (K, 3) registration landmarks, or None.
        synthetic: Whether its recording says that a program made it.
        tilt: How the hand leant the beam against the skin, or None if its takes did not show that. `adapt` gives it
            as the beam's directions.
        demonstration_times: (n,) the times of `demonstration`, or None if an earlier release stored the skill.
        wanders: Whether `as_shown` keeps the hand's own departures from the rhythm. It does for a single take, unless
            you chose the kernel.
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
    tilt: Tilt | None = None
    demonstration_times: Floats | None = None
    wanders: bool = False

    @property
    def kernel(self) -> str:
        """The name of the kernel that was chosen."""
        return self.predictor.kernel.name

    def predict(self, times: ArrayLike) -> Floats:
        """Where the motion is at given times. Outside the recording, a rhythm keeps its mean tempo.

        Args:
            times: (n,) times on the recording's clock.

        Returns:
            (n, 3) points on the manifold.

        Raises:
            OutOfReach: A time is too far from the demonstration for this kernel.
            InputError: The times are not a row of finite numbers.
        """
        return self._decode(self.clock(_as_row(times, "times")))

    def as_shown(self, times: ArrayLike) -> Floats:
        """As `predict`, with the slow departures of the hand from its rhythm, which fade where the recording ends.

        Args:
            times: (n,) times on the recording's clock.

        Returns:
            (n, 3) points on the manifold.
        """
        points = self.predict(times)
        if not self.wanders or self.demonstration_times is None:
            return points
        project = self.predictor.manifold.project
        shown = self.clock(self.demonstration_times)
        departures = project(self.demonstration) - self._decode(shown)
        return project(points + wander_at(self.clock(_as_row(times, "times")), shown, departures))

    def at_phase(self, phase: ArrayLike) -> Floats:
        """Where the motion is at given phases.

        Args:
            phase: (n,) phases, in cycles. From 0 to `cycles` is the demonstration, and the rest is its continuation.

        Returns:
            (n, 3) points on the manifold.

        Raises:
            OutOfReach: A phase is too far from the demonstration for this kernel, or outside 0 to 1 for a stroke.
            InputError: The phases are not a row of finite numbers.
        """
        phases = _as_row(phase, "phase")
        outside_stroke = np.abs(phases - 0.5) > 0.5 + 1e-9
        if self.period is None and outside_stroke.any():
            raise OutOfReach("A stroke runs from phase 0 to 1 and cannot be continued. Record a motion that repeats.")
        return self._decode(phases)

    def describe(self, unit: str = "", scale: float = 1.0, time_unit: str = "") -> str:
        """Say what was chosen, and how well it did.

        Args:
            unit: The name to print after lengths, such as `"mm"`.
            scale: What to multiply lengths by, such as 1000.
            time_unit: The name to print after times.

        Returns:
            One sentence.
        """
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
