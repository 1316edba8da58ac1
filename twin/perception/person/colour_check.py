"""Compare a colour frame with the scan's photograph. It shows skin that has slid, which depth barely does."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from twin.arrays import Floats, Mask
from twin.face.face import Face
from twin.face.scan.photograph import Photograph
from twin.face.skin.skin_map import Label
from twin.geometry.frames import apply, inverse, unit
from twin.perception.beat import Beat
from twin.perception.look import Look
from twin.perception.person.brow_slide import BrowSlide
from twin.perception.recent import RecentMedian, middle

_SLACK = 3  # cells across the square in which a pixel's colour may be found, for the error of the head's pose
_STEEPEST = 0.0015  # m between neighbouring cells, beyond which the photograph is smeared
_ROUND_THE_EYES = 6  # cells that eyewear may hide while it is still in place
_HAIRLINE = 3  # cells of hair that are compared. The rest need not lie as it did
_ON_THE_SCAN = 0.008  # m
_FACING = 0.35  # cosine to the beam. Skin that turns farther away is near the outline, where a pixel may see past it
_UNLIKE = 0.2  # in the logarithm of a channel: well under a dark brow's 1, and a lip's 0.5
_NOISE = 10.0  # counts, over three deviations of a dim image's
_BLACK = 4.0  # counts that are added, so that a logarithm stays finite
_USABLE = (15, 250)  # counts between which a pixel's brightest channel tells something
_LEAST_POINTS = 40
_FIT_ROUNDS = 2
_HALF_VIEW = 0.05  # m, which scales the light's terms to about one
_GLARE = 1.0  # how much more a pixel that is too light is distrusted than one that is too dark
_TONES = (0.6, 1.6)  # exponents between which the camera's tone curve is looked for
_TONE_MEMORY = 5.0  # s: over twice a slow expression's rise
_LEAST_PIXELS = 3  # to tell a tone or a glare by
_GLARES = 0.1  # in the logarithm of the colour
_GLARE_WIDTH = np.cos(np.radians(12))
_RIDGE = 0.01  # keeps the fit solvable on flat skin


class ColourComparison(NamedTuple):
    """How many `pixels` were compared, how many are `unlike` the scan, and the evidence that the brows have slid.

    That is a log-likelihood ratio.
    """

    pixels: int = 0
    unlike: int = 0
    brow_evidence: float = 0.0


class ColourCheck:
    """The comparison of colour frames with the scan's photograph.

    The light is not known, so it is fitted to each frame: smooth over the face, and by the skin's slope. The exponent
    of the camera's `tone` curve is measured as it goes. Only a pixel that is too dark is unlike the scan, since glare
    can lighten any, and a brow that has slid darkens skin.
    """

    def __init__(self, face: Face, photograph: Photograph, beat: Beat) -> None:
        self.tone = 1.0
        self._tones = RecentMedian(beat.within(_TONE_MEMORY), [1.0])
        self._normals = photograph.head.normals.reshape(-1, 3)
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
        comparable &= self._normals[cells] @ look.head_from_tool[:3, 2] < -_FACING
        if np.count_nonzero(comparable) < _LEAST_POINTS:
            return ColourComparison()
        brightest = seen[comparable].max(axis=1)
        if not _USABLE[0] < np.median(brightest) < _USABLE[1]:
            return None
        comparable[comparable] = brightest < _USABLE[1]
        cells = cells[comparable]
        seen = seen[comparable] + _BLACK
        usual, darkest, lightest = self._expected[cells].transpose(1, 0, 2)
        edges = (lightest - darkest).max(axis=1)
        logs = np.log(seen) / self.tone
        normals = self._normals[cells]
        unlit = logs - _light(logs - usual, points[comparable], normals, edges)
        noise = _NOISE / (self.tone * seen)
        too_dark = (unlit + noise < darkest - _UNLIKE).any(axis=1)
        contrasts = usual.mean(axis=1)
        contrasts -= middle(contrasts)
        matt = _out_of_glare((unlit - lightest).mean(axis=1), contrasts > -_GLARES, normals)
        found = ColourComparison(
            len(cells), int(np.count_nonzero(too_dark)), self.brows.evidence(cells[matt], unlit[matt])
        )
        if found.unlike == 0 and found.brow_evidence <= 0:
            self._learn_tone((unlit - usual)[matt], contrasts[matt], edges[matt])
        return found

    def _learn_tone(self, misfits: Floats, contrasts: Floats, edges: Floats) -> None:
        """By how much darker the middle of a brow, a lip or the hair looks than the scan has it."""
        tells = (contrasts < -_UNLIKE) & (edges < -contrasts)
        if np.count_nonzero(tells) >= _LEAST_PIXELS:
            ratio = middle(1 + misfits[tells].mean(axis=1) / contrasts[tells])
            self._tones.add(min(max(self.tone * ratio, _TONES[0]), _TONES[1]))
            self.tone = self._tones.value


def _out_of_glare(excess: Floats, is_skin: Mask, normals: Floats) -> Mask:
    """Which pixels do not face the way that those do which are lighter than plain skin can be."""
    glares = is_skin & (excess > _GLARES)
    if np.count_nonzero(glares) < _LEAST_PIXELS:
        return np.ones(len(normals), bool)
    return np.asarray(normals @ unit(excess[glares] @ normals[glares]) < _GLARE_WIDTH)


def _light(ratios: Floats, points: Floats, normals: Floats, contrasts: Floats) -> Floats:
    """(n, 3) logarithms of the light, fitted to those of what is seen over what is expected.

    Edges count for little, and so does glare, which only ever makes a pixel lighter.
    """
    x, y = (points[:, :2] - points[:, :2].mean(axis=0)).T / _HALF_VIEW
    terms = np.column_stack([np.ones(len(x)), x, y, x * x, x * y, y * y, normals])
    light = np.median(ratios, axis=0)
    for _ in range(_FIT_ROUNDS):
        off = ratios - light
        off += _GLARE * np.maximum(off, 0)
        weights = 1 / (1 + (np.vecdot(off, off) + contrasts**2) / _UNLIKE**2) ** 2
        weighted = terms.T * weights
        light = terms @ np.linalg.solve(weighted @ terms + _RIDGE * np.eye(terms.shape[1]), weighted @ ratios)
    return np.asarray(light)
