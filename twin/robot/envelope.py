"""Each limit on the robot and its tool, with the reserves that are kept from it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.settings.cell import Cell

LIFT = 0.03  # m that the tool backs away in a pause, for which a plan must leave the reach
_FENCE = 0.003  # m
_BENDS_PER_METRE = 3.0  # the wrist's distance from the shoulder's cylinder, as a bend that is as near to singular


class Reserves(NamedTuple):
    """One limit as each stage holds it. A `plan` keeps more in hand than the `guard`, which is the gate, the fence or
    the servo; and that keeps more than the `verdict`. So the error of one stage does not trip the next.
    """

    plan: float
    guard: float
    verdict: float

    @property
    def alarm(self) -> float:
        """Where a plan that is being run is made anew, in time to stay off the guard."""
        return (self.plan + self.guard) / 2


@dataclass(frozen=True)
class Envelope:
    """The least and the most that a cell allows.

    At least: `clearance`, the metres from the robot to the head, the couch and itself; `bend`, the sine of the elbow's
    and the wrist's angles; and `margin`, the metres from a pulse's light to a keep-out other than an eye.

    At most: the tool's `speed` in m/s, its `incidence` in radians, and its `standoff_error` in metres.
    """

    clearance: Reserves
    bend: Reserves
    margin: Reserves
    speed: Reserves
    incidence: Reserves
    standoff_error: Reserves

    @classmethod
    def of(cls, cell: Cell) -> "Envelope":
        clearance = cell.safety.least_clearance
        return cls(
            clearance=Reserves(clearance, min(_FENCE, clearance / 2), 0.0),
            bend=Reserves(0.15, 0.1, 0.0),
            margin=_shares(cell.safety.margin, 1.0, 0.6, 0.0),  # the tracker and the skin map each err by about 0.5 mm
            speed=_shares(cell.tool.max_speed, 0.92, 0.96, 1.0),  # a plan leaves some for following the head
            incidence=_shares(cell.tool.max_incidence, 0.94, 0.97, 1.0),
            standoff_error=_shares(cell.tool.standoff_tolerance, 0.65, 0.9, 1.0),
        )

    def room_to_bend(self, bends: Floats) -> Floats:
        """Bends as the metres of clearance that leave as much in reserve, so that one number speaks for both."""
        share = (bends - self.bend.guard) / (self.bend.plan - self.bend.guard)
        return self.clearance.guard + share * (self.clearance.plan - self.clearance.guard)


def least_bends(singularity_margins: Floats) -> Floats:
    """(n,) from the (n, 3) that `Kinematics.singularity_margins` gives."""
    return np.asarray((singularity_margins * (1, 1, _BENDS_PER_METRE)).min(axis=1))


def step_share(tip: list[float], next_tip: list[float], turn: Floats, most_travel: float, most_turn: float) -> float:
    """A step of the arm, by the tool's two places and the (6,) radians between them, over the longest allowed."""
    return max(math.dist(tip, next_tip) / most_travel, largest_turn(turn) / most_turn)


def largest_turn(step: Floats) -> float:
    """Radians, of the joint that turns most."""
    return float(max(map(abs, step.tolist())))


def _shares(limit: float, *shares: float) -> Reserves:
    return Reserves(*(share * limit for share in shares))
