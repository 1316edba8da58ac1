"""Compare a colour frame with the scan's photograph. It shows skin that has slid, which depth barely does."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from twin.arrays import Floats, Mask
from twin.face.face import Face
from twin.face.scan.photograph import Photograph
from twin.face.skin.skin_map import Label
from twin.geometry.frames import apply, inverse
from twin.perception.look import Look
from twin.perception.person.brow_slide import BrowSlide

_SLACK = 3  # cells across the square in which a pixel's colour may be found, for the error of the head's pose
_STEEPEST = 0.0015  # m between neighbouring cells, beyond which the photograph is smeared
_ROUND_THE_EYES = 6  # cells that eyewear may hide while it is still in place
_HAIRLINE = 3  # cells of hair that are compared. The rest need not lie as it did
_ON_THE_SCAN = 0.008  # m
_UNLIKE = 0.25  # in the logarithm of a channel: well under a dark brow's 1, and a lip's 0.5
_NOISE = 10.0  # counts, over three deviations of a dim image's
_BLACK = 4.0  # counts that are added, so that a logarithm stays finite
_USABLE = (15, 250)  # counts between which a pixel's brightest channel tells something
_LEAST_POINTS = 40
_FIT_ROUNDS = 2
_HALF_VIEW = 0.05  # m, which scales the light's terms to about one
_RIDGE = 0.01  # keeps the fit solvable on flat skin


class ColourComparison(NamedTuple):
    """How many pixels are `unlike` the scan, and the evidence that the brows have slid, as a log-likelihood ratio."""

    unlike: int = 0
    brow_evidence: float = 0.0


class ColourCheck:
    """The comparison of colour frames with the scan's photograph.

    The light is not known, so it is fitted to each frame: smooth over the face, and by the skin's slope.
    """

    def __init__(self, face: Face, photograph: Photograph) -> None:
        self._head = photograph.head
        self._scan_from_head = face.scan_from_head
        logs = np.log(photograph.colours + np.float32(_BLACK))
        square = (_SLACK, _SLACK, 1)
        bounds = [logs, ndimage.minimum_filter(logs, square), ndimage.maximum_filter(logs, square)]
        self._expected = np.stack(bounds, axis=2).reshape(-1, 3, 3)
        labels = face.skin.labels
        hidden = ndimage.maximum_filter(face.skin.is_eye[labels], 2 * _ROUND_THE_EYES + 1)
        unsure = np.isin(labels, (Label.HOLE, Label.UNSEEN)) | (self._head.steps > _STEEPEST)
        in_the_hair = ndimage.minimum_filter(labels == Label.HAIR, 2 * _HAIRLINE + 1)
        above_brows = (labels == Label.BUFFER) & (apply(inverse(face.scan_from_head), self._head.points)[..., 1] > 0)
        self.brows = BrowSlide(logs, np.isin(labels, (Label.BROW_LEFT, Label.BROW_RIGHT)) | above_brows)
        self._comparable = ~(hidden | in_the_hair | ndimage.maximum_filter(unsure, _SLACK)).ravel()

    def compare(self, look: Look, near: Mask) -> ColourComparison | None:
        """Of the look's points that are `near`. None if its colours tell nothing."""
        if look.frame.colours is None:
            return None
        points = look.points[near]
        seen = look.frame.colours().reshape(-1, 3)[look.pixels[near]].astype(float)
        cells, heights = self._head.cells(apply(self._scan_from_head, points))
        comparable = self._comparable[cells] & (np.abs(heights) < _ON_THE_SCAN)
        if np.count_nonzero(comparable) < _LEAST_POINTS:
            return ColourComparison()
        brightest = seen[comparable].max(axis=1)
        if not _USABLE[0] < np.median(brightest) < _USABLE[1]:
            return None
        comparable[comparable] = brightest < _USABLE[1]
        points = points[comparable]
        cells = cells[comparable]
        seen = seen[comparable] + _BLACK
        usual, darkest, lightest = self._expected[cells].transpose(1, 0, 2)
        normals = self._head.normals.reshape(-1, 3)[cells]
        light = _light(np.log(seen) - usual, points, normals, (lightest - darkest).max(axis=1))
        too_dark = seen + _NOISE < np.exp(light + darkest - _UNLIKE)
        too_light = seen - _NOISE > np.exp(light + lightest + _UNLIKE)
        unlike = too_dark | too_light
        count = int(np.count_nonzero(unlike.any(axis=1)))
        return ColourComparison(count, self.brows.evidence(cells, np.log(seen) - light))


def _light(ratios: Floats, points: Floats, normals: Floats, contrasts: Floats) -> Floats:
    """(n, 3) logarithms of the light, fitted to those of what is seen over what is expected. Edges count for little."""
    x, y = (points[:, :2] - points[:, :2].mean(axis=0)).T / _HALF_VIEW
    terms = np.column_stack([np.ones(len(x)), x, y, x * x, x * y, y * y, normals])
    light = np.median(ratios, axis=0)
    for _ in range(_FIT_ROUNDS):
        weights = 1 / (1 + (np.square(ratios - light).sum(axis=1) + contrasts**2) / _UNLIKE**2) ** 2
        weighted = terms.T * weights
        light = terms @ np.linalg.solve(weighted @ terms + _RIDGE * np.eye(terms.shape[1]), weighted @ ratios)
    return np.asarray(light)
