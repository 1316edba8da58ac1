"""How the tool is held along a path that does not say."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from twin.arrays import Floats
from twin.face.face import Face
from twin.face.normals import skin_normals
from twin.face.regions.access import MOST_LEAN, leant_clear, off_the_body, within
from twin.geometry.frames import unit
from twin.geometry.polygons import interpolate
from twin.settings.cell import Cell

_STEP = 0.016  # s between the directions that are sought
_STEADY = 0.4  # s over which the wrist would rather keep still
_STEADY_LEAN = 0.5  # share of the allowed incidence that is spent on that
_ROUNDING = 0.05  # s


def steady_beams(times: Floats, spots: Floats, face: Face, cell: Cell) -> Floats:
    """(n, 3) directions near the normals, which turn the wrist little and keep it off the body."""
    some = np.arange(times[0], times[-1] + _STEP, _STEP)
    skin = interpolate(some, times, spots)
    normals = skin_normals(face.surface, skin, face.centre)
    incidence = cell.tool.max_incidence
    outwards = within(_blurred(normals, _STEADY), normals, _STEADY_LEAN * incidence)
    outwards = within(within(outwards, *off_the_body(skin, face.scan_from_head)), normals, MOST_LEAN * incidence)
    outwards = leant_clear(face.obstacle, skin, outwards, normals, face.scan_from_head[:3, 2], cell)
    return -unit(interpolate(times, some, _blurred(outwards, _ROUNDING)))


def _blurred(directions: Floats, seconds: float) -> Floats:
    return unit(gaussian_filter1d(directions, seconds / _STEP, axis=0, mode="nearest"))
