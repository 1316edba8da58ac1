"""Putting several takes of one rhythm on the phase of the first."""

import numpy as np

from twin.arrays import Floats
from twin.learning.denoise import Denoised, denoise
from twin.learning.take import Take

# Takes whose cycles differ by more than this share of their size are not the same motion.
MOST_MISMATCH = 0.5
_STEPS = 24  # samples in a cycle, and shifts tried in a cycle
_FINE_SHIFTS = 41  # tried within one step either side of the best rough shift
# The price of lying apart. It breaks the tie between shifts of whole cycles, which a drifting rhythm needs.
_OFFSET_WEIGHT = 0.02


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
    coarse = take.thinned(1 / _STEPS)

    def misses(shift: float) -> Floats:
        return coarse.points - first(coarse.times + shift)

    def mismatch(shift: float) -> float:
        return float(misses(shift).var(axis=0).sum())

    def mismatch_and_offset(shift: float) -> float:
        squared_offset = float((misses(shift).mean(axis=0) ** 2).sum())
        return mismatch(shift) + _OFFSET_WEIGHT * squared_offset

    spare_cycles = max(first.harmonics.span - take.duration, 0)
    rough = min(np.arange(-1, spare_cycles + 1, 1 / _STEPS), key=mismatch_and_offset)
    shift = min(rough + np.linspace(-1, 1, _FINE_SHIFTS) / _STEPS, key=mismatch)
    if mismatch(shift) > (MOST_MISMATCH * first.radius) ** 2:
        return None
    return Take(take.times + shift, take.points - misses(shift).mean(axis=0))
