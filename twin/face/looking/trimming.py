"""Take the template's hair and nostrils back to what the colours plainly show.

The template is generous, since it must hold on any face. Where one of those features is plainly seen, what lies beside
it and looks like the person's own skin is skin. Where it is not plainly seen, the template stands.
"""

import numpy as np

from twin.arrays import Floats, Ints, Mask
from twin.face.landmarks import Landmarks
from twin.face.looking.filters import grown, touching
from twin.face.skin_map import Label
from twin.face.unwrapped import AHEAD, Unwrapped
from twin.geometry.frames import apply

_HAIRLINE_PLAY = 10  # cells by which the real hairline may lie behind the template's
_SCALP_SAMPLE = 8  # cells behind those, which show whether the hair differs from skin
_PLAINLY = 0.9  # share of them that must
_NOSTRIL_SHADE = 0.4  # of log brightness below the skin of the nose
_LEAST_NOSTRIL = 8  # cells that are so dark, on each side
_ROUND_NOSTRILS = 2  # cells


def plainly_skin(labels: Ints, presumed: Mask, brightness: Floats, head: Unwrapped, landmarks: Landmarks) -> Mask:
    """Which of the cells that are `presumed`, or kept out on the template's word alone, are skin after all."""
    spare = _before_the_hair(labels, presumed, head, landmarks) | _over_the_nostrils(labels, presumed, brightness)
    return touching(spare & presumed, grown(labels == Label.SKIN, 1))


def _before_the_hair(labels: Ints, presumed: Mask, head: Unwrapped, landmarks: Landmarks) -> Mask:
    """Nothing higher than the landmark on the hairline is freed, since a person chose that."""
    hair: Mask = labels == Label.HAIR
    in_play = grown(labels == Label.SKIN, _HAIRLINE_PLAY)
    scalp = hair & grown(in_play, _SCALP_SAMPLE) & ~in_play
    if not scalp.any() or np.mean(~presumed[scalp]) < _PLAINLY:
        return np.zeros_like(hair)
    below_the_landmark = head.local[..., 1] < apply(head.middle_from_scan, landmarks["hairline"])[1]
    return np.asarray(hair & in_play & below_the_landmark)


def _over_the_nostrils(labels: Ints, presumed: Mask, brightness: Floats) -> Mask:
    """The tip and the wings of the nose. Both nostrils must be dark, and all between and below them stays."""
    nostrils: Mask = labels == Label.NOSTRILS
    if not (nostrils & presumed).any():
        return np.zeros_like(nostrils)
    dark = nostrils & (brightness < np.median(brightness[nostrils & presumed]) - _NOSTRIL_SHADE)
    middle = AHEAD[1]
    if min(dark[:, :middle].sum(), dark[:, middle:].sum()) < _LEAST_NOSTRIL:
        return np.zeros_like(nostrils)
    rows, columns = np.nonzero(grown(dark, _ROUND_NOSTRILS))
    spare = nostrils.copy()
    spare[: rows.max() + 1, columns.min() : columns.max() + 1] = False
    return spare
