"""Measure how far the brows have slid up or down, by where the scan's photograph best matches a colour frame."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from twin.arrays import Floats, Ints, Mask

_SLIDES = np.arange(-6, 12.5, 0.5)  # cells of the photograph, about 1 mm each: from a frown to fully raised brows
_IN_PLACE = (_SLIDES >= -1) & (_SLIDES <= 0.5)  # what the error of the head's pose may explain
_OUT_OF_PLACE = (_SLIDES <= -2.5) | (_SLIDES >= 1.5)  # only rising brows come under a spot, so those are caught sooner
_RAISED = np.flatnonzero(_SLIDES == 6)[0]
_CELLS_PER_PIXEL = 100  # a pixel stands for 25 cells, half of a brow may be in view, and noise halves the evidence
_MARGIN = (8, 3)  # cells of skin that are compared with the brows: above and below them, and beside them
_PLACE_ERROR = 0.6  # cells, the deviation of where a pixel falls on the photograph
_LIGHT_ERROR = 0.02  # in the logarithm of a colour: what the fit of the light leaves
_CONTRAST_ERROR = 0.15  # share by which the camera's contrast may differ from the scanner's
_SENSOR_NOISE = 3.0  # counts
_TAILS = 4.0  # degrees of freedom of Student's t, so that a few wrong pixels cannot decide


class BrowSlide:
    """Template matching of the brows and the skin round them. It pools all their pixels, so faint brows will do.

    `logs` is the (rows, columns, 3) logarithm of the photograph, and `brows` marks its cells.
    """

    def __init__(self, logs: Floats, brows: Mask) -> None:
        compared = ndimage.maximum_filter(brows, 2 * np.array(_MARGIN) + 1)
        rows, columns = np.nonzero(compared)
        self._row_of_cell = np.full(compared.size, -1)
        self._row_of_cell[compared.ravel()] = np.arange(len(rows))
        blur = (_PLACE_ERROR, _PLACE_ERROR, 0)
        means = ndimage.gaussian_filter(logs.astype(float), blur)
        of_place = ndimage.gaussian_filter(np.square(logs, dtype=float), blur) - means**2
        usual = np.median(means[compared], axis=0) if compared.any() else 0.0
        of_contrast = (_CONTRAST_ERROR * (means - usual)) ** 2
        variances = of_place + of_contrast + _LIGHT_ERROR**2 + (_SENSOR_NOISE / np.exp(means)) ** 2
        came_from = np.broadcast_arrays(rows[:, None] - _SLIDES, columns[:, None])
        self._means = _sampled(means, came_from)
        self._variances = _sampled(variances, came_from)

    def evidence(self, cells: Ints, logs: Floats) -> float:
        """The log-likelihood ratio of slid brows to brows in place, from pixels' cells and (n, 3) unlit logarithms."""
        rows = self._row_of_cell[cells]
        is_compared = rows >= 0
        return self._evidence(rows[is_compared], logs[is_compared])

    @property
    def evidence_when_raised(self) -> float:
        """What a frame without noise would give."""
        return self._evidence(np.arange(len(self._means)), self._means[:, _RAISED]) / _CELLS_PER_PIXEL

    def _evidence(self, rows: Ints, logs: Floats) -> float:
        variances = self._variances[rows]
        misfits = logs[:, None].astype(np.float32) - self._means[rows]
        squared = (misfits**2 / variances).mean(axis=2)  # the channels err together, so they count as one
        costs = (_TAILS + 1) / 2 * np.log1p(squared / _TAILS) + np.log(variances.mean(axis=2)) / 2
        by_slide = costs.sum(axis=0)
        return float(by_slide[_IN_PLACE].min() - by_slide[_OUT_OF_PLACE].min())


def _sampled(image: Floats, places: Sequence[Floats]) -> Floats:
    """An image's three channels at fractional rows and columns."""
    channels = [ndimage.map_coordinates(image[..., channel], places, order=1, mode="nearest") for channel in range(3)]
    return np.stack(channels, axis=-1).astype(np.float32)
