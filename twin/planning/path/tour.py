"""The order in which to take the legs of a pass, and the end at which to start each, for the least idle travel."""

from collections.abc import Sequence

import numpy as np

from twin.arrays import Floats, Ints
from twin.face.face import Face
from twin.planning.plan import Leg

_LEVER = 0.1  # m behind the aperture, of the point whose travel stands for the arm's
_PAST_AN_EYE = 0.03  # m from a cup's middle, within which a straight move would have to go round
_ROUND_AN_EYE = 0.06  # m that this adds
_LEGS_IN_ALL_TOURS = 400  # the fewer legs there are, the more of them are tried as the first
_WORTH_SAVING = 1e-6  # m


def toured(legs: Sequence[Leg], start: Floats, face: Face, standoff: float) -> list[Leg]:
    """From the pose `start`. A leg that is alone keeps the direction in which it was demonstrated."""
    if len(legs) < 2:
        return list(legs)
    ends = np.array([*(leg.poses[end] for leg in legs for end in (0, -1)), start])
    return [legs[end // 2].backwards if end % 2 else legs[end // 2] for end in _entries(_travel(ends, face, standoff))]


def short_tour(distances: Floats) -> Ints:
    """An order of places that are (n, n) distances apart, which may start and end at any."""
    return _entries(np.pad(distances.repeat(2, axis=0).repeat(2, axis=1), (0, 1))) // 2


def _entries(travel: Floats) -> Ints:
    """The end at which each leg is entered, in order: always the nearest that is left, and then shortened by 2-opt.

    In the (2n + 1, 2n + 1) costs of `travel`, leg k has the ends 2k and 2k + 1, and the start comes last.
    """
    costs = np.pad(travel, (0, 1))  # with a finish that costs nothing to reach
    count = len(travel) // 2
    firsts = np.argsort(costs[-2, :-2], kind="stable")[: max(_LEGS_IN_ALL_TOURS // count, 1)]
    tours = (_shortened(_nearest_first(first, costs), costs) for first in firsts)
    return min(tours, key=lambda entries: costs[np.r_[-2, entries[:-1] ^ 1], entries].sum())


def _nearest_first(first: int, costs: Floats) -> Ints:
    entries = [first]
    to_come = costs[:, :-2].copy()
    while len(entries) < to_come.shape[1] // 2:
        to_come[:, [entries[-1], entries[-1] ^ 1]] = np.inf
        entries.append(int(to_come[entries[-1] ^ 1].argmin()))
    return np.array(entries)


def _shortened(entries: Ints, costs: Floats) -> Ints:
    """With one run of legs after another taken backwards, while that saves travel."""
    while True:
        exits = entries ^ 1
        before, after = np.r_[-2, exits[:-1]], np.r_[entries[1:], -1]
        as_it_is = costs[before, entries][:, None] + costs[exits, after]
        savings = np.triu(as_it_is - costs[np.ix_(before, exits)] - costs[np.ix_(entries, after)])
        first, last = divmod(int(savings.argmax()), len(entries))
        if savings[first, last] < _WORTH_SAVING:
            return entries
        entries[first : last + 1] = exits[first : last + 1][::-1]


def _travel(poses: Floats, face: Face, standoff: float) -> Floats:
    """(n, n) metres between poses."""
    spots, levers = (poses[:, :3, 3] + reach * poses[:, :3, 2] for reach in (standoff, -_LEVER))
    travel: Floats = np.linalg.norm(levers[:, None] - levers, axis=2)
    ways = spots - spots[:, None]
    for cup in face.eyewear.cups:
        to_cup = (cup.scan_from_dome[:3, 3] - spots)[:, None]
        nearest = np.clip(np.vecdot(to_cup, ways) / (np.vecdot(ways, ways) + 1e-12), 0, 1)
        travel += _ROUND_AN_EYE * np.clip(
            2 - 2 * np.linalg.norm(to_cup - nearest[..., None] * ways, axis=2) / _PAST_AN_EYE, 0, 1
        )
    return (travel + travel.T) / 2
