"""Move shots apart where too many of them would meet on one speck of skin."""

from itertools import product

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats, Mask
from twin.dosing.fluence import lit_by
from twin.dosing.ledger import FIRING_DOUBT, Ledger
from twin.planning.shots.atlas import Atlas, PlacedShots
from twin.settings.scenario import Scenario
from twin.settings.spot import RoundSpot, Spot

LATENESS = 0.007  # s. The tool fires slowly enough that a pulse which is this late only uses up the room to close up
# Radii by which spots may close up, beyond the gate's own doubt. Errors of rows that run opposite ways do not cancel.
_OF_DISCS = 0.19
_OF_RECTANGLES = 0.085  # which open a long gap where they are moved apart
_NEEDED = 0.6  # of that room, without which a shot must step aside
_MOST = 0.32  # radii in all. A perfect honeycomb has 0.5 to give, and among small spots the gate's doubt takes most
_STEPS_ASIDE = (0.03, 0.08, 0.2)  # of the way to the spot's own edge
_WAYS_ASIDE = 8
_SOON = 0.15  # radii from a crowd, within which shots are watched as they move


def closing_up(spot: Spot, share: float = 1.0) -> float:
    """The metres that shots are moved apart for, or that share of what it adds to the gate's doubt."""
    wanted = spot.radius * (_OF_DISCS if isinstance(spot, RoundSpot) else _OF_RECTANGLES)
    return FIRING_DOUBT + share * min(wanted, _MOST * spot.radius - FIRING_DOUBT)


def in_a_crowd(at_spots: Floats, scenario: Scenario) -> Mask:
    """Which of the shots at (n, 4, 4) poses could give skin a pulse too many if fired last, by the gate's own test."""
    standing = _Standing(at_spots, scenario)
    return np.array([not standing.is_free(shot) for shot in range(len(at_spots))], bool)


def uncrowded(atlas: Atlas, shots: PlacedShots) -> PlacedShots:
    """Checked shots in a crowd take the least step aside that frees them. Where none does, the last is left out."""
    standing = _Standing(np.vstack([shots.poses, atlas.earlier]), atlas.scenario)
    shots = PlacedShots(shots.areas.copy(), shots.flat.copy(), standing.poses[: len(shots)])
    last_first = range(len(shots))[::-1]
    crowd = [shot for shot in last_first if not standing.is_free(shot)]
    for step, shot in product(_STEPS_ASIDE, crowd):
        if not standing.is_free(shot):
            aside = atlas.place(shots.spots[shot] + step * atlas.spot.rim(_WAYS_ASIDE) @ shots.axes[shot].T)
            if free := [way for way in range(_WAYS_ASIDE) if standing.is_free(shot, aside.poses[way])]:
                moved = atlas.checked(aside.only(np.array(free[:1])))
                shots.areas[shot], shots.flat[shot], shots.poses[shot] = moved.areas[0], moved.flat[0], moved.poses[0]
    for shot in last_first if crowd else ():
        if not standing.is_free(shot):
            shots.poses[shot] = np.nan
    return shots.only(np.isfinite(shots.spots[:, 0]))


class _Standing:
    """Shots in a ledger, whose `poses` may be changed. One at NaN is not fired."""

    def __init__(self, at_spots: Floats, scenario: Scenario) -> None:
        self.poses = at_spots.copy()
        self._ledger = Ledger.of_one_pass(scenario, closing_up(scenario.laser.spot, _NEEDED), self.poses)
        self._most_pulses = scenario.safety.max_pulses

    def is_free(self, shot: int, at_spot: Floats | None = None) -> bool:
        """Where it stands, or in that pose."""
        own = self.poses[shot].copy()
        self.poses[shot] = np.nan
        exceeds = self._ledger.exceeds(self._most_pulses, own if at_spot is None else at_spot, 0)
        self.poses[shot] = own
        return not exceeds


class Crowds:
    """The pairs of shots at (n, 4, 4) poses that face each other across a place with too many pulses, or nearly so.

    To part the outermost two of a crowd is enough, and moves them least.
    """

    def __init__(self, at_spots: Floats, spot: Spot, most_pulses: int) -> None:
        self._spot = spot
        self._axes = at_spots[:, :3, :2]
        spots = at_spots[:, :3, 3]
        soon = _SOON * spot.radius
        watched = closing_up(spot) + soon
        first, second = cKDTree(spots).query_pairs(2 * spot.rim_reach(watched), output_type="ndarray").T
        half = (spots[second] - spots[first]) / 2
        across = np.einsum("ni,nij->nj", half, self._axes[first])
        pair, _, from_others = lit_by(spots[first] + half, at_spots, spot, wider=watched)
        is_as_near = spot.beyond_edge(from_others) < spot.beyond_edge(across)[pair] + soon
        is_crowd = np.bincount(pair[is_as_near], minlength=len(half)) > most_pulses
        self._first, self._second, self._across = first[is_crowd], second[is_crowd], across[is_crowd]

    def parting(self, shifts: Floats) -> Floats:
        """(n, 2) further metres across each beam that part them, once the shots have moved by (n, 2)."""
        across = self._across + (shifts[self._second] - shifts[self._first]) / 2
        push = self._spot.way_out(across, closing_up(self._spot))
        parting = np.zeros_like(shifts)
        np.subtract.at(parting, self._first, push)
        np.add.at(parting, self._second, push)
        return parting
