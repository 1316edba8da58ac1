"""What a stereo camera makes of true depths: its error, and the pixels that it cannot match.

The figures are fitted to eight public frames of two D405s; docs/truth.md sets them side by side.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, special

from twin.arrays import Floats, Ints, Mask
from twin.control.devices import D405, D405_BASELINE, D405_RANGE, D405_REPEATING, D405_UNIT, Lens
from twin.truth.values import CameraTruth

_DEPTH_TIMES_DISPARITY = D405.fx * D405_BASELINE  # m · px
_BLOTCH = (15.6, 22.1)  # px down and across, over which the error's correlation falls to 1/e
_BLOTCH_SHAPE = 1.3  # the exponent of that fall: between an exponential's and a Gaussian's
_FIELD = (512, 1024)  # px of the periodic random field that frames take their error from
_WINDOW_MARGIN = 10  # px at the right imager's edge, in which the matcher finds nothing
_FALSE_MATCHES = 0.003  # share of the blind band that gets a depth all the same
_FALSE_DEPTHS = (1.0, 6.0)  # m
_NEAR_HOLES = ((0.11, 0.15), (0.19, 0.0))  # depths in m, and the share of holes at each
_POOR_IMAGE_HOLES = ((0.10, 0.26), (0.0, 0.012))  # errors in px, and the share of holes that comes with each
_EDGE_WIDTH = 4  # px on each side of a step in depth
_EDGE_HOLES = 0.5  # share of those that are lost
_EDGE_JUMP = 2.0  # px of disparity between neighbours that make a step
_STEEPEST_SURFACE = 0.2  # px of disparity per px: what a slope adds to that between neighbours farther apart
_PATCH = 0.02  # side of a scattered hole, as a share of the image's width


class _Pixels(NamedTuple):
    """Where the pixels of a thinned or cropped lens lie in the full frame, and how many pixels apart."""

    rows: Ints
    columns: Ints
    step: int


class StereoSensor:
    """Reads true depths as the camera of a `Truth` would."""

    def __init__(self, truth: CameraTruth, rng: np.random.Generator) -> None:
        self._truth = truth
        self._rng = rng
        self._structured = truth.structure == "d405"
        self._field = _blotches(rng) if self._structured else np.zeros((1, 1))
        self._poor_image_holes = float(np.interp(truth.noise, *_POOR_IMAGE_HOLES))
        self._exposed = math.nan
        self._offsets = np.zeros((2, 2), int)

    def read(self, depth: Floats, lens: Lens, exposed: float) -> Floats:
        """(height, width) metres, zero for a hole, from true depths that are infinite where nothing is.

        Parts of one frame, which have the same time of exposure, share one pattern of error.
        """
        if exposed != self._exposed:
            self._exposed = exposed
            self._offsets = self._rng.integers(2**20, size=(2, 2))
        pixels = _pixels_of(lens)
        disparity = _DEPTH_TIMES_DISPARITY / np.maximum(depth, D405_UNIT)
        measured = disparity + self._error(pixels)
        found = (depth >= D405_RANGE[0]) & (depth <= D405_RANGE[1]) & (measured > 1)
        if self._truth.holes:
            found &= ~self._scattered_holes(lens)
        read = np.zeros(depth.shape)
        if self._structured:
            in_right_image = pixels.columns - disparity
            blind = in_right_image < _WINDOW_MARGIN
            found &= ~(blind | _shadowed(in_right_image) | self._unmatched(depth, disparity, pixels))
            false = self._false_matches(blind)
            read.flat[false] = self._rng.uniform(*_FALSE_DEPTHS, len(false))
        np.divide(self._truth.depth_scale * _DEPTH_TIMES_DISPARITY, measured, out=read, where=found)
        return np.rint(read / D405_UNIT) * D405_UNIT

    def _error(self, pixels: _Pixels) -> Floats:
        """Of disparity, in px."""
        if self._truth.error_map is not None:
            return _laid(self._truth.error_map.pixels, pixels, self._offsets[0])
        if not self._structured:
            return self._truth.noise * self._rng.standard_normal((len(pixels.rows), len(pixels.columns)))
        repeating = _laid(self._field, pixels, np.zeros(2, int))
        fresh = _laid(self._field, pixels, self._offsets[0])
        return self._truth.noise * (math.sqrt(D405_REPEATING) * repeating + math.sqrt(1 - D405_REPEATING) * fresh)

    def _unmatched(self, depth: Floats, disparity: Floats, pixels: _Pixels) -> Mask:
        """Blotches of holes, which gather on near objects and at edges."""
        share = np.interp(depth, *_NEAR_HOLES) + self._poor_image_holes
        share[_at_edges(disparity, pixels.step)] += _EDGE_HOLES * min(_EDGE_WIDTH / pixels.step, 1)
        unmatched: Mask = special.ndtr(_laid(self._field, pixels, self._offsets[1])) < share
        return unmatched

    def _false_matches(self, blind: Mask) -> Ints:
        candidates = np.flatnonzero(blind)
        return candidates[self._rng.random(len(candidates)) < _FALSE_MATCHES]

    def _scattered_holes(self, lens: Lens) -> Mask:
        patch = math.ceil(_PATCH * lens.width)
        holes = self._rng.random((lens.height // patch + 1, lens.width // patch + 1)) < self._truth.holes
        return holes.repeat(patch, axis=0).repeat(patch, axis=1)[: lens.height, : lens.width]


@cache
def _pixels_of(lens: Lens) -> _Pixels:
    step = D405.fx / lens.fx
    rows = np.rint((np.arange(lens.height) - lens.cy) * step + D405.cy).astype(int)
    columns = np.rint((np.arange(lens.width) - lens.cx) * step + D405.cx).astype(int)
    return _Pixels(rows, columns, max(round(step), 1))


def _blotches(rng: np.random.Generator) -> Floats:
    """A periodic Gaussian field of unit variance, with the correlation of a D405's error."""
    white = rng.standard_normal(_FIELD, np.float32)
    field = fft.irfft2(fft.rfft2(white) * _blotch_filter(), _FIELD)
    return np.asarray((field - field.mean()) / field.std())


@cache
def _blotch_filter() -> Floats:
    down, across = (fft.fftfreq(size, 1 / size) / length for size, length in zip(_FIELD, _BLOTCH, strict=True))
    distances = np.hypot(down[:, None], across).astype(np.float32)
    spectrum = fft.rfft2(np.exp(-(distances**_BLOTCH_SHAPE))).real
    return np.asarray(np.sqrt(np.maximum(spectrum, 0)))


def _laid(pattern: Floats, pixels: _Pixels, offset: Ints) -> Floats:
    """A pattern at the frame's pixels, shifted by `offset` and wrapped round."""
    rows = (pixels.rows + offset[0]) % pattern.shape[0]
    columns = (pixels.columns + offset[1]) % pattern.shape[1]
    laid: Floats = pattern.ravel().take(rows[:, None] * pattern.shape[1] + columns)
    return laid


def _shadowed(in_right_image: Floats) -> Mask:
    """Hidden from the right imager: some pixel farther right lands farther left in its image."""
    leftmost = np.minimum.accumulate(in_right_image[:, ::-1], axis=1)[:, ::-1]
    return in_right_image > leftmost


def _at_edges(disparity: Floats, step: int) -> Mask:
    jump = _EDGE_JUMP + _STEEPEST_SURFACE * step
    across = np.abs(disparity[:, 1:] - disparity[:, :-1]) > jump
    down = np.abs(disparity[1:] - disparity[:-1]) > jump
    edges = np.zeros(disparity.shape, bool)
    edges[:, 1:] |= across
    edges[:, :-1] |= across
    edges[1:] |= down
    edges[:-1] |= down
    farther = _EDGE_WIDTH // step - 1
    return ndimage.binary_dilation(edges, iterations=farther) if farther > 0 else edges
