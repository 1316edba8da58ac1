"""The face from the front and from both sides, as pixels of skin on which a dose can be shown."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats, Mask
from twin.face.face import Face
from twin.face.landmarks.template import HEAD_CENTRE
from twin.face.regions.region import Skin
from twin.geometry.frames import apply, inverse, pose

FluenceOn = Callable[[Skin], Floats]  # J/m² at each sample of skin

_TURNS = {"The right side": -0.85, "From the front": 0.0, "The left side": 0.85}  # rad about the head's long axis
_PIXEL = 0.0006  # m: five across the smallest spot
_HALF_WIDTH = 0.09  # m either side of the face's middle
_BORDER = 0.025  # m above the hairline and below the chin
_EYE_DISTANCE = 0.2  # m from the skull's middle at which the rays start: outside any head
_PLAIN_SKIN = (225, 205, 190)  # for a scan with no colours
_EYEWEAR = (70, 75, 85)
_LEAST_LIGHT = 0.45  # the brightness of skin that is seen edge on
_SQUARE_CM = 1e-4  # m²


class Still(NamedTuple):
    """(rows, columns) pixels: their RGB from 0 to 1, and which are `on_skin`. `extent` is left, right, bottom, top."""

    title: str
    colours: Floats
    on_skin: Mask
    skin: Skin
    extent: tuple[float, float, float, float]
    scan_from_view: Floats

    def fluence(self, fluence_on: FluenceOn) -> Floats:
        """J/cm² at each pixel, so that the picture is as sharp on a coarse mesh as on a fine one."""
        fluence = np.zeros(self.on_skin.shape)
        fluence[self.on_skin] = fluence_on(self.skin) * _SQUARE_CM
        return fluence


def stills_of(face: Face, pixel: float = _PIXEL) -> list[Still]:
    return [_still(face, title, turn, pixel) for title, turn in _TURNS.items()]


def _still(face: Face, title: str, turn: float, pixel: float) -> Still:
    scan_from_view = face.scan_from_head @ pose(HEAD_CENTRE, (0, turn, 0))
    landmarks = apply(inverse(scan_from_view), face.landmarks.points)
    middle = landmarks[:, 0].mean() / 2  # halfway between the skull's and the features'
    across = np.arange(middle - _HALF_WIDTH, middle + _HALF_WIDTH, pixel)
    down = np.arange(landmarks[:, 1].max() + _BORDER, landmarks[:, 1].min() - _BORDER, -pixel)
    starts = np.stack(np.broadcast_arrays(across, down[:, None], _EYE_DISTANCE), axis=-1)
    origins = apply(scan_from_view, starts.reshape(-1, 3))
    inwards = -scan_from_view[:3, 2]

    points, normals = face.surface.cast(origins, inwards)
    ranges, colours = face.surface.colours_hit(origins, inwards)
    on_skin = np.isfinite(ranges)
    colours[np.isnan(colours[:, 0])] = _PLAIN_SKIN
    colours *= (_LEAST_LIGHT + (1 - _LEAST_LIGHT) * np.abs(normals @ inwards))[:, None]
    colours[~on_skin] = 255
    on_eyewear = face.eyewear.surface.ranges(origins, inwards) < ranges
    colours[on_eyewear] = _EYEWEAR
    on_skin &= ~on_eyewear

    shape = starts.shape[:2]
    skin = Skin(points[on_skin], normals[on_skin], np.ones(on_skin.sum()))
    extent = (across[0], across[-1], down[-1], down[0])
    colours = np.clip(colours / 255, 0, 1).reshape(*shape, 3)
    return Still(title, colours, on_skin.reshape(shape), skin, extent, scan_from_view)
