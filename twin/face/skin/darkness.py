"""How much darker each cell is than the person's own skin. That is a ratio, so it needs no calibrated colour."""

from typing import NamedTuple

import numpy as np

from twin.arrays import Floats, Mask
from twin.face.scan.photograph import Photograph

# Metres at which a camera's red and green see. Red shows pigment alone, and green shows blood as well.
CHANNELS = (610e-9, 545e-9)
_MOTTLE = 0.1  # pores and a camera's noise, which are the person's own skin too
_FACING = 0.5  # cosine to the front, of the skin that sets the tone. The sides and the neck are often in shade
_BYTES = np.maximum(np.arange(256), 1) / 255
_LOG_LIGHT = np.log(np.where(_BYTES <= 0.04045, _BYTES / 12.92, ((_BYTES + 0.055) / 1.055) ** 2.4))  # of sRGB


class DarkCells(NamedTuple):
    """The (n, 3) points of the cells that have any darkness, and their (channels, n) darkness."""

    points: Floats
    darkness: Floats


def darkness_of(photograph: Photograph, is_skin: Mask) -> Floats:
    """(channels, rows, columns) logarithms of the own skin's light over each cell's, and 0 where it is no darker.

    A shadow cannot be told from pigment, so it counts as that.
    """
    light = _LOG_LIGHT[photograph.colours[..., : len(CHANNELS)].transpose(2, 0, 1)]
    own = is_skin & (photograph.head.normals[..., 2] > _FACING)
    tone = np.median(light[:, own], axis=1) if own.any() else light.max(axis=(1, 2))
    return np.asarray(np.maximum(tone[:, None, None] - light - _MOTTLE, 0))
