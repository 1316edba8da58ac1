"""Whether what is at and around a spot is the expected skin, in depth and in colour."""

import math

import numpy as np

from twin.arrays import Floats, Mask
from twin.control.colour_check import ColourCheck
from twin.control.face_map import FaceMap
from twin.control.look import Look
from twin.face.face import Face

AROUND = 0.055  # m: takes in the nearest brow or the lips, and is farther than the tool goes before it has stopped
_OUT_OF_SHAPE = 0.002  # m that a point may lie off the scan, besides its noise
_COVERED = 0.007
_NOISE_BOUND = 3.0  # deviations
_MOST_POINTS_OFF = 4
_MOST_UNLIKE = 2
_AT_THE_SPOT = 0.009  # m, the width over which depths are averaged
_MOST_RISE = 0.0012  # m of that average: with the error of aim, it keeps a pulse within 2 mm of its standoff
_SHARED_ERROR = 2.0  # neighbouring points that share one error
_RELEASE = 0.6  # share of each bound that skin must be back within, once it has been found outside


class SkinCheck:
    """Each test says what is wrong, or None. Places are in the head's frame. `strict` is for ending a hold."""

    def __init__(self, face: Face, face_map: FaceMap) -> None:
        self._is_skin = face_map.is_skin
        self._colour = None if face.photograph is None else ColourCheck(face, face.photograph)
        self.lacks_colour = None if self._colour else "the scan has no colours"

    def shape_around(self, look: Look, place: Floats, strict: bool = False) -> str | None:
        matched = look.matched
        off = np.abs(matched.misfits) > _OUT_OF_SHAPE + _NOISE_BOUND * matched.deviations
        off &= self._is_skin[matched.cells]
        allowed = _MOST_POINTS_OFF * (_RELEASE if strict else 1)
        if np.count_nonzero(off) <= allowed:
            return None
        misfits = matched.misfits[off][_within(look.points[matched.numbers[off]], place, AROUND)]
        if len(misfits) <= allowed:
            return None
        if np.median(misfits) > _COVERED:
            return "something covers the skin near the spot"
        return f"the skin near the spot has moved {np.abs(misfits).max() * 1e3:.0f} mm from its shape"

    def covering(self, look: Look) -> Floats:
        """(n, 3) points that lie over skin, too far out to be part of it."""
        matched = look.matched
        return look.points[matched.numbers[(matched.misfits > _COVERED) & self._is_skin[matched.cells]]]

    def depth_at(self, look: Look, spot: Floats, strict: bool = False) -> str | None:
        """The nozzle may hide the spot itself, and then the nearest skin in view speaks for it."""
        matched = look.matched
        squared = np.square(look.points[matched.numbers] - spot).sum(axis=1) / (2 * _AT_THE_SPOT**2)
        weights = np.exp(squared.min() - squared)
        weights /= weights.sum()
        rise = float(weights @ matched.misfits)
        deviation = math.sqrt(_SHARED_ERROR * np.square(weights * matched.deviations).sum())
        if abs(rise) <= max(_MOST_RISE * (_RELEASE if strict else 1), _NOISE_BOUND * deviation):
            return None
        return f"the skin at the spot has {'risen' if rise > 0 else 'sunk'} by {abs(rise) * 1e3:.1f} mm"

    def colour_around(self, look: Look, place: Floats, strict: bool = False) -> str | None:
        if self._colour is None:
            return None
        compared = self._colour.compare(look, _within(look.points, place, AROUND))
        if compared is None:
            self.lacks_colour = "the camera gives no colours, or they are too dark or too bright"
            return None
        if np.count_nonzero(compared.unlike) <= _MOST_UNLIKE * (_RELEASE if strict else 1):
            return None
        return "the colours near the spot are not the scan's, so the skin has slid or is covered"


def _within(points: Floats, place: Floats, radius: float) -> Mask:
    return np.asarray(np.square(points - place).sum(axis=1) < radius**2)
