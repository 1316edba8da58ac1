"""Take the template's hair, lips and nostrils back to what the colours plainly show.

The template is generous, since it must hold on any face. Where one of those features is plainly seen, what lies beside
it and looks like the person's own skin is skin. Where it is not plainly seen, the template stands.
"""

import numpy as np
import shapely

from twin.arrays import Floats, Ints, Mask
from twin.face.landmarks.points import Landmarks
from twin.face.scan.unwrapped import AHEAD, Unwrapped
from twin.face.skin.keep_outs import MOUTH_CORNER
from twin.face.skin.looking.filters import closed, grown, touching
from twin.face.skin.skin_map import Label
from twin.geometry.frames import apply

_HAIRLINE_PLAY = 10  # cells by which the real hairline may lie behind the template's
_SCALP_SAMPLE = 8  # cells behind those, which show whether the hair differs from skin
_PLAINLY = 0.9  # share of them that must
_NOSTRIL_SHADE = 0.4  # of log brightness below the skin of the nose
_LEAST_NOSTRIL = 8  # cells that are so dark, on each side
_ROUND_NOSTRILS = 2  # cells
_COLUMELLA = 4  # half the most cells between them
_MIDDLE_THIRD = np.array([[2, 1], [1, 2]]) / 3  # of the line between the mouth's corners
_THINNEST_LIP = 0.003  # m either side of that, as seen from the front
_ROUND_LIPS = 0.0015  # m round all that may be lip, since lips fade into the skin


def plainly_skin(labels: Ints, presumed: Mask, brightness: Floats, head: Unwrapped, landmarks: Landmarks) -> Mask:
    """Which of the cells that are `presumed`, or kept out on the template's word alone, are skin after all."""
    spare = _before_the_hair(labels, presumed, head, landmarks) | _over_the_nostrils(labels, presumed, brightness)
    spare |= _round_the_lips(labels, presumed, head, landmarks)
    return touching(spare & presumed, grown(labels == Label.SKIN, 1))


def _before_the_hair(labels: Ints, presumed: Mask, head: Unwrapped, landmarks: Landmarks) -> Mask:
    """Nothing higher than the landmark on the hairline is freed, since a person chose that."""
    in_play = (labels == Label.HAIR) & grown(labels == Label.SKIN, _HAIRLINE_PLAY)
    is_plain = hair_is_plain(labels, presumed, head, landmarks)
    return np.asarray(in_play & is_plain & ~head.above(landmarks["hairline"]))


def hair_is_plain(labels: Ints, presumed: Mask, head: Unwrapped, landmarks: Landmarks) -> bool:
    """Whether the colours tell this person's hair from their skin, a little way behind the hairline.

    Only the scalp above the eyes is asked, since many people have no hair in front of their ears.
    """
    in_play = grown(labels == Label.SKIN, _HAIRLINE_PLAY)
    scalp = (labels == Label.HAIR) & grown(in_play, _SCALP_SAMPLE) & ~in_play
    scalp &= head.above(landmarks["eye_outer_left"])
    return bool(scalp.any() and np.mean(~presumed[scalp]) >= _PLAINLY)


def _over_the_nostrils(labels: Ints, presumed: Mask, brightness: Floats) -> Mask:
    """The tip and the wings of the nose. Both nostrils must be dark, and all between and below them stays."""
    nostrils: Mask = labels == Label.NOSTRILS
    if not (nostrils & presumed).any():
        return np.zeros_like(nostrils)
    dark = nostrils & (brightness < np.median(brightness[nostrils & presumed]) - _NOSTRIL_SHADE)
    middle = AHEAD[1]
    if min(dark[:, :middle].sum(), dark[:, middle:].sum()) < _LEAST_NOSTRIL:
        return np.zeros_like(nostrils)
    openings = closed(grown(dark, _ROUND_NOSTRILS), _COLUMELLA)
    at_or_below = np.logical_or.accumulate(openings[::-1], axis=0)[::-1]
    return np.asarray(nostrils & ~at_or_below)


def _round_the_lips(labels: Ints, presumed: Mask, head: Unwrapped, landmarks: Landmarks) -> Mask:
    """The lips must differ from skin all along the middle of the mouth. Its corners, which move most, stay wide."""
    lips: Mask = labels == Label.LIPS
    corners = apply(head.middle_from_scan, np.array([landmarks["mouth_left"], landmarks["mouth_right"]]))
    points = head.local[lips]
    seen = ~presumed[lips]
    in_the_middle = _to_segment(points[:, :2], _MIDDLE_THIRD @ corners[:, :2]) < _THINNEST_LIP
    if not in_the_middle.any() or seen[in_the_middle].mean() < _PLAINLY:
        return np.zeros_like(lips)
    from_the_front = shapely.MultiPoint(points[seen, :2]).convex_hull.buffer(_ROUND_LIPS)
    is_clear_of_corners = _to_segment(points, corners) > MOUTH_CORNER * landmarks.eye_width
    spare = lips.copy()
    spare[lips] = is_clear_of_corners & ~shapely.contains_xy(from_the_front, *points[:, :2].T)
    return spare


def _to_segment(points: Floats, ends: Floats) -> Floats:
    along = ends[1] - ends[0]
    shares = np.clip((points - ends[0]) @ along / (along @ along), 0, 1)
    return np.asarray(np.linalg.norm(points - ends[0] - shares[:, None] * along, axis=1))
