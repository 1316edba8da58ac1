"""Whether what is at and around a spot is the expected skin, in depth and in colour."""

import math

import numpy as np

from twin.arrays import Floats, Mask
from twin.face.face import Face
from twin.perception.head.face_map import FaceMap
from twin.perception.look import Look
from twin.perception.person.colour_check import ColourCheck, ColourComparison
from twin.perception.person.shape_change import ShapeChange
from twin.perception.recent import RecentMedian

AROUND = 0.055  # m from the beam: takes in a brow or the lips, and is farther than the tool goes before it has stopped
AROUND_IN_A_HOLD = 0.07
_RELEASE = 0.65  # share of each bound that skin must be back within, for a hold to end
_NOISE_BOUND = 3.0  # deviations

_OUT_OF_SHAPE = 0.002  # m that a point may lie off the scan, besides its noise
_COVERED = 0.007
_MOST_POINTS_OFF = 4

_MOST_CHANGE = 0.0004  # m, of a patch
_USUAL_CHANGES = 3.0  # times the median of a frame's largest change, which is the bound with a noisier camera
_CHANGE_MEMORY = 150  # frames: over twice a slow expression's rise, which must not be learned as noise
_STIR = 0.65  # share of the bound. A still face passes it in about one frame of 500, and a refusal costs only a retry
_MOST_REMAINING = 0.0003  # m of a change, for its hold to end

_COLOUR_MEMORY = 0.6  # share of the count of unlike pixels that a frame keeps from the one before
_MOST_UNLIKE = 2.5
_COLOUR_EVERY = 5  # frames between comparisons, besides that before each pulse, while the count is under this:
_SUSPICIOUS = 0.3
_WRONG_COLOURS = "the colours near the spot are not the scan's, so the skin has slid or is covered"
_COLOUR_PATIENCE = 3  # frames in a row

_MOST_BROW_EVIDENCE = 3.0  # log-likelihood ratio. Brows at rest gave up to 2.6, and faint ones 17 once raised
_SURE_BROW_EVIDENCE = 2 * _MOST_BROW_EVIDENCE
# From the side, the error of the head's pose can pass for sliding brows: at rest they gave up to 3.3.
_ASLANT = math.sin(math.radians(40))  # the beam's share along the head's x
_SLID_BROWS = "the brows are raised, or drawn down"

_AT_THE_SPOT = 0.009  # m, the width over which depths are averaged
_MOST_RISE = 0.0012  # m of that average: with the error of aim, it keeps a pulse within 2 mm of its standoff
_MOST_SUNK = 0.003  # m that one point counts for. Under the nose, which the map cannot see, one seems far deeper
_SHARED_ERROR = 2.0  # neighbouring points that share one error


class SkinCheck:
    """The tests of the skin's shape and colour. Each says what is wrong, or None, and is stricter while `holding`.

    Places are in the head's frame. `has_relaxed` says that the last change of shape was towards the scan. `stirs`
    says that the newest frame hints at a change of shape, though too faintly for a hold.
    """

    def __init__(self, face: Face, face_map: FaceMap) -> None:
        self._is_skin = face_map.is_skin
        self._map = face_map
        self._shape = ShapeChange(face_map)
        self._changes = RecentMedian(_CHANGE_MEMORY, [0.0])
        self._colour = None if face.seen.photograph is None else ColourCheck(face, face.seen.photograph)
        self._unlike = 0.0
        self._brow_evidence = 0.0
        self._allowed_brow_evidence = _MOST_BROW_EVIDENCE
        self._frames_uncompared = 0
        self._frames_without_colour = 0
        self.has_relaxed = False
        self.stirs = False
        self.lacks_colour = None if self._colour else "the scan's colours are not known"

    @property
    def misses_brows(self) -> bool:
        """Whether the scan has colours, but too faint ones to show the brows rise for sure."""
        return self._colour is not None and self._colour.brows.evidence_when_raised < _SURE_BROW_EVIDENCE

    def around_the_beam(self, look: Look, holding: bool) -> str | None:
        """For each new frame in turn."""
        share = _RELEASE if holding else 1.0
        radius = AROUND_IN_A_HOLD if holding else AROUND
        near = _near_beam(look, look.points, radius)
        self._unlike *= _COLOUR_MEMORY
        self._frames_uncompared += 1
        if holding or self._unlike > _SUSPICIOUS or self._frames_uncompared >= _COLOUR_EVERY:
            self._compare_colours(look, near)
        changes = self._shape.see(look) * _near_beam(look, self._shape.middles, radius)
        has_changed = self._changed_patches(changes, share)
        self.has_relaxed = bool(has_changed.any()) and self._shape.is_nearer_the_scan(has_changed)
        matched = look.matched
        off = np.abs(matched.misfits) > _OUT_OF_SHAPE + _NOISE_BOUND * matched.deviations
        off &= ~self._map.is_under_the_nose(matched.cells, matched.misfits)
        misfits = matched.misfits[off & self._is_skin[matched.cells] & near[matched.numbers]]
        is_out_of_shape = len(misfits) > share * _MOST_POINTS_OFF
        if is_out_of_shape and np.median(misfits) > _COVERED:
            return "something covers the skin near the spot"
        if is_out_of_shape or has_changed.any():
            return "the skin near the spot has changed its shape"
        if wrong := self._wrong_colours(share):
            return wrong
        if not holding:
            self._shape.learn()
            self._changes.add(float(np.abs(changes).max()))
        return None

    def forget_usual_shape(self) -> None:
        self._shape.forget()
        self.has_relaxed = False

    def at_the_spot(self, look: Look, spot: Floats, holding: bool) -> str | None:
        """In the newest frame. The nozzle may hide the spot itself, and then the nearest skin in view speaks for it."""
        if self._frames_uncompared:
            self._compare_colours(look, _near_beam(look, look.points, AROUND))
        if wrong := self._wrong_colours(share=1.0):
            return wrong
        matched = look.matched
        squared = np.square(look.points[matched.numbers] - spot).sum(axis=1) / (2 * _AT_THE_SPOT**2)
        weights = np.exp(squared.min() - squared)
        weights /= weights.sum()
        rise = float(weights @ np.maximum(matched.misfits, -_MOST_SUNK))
        deviation = math.sqrt(_SHARED_ERROR * np.square(weights * matched.deviations).sum())
        if abs(rise) <= max(_MOST_RISE * (_RELEASE if holding else 1), _NOISE_BOUND * deviation):
            return None
        return f"the skin at the spot has {'risen' if rise > 0 else 'sunk'} by {abs(rise) * 1e3:.1f} mm"

    def covering(self, look: Look) -> Floats:
        """(n, 3) points that lie over skin, too far out to be part of it."""
        matched = look.matched
        covers = (matched.misfits > _COVERED) & self._is_skin[matched.cells]
        return np.asarray(look.points[matched.numbers[covers]])

    def unlike_colours(self, look: Look, among: Mask) -> int:
        """How many of those points have not the scan's colour. Zero where there is no colour to go by."""
        return self._compared(look, among).unlike

    def slid_brows(self, look: Look) -> str | None:
        """In one frame, leaving the tests of the frames in turn as they were."""
        evidence = self._compared(look, _near_beam(look, look.points, AROUND_IN_A_HOLD)).brow_evidence
        return _SLID_BROWS if evidence > _MOST_BROW_EVIDENCE else None

    def _changed_patches(self, changes: Floats, share: float) -> Mask:
        most_change = max(_MOST_CHANGE, _USUAL_CHANGES * self._changes.value)
        self.stirs = bool(np.abs(changes).max() > _STIR * most_change)
        has_changed = np.abs(changes) > share * most_change
        self._shape.follow(changes, has_changed)
        return self._shape.followed if self._shape.remaining > _MOST_REMAINING else has_changed

    def _compared(self, look: Look, among: Mask) -> ColourComparison:
        if self._colour is None:
            return ColourComparison()
        comparison = self._colour.compare(look, among)
        self._frames_without_colour = self._frames_without_colour + 1 if comparison is None else 0
        if self._frames_without_colour > _COLOUR_PATIENCE:
            self.lacks_colour = "the camera gives no colours, or they are too dark or too bright"
        return comparison or ColourComparison()

    def _compare_colours(self, look: Look, near: Mask) -> None:
        comparison = self._compared(look, near)
        self._unlike += comparison.unlike
        self._brow_evidence = comparison.brow_evidence
        self._allowed_brow_evidence = _allowed_brow_evidence(look)
        self._frames_uncompared = 0

    def _wrong_colours(self, share: float) -> str | None:
        if self._unlike > share * _MOST_UNLIKE:
            return _WRONG_COLOURS
        return _SLID_BROWS if self._brow_evidence > share * self._allowed_brow_evidence else None


def _allowed_brow_evidence(look: Look) -> float:
    """The evidence of slid brows above which the treatment holds.

    There is no limit below the eyes, where no brow can come under the spot. From the side, it must be sure.
    """
    _, height, _ = look.points[_off_beam(look, look.points).argmin()]
    if not height > 0:
        return math.inf
    is_aslant = abs(look.head_from_tool[0, 2]) > _ASLANT
    return _SURE_BROW_EVIDENCE if is_aslant else _MOST_BROW_EVIDENCE


def _off_beam(look: Look, points: Floats) -> Floats:
    """(n,) squared metres from the beam."""
    across = (points - look.head_from_tool[:3, 3]) @ look.head_from_tool[:3, :2]
    return np.asarray(across[:, 0] ** 2 + across[:, 1] ** 2)


def _near_beam(look: Look, points: Floats, radius: float) -> Mask:
    return _off_beam(look, points) < radius**2
