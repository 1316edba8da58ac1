"""Putting several takes of one rhythm on the phase of the first."""

import numpy as np

from twin.arrays import Floats
from twin.learning.denoise import Denoised, denoise
from twin.learning.take import Take

# Takes whose cycles differ by more than this share of their size are not the same motion.
MOST_MISMATCH = 0.5


def align_takes(takes: list[Take]) -> list[Take | None]:
    """Each take, timed in cycles from 0, shifted in phase and in place to lie on the first. None if it does not."""
    if len(takes) == 1:
        return [takes[0]]
    first = denoise(takes[:1], takes[0].duration, steady=False)
    return [takes[0], *(_align(take, first) for take in takes[1:])]


def same_motion(first: Take, other: Take) -> bool:
    """Whether two takes, timed in cycles from 0, can be laid on one another."""
    return align_takes([first, other])[1] is not None


def _align(take: Take, first: Denoised) -> Take | None:
    coarse = take.thinned(1 / 24)

    def misses(shift: float) -> Floats:
        return coarse.points - first(coarse.times + shift)

    def unlikeness(shift: float) -> float:
        return float(misses(shift).var(axis=0).sum())

    # Where it lies breaks the tie between shifts of whole cycles, which a drifting rhythm needs.
    shifts = np.arange(-1, max(first.harmonics.span - take.duration, 0) + 1, 1 / 24)
    rough = min(shifts, key=lambda shift: unlikeness(shift) + 0.02 * float((misses(shift).mean(axis=0) ** 2).sum()))
    shift = min(rough + np.linspace(-1, 1, 41) / 24, key=unlikeness)
    if unlikeness(shift) > (MOST_MISMATCH * first.radius) ** 2:
        return None
    return Take(take.times + shift, take.points - misses(shift).mean(axis=0))
