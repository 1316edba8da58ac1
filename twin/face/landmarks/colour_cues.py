"""Where a scan's colours put the eyes, the mouth and the hairline, near where its shape put them.

Colours are compared as ratios to the person's own skin close by, so that neither the tone nor the lamp matters.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from twin.arrays import Floats, Mask
from twin.face.scan.front_view import FrontView

_BLACK = 8.0  # added to each channel, so that noise in the dark makes no large ratio
_TINT_WEIGHT = 2.0  # shade changes the brightness alone, so a change of tint says more
_HALF_EYE = 0.012  # of the opening that shows between the lids
_PATCH_X, _PATCH_Y = np.meshgrid(np.arange(-17, 18) * 0.001, np.arange(-9, 10) * 0.001)
_SHIFT_X, _SHIFT_Y = np.meshgrid(np.arange(-12, 13) * 0.0005, np.arange(-18, 21) * 0.0005)
_SHAPE_ERROR = np.array([0.005, 0.008])  # across and up: how far from the shape's eye a match loses 40 % of its worth
_LEAST_LIKENESS = 0.45  # correlation with the pattern of an eye, or of a corner of the mouth
_LEAST_CONTRAST = 0.12  # in log colour; shut lids without lashes give half of it
_SUSPECT_RISE = 0.004  # a match this far above the shape's eye could be the brow
_BROW_HEIGHTS = np.arange(9, 30) * 0.001  # above an eye
_FOREHEAD = (0.035, 0.045)  # above the eyes: past the brows, and under any hairline
_CHEEKS = (-0.035, -0.018)
_OVER_THE_EYES = 0.045  # either side of the midline
_LEAST_FRINGE = 0.25  # share of the forehead
_BEST_LIT = 0.8  # quantile of the cheeks, from which they are as bright as a forehead may be
_UPPER_LID = 0.006  # above the eyes
_TAPER = 0.15  # of each lip's height, towards the mouth's corner
_MOST_SLANT = 0.004  # between the heights of those corners
_HAIRLINES = np.arange(50, 100) * 0.001  # hair that is lower is a fringe
_HAIR_CONTRAST = 0.35
_HAIR_RUN = 6  # steps of `_HAIRLINES` that must all be hair, which a crease or a mole is not


@dataclass(frozen=True)
class _Match:
    """The best place for a pattern: its (3,) shift in metres, its correlation, and its contrast in log colour."""

    shift: Floats
    likeness: float
    contrast: float

    @property
    def is_clear(self) -> bool:
        return self.likeness >= _LEAST_LIKENESS and self.contrast >= _LEAST_CONTRAST


def fringe_of(view: FrontView) -> Mask:
    """Hair that hangs over the forehead: down each column, as far as the colours are its own and not the skin's."""
    x, y, _ = np.moveaxis(view.points, 2, 0)
    forehead = (np.abs(x) < _OVER_THE_EYES) & (y > _FOREHEAD[0]) & (y < _FOREHEAD[1]) & view.seen
    cheeks = (np.abs(x) < _OVER_THE_EYES) & (y > _CHEEKS[0]) & (y < _CHEEKS[1]) & view.seen
    if view.colours is None or not cheeks.any():
        return np.zeros(x.shape, bool)
    to_skin = _unlike(view.colours, view.colours[cheeks])
    lit = cheeks & (view.colours.sum(axis=2) >= np.quantile(view.colours[cheeks].sum(axis=1), _BEST_LIT))
    hair = forehead & (np.minimum(to_skin, _unlike(view.colours, view.colours[lit])) > _HAIR_CONTRAST)
    if hair.sum() <= _LEAST_FRINGE * forehead.sum():
        return np.zeros(x.shape, bool)
    is_bare = (y < _FOREHEAD[1]) & (to_skin < _unlike(view.colours, view.colours[hair]))
    is_bare |= y < _UPPER_LID  # or it would run on through a dark eye
    return np.asarray(~np.logical_or.accumulate(is_bare[::-1], axis=0)[::-1])


def mouth_rise(view: FrontView, corners: Floats) -> float | None:
    """Metres up from the mouth's (2, 3) supposed corners to where the lips taper out; None unless both agree."""
    x, y, _ = np.moveaxis(view.points - corners.mean(axis=0), 2, 0)
    round_the_mouth = (np.abs(x) < 0.04) & (np.abs(y) < 0.02) & view.seen
    if view.colours is None or not round_the_mouth.any():
        return None
    logs = np.log(view.colours + _BLACK) - np.median(np.log(view.colours[round_the_mouth] + _BLACK), axis=0)
    darker_and_redder = _TINT_WEIGHT * (logs[..., 0] - logs[..., 1]) - logs.mean(axis=2)
    rises = []
    for corner in corners:
        inwards = -np.sign(corner[0]) * _PATCH_X
        taper = ndimage.gaussian_filter(((inwards > 0) & (np.abs(_PATCH_Y) < 0.001 + _TAPER * inwards)) * 1.0, 1.0)
        match = _best_match(view, darker_and_redder, corner, taper)
        if match is None or not match.is_clear:
            return None
        rises.append(match.shift[1])
    return float(np.mean(rises)) if np.ptp(rises) < _MOST_SLANT else None


def eye_shift(view: FrontView, centre: Floats, fringe: Mask) -> Floats | None:
    """(3,) from an eye's supposed centre to where the colours show it, in the head's frame; None if they show none."""
    if view.colours is None:
        return None
    x, y, _ = np.moveaxis(view.points - centre, 2, 0)
    round_the_eye = (np.abs(x) < 0.02) & (y > -0.022) & (y < 0.012) & view.seen & ~fringe
    if not round_the_eye.any():
        return None
    unlike = np.where(fringe, 0, _unlike(view.colours, view.colours[round_the_eye]))
    matches = [match for pattern in _eye_patterns() if (match := _best_match(view, unlike, centre, pattern))]
    best = max(matches, key=lambda match: match.likeness, default=None)
    if best is None or not best.is_clear:
        return None
    could_be_brow = best.shift[1] > _SUSPECT_RISE
    if could_be_brow and not _has_brow(view, unlike, centre + best.shift):
        return None
    return best.shift


def hairline_height(view: FrontView) -> float | None:
    """y in the head's frame where the forehead's skin ends on the midline; None under a fringe or on a bald head."""
    if view.colours is None:
        return None
    x, y, _ = np.moveaxis(view.points, 2, 0)
    forehead = (np.abs(x) < 0.01) & (y > _FOREHEAD[0]) & (y < _FOREHEAD[1]) & view.seen
    bridge = (np.abs(x) < 0.006) & (np.abs(y) < 0.015) & view.seen
    if not forehead.any() or not bridge.any():
        return None
    under_a_fringe = np.median(_unlike(view.colours[forehead], view.colours[bridge])) > _HAIR_CONTRAST
    unlike = _profile(view, _unlike(view.colours, view.colours[forehead]), 0.0, _HAIRLINES)
    windows = np.lib.stride_tricks.sliding_window_view(unlike > _HAIR_CONTRAST, _HAIR_RUN)
    runs = np.asarray(windows.all(axis=1))
    starts_in_hair = under_a_fringe or runs[0]
    if starts_in_hair or not runs.any():
        return None
    return float(_HAIRLINES[runs.argmax()])


def _unlike(colours: Floats, mostly_skin: Floats) -> Floats:
    """How far each of (..., 3) colours is from the median of (n, 3) others, in log brightness and tint."""
    ratios = np.log(colours + _BLACK) - np.median(np.log(mostly_skin + _BLACK), axis=0)
    brightness = ratios.mean(axis=-1)
    tint = np.linalg.norm(ratios - brightness[..., None], axis=-1)
    return np.asarray(np.hypot(brightness, _TINT_WEIGHT * tint))


def _eye_patterns() -> list[Floats]:
    """An open eye's almond, and a shut eye's line of lashes. Each has its corners level with the patch's middle."""
    arch = 1 - np.square(_PATCH_X / _HALF_EYE)
    lower_lid = -0.0035 * arch
    upper_lid = 0.005 * arch
    opening = (arch > 0) & (lower_lid < _PATCH_Y) & (upper_lid > _PATCH_Y)
    lashes = (arch > 0) & (np.abs(_PATCH_Y - lower_lid) < 0.001)
    return [ndimage.gaussian_filter(each.astype(float), 1.0) for each in (opening, lashes)]


def _best_match(view: FrontView, unlike: Floats, centre: Floats, pattern: Floats) -> _Match | None:
    """The best place for the pattern, unless that is at the edge of the search, with something better beyond."""
    shifts = np.column_stack([_SHIFT_X.ravel(), _SHIFT_Y.ravel()])
    offsets = np.column_stack([_PATCH_X.ravel(), _PATCH_Y.ravel()])
    # Scanners often leave a hole where an eye is, so a small gap takes the colour of its rim.
    filled = np.nan_to_num(np.where(view.seen, unlike, view.smoothed(unlike, 0.002)))
    patches = np.nan_to_num(view.sampled(filled, centre[:2] + shifts[:, None] + offsets))
    patches -= patches.mean(axis=1, keepdims=True)
    wanted = pattern.ravel() - pattern.mean()
    contrasts = patches @ wanted / (wanted @ wanted)
    likenesses = contrasts * np.linalg.norm(wanted) / (np.linalg.norm(patches, axis=1) + 1e-9)
    prior = np.exp(-0.5 * np.square(shifts / _SHAPE_ERROR).sum(axis=1))
    best = int(np.argmax(likenesses * prior))
    if not _SHIFT_Y.min() < shifts[best, 1] < _SHIFT_Y.max():
        return None
    return _Match(np.append(shifts[best], 0.0), float(likenesses[best]), float(contrasts[best]))


def _has_brow(view: FrontView, unlike: Floats, eye: Floats) -> bool:
    """Whether a band that is unlike skin lies above the eye, with more skin-like colours on both sides of it."""
    profile = np.nan_to_num(_profile(view, unlike, eye[0], eye[1] + _BROW_HEIGHTS))
    below = np.minimum.accumulate(profile)
    above = np.minimum.accumulate(profile[::-1])[::-1]
    return bool((profile - np.maximum(below, above)).max() > _LEAST_CONTRAST / 2)


def _profile(view: FrontView, picture: Floats, x: float, heights: Floats) -> Floats:
    """A picture's median across a strip 16 mm wide, at each height."""
    places = np.stack(np.meshgrid(x + np.linspace(-0.008, 0.008, 9), heights), axis=2)
    return np.asarray(np.median(view.sampled(picture, places), axis=1))
