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
_MOST_CHINWARDS = np.radians(36)  # any farther over, and the camera nears the chest


@dataclass(frozen=True, eq=False)
class Hover:
    """`field` (v, u, 6) holds, on the region's chart, the smoothed skin and the direction from it to the tool."""

    region: Region
    field: Floats
    standoff: float
    chinwards: Floats  # the tool's x, and so its camera, points this way

    @classmethod
    def over(cls, face: Face, region: Region, cell: Cell) -> "Hover":
        chart = region.chart
        inside = shapely.contains_xy(region.shape, *chart.grid[::_COARSE, ::_COARSE].transpose(2, 0, 1))
        calm = _calmest(chart.normals[::_COARSE, ::_COARSE], inside, _LEAN * cell.tool.max_incidence)
        calm = _clear_of_the_chest(calm, chinwards := -face.scan_from_head[:3, 1])
        outwards = calm.repeat(_COARSE, axis=0).repeat(_COARSE, axis=1)[: len(chart.vs), : len(chart.us)]
        outwards = ndimage.gaussian_filter(outwards, (0.004 / STEP, 0.004 / STEP, 0), mode="nearest", truncate=3)
        skin = apply(chart.scan_from_chart, np.dstack([chart.grid, chart.smoothed(0.002)]))
        return cls(region, np.dstack([skin, outwards]), cell.tool.standoff, chinwards)

    def aims(self, flat: Floats) -> tuple[Floats, Floats]:
        """The (n, 3) skin at (n, 2) chart coordinates, and the direction from there to the tool."""
        rows = self.region.chart.read(self.field, flat)
        return rows[:, :3], unit(rows[:, 3:])

    def poses(self, skin: Floats, outwards: Floats) -> Floats:
        """(n, 4, 4) `scan_from_tool` at the standoff."""
        return poses_along(skin + self.standoff * unit(outwards), -outwards, self.chinwards)


def _clear_of_the_chest(outwards: Floats, chinwards: Floats) -> Floats:
    down = (outwards @ chinwards)[..., None]
    limited = np.minimum(down, np.sin(_MOST_CHINWARDS))
    return np.asarray(limited * chinwards + np.sqrt(1 - limited**2) * unit(outwards - down * chinwards))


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
