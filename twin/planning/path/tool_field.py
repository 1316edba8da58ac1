"""The tool's pose over each point of a region."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from twin.arrays import Floats
from twin.face.face import Face
from twin.face.regions.access import MOST_LEAN, leant_clear, off_the_body, within
from twin.face.regions.chart import STEP
from twin.face.regions.region import Region
from twin.geometry.frames import apply, poses_along, unit
from twin.settings.cell import Cell

_UPRIGHT_LEAN = 0.72  # share of the allowed incidence that is spent, at most, on keeping the wrist still and upright
# Where it can, the tool stays in a cone about this direction in the head's frame. Farther over, towards the chest or
# a shoulder, a turn of the head would swing the wrist into the body.
_UPRIGHT = np.array([0, np.sin(0.3), np.cos(0.3)])
_MOST_TILT = np.radians(59)
_OUTSIDE = 1e-3  # the weight of skin outside the region, which the tool need not face
# Metres over which the skin is blurred, the directions are, and those that follow a crease.
_SKIN_BLUR = 0.002
_STEADY_BLUR = 0.012
_CREASE_BLUR = 0.0015
_FAIRED_BLUR = 0.008  # less, and so squarer to the skin, where a path through chosen shots is steadied afterwards


@dataclass(frozen=True, eq=False)
class ToolField:
    """A smooth field of the tool's poses on a region's chart, at the standoff.

    `field` (v, u, 6) holds the smoothed skin and the direction from it to the tool. The tool's x, and so its camera,
    points `chinwards`.
    """

    region: Region
    field: Floats
    standoff: float
    chinwards: Floats

    @classmethod
    def over(cls, face: Face, region: Region, cell: Cell, to_be_faired: bool = False) -> "ToolField":
        chart = region.chart
        skin = apply(chart.scan_from_chart, np.dstack([chart.grid, chart.smoothed(_SKIN_BLUR)]))
        steady = _steady_directions(face, region, cell, _FAIRED_BLUR if to_be_faired else _STEADY_BLUR)
        outwards = _accessible(steady, skin, face, region, cell)
        return cls(region, np.dstack([skin, outwards]), cell.tool.standoff, face.chinwards)

    def aims(self, flat: Floats) -> tuple[Floats, Floats]:
        """The (n, 3) skin at (n, 2) chart coordinates, and the direction from there to the tool."""
        rows = self.region.chart.read(self.field, flat)
        return rows[:, :3], unit(rows[:, 3:])

    def poses(self, skin: Floats, outwards: Floats) -> Floats:
        """(n, 4, 4) `scan_from_tool` at the standoff."""
        return poses_along(skin + self.standoff * unit(outwards), -outwards, self.chinwards)


def _steady_directions(face: Face, region: Region, cell: Cell, blur: float) -> Floats:
    """(v, u, 3) the region's normals, blurred so that the wrist turns little, and upright where they can be."""
    chart = region.chart
    upright = within(chart.normals, face.scan_from_head[:3, :3] @ _UPRIGHT, _MOST_TILT)
    upright = within(upright, chart.normals, _UPRIGHT_LEAN * cell.tool.max_incidence)
    return _blurred(upright * (chart.cells_in(region.shape)[..., None] + _OUTSIDE), blur)


def _accessible(outwards: Floats, skin: Floats, face: Face, region: Region, cell: Cell) -> Floats:
    """The (v, u, 3) directions, made to follow a crease, and leant to keep the wrist and the nozzle clear."""
    normals = region.chart.normals
    incidence = cell.tool.max_incidence
    outwards = within(outwards, normals, _UPRIGHT_LEAN * incidence)
    outwards = within(outwards, *off_the_body(skin, face.scan_from_head))
    outwards = within(outwards, normals, MOST_LEAN * incidence)
    near = region.chart.cells_in(region.shape.buffer(2 * _CREASE_BLUR))
    forwards = face.scan_from_head[:3, 2]
    outwards[near] = leant_clear(face.obstacle, skin[near], outwards[near], normals[near], forwards, cell)
    return _blurred(outwards, _CREASE_BLUR)


def _blurred(directions: Floats, width: float) -> Floats:
    return unit(ndimage.gaussian_filter(directions, (width / STEP, width / STEP, 0), mode="nearest", truncate=3))
