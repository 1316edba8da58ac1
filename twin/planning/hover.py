"""The tool's pose over each point of a region."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from twin.arrays import Floats, Mask
from twin.face.chart import STEP
from twin.face.face import Face
from twin.face.regions import Region
from twin.face.treatable import AWAY_FROM_BODY, MOST_TOWARDS_BODY
from twin.geometry.frames import apply, poses_along, unit
from twin.settings.cell import Cell
from twin.settings.regions import PAPER_REGIONS

_LEAN = 0.5  # share of the allowed incidence that is spent on keeping the wrist still
_MOST_LEAN = 0.72  # and the share that may be spent on keeping it upright
_LEAN_FROM_BODY = 0.82  # and on keeping it off the shoulders, under the jaw
_COARSE = 3  # cells of the chart to each one in which directions are sought
_CALM_BLUR = 0.004  # m
_CREASE_BLUR = 0.0015
# Where it can, the tool stays in a cone about this direction in the head's frame. Farther over, towards the chest or
# a shoulder, a turn of the head would swing the wrist into the body.
_UPRIGHT, _MOST_TILT = np.array([0, np.sin(0.3), np.cos(0.3)]), np.radians(59)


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
        inside = chart.cells_in(region.shape)[::_COARSE, ::_COARSE]
        if not inside.any():  # it is smaller than a coarse cell
            inside = chart.cells_in(region.shape.buffer(_COARSE * STEP))[::_COARSE, ::_COARSE]
        normals = chart.normals[::_COARSE, ::_COARSE]
        calm = _calmest(normals, inside, _LEAN * cell.tool.max_incidence)
        calm = _within(calm, face.scan_from_head[:3, :3] @ _UPRIGHT, _MOST_TILT)
        calm[inside] = _within(calm[inside], normals[inside], _MOST_LEAN * cell.tool.max_incidence)
        outwards = calm.repeat(_COARSE, axis=0).repeat(_COARSE, axis=1)[: len(chart.vs), : len(chart.us)]
        outwards = _blurred(outwards, _CALM_BLUR)
        if region.name not in PAPER_REGIONS:  # it may have a crease, or reach under the jaw
            outwards = _within(outwards, chart.normals, _LEAN * cell.tool.max_incidence)
            outwards = _within(outwards, face.scan_from_head[:3, :3] @ AWAY_FROM_BODY, MOST_TOWARDS_BODY)
            outwards = _blurred(
                _within(outwards, chart.normals, _LEAN_FROM_BODY * cell.tool.max_incidence), _CREASE_BLUR
            )
        skin = apply(chart.scan_from_chart, np.dstack([chart.grid, chart.smoothed(0.002)]))
        return cls(region, np.dstack([skin, outwards]), cell.tool.standoff, -face.scan_from_head[:3, 1])

    def aims(self, flat: Floats) -> tuple[Floats, Floats]:
        """The (n, 3) skin at (n, 2) chart coordinates, and the direction from there to the tool."""
        rows = self.region.chart.read(self.field, flat)
        return rows[:, :3], unit(rows[:, 3:])

    def poses(self, skin: Floats, outwards: Floats) -> Floats:
        """(n, 4, 4) `scan_from_tool` at the standoff."""
        return poses_along(skin + self.standoff * unit(outwards), -outwards, self.chinwards)


def _blurred(directions: Floats, width: float) -> Floats:
    return unit(ndimage.gaussian_filter(directions, (width / STEP, width / STEP, 0), mode="nearest", truncate=3))


def _within(directions: Floats, axes: Floats, angle: float) -> Floats:
    """The directions, each turned towards its axis until it is at most `angle` from it."""
    cosine = np.sum(directions * axes, axis=-1, keepdims=True)
    at_rim = np.cos(angle) * axes + np.sin(angle) * unit(directions - cosine * axes)
    return np.where(cosine < np.cos(angle), at_rim, directions)


def _calmest(normals: Floats, inside: Mask, lean: float) -> Floats:
    """The directions that vary least while staying within `lean` radians of the normals inside the region."""
    field = np.broadcast_to(unit(normals[inside].mean(axis=0)), normals.shape).copy()
    own = normals[inside]
    for _ in range(12):
        field[inside] = _within(field[inside], own, lean)
        field = unit(ndimage.uniform_filter(field, (3, 3, 1), mode="nearest"))
    return field
