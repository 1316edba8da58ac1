"""A set of shots, and how well it covers the skin."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats, Ints
from twin.dosing.fluence import lit_by
from twin.planning.shots.atlas import Atlas, PlacedShots
from twin.planning.shots.skin_to_cover import BESIDE_MARGIN, SkinToCover
from twin.settings.spot import TILING_OVERLAP

ABOUT = 0.03  # less overlap than is wanted, which will do
# Costs, where coverage is worth one:
_COST_OF_FAILING = 5.0  # of coverage or overlap that the verdict might not pass
_COST_OF_EXCESS = 1.0  # of overlap beyond what is wanted
_COST_OF_LACK = 0.3  # and of too little


@dataclass(frozen=True, eq=False)
class Layout:
    """One way to cover some `skin`: its `shots`, and what they light.

    `counts` are the hits on each sample of the skin, and `own_areas` the m² that each shot alone covers. `wanted`
    is the share of skin that may be hit twice.
    """

    skin: SkinToCover
    shots: PlacedShots
    counts: Ints
    own_areas: Floats
    wanted: float

    @classmethod
    def of(cls, shots: PlacedShots, atlas: Atlas, skin: SkinToCover, wanted: float) -> "Layout":
        sample, shot, _ = lit_by(skin.tree, shots.poses, atlas.spot, skin.normals)
        counts = skin.earlier + np.bincount(sample, minlength=len(skin.points))
        alone = counts[sample] == 1
        own_areas = np.bincount(shot[alone], skin.areas[sample[alone]], len(shots)).astype(float)
        return cls(skin, shots, counts, own_areas, wanted)

    @property
    def reached(self) -> float:
        """The share of all the skin, that beside the margins too."""
        return float(np.average(self.counts > 0, weights=self.skin.areas))

    @property
    def overlap(self) -> float:
        return self._share_hit(2)

    @property
    def shortfalls(self) -> Floats:
        """By how much each group of the skin is covered too little."""
        skin = self.skin
        return np.asarray(np.maximum(skin.least_coverage - skin.shares(self.counts > 0, skin.groups), 0))

    @property
    def part_shortfalls(self) -> Floats:
        skin = self.skin
        return np.asarray(np.maximum(skin.least_in_a_part - skin.shares(self.counts > 0, skin.parts), 0))

    @property
    def excesses(self) -> Floats:
        """By how much each group is hit twice too much."""
        return np.asarray(np.maximum(self.skin.shares(self.counts > 1, self.skin.groups) - self.skin.most_overlap, 0))

    @property
    def merit(self) -> float:
        merit = self.reached - _COST_OF_EXCESS * max(self.overlap - self.wanted, 0)
        merit -= _COST_OF_FAILING * float(self.shortfalls.sum() + self.part_shortfalls.sum() + 2 * self.excesses.sum())
        merit -= _COST_OF_LACK * max(self.wanted - ABOUT - self.overlap, 0)
        return merit if self.wanted > TILING_OVERLAP else merit - self._share_hit(3)

    def _share_hit(self, times: int) -> float:
        judged = self.skin.groups != BESIDE_MARGIN
        return float(np.average(self.counts[judged] >= times, weights=self.skin.areas[judged]))
