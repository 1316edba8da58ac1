"""Choose the shots that cover most skin with least of it hit twice.

Shots start evenly spread: discs as a honeycomb, rectangles as brickwork. They are settled, which moves them up the
gradient of coverage, checks each exactly, and fills the holes that this leaves. The layout is then mended a few times:
its least useful shots go to its largest gaps, it is settled again, and the better of the two is kept. Luck evens out
among many shots, so the fewer there are, the more starts are made. The search ends as soon as a layout is good.
"""

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats, Mask
from twin.planning.shots.atlas import Atlas, PlacedShots
from twin.planning.shots.brickwork import Brickwork
from twin.planning.shots.honeycomb import Honeycomb
from twin.planning.shots.layout import ABOUT, Layout
from twin.planning.shots.refinement import SOFTNESSES, refined
from twin.planning.shots.skin_to_cover import BESIDE_MARGIN, SkinToCover
from twin.planning.shots.top_up import topped_up
from twin.settings.spot import TILING_OVERLAP, RectangularSpot

_SHOTS_IN_ALL_STARTS = 150
_MOST_STARTS = 10
_MENDS = 3  # after each start
_SHOTS_PER_MEND = 50  # one gap is filled at a time among this many shots
_WELL_COVERED = 0.985  # which leaves room for errors of aim
_OVERHANG = 0.75  # radii of the spot, times the root of a region's area: the light that falls outside it
_OVERLAP_RESERVE = 0.004
_SHOTS_PER_OVERLAP = 1.1  # more shots for each spot's area of further overlap, as some of it fills gaps
_FIRST_GENTLE_ROUND = 2  # of refinement. The softer ones before it would undo a layout that is nearly right
_DRAFTS = 10  # of brickwork, of which the best is refined
_FAVOUR_LARGE_GAPS = 3.0  # the power of its size by which a gap is likelier to be mended
_REMOVED_APART = 3  # radii of the spot between shots that are removed together, so that their holes do not join
_URGENCY = 1000  # times as likely that a gap is mended, for each whole share by which its region falls short


def choose_shots(atlas: Atlas, skin: SkinToCover, overlap: float, seed: int) -> PlacedShots:
    """`overlap` is the share of skin that may be hit twice."""
    reachable = atlas.within_reach(skin.points) & (skin.earlier == 0)
    if not (reachable & (skin.groups != BESIDE_MARGIN)).any():
        return atlas.place(np.empty((0, 3)))
    if overlap <= TILING_OVERLAP:
        overlap = min(overlap, atlas.spot.tiling_overlap)
    return _Search(atlas, skin, reachable, overlap, np.random.default_rng(seed)).best_layout().shots


class _Search:
    """Tries layouts of shots on the `reachable` samples of the skin."""

    def __init__(
        self, atlas: Atlas, skin: SkinToCover, reachable: Mask, overlap: float, rng: np.random.Generator
    ) -> None:
        self._atlas = atlas
        self._skin = skin
        self._reachable = reachable
        self._overlap = overlap
        self._rng = rng
        self._inside = reachable & (skin.groups != BESIDE_MARGIN)
        beams = atlas.all_shots.beams[atlas.places.query(skin.points[self._inside])[1]]
        areas = skin.areas[self._inside] * np.abs(np.vecdot(skin.normals[self._inside], beams))  # as a beam sees them
        area = float(areas.sum())
        self._spots_of_area = area / atlas.spot.area
        overhang = _OVERHANG * atlas.spot.radius * area**0.5 / atlas.spot.area  # of the shots along the edge
        self._count = self._spots_of_area * (_WELL_COVERED + overlap) + overhang
        samples = skin.points[self._inside], areas
        self._pattern = (
            Brickwork(atlas, atlas.spot, *samples)
            if isinstance(atlas.spot, RectangularSpot)
            else Honeycomb(atlas, *samples)
        )

    def best_layout(self) -> Layout:
        layouts = []
        for _ in range(int(np.clip(_SHOTS_IN_ALL_STARTS / self._count, 1, _MOST_STARTS))):
            layouts.append(self._fresh())
            for _ in range(_MENDS):
                if self._is_good(layouts[-1]):
                    return layouts[-1]
                layouts[-1] = max(layouts[-1], self._mended(layouts[-1]), key=lambda each: each.merit)
        return max(layouts, key=lambda each: each.merit)

    def _is_good(self, layout: Layout) -> bool:
        is_safe = not layout.shortfalls.any() and not layout.excesses.any()
        has_enough = isinstance(self._pattern, Brickwork) or layout.overlap >= self._overlap - ABOUT
        return is_safe and has_enough and layout.overlap <= self._overlap and layout.coverage >= _WELL_COVERED

    def _fresh(self) -> Layout:
        if isinstance(self._pattern, Brickwork):
            drafts = [self._atlas.place(self._pattern.laid(self._overlap, self._rng)) for _ in range(_DRAFTS)]
            best = max(drafts, key=lambda shots: Layout.of(shots, self._atlas, self._skin, self._overlap).merit)
            return self._settled(best.spots, SOFTNESSES[_FIRST_GENTLE_ROUND:], self._overlap)
        points = self._pattern.laid(max(round(self._count), 1), self._rng)
        layout = self._settled(points, SOFTNESSES, self._overlap)
        self._count = max(len(layout.shots) + self._shots_to_spare(layout, self._overlap), 1)
        return layout

    def _mended(self, layout: Layout) -> Layout:
        """With shots on large gaps, and without the least useful ones where overlap is short."""
        # To cover enough comes before the overlap that is wanted.
        overlap = max(self._overlap, self._skin.most_overlap) if layout.shortfalls.all() else self._overlap
        spare = self._shots_to_spare(layout, overlap)
        added = self._gaps(layout, max(1 + len(layout.shots) // _SHOTS_PER_MEND, int(spare)))
        too_many = int(len(added) - spare + self._rng.uniform())  # by chance, since one shot in a few is much
        points = np.vstack([np.delete(layout.shots.spots, self._least_useful(layout, too_many), axis=0), added])
        return self._settled(points, SOFTNESSES[_FIRST_GENTLE_ROUND:], overlap)

    def _settled(self, points: Floats, softnesses: Floats, overlap: float) -> Layout:
        atlas = self._atlas
        shots = atlas.uncrowded(atlas.checked(refined(atlas, self._skin, points, overlap, softnesses)))
        return topped_up(Layout.of(shots, atlas, self._skin, self._overlap), atlas)

    def _shots_to_spare(self, layout: Layout, overlap: float) -> float:
        """How many more there could be within the overlap; negative for too many."""
        return _SHOTS_PER_OVERLAP * (overlap - _OVERLAP_RESERVE - layout.overlap) * self._spots_of_area

    def _gaps(self, layout: Layout, count: int) -> Floats:
        """Up to that many (k, 3) points of missed skin, apart from each other, and likelier in a larger gap."""
        radius = self._atlas.spot.radius
        is_missed = self._reachable & (layout.counts == 0)
        missed = self._skin.points[is_missed]
        groups = self._skin.groups[is_missed]
        sizes = cKDTree(missed).query_ball_point(missed, radius / 2, return_length=True)
        chances = sizes**_FAVOUR_LARGE_GAPS * (
            1 + _URGENCY * np.where(groups == BESIDE_MARGIN, 0, layout.shortfalls[groups])
        )
        gaps: list[Floats] = []
        while len(gaps) < count and chances.any():
            gaps.append(missed[self._rng.choice(len(missed), p=chances / chances.sum())])
            chances[np.linalg.norm(missed - gaps[-1], axis=1) < 2 * radius] = 0
        return np.reshape(gaps, (-1, 3))

    def _least_useful(self, layout: Layout, count: int) -> list[int]:
        """Shots apart from each other that alone cover least: that many, or one in a region with too much overlap."""
        spots = layout.shots.spots
        groups = self._skin.groups[self._skin.tree.query(spots)[1]]
        overlaps_too_much = (groups != BESIDE_MARGIN) & (layout.excesses[groups] > 0)
        uses = layout.own_areas - overlaps_too_much * self._atlas.spot.area
        chosen: list[int] = []
        to_remove = min(max(count, int(overlaps_too_much.any())), len(spots) - 1)
        while len(chosen) < to_remove and np.isfinite(uses).any():
            chosen.append(int(uses.argmin()))
            uses[np.linalg.norm(spots - spots[chosen[-1]], axis=1) < _REMOVED_APART * self._atlas.spot.radius] = np.inf
        return chosen
