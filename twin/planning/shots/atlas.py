"""Neighbouring pieces of skin, each on its own chart, on which shots are laid as if they were one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from twin.arrays import Floats, Ints, Mask
from twin.face.regions.region import Region
from twin.planning.shots.shot_area import ShotArea
from twin.settings.scenario import Scenario

_SEAM = 0.0015  # m between two outlines that count as touching


@dataclass(frozen=True, eq=False)
class PlacedShots:
    """Shots on an atlas: the (n,) number of each one's area, and its (n, 2) coordinates on that area's chart.

    `poses` (n, 4, 4) are the tool's, moved down the beam to the skin.
    """

    areas: Ints
    flat: Floats
    poses: Floats

    def __len__(self) -> int:
        return len(self.areas)

    @property
    def spots(self) -> Floats:
        return self.poses[:, :3, 3]

    @property
    def axes(self) -> Floats:
        """(n, 3, 2) the tool's x and y, which lie across each beam."""
        return self.poses[:, :3, :2]

    @property
    def beams(self) -> Floats:
        return self.poses[:, :3, 2]

    def only(self, kept: Mask | Ints) -> "PlacedShots":
        return PlacedShots(self.areas[kept], self.flat[kept], self.poses[kept])


class Atlas:
    """Shot areas that share their seams. `earlier` (m, 4, 4) are the tool's poses at this pass's other spots."""

    def __init__(self, areas: Sequence[ShotArea], scenario: Scenario, earlier: Floats) -> None:
        self.areas = areas
        self.spot = scenario.laser.spot
        self.earlier = earlier
        self.scenario = scenario
        places = [area.places for area in areas]
        self.places = cKDTree(np.vstack(places))
        self._area_of_place = np.repeat(np.arange(len(areas)), [len(some) for some in places])

    @cached_property
    def all_shots(self) -> PlacedShots:
        """A shot at each of its `places`."""
        return self.place(self.places.data)

    def within_reach(self, points: Floats) -> Mask:
        """Which of the (n, 3) points of skin an allowed shot could light."""
        return np.isfinite(self.places.query(points, distance_upper_bound=self.spot.radius)[0])

    def place(self, points: Floats) -> PlacedShots:
        """A shot at each of the (n, 3) points of skin, or as near to it as is allowed."""
        numbers = self._area_of_place[self.places.query(points)[1]]
        flat = np.empty((len(points), 2))
        poses = np.empty((len(points), 4, 4))
        for area, own in self._each(numbers):
            flat[own] = area.allowed_near(area.chart.flatten(points[own]))
            poses[own] = area.at_spots(flat[own])
        return PlacedShots(numbers, flat, poses)

    def slack_of(self, shots: PlacedShots) -> tuple[Floats, Floats]:
        """For each shot: its (n,) slack, and the (n, 3) direction in which that grows."""
        slack = np.empty(len(shots))
        inwards = np.empty((len(shots), 3))
        for area, own in self._each(shots.areas):
            slack[own], inwards[own] = area.slack_at(shots.flat[own])
        return slack, inwards

    def checked(self, shots: PlacedShots) -> PlacedShots:
        """The shots after the exact checks of margins, standoff and incidence.

        One that fails them goes to the nearest of the `places`, which have all passed.
        """
        flat = shots.flat.copy()
        poses = np.empty_like(shots.poses)
        for area, own in self._each(shots.areas):
            flat[own], poses[own] = area.checked(flat[own])
        return PlacedShots(shots.areas, flat, poses)

    def _each(self, numbers: Ints) -> Iterator[tuple[ShotArea, Mask]]:
        for number in np.unique(numbers):
            yield self.areas[number], numbers == number


def touching(pieces: Sequence[Region]) -> list[list[int]]:
    """The pieces' numbers, in sets that are joined by seams."""
    outlines = [cKDTree(piece.outline) for piece in pieces]
    share_a_seam = [[one.count_neighbors(other, _SEAM) > 0 for other in outlines] for one in outlines]
    count, sets = connected_components(np.reshape(share_a_seam, (len(pieces), len(pieces))), directed=False)
    return [np.flatnonzero(sets == number).tolist() for number in range(count)]
