"""The skin that a set of shots is to cover, as samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats, Ints, Mask
from twin.dosing.fluence import times_hit
from twin.face.face import Face
from twin.face.regions.region import Region, Skin
from twin.settings.regions import PART_ALLOWANCE, WHOLE_FACE, area_of
from twin.settings.scenario import Scenario

BESIDE_MARGIN = -1  # the group of skin between an outline and a margin, which is worth reaching but is not judged
_FOR_AIM = 0.015  # share of the skin
_BESIDE_WIDTH = 0.7  # of a spot's radius


@dataclass(frozen=True, eq=False)
class SkinToCover:
    """Samples of the skin that a layout of shots is to cover.

    It has (n, 3) `points` with their `normals`. Each stands for `areas` m² and has had `earlier` hits in this pass.

    `groups` numbers what the verdict judges together: a region that was asked for by name, or the whole face. Each
    should have the `least_coverage` and the `most_overlap`, which leave room for errors of aim. `parts` numbers the
    regions within those, each of which may have a little less.
    """

    points: Floats
    normals: Floats
    areas: Floats
    earlier: Ints
    groups: Ints
    parts: Ints
    least_coverage: float
    most_overlap: float

    @classmethod
    def over(cls, regions: Sequence[Region], face: Face, scenario: Scenario, earlier: Floats) -> "SkinToCover":
        """`earlier` (m, 4, 4) are the tool's poses at the spots of this pass so far."""
        spot = scenario.laser.spot
        asked_as = [scenario.asked_as(region.name) for region in regions]
        skins = [region.skin(face.surface, spot.grain, spot.sampling_turn) for region in regions]
        groups = np.unique(asked_as, return_inverse=True)[1].tolist()
        parts = np.unique([area_of(region.name) for region in regions], return_inverse=True)[1].tolist()
        for region, name in zip(regions, asked_as, strict=True):
            if name == WHOLE_FACE:
                skins.append(_beside_margin(region, face, _BESIDE_WIDTH * spot.radius))
                groups.append(BESIDE_MARGIN)
                parts.append(BESIDE_MARGIN)
        points = np.vstack([skin.points for skin in skins])
        normals = np.vstack([skin.normals for skin in skins])
        return cls(
            points=points,
            normals=normals,
            areas=np.concatenate([skin.areas for skin in skins]),
            earlier=times_hit(points, earlier, spot, normals),
            groups=np.repeat(groups, [len(skin.points) for skin in skins]),
            parts=np.repeat(parts, [len(skin.points) for skin in skins]),
            least_coverage=scenario.treatment.min_coverage + _FOR_AIM,
            most_overlap=scenario.treatment.overlap_limit - _FOR_AIM,
        )

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(self.points, balanced_tree=False)

    @property
    def least_in_a_part(self) -> float:
        """An error of aim costs a small part a greater share."""
        return self.least_coverage - PART_ALLOWANCE + 2 * _FOR_AIM

    def shares(self, marked: Mask, of: Ints) -> Floats:
        """The share that is marked, of each of the `groups` or the `parts`."""
        judged = of != BESIDE_MARGIN
        return np.bincount(of[judged], (self.areas * marked)[judged]) / np.bincount(of[judged], self.areas[judged])


def _beside_margin(region: Region, face: Face, width: float) -> Skin:
    """The skin beside a margin that no region holds, as spots leave scallops there."""
    chart = region.chart
    beside = chart.cells_in(region.shape.buffer(width).difference(region.shape)) & chart.seen
    points = chart.lift(chart.grid[beside])
    room = face.room(points, 2 * width)
    free = (room > 0) & (room < width)
    for other in face.regions.values():
        free[free] = ~other.holds(points[free])
    return Skin(points[free], chart.normals[beside][free], chart.areas[beside][free])
