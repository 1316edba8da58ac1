"""A flat rhythm, parted into the slow travel of its centre and the swing about that."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from twin.arrays import Floats
from twin.learning.skill import Skill

PER_CYCLE = 128
# What makes a rhythm a spiral: the share of its size by which it grows, its narrow width over its wide one, and the
# share of a turn that each cycle makes.
_SPIRAL_GROWTH = 0.8
_SPIRAL_ROUNDNESS = 0.2
_SPIRAL_TURNS = 0.8
_PHASES = np.arange(PER_CYCLE) / PER_CYCLE


@dataclass(frozen=True, eq=False)
class Rhythm:
    """A run of flat cycles, from cycle `first` on: (k, 2) `centres`, and (k, PER_CYCLE, 2) `swings`."""

    first: int
    centres: Floats
    swings: Floats

    @classmethod
    def sampled(cls, skill: Skill, flatten: Callable[[Floats], Floats], first: int, count: int) -> "Rhythm":
        """That many cycles of the skill, which may lie before or after the demonstrated ones."""
        points = flatten(np.vstack([_cycle(skill, first + number) for number in range(count)])).reshape(count, -1, 2)
        centres = points.mean(axis=1)
        travel = np.gradient(centres, axis=0) if count > 1 else np.zeros((1, 2))
        within = _PHASES[:, None] - 0.5
        return cls(first, centres, points - centres[:, None] - within * travel[:, None])

    @classmethod
    def demonstrated(cls, skill: Skill, flatten: Callable[[Floats], Floats]) -> "Rhythm":
        return cls.sampled(skill, flatten, 0, max(int(skill.cycles), 2))

    @property
    def sizes(self) -> Floats:
        """(k,) root mean square of each cycle's swing."""
        sizes: Floats = np.sqrt(np.square(self.swings).sum(axis=2).mean(axis=1))
        return sizes

    @property
    def drift(self) -> Floats:
        """(2,) travel of the centre per cycle."""
        slope: Floats = np.polyfit(np.arange(len(self.centres)), self.centres, 1)[0]
        return slope

    @property
    def growth(self) -> float:
        """Change of size per cycle."""
        return float(np.polyfit(np.arange(len(self.centres)), self.sizes, 1)[0])

    @property
    def drifts(self) -> bool:
        """Whether the demonstration travels farther than its own size, rather than wandering in place."""
        return bool(np.linalg.norm(self.drift) * len(self.centres) > self.sizes.mean())

    @property
    def spirals(self) -> bool:
        """Whether it stays in place, goes round its centre, and grows or shrinks by most of its size."""
        spread = np.linalg.svd(self.swings.reshape(-1, 2), compute_uv=False)
        turns = np.ptp(np.unwrap(np.arctan2(*self.swings.reshape(-1, 2).T))) / (2 * np.pi * len(self.centres))
        grows = abs(self.growth) * len(self.centres) > _SPIRAL_GROWTH * self.sizes.mean()
        is_round = spread[1] > _SPIRAL_ROUNDNESS * spread[0]
        return bool(grows and not self.drifts and is_round and turns > _SPIRAL_TURNS)

    @property
    def narrow_way(self) -> Floats:
        """(2,) direction in which the swing is least."""
        way: Floats = np.linalg.svd(self.swings.reshape(-1, 2), full_matrices=False)[2][1]
        return way

    @property
    def shapes(self) -> Floats:
        """(k, PER_CYCLE, 2) swings, each scaled to unit size."""
        return self.swings / np.maximum(self.sizes, 1e-12)[:, None, None]

    def only(self, start: int, stop: int) -> "Rhythm":
        """From cycle `start` up to `stop`."""
        rows = slice(start - self.first, stop - self.first)
        return Rhythm(start, self.centres[rows], self.swings[rows])


@lru_cache(maxsize=512)
def _cycle(skill: Skill, number: int) -> Floats:
    """Every region asks for the same cycles, and decoding them is most of the cost of laying a path."""
    return skill.at_phase(number + _PHASES)


def spread_over(shapes: Floats, cycles: int) -> Floats:
    """(cycles · PER_CYCLE, 2): the (k, PER_CYCLE, 2) shapes in their order, blended to last that many cycles."""
    # Each is closed first, so that any two join without a step.
    share = np.arange(PER_CYCLE)[:, None] / PER_CYCLE
    gaps = (1.5 * shapes[:, -1] - 0.5 * shapes[:, -2]) - (1.5 * shapes[:, 0] - 0.5 * shapes[:, 1])
    closed = shapes - (share - 0.5) * gaps[:, None]
    progress = np.linspace(0, len(shapes) - 1 - 1e-9, cycles * PER_CYCLE)
    cycle = progress.astype(int)
    phase = np.arange(len(progress)) % PER_CYCLE
    blend = progress[:, None] % 1
    spread: Floats = closed[cycle, phase] * (1 - blend) + closed[cycle + 1, phase] * blend
    return spread
