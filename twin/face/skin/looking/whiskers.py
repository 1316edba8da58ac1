"""Tell a beard and stubble from shading, by their specks: a shadow has slopes and edges, and no specks."""

import numpy as np
from scipy import ndimage

from twin.arrays import Floats, Mask
from twin.face.skin.looking.filters import closed, local_mean, opened

_SPECK = (3, 3)  # pixels, which is more than a hair's width
_PORES = 0.98  # quantile of the cheeks' specks, beyond which a speck is a hair
_FAINTEST = 0.07  # of log brightness. Less is a camera's noise, or a close shave
_STUBBLY = 0.1  # share of pixels that are hairs
_NEARBY = 2.5  # cells


def specks_of(brightness: Floats) -> Floats:
    """How far each pixel of a picture is in a dot or a thin line, light or dark. It is 0 on an edge or a slope."""
    return np.asarray(ndimage.grey_closing(brightness, _SPECK) - ndimage.grey_opening(brightness, _SPECK))


def stubble(specks: Floats, among: Mask, cheeks: Mask) -> Mask:
    """Where many specks are bolder than the cheeks' pores. Fair stubble hardly changes the colour or the grain."""
    is_hair = specks > max(float(np.quantile(specks[:, cheeks], _PORES)), _FAINTEST)
    density = local_mean(is_hair.mean(axis=0)[None], among, _NEARBY)[0][0] * among
    return closed(opened(density > _STUBBLY, 2), 2)


def is_of_hairs(grain: Floats, specks: Floats, among: Mask) -> Mask:
    """Where the grain is made of specks, and not of the edges of shadows and creases."""
    return np.asarray(local_mean((specks.mean(axis=0) - grain)[None], among, _NEARBY)[0][0] > 0)
