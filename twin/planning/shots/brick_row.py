"""The best places for rectangular spots along one row, by dynamic programming. Lengths are in steps along the row."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from twin.arrays import Floats, Ints, Mask

STEPS_PER_BRICK = 30
_HALF = STEPS_PER_BRICK // 2
_CLOSEST = 16  # steps from one brick to the next
_NONE = -1
# Costs, where a brick's area of new skin is worth one:
_TWICE = 0.3  # of skin that is hit twice
_ON_A_JOINT = 1.0  # of a joint that meets one of the row before
_NEAR_A_JOINT = 0.03  # and of one that an error of aim might bring there


@dataclass(frozen=True, eq=False)
class BrickRow:
    """A row to lay bricks in, each of which `covers` that many steps.

    At each of its n steps, `fill` is the share of its height that is skin to cover, `costs` is what a brick costs
    there, and `is_at_joint` says whether the row before has a joint. A joint needs the `least_room` from such a one,
    and is safer with `ample_room`.
    """

    fill: Floats
    costs: Floats
    is_at_joint: Mask
    covers: int
    least_room: int
    ample_room: int

    def best_places(self) -> list[int]:
        count = len(self.fill)
        spacings = np.arange(_CLOSEST, STEPS_PER_BRICK + self.ample_room + 1)
        starts = np.arange(count) - self.covers // 2
        alone = _summed(self.fill, starts, starts + self.covers) / STEPS_PER_BRICK - self.costs
        joining = self._costs_of_joining(spacings)

        worth = np.full(count, -np.inf)  # of the best bricks up to one at each place
        follows = np.full(count, _NONE)
        best_apart = _NONE  # the best place that is too far back to share a joint
        worth_apart = 0.0
        for place in range(count):
            apart = place - int(spacings[-1]) - 1
            if apart >= 0 and worth[apart] > worth_apart:
                best_apart = apart
                worth_apart = float(worth[apart])
            before = place - spacings
            joined = np.where(before >= 0, worth[np.maximum(before, 0)] - joining[place], -np.inf)
            follows[place] = before[joined.argmax()] if joined.max() > worth_apart else best_apart
            worth[place] = alone[place] + max(joined.max(), worth_apart)

        places = [int(worth.argmax())] if worth.max() > 0 else []
        while places and follows[places[-1]] != _NONE:
            places.append(int(follows[places[-1]]))
        return places[::-1]

    def joints_of(self, places: list[int]) -> list[int]:
        """The steps at which two bricks lap, or nearly meet."""
        joints: list[int] = []
        for before, after in pairwise(places):
            if after - before < STEPS_PER_BRICK + self.ample_room:
                first, last = sorted((after - _HALF, before + _HALF))
                joints += range(first, last + 1)
        return joints

    def _costs_of_joining(self, spacings: Ints) -> Floats:
        """(n, spacings) for a brick at each place whose neighbour is so many steps back."""
        place = np.arange(len(self.fill))[:, None]
        start = place - self.covers // 2
        costs = (1 + _TWICE) * _summed(self.fill, start, start + self.covers - spacings) / STEPS_PER_BRICK
        for room, cost in ((self.least_room, _ON_A_JOINT), (self.ample_room, _NEAR_A_JOINT)):
            is_a_joint = spacings < STEPS_PER_BRICK + room
            meets_another = _summed(self.is_at_joint, place - _HALF - room, place - spacings + _HALF + room) > 0
            costs += cost * (is_a_joint & meets_another)
        return np.asarray(costs)


def _summed(values: Floats | Mask, starts: Ints, ends: Ints) -> Floats:
    """The sums of the values over ranges, which may be empty or pass either end."""
    before = np.r_[0.0, np.cumsum(values)]
    last = len(values)
    return np.asarray(before[np.clip(np.maximum(starts, ends), 0, last)] - before[np.clip(starts, 0, last)])
