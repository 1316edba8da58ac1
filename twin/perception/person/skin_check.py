"""Whether what is round the beam is the expected skin, in depth and in colour."""

import math

import numpy as np
from scipy import ndimage

from twin.arrays import Floats, Mask
from twin.face.face import Face
from twin.geometry.frames import apply, inverse
from twin.perception.beat import Beat
from twin.perception.head.tracking import DepthTracker
from twin.perception.look import Look
from twin.perception.person.colour_check import ColourCheck, ColourComparison
from twin.perception.person.heights import AROUND_THE_SPOT, NOISE_BOUND, RELEASE, Heights
from twin.perception.person.shape_change import ShapeChange
from twin.perception.recent import RecentMedian
from twin.robot.placement import tool_from_camera

AROUND = 0.055  # m from the beam: takes in a brow or the lips, and is farther than the tool goes before it has stopped
AROUND_IN_A_HOLD = 0.07

_OUT_OF_SHAPE = 0.002  # m that a point may lie off the scan, besides its noise
_COVERED = 0.007
_MOST_POINTS_OFF = 4

_MOST_CHANGE = 0.0004  # m, of a patch
_USUAL_CHANGES = 3.0  # times the median of a frame's largest change, which is the bound with a noisier camera
_CHANGE_BY_NOISE = 0.0035  # m for each pixel: a little under that bound, which a tool at rest learns too low
_CHANGE_MEMORY = 5.0  # s: over twice a slow expression's rise, which must not be learned as noise
_STIR = 0.65  # share of the bound. A still face passes it in about one frame of 500, and a refusal costs only a retry
_MOST_REMAINING = 0.0003  # m of a change, for its hold to end

_COLOUR_MEMORY = 0.065  # s, of the count of unlike pixels
_MOST_UNLIKE = 2.5
_COLOUR_EVERY = 0.16  # s between comparisons, besides that before each pulse, while the count is under this:
_SUSPICIOUS = 0.3
_WRONG_COLOURS = "the colours near the spot are not the scan's, so the skin has slid or is covered"
_COLOUR_PATIENCE = 0.1  # s without colours

_MOST_BROW_EVIDENCE = 3.0  # log-likelihood ratio
_SURE_BROW_EVIDENCE = 2 * _MOST_BROW_EVIDENCE  # from the side, the error of the head's pose can pass for sliding brows
_ASLANT = math.sin(math.radians(40))  # the beam's share along the head's x
_SLID_BROWS = "the brows are raised, or drawn down"


class SkinCheck:
    """The tests of the skin's shape and colour. Each says what is wrong, or None, and is stricter while `holding`.

    Places are in the head's frame. `has_relaxed` says that the last change of shape was towards the scan. `stirs`
    says that the newest frames hint at a change of shape, though too faintly for a hold.
    """

    def __init__(self, face: Face, tracker: DepthTracker, beat: Beat) -> None:
        self._tracker = tracker
        self._map = tracker.map
        self._camera_from_tool = inverse(tool_from_camera(tracker.cell))
        self._shape = ShapeChange(self._map, beat)
        self._changes = RecentMedian(beat.within(_CHANGE_MEMORY), [0.0])
        self._colour = None if face.seen.photograph is None else ColourCheck(face, face.seen.photograph, beat)
        self._period = beat.period
        self._unlike = 0.0
        self._is_suspicious = False
        self._compared_at = -math.inf
        self._colourless_since = math.inf
        self._was_compared = False
        self._misshapen: Floats = np.empty((0, 3))  # where the shape was last wrong
        self._was_discoloured = False
        self.has_relaxed = False
        self.stirs = False

    @property
    def misses_brows(self) -> bool:
        """Whether the scan has colours, but too faint ones to show the brows rise for sure."""
        return self._colour is not None and _misses_brows(self._colour)

    @property
    def lacks_colour(self) -> bool:
        """Whether the scan has colours, and the camera's have been of no use for a while."""
        return self._compared_at - self._colourless_since > _COLOUR_PATIENCE

    def see(self, look: Look, holding: bool, on_the_beat: bool, eager: bool) -> tuple[str | None, Heights]:
        """For each trusted frame in turn. Between beats, it looks only for what comes at once, such as a finger."""
        share = RELEASE if holding else 1.0
        radius = AROUND_IN_A_HOLD if holding else AROUND
        matched = look.matched
        off_beam = _off_beam(look, look.points)
        of_matched = off_beam[matched.numbers]
        if not holding:
            self._misshapen = self._misshapen[:0]
            self._was_discoloured = False
        wrong = self._out_of_shape(look, of_matched < radius**2, share)
        reshaped = discoloured = None
        if on_the_beat:
            changes = self._shape.see(look) * (_off_beam(look, self._shape.middles) < radius**2)
            reshaped = self._reshaped(changes, share)
        since = look.frame.time - self._compared_at
        in_doubt = on_the_beat and (holding or self._is_suspicious)
        if in_doubt or since >= (self._period if eager else _COLOUR_EVERY):
            discoloured = self._discoloured(look, off_beam, radius, share)
        wrong = wrong or reshaped or discoloured
        if on_the_beat and not (wrong or holding):
            self._shape.learn()
            self._changes.add(float(np.abs(changes).max()))
        near = (of_matched < AROUND_THE_SPOT**2).nonzero()[0]
        rows = np.empty((len(near), 5), np.float32)
        rows[:, :3] = look.points[matched.numbers[near]]
        rows[:, 3] = matched.misfits[near]
        rows[:, 4] = matched.deviations[near]
        return wrong, Heights(rows)

    def shows_what_was_wrong(self, look: Look) -> bool:
        """Whether a beat's frame has the colours, and the depths at the places, on which the hold rests."""
        if self._was_discoloured and not self._was_compared:
            return False
        lens = look.frame.lens
        x, y, z = apply(self._camera_from_tool @ inverse(look.head_from_tool), self._misshapen).T
        pixels = np.rint([lens.fy * y / z + lens.cy, lens.fx * x / z + lens.cx]).astype(int)
        has_depth = ndimage.maximum_filter(look.frame.depth > 0, 2)  # a stereo camera has holes beside any edge
        seen = has_depth.take(np.ravel_multi_index(tuple(pixels), has_depth.shape, mode="clip"))
        return bool(2 * np.count_nonzero(seen) >= len(seen))

    def forget_usual_shape(self) -> None:
        self._shape.forget()
        self.has_relaxed = False

    def covering(self, look: Look) -> Floats:
        """(n, 3) points that lie over skin, too far out to be part of it."""
        matched = look.matched
        covers = (matched.misfits > _COVERED) & self._map.is_skin[matched.cells]
        return np.asarray(look.points[matched.numbers[covers]])

    def unlike_colours(self, look: Look, among: Mask) -> int:
        """How many of those points have not the scan's colour. Zero where there is no colour to go by."""
        return self._compared(look, among).unlike

    def slid_brows(self, look: Look) -> str | None:
        """In one frame, leaving the tests of the frames in turn as they were."""
        evidence = self._compared(look, _off_beam(look, look.points) < AROUND_IN_A_HOLD**2).brow_evidence
        return _SLID_BROWS if evidence > _MOST_BROW_EVIDENCE else None

    def _out_of_shape(self, look: Look, near: Mask, share: float) -> str | None:
        matched = look.matched
        off = near & (np.abs(matched.misfits) > _OUT_OF_SHAPE + NOISE_BOUND * matched.deviations)
        if np.count_nonzero(off) <= share * _MOST_POINTS_OFF:
            return None
        off &= self._map.is_skin[matched.cells] & ~self._map.is_under_the_nose(matched.cells, matched.misfits)
        if np.count_nonzero(off) <= share * _MOST_POINTS_OFF:
            return None
        self._misshapen = look.points[matched.numbers[off]]
        if np.median(matched.misfits[off]) > _COVERED:
            return "something covers the skin near the spot"
        return "the skin near the spot has changed its shape"

    def _reshaped(self, changes: Floats, share: float) -> str | None:
        of_noise = _CHANGE_BY_NOISE * self._tracker.noise
        most_change = max(_MOST_CHANGE, _USUAL_CHANGES * self._changes.value, of_noise)
        self.stirs = bool(np.abs(changes).max() > _STIR * most_change)
        has_changed = np.abs(changes) > share * most_change
        self._shape.follow(changes, has_changed)
        if self._shape.remaining > _MOST_REMAINING:
            has_changed = self._shape.followed
        if not has_changed.any():
            self.has_relaxed = False
            return None
        self.has_relaxed = self._shape.is_nearer_the_scan(has_changed)
        self._misshapen = self._shape.middles[has_changed]
        return "the skin near the spot has changed its shape"

    def _discoloured(self, look: Look, off_beam: Floats, radius: float, share: float) -> str | None:
        comparison = self._compared(look, off_beam < radius**2)
        self._was_compared = comparison.pixels > 0
        since = abs(look.frame.time - self._compared_at)
        news = min(since / self._period, 1)  # frames that are closer than a beat show the same pixels
        self._unlike = max(
            self._unlike * math.exp(-since / _COLOUR_MEMORY) + news * comparison.unlike, comparison.unlike
        )
        self._compared_at = look.frame.time
        allowed_evidence = share * _allowed_brow_evidence(look, look.points[off_beam.argmin()])
        self._is_suspicious = self._unlike > _SUSPICIOUS or self._colourless_since < math.inf
        wrong = None
        if self._unlike > share * _MOST_UNLIKE:
            wrong = _WRONG_COLOURS
        elif comparison.brow_evidence > allowed_evidence:
            wrong = _SLID_BROWS
        self._was_discoloured |= wrong is not None
        return wrong

    def _compared(self, look: Look, among: Mask) -> ColourComparison:
        if self._colour is None:
            return ColourComparison()
        comparison = self._colour.compare(look, among)
        self._colourless_since = min(self._colourless_since, look.frame.time) if comparison is None else math.inf
        return comparison or ColourComparison()


def _allowed_brow_evidence(look: Look, under_the_beam: Floats) -> float:
    """The evidence of slid brows above which the treatment holds.

    There is no limit below the eyes, where no brow can come under the spot. From the side, it must be sure.
    """
    if not under_the_beam[1] > 0:
        return math.inf
    is_aslant = abs(look.head_from_tool[0, 2]) > _ASLANT
    return _SURE_BROW_EVIDENCE if is_aslant else _MOST_BROW_EVIDENCE


def _off_beam(look: Look, points: Floats) -> Floats:
    """(n,) squared metres from the beam."""
    across = (points - look.head_from_tool[:3, 3]) @ look.head_from_tool[:3, :2]
    return np.asarray(across[:, 0] ** 2 + across[:, 1] ** 2)


def has_faint_brows(face: Face, beat: Beat) -> bool:
    """As `SkinCheck.misses_brows`, before any run."""
    photograph = face.seen.photograph
    return photograph is not None and _misses_brows(ColourCheck(face, photograph, beat))


def _misses_brows(colour: ColourCheck) -> bool:
    return colour.brows.evidence_when_raised < _SURE_BROW_EVIDENCE
