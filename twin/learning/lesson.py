"""A skill, with an account of which parts of each take it was learned from."""

from dataclasses import dataclass

from twin.arrays import Floats
from twin.learning.phase.bouts import Bout
from twin.learning.skill import Skill
from twin.learning.take import Take


@dataclass(frozen=True, eq=False)
class TakeAccount:
    """What became of one take.

    `moving` is the take less its spikes and the rests at its ends. `kept` are the bouts that the skill rests on, the
    longest first, and none for a stroke. `others` are the take's other rhythms, each as its bouts.
    """

    moving: Take
    kept: list[Bout]
    others: list[list[Bout]]


@dataclass(frozen=True, eq=False)
class Stretch:
    """Samples that the skill rests on: the index of their take, their (n,) times in it, and their phases."""

    take: int
    times: Floats
    phases: Floats


@dataclass(frozen=True, eq=False)
class Lesson:
    """A skill, and the study of each of its takes, in their order. The first of the `stretches` has its clock."""

    skill: Skill
    studies: list[TakeAccount]
    stretches: list[Stretch]
