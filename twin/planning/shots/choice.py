"""Choose the shots that cover most skin with least of it hit twice.

Shots start evenly spread: discs as a honeycomb, rectangles as brickwork. They are settled, which moves them up the
gradient of coverage, checks each exactly, and parts any crowd. Until the layout is good, another is tried and the
better is kept. That is the same one mended, with its least useful shots moved to its largest gaps, or now and then a
fresh one. Luck evens out among many shots, so the fewer there are, the more tries they get. A whole face is judged as
one, so it gets the fewest unless it would fail for overlap, or in one of its regions.
"""

import numpy as np

from twin.arrays import Floats, Mask
from twin.dosing.fluence import lit_by
from twin.planning.shots.atlas import Atlas, PlacedShots
from twin.planning.shots.brickwork import Brickwork
from twin.planning.shots.crowding import uncrowded
from twin.planning.shots.honeycomb import Honeycomb
from twin.planning.shots.layout import ABOUT, Layout
from twin.planning.shots.refinement import SOFTNESSES, refined
from twin.planning.shots.skin_to_cover import BESIDE_MARGIN, SkinToCover
from twin.settings.spot import TILING_OVERLAP, RectangularSpot

_WORK = 500  # tries times spots of skin
_TRIES = (3, 30)  # at least and at most, of a layout that is never good
_AFRESH = 4  # one try in this many starts anew, since a few shots can be stuck where no mend helps
_SHOTS_PER_MEND = 50  # one gap is filled at a time among this many shots
_WELL_COVERED = 0.985  # which leaves room for errors of aim
_OVERHANG = 0.6  # radii of the spot, times the root of a region's area: the light that falls outside it
_OVERLAP_RESERVE = 0.004
_SHOTS_PER_OVERLAP = 1.1  # more shots for each spot's area of further overlap, as some of it fills gaps
_GENTLE = SOFTNESSES[2:]  # the softer rounds of refinement would undo a layout that is nearly right
_DRAFTS = 10  # of brickwork, of which the best is refined
_FAVOUR_LARGE_GAPS = 3.0  # the power of its size by which a gap is likelier to be mended
_REMOVED_APART = 3  # radii of the spot between shots that are removed together, so that their holes do not join
_URGENCY = 100  # times as large that a gap counts, for each whole share by which its region falls short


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
        self._overlap = overlap
        self._rng = rng
        self._points = skin.points[reachable]
        beams = atlas.all_shots.beams[atlas.places.query(self._points)[1]]
        self._areas = skin.areas[reachable] * np.abs(np.vecdot(skin.normals[reachable], beams))  # as a beam sees them
        self._spots_of_area = float(self._areas.sum()) / atlas.spot.area

    def best_layout(self) -> Layout:
        layout = self._fresh()
        is_part_of_a_face = (self._skin.groups == BESIDE_MARGIN).any()
        tries = _TRIES[0] if is_part_of_a_face else int(np.clip(_WORK / self._spots_of_area, *_TRIES))
        for turn in range(_TRIES[1]):
            fails_the_face = is_part_of_a_face and (layout.part_shortfalls.any() or layout.excesses.any())
            if self._is_good(layout) or (turn >= tries and not fails_the_face):
                break
            other = self._fresh() if turn % _AFRESH == _AFRESH - 1 else self._mended(layout)
            layout = max(layout, other, key=lambda each: each.merit)
        return layout

    def _is_good(self, layout: Layout) -> bool:
        is_safe = not (layout.shortfalls.any() or layout.part_shortfalls.any() or layout.excesses.any())
        has_enough = isinstance(self._atlas.spot, RectangularSpot) or layout.overlap >= self._overlap - ABOUT
        return is_safe and has_enough and layout.overlap <= self._overlap and layout.reached >= _WELL_COVERED

    def _fresh(self) -> Layout:
        atlas, spot = self._atlas, self._atlas.spot
        if isinstance(spot, RectangularSpot):
            brickwork = Brickwork(atlas, spot, self._points, self._areas)
            drafts = [atlas.place(brickwork.laid(self._overlap, self._rng)) for _ in range(_DRAFTS)]
            best = max(drafts, key=lambda shots: Layout.of(shots, atlas, self._skin, self._overlap).merit)
            return self._settled(best.spots, _GENTLE, self._overlap)
        overhang = _OVERHANG * spot.radius * self._areas.sum() ** 0.5 / spot.area  # of the shots along the edge
        count = max(int(self._spots_of_area * (_WELL_COVERED + self._overlap) + overhang + self._rng.uniform()), 1)
        points = Honeycomb(atlas, self._points, self._areas).laid(count, self._rng)
        return self._settled(points, SOFTNESSES, self._overlap)

    def _mended(self, layout: Layout) -> Layout:
        """With shots on large gaps, and without the least useful ones where overlap is short."""
        # To cover enough comes before the overlap that is wanted.
        overlap = max(self._overlap, self._skin.most_overlap) if layout.shortfalls.all() else self._overlap
        spare = _SHOTS_PER_OVERLAP * (overlap - _OVERLAP_RESERVE - layout.overlap) * self._spots_of_area
        added = self._gaps(layout, max(1 + len(layout.shots) // _SHOTS_PER_MEND, int(spare)))
        too_many = int(len(added) - spare + self._rng.uniform())  # by chance, since one shot in a few is much
        points = np.vstack([np.delete(layout.shots.spots, self._least_useful(layout, too_many), axis=0), added])
        return self._settled(points, _GENTLE, overlap)

    def _settled(self, points: Floats, softnesses: Floats, overlap: float) -> Layout:
        atlas = self._atlas
        shots = uncrowded(atlas, atlas.checked(refined(atlas, self._skin, points, overlap, softnesses)))
        return Layout.of(shots, atlas, self._skin, self._overlap)

    def _gaps(self, layout: Layout, count: int) -> Floats:
        """Up to that many (k, 3) places for a shot, each on a gap of its own, and likelier where it lights more."""
        skin, places = self._skin, self._atlas.all_shots
        missed = np.flatnonzero(layout.counts == 0)
        groups, parts = skin.groups[missed], skin.parts[missed]
        lacks = np.where(groups == BESIDE_MARGIN, 0, layout.shortfalls[groups] + layout.part_shortfalls[parts])
        sizes = skin.areas[missed] * (1 + _URGENCY * lacks)
        sample, place, _ = lit_by(skin.points[missed], places.poses, self._atlas.spot, skin.normals[missed])
        chances = np.bincount(place, sizes[sample], len(places)) ** _FAVOUR_LARGE_GAPS
        chosen: list[int] = []
        while len(chosen) < count and chances.any():
            chosen.append(self._rng.choice(len(places), p=chances / chances.sum()))
            chances[place[np.isin(sample, sample[place == chosen[-1]])]] = 0
        return places.spots[chosen]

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
