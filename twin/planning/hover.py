"""The tool's pose over each point of a region."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from twin.arrays import Floats, Mask
from twin.face.chart import STEP
from twin.face.face import Face
from twin.face.regions import Region
from twin.geometry.frames import apply, poses_along, unit
from twin.settings.cell import Cell

_LEAN = 0.5  # share of the allowed incidence that is spent on keeping the wrist still
_COARSE = 3


@dataclass(frozen=True, eq=False)
class Hover:
    """Fields on the region's chart: the skin's `heights`, and `outwards`, against the beam."""

    region: Region
    heights: Floats
    outwards: Floats
    standoff: float
    chinwards: Floats  # the tool's x, and so its camera, points this way

    @classmethod
    def over(cls, face: Face, region: Region, cell: Cell) -> "Hover":
        chart = region.chart
        inside = shapely.contains_xy(region.shape, *chart.grid[::_COARSE, ::_COARSE].transpose(2, 0, 1))
        calm = _calmest(chart.normals[::_COARSE, ::_COARSE], inside, _LEAN * cell.tool.max_incidence)
        outwards = calm.repeat(_COARSE, axis=0).repeat(_COARSE, axis=1)[: len(chart.vs), : len(chart.us)]
        outwards = ndimage.gaussian_filter(outwards, (0.004 / STEP, 0.004 / STEP, 0), mode="nearest", truncate=3)
        return cls(region, chart.smoothed(0.002), outwards, cell.tool.standoff, -face.scan_from_head[:3, 1])

    def aims(self, flat: Floats) -> tuple[Floats, Floats]:
        """The (n, 3) skin at (n, 2) chart coordinates, and the direction from there to the tool."""
        chart = self.region.chart
        skin = apply(chart.scan_from_chart, np.column_stack([flat, chart.read(self.heights, flat)]))
        return skin, unit(chart.read(self.outwards, flat))

    def poses(self, skin: Floats, outwards: Floats) -> Floats:
        """(n, 4, 4) `scan_from_tool` at the standoff."""
        return poses_along(skin + self.standoff * unit(outwards), -outwards, self.chinwards)


def _calmest(normals: Floats, inside: Mask, lean: float) -> Floats:
    """The directions that vary least while staying within `lean` radians of the normals inside the region."""
    field = np.broadcast_to(unit(normals[inside].mean(axis=0)), normals.shape).copy()
    own = normals[inside]
    for _ in range(12):
        cosine = np.sum(field[inside] * own, axis=1, keepdims=True)
        at_rim = np.cos(lean) * own + np.sin(lean) * unit(field[inside] - cosine * own)
        field[inside] = np.where(cosine < np.cos(lean), at_rim, field[inside])
        field = unit(ndimage.uniform_filter(field, (3, 3, 1), mode="nearest"))
    return field
