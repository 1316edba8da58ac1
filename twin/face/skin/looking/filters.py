"""Filters on the unwrapped head's grid."""

from functools import cache

import numpy as np
from scipy import ndimage

from twin.arrays import Floats, Ints, Mask

EIGHT_WAYS = np.ones((3, 3), bool)
_WIDE = 4


def local_mean(fields: Floats, among: Mask, width: float) -> tuple[Floats, Floats]:
    """The Gaussian means of (k, rows, columns) fields over the marked cells, and the share of cells that are marked."""
    weighted = np.concatenate([np.where(among, fields, 0), among[None]]).astype(np.float32)
    sums: Floats
    if width < _WIDE:
        sums = ndimage.gaussian_filter(weighted, (0, width, width), mode="constant", truncate=3)
    else:
        (down, up), (left, right) = (_blur(size, width) for size in among.shape)
        sums = up @ (down @ weighted @ left.T) @ right.T
    return sums[:-1] / np.maximum(sums[-1], 1e-12), sums[-1]


@cache
def _blur(size: int, width: float) -> tuple[Floats, Floats]:
    """A Gaussian as two matrices, to a coarser grid and back, which is far quicker than a wide convolution."""
    kept = np.unique(np.r_[0 : size : max(int(width / 2), 1), size - 1])
    back = np.column_stack([np.interp(np.arange(size), kept, one) for one in np.eye(len(kept))])
    return ndimage.gaussian_filter1d(np.eye(size, dtype=np.float32), width, mode="constant")[kept], back.astype("f4")


def grown(mask: Mask, cells: int) -> Mask:
    """With all that is within that many rows and columns of it."""
    return np.asarray(ndimage.maximum_filter(mask, 2 * cells + 1))


def opened(mask: Mask, cells: int) -> Mask:
    """Without whatever is no thicker than twice that many cells."""
    return grown(~grown(~mask, cells), cells)


def closed(mask: Mask, cells: int) -> Mask:
    """With the gaps filled that are no wider than twice that many cells."""
    return ~grown(~grown(mask, cells), cells)


def patches(mask: Mask) -> tuple[Ints, int]:
    """The number of each cell's connected patch, with 0 for the unmarked cells, and how many numbers that is."""
    numbers, count = ndimage.label(mask, EIGHT_WAYS)
    return numbers, count + 1


def touching(mask: Mask, other: Mask) -> Mask:
    """The patches of the mask that share a cell with the other."""
    numbers, count = patches(mask)
    touches = np.bincount(numbers[other], minlength=count) > 0
    return np.asarray(touches[numbers] & mask)


def patch_areas(mask: Mask, areas: Floats) -> Floats:
    """For each marked cell the area of its patch, and elsewhere zero."""
    numbers, count = patches(mask)
    return np.asarray(np.bincount(numbers[mask], areas[mask], count)[numbers], float)
