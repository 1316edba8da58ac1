"""What a stereo camera makes of true depths: its error, and the pixels that it cannot match.

The figures are fitted to eight public frames of two D405s; tests/sim/test_stereo.py compares them.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, special

from twin.arrays import Floats, Ints, Mask
from twin.devices import D405, D405_BASELINE, D405_RANGE, D405_REPEATING, D405_UNIT, Lens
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
    """Where the pixels of a thinned or cropped lens lie in the full frame: from a corner, `step` apart."""

    top: int
    left: int
    step: int
    height: int
    width: int
    columns: Floats


class _Pattern:
    """A periodic image of error, which can be laid over a frame at any offset."""

    def __init__(self, period: Floats) -> None:
        self._period = period.shape
        self._tiled = np.pad(period, ((0, D405.height), (0, D405.width)), mode="wrap")

    def over(self, pixels: _Pixels, offset: Sequence[int] = (0, 0)) -> Floats:
        top = (pixels.top + offset[0]) % self._period[0]
        left = (pixels.left + offset[1]) % self._period[1]
        return self._tiled[top :: pixels.step, left :: pixels.step][: pixels.height, : pixels.width]


class StereoSensor:
    """Reads true depths as the camera of a `Truth` would."""

    def __init__(self, truth: CameraTruth, rng: np.random.Generator) -> None:
        self._truth = truth
        self._rng = rng
        self._blotches = _Pattern(_blotches(rng)) if truth.structure == "d405" else None
        self._error_map = _Pattern(truth.error_map.pixels) if truth.error_map else None
        self._poor_image_holes = float(np.interp(truth.noise, *_POOR_IMAGE_HOLES))
        self._exposed = math.nan
        self._offsets = [[0, 0], [0, 0]]  # of the error, and of the holes

    def read(self, depth: Floats, lens: Lens, exposed: float) -> Floats:
        """(height, width) metres, zero for a hole, from true depths that are infinite where nothing is.

        Parts of one frame, which have the same time of exposure, share one pattern of error.
        """
        if exposed != self._exposed:
            self._exposed = exposed
            self._offsets = self._rng.integers(2**20, size=(2, 2)).tolist()
        pixels = _pixels_of(lens)
        disparity = _DEPTH_TIMES_DISPARITY / np.maximum(depth, D405_UNIT)
        measured = disparity + self._error(pixels)
        found = (depth >= D405_RANGE[0]) & (depth <= D405_RANGE[1]) & (measured > 1)
        if self._truth.holes:
            found &= ~self._scattered_holes(lens)
        read = np.zeros(depth.shape)
        if self._blotches:
            in_right_image = pixels.columns - disparity
            blind = in_right_image < _WINDOW_MARGIN
            chances = special.ndtr(self._blotches.over(pixels, self._offsets[1]))
            unmatched = chances < self._share_of_holes(depth, disparity, pixels.step)
            found &= ~(blind | _shadowed(in_right_image) | unmatched)
            false = self._false_matches(blind)
            read.flat[false] = self._rng.uniform(*_FALSE_DEPTHS, len(false))
        np.divide(self._truth.depth_scale * _DEPTH_TIMES_DISPARITY, measured, out=read, where=found)
        return np.rint(read / D405_UNIT) * D405_UNIT

    def _error(self, pixels: _Pixels) -> Floats:
        """Of disparity, in px."""
        if self._error_map:
            return self._error_map.over(pixels, self._offsets[0])
        noise = self._truth.noise
        if not self._blotches:
            return noise * self._rng.standard_normal((pixels.height, pixels.width))
        repeating = noise * math.sqrt(D405_REPEATING) * self._blotches.over(pixels)
        return repeating + noise * math.sqrt(1 - D405_REPEATING) * self._blotches.over(pixels, self._offsets[0])

    def _share_of_holes(self, depth: Floats, disparity: Floats, step: int) -> Floats:
        """At each pixel. They gather on near objects and at edges."""
        share: Floats = np.interp(depth, *_NEAR_HOLES) + self._poor_image_holes
        share[_at_edges(disparity, step)] += _EDGE_HOLES * min(_EDGE_WIDTH / step, 1)
        return share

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
    top = round(D405.cy - lens.cy * step)
    left = round(D405.cx - lens.cx * step)
    return _Pixels(top, left, round(step), lens.height, lens.width, left + step * np.arange(lens.width))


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
