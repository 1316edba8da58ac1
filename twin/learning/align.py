"""Putting several takes of one rhythm on the phase of the first."""

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.learning.denoise import Denoised, denoise
from twin.learning.take import Take

# Takes whose cycles differ by more than this share of their size are not the same motion.
MOST_MISMATCH = 0.5


def align_takes(takes: list[Take]) -> list[Take]:
    """Shift each take, timed in cycles from 0, in phase and in place until it lies on the first one."""
    if len(takes) == 1:
        return takes
    first = denoise(takes[:1], takes[0].duration, steady=False)
    return [takes[0], *(_align(take, number, first) for number, take in enumerate(takes[1:], start=2))]


def _align(take: Take, number: int, first: Denoised) -> Take:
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
        raise InputError(f"Take {number} is not the same motion as take 1. Leave it out, or learn it as another skill.")
    return Take(take.times + shift, take.points - misses(shift).mean(axis=0))
