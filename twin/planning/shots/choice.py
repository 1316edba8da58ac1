"""Choose the shots that cover most skin with least of it hit twice.

Shots start evenly spread, and are then refined. The best of a few such tries is mended where it has gaps or crowds.
"""

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats, Mask
from twin.planning.shots.atlas import Atlas, PlacedShots
from twin.planning.shots.brickwork import Brickwork
from twin.planning.shots.honeycomb import honeycomb
from twin.planning.shots.layout import Layout
from twin.planning.shots.refinement import SOFTNESSES, refined
from twin.planning.shots.skin_to_cover import BESIDE_MARGIN, SkinToCover
from twin.planning.shots.top_up import topped_up
from twin.settings.spot import TILING_OVERLAP, RectangularSpot

_TRIES = 3
_MOST_TRIES = 10  # past the first few, only while the best so far has lost a shot or covers little
_MOST_TRIES_FOR_A_FEW = 30  # they cost little, and one shot decides the verdict
_A_FEW = 20  # shots
_MANY = 100  # shots, among which luck evens out, so that starting afresh gains nothing
_TRIES_FOR_MANY = 6
_SHOTS_PER_MEND = 50  # one gap is filled at a time among this many shots
_WELL_COVERED = 0.975  # a narrow piece of skin needs luck to reach it
_TOO_LITTLE_OVERLAP = 0.68  # of what the spots need, below which no further try would cover well
_USUAL_COVERAGE = 0.97
_OVERHANG = 0.75  # radii of the spot, times the root of a region's area: the light that falls outside it
_OVERLAP_RESERVE = 0.004
_SHOTS_PER_OVERLAP = 1.1  # more shots for each spot's area of further overlap, as some of it fills gaps
_FIRST_GENTLE_ROUND = 2  # of refinement. The softer ones before it would undo a layout that is nearly right
_WELL_BRICKED = 0.985  # an error of aim opens a long gap between two bricks
_MOST_TRIES_FOR_BRICKS = 14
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
        area = float(skin.areas[self._inside].sum())
        self._spots_of_area = area / atlas.spot.area
        overhang = _OVERHANG * atlas.spot.radius * area**0.5 / atlas.spot.area  # of the shots along the edge
        self._count = self._spots_of_area * (_USUAL_COVERAGE + overlap) + overhang
        self._brickwork = None
        if isinstance(atlas.spot, RectangularSpot):
            self._brickwork = Brickwork(atlas, atlas.spot, skin.points[self._inside], skin.areas[self._inside])

    def best_layout(self) -> Layout:
        has_many = self._count > _MANY
        least_tries = _TRIES_FOR_MANY if has_many else _TRIES
        most_tries = _MOST_TRIES_FOR_A_FEW if self._count < _A_FEW else _MOST_TRIES
        if self._brickwork is not None:
            most_tries = max(most_tries, _MOST_TRIES_FOR_BRICKS)
        best = self._fresh()
        for tries in range(2, most_tries + 1):
            mends = has_many or (tries > _TRIES and tries % 2 == 0)
            layout = self._mended(best, gently=has_many or self._brickwork is not None) if mends else self._fresh()
            best = max(best, layout, key=lambda each: each.merit)
            if tries >= least_tries and self._is_good(best):
                break
        return best if self._is_good(best) else topped_up(best, self._atlas)

    def _is_good(self, layout: Layout) -> bool:
        is_even = not layout.shortfalls.any() and not layout.excesses.any() and layout.overlap <= self._overlap
        enough = _WELL_COVERED if self._brickwork is None else _WELL_BRICKED
        cannot_cover = self._overlap < _TOO_LITTLE_OVERLAP * self._atlas.spot.tiling_overlap
        is_sound = not layout.lost and not layout.crowds
        return is_sound and ((layout.coverage >= enough and is_even) or cannot_cover)

    def _fresh(self) -> Layout:
        if self._brickwork is not None:
            drafts = [self._atlas.place(self._brickwork.laid(self._overlap, self._rng)) for _ in range(_DRAFTS)]
            best = max(drafts, key=lambda shots: Layout.unchecked(shots, self._atlas, self._skin, self._overlap).merit)
            return self._refined(best.spots, SOFTNESSES[_FIRST_GENTLE_ROUND:])
        points = honeycomb(self._skin.points[self._inside], max(round(self._count), 1), self._rng)
        layout = self._refined(points, SOFTNESSES)
        self._count = len(points) + self._shots_to_spare(layout)
        return layout

    def _mended(self, layout: Layout, gently: bool) -> Layout:
        """With shots on large gaps, and without the least useful ones where overlap is short."""
        added = self._gaps(layout, 1 + len(layout.shots) // _SHOTS_PER_MEND + layout.lost)
        too_many = int(np.ceil(len(added) - self._shots_to_spare(layout)))
        points = np.vstack([np.delete(layout.shots.spots, self._least_useful(layout, too_many), axis=0), added])
        return self._refined(points, SOFTNESSES[_FIRST_GENTLE_ROUND:] if gently else SOFTNESSES)

    def _refined(self, points: Floats, softnesses: Floats) -> Layout:
        shots = refined(self._atlas, self._skin, points, self._overlap, softnesses)
        layout = Layout.of(shots, self._atlas, self._skin, self._overlap)
        return topped_up(layout, self._atlas) if layout.lost else layout

    def _shots_to_spare(self, layout: Layout) -> float:
        """How many more there could be within the overlap; negative for too many."""
        return _SHOTS_PER_OVERLAP * (self._overlap - _OVERLAP_RESERVE - layout.overlap) * self._spots_of_area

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
