"""See whether each eye is covered, by the shape of what lies over it."""

import numpy as np

from twin.arrays import Floats, Ints, Mask
from twin.face.eyewear import OUT_OF_PLACE, SIDES, Dome
from twin.face.face import Face
from twin.geometry.frames import apply, inverse
from twin.perception.beat import Beat

_CELL = 0.001
_AROUND = 0.008  # m of face round a cup that are looked at with it
_SLIDES = np.arange(-12, 13, 2) * 0.001  # offsets that are tried, across and up
_LIFTS = np.array([-6, -3, -1.5, 0, 1.5, 3, 6, 9]) * 0.001  # and out of the face
_IN_PLACE = 0.0045
_UNIT = 0.0001  # m, of the whole numbers in which heights are compared
_TOLERANCE = 25  # units of misfit, beyond which a point counts no worse
_MEMORY = 0.093  # s, of the evidence
_EVIDENCE = 4 * _TOLERANCE  # by which one account of the points must beat the other
_CORE = 0.7  # share of a cup's size that lies on it wherever it is in place
_LEAST_ON_CORE = 4  # points of one frame, for the eye to be in view
_LEAST_FOR_A_FAULT = 15  # points on and round the cup. Among so many offsets, some will fit a glimpse by chance
_MOST_CORE_MISFIT = 0.7 * _TOLERANCE
_GOOD_FIT = 0.4 * _TOLERANCE  # mean misfit of all the points: a wrong pose of the head spoils those round the cup too
_ODD_FRAMES = 2  # one may be noise
_ODDNESS_MEMORY = 0.27  # s
_UNSEEN = "the eyewear has not been seen on both eyes. Uncover it, and give it a matt, patterned surface"


class EyewearCheck:
    """The check that both eyes are covered.

    `problem` is None only while both eyes were covered when they were last in view.
    """

    def __init__(self, face: Face, beat: Beat) -> None:
        self._kind = face.eyewear.kind
        self._eyes = {side: _Eye(cup, face, beat) for side, cup in zip(SIDES, face.eyewear.cups, strict=True)}

    def see(self, points: Floats) -> None:
        """A frame's (n, 3) points in the head's frame."""
        for eye in self._eyes.values():
            eye.see(points)

    @property
    def problem(self) -> str | None:
        if all(eye.is_judged for eye in self._eyes.values()):
            return self.fault
        return self.fault or _UNSEEN

    @property
    def fault(self) -> str | None:
        """What has been seen to be wrong."""
        for side, eye in self._eyes.items():
            if eye.fault:
                return (
                    f"the eyewear on the {side} eye {eye.fault}. Put the {self._kind} in place, "
                    "or set treatment.eyewear to what is worn"
                )
        return None


class _Eye:
    """Weighs accounts of the points round one eye: the cup at each of many offsets, and no cup at all."""

    def __init__(self, cup: Dome, face: Face, beat: Beat) -> None:
        self._kept = beat.keeps(_MEMORY)
        self._most_odd_frames = max(beat.within(_ODDNESS_MEMORY), _ODD_FRAMES)
        self._cup_from_head = inverse(cup.scan_from_dome) @ face.scan_from_head
        self._half_size = np.add(cup.half_axes, _AROUND)
        self._half_cells = np.rint(self._half_size / _CELL).astype(int)
        self._offsets = np.stack(np.meshgrid(_SLIDES, _SLIDES, _LIFTS, indexing="ij"), axis=-1).reshape(-1, 3)
        self._heights, self._on_core = self._expected(cup, face)
        distances = np.append(np.linalg.norm(self._offsets, axis=1), np.inf)
        self._in_place = np.flatnonzero(distances <= _IN_PLACE)
        self._out_of_place = np.flatnonzero(distances >= OUT_OF_PLACE - _UNIT)
        self._costs = np.zeros(len(distances))
        self.is_judged = False
        self._fault: str | None = None
        self._odd_frames = 0

    def see(self, in_head: Floats) -> None:
        points = apply(self._cup_from_head, in_head)
        points = points[(np.abs(points[:, 0]) < self._half_size[0]) & (np.abs(points[:, 1]) < self._half_size[1])]
        across, up = (np.rint(points[:, :2] / _CELL).astype(int) + self._half_cells).T
        on_core = self._on_core[across, up]
        if np.count_nonzero(on_core) < _LEAST_ON_CORE:
            self._odd_frames = max(self._odd_frames - 1, 0)
            return
        heights = _in_units(points[:, 2:])
        misfits = np.minimum(np.abs(self._heights[across, up] - heights), _TOLERANCE)
        self._costs = self._kept * self._costs + misfits.sum(axis=0, dtype=np.int16)
        right, wrong = (some[self._costs[some].argmin()] for some in (self._in_place, self._out_of_place))
        lead = self._costs[wrong] - self._costs[right]
        is_like_a_cup = misfits[on_core, right].mean() < _MOST_CORE_MISFIT
        is_odd = not is_like_a_cup or lead < -_EVIDENCE
        self._odd_frames = min(max(self._odd_frames + (1 if is_odd else -1), 0), self._most_odd_frames)
        if lead > _EVIDENCE and is_like_a_cup:
            self.is_judged = True
            self._fault = None
        elif lead < -_EVIDENCE and len(points) >= _LEAST_FOR_A_FAULT and misfits[:, wrong].mean() < _GOOD_FIT:
            self.is_judged = True
            self._fault = self._told(wrong)

    @property
    def fault(self) -> str | None:
        """What is known to be wrong lasts until the cup is seen in place. What is only odd lapses out of view."""
        is_odd = self._odd_frames >= _ODD_FRAMES
        return self._fault or ("is missing, hidden, or not of the expected shape" if is_odd else None)

    def _told(self, account: int) -> str:
        if self._costs[-1] < self._costs[account] + _EVIDENCE:
            return "is missing"
        return f"is about {np.linalg.norm(self._offsets[account]) * 1e3:.0f} mm out of place"

    def _expected(self, cup: Dome, face: Face) -> tuple[Ints, Mask]:
        """(across, up, accounts) heights over a grid in the cup's frame, and which cells are on its core."""
        ticks = [np.arange(-half, half + 1) * _CELL for half in self._half_cells]
        grid = np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1)
        worn = face.surface if face.eyewear.in_scan else cup.surface
        on_cup = cup.reach(grid) < 1
        top = _in_units(np.where(on_cup, cup.heights(worn, grid), -np.inf))
        bare = _in_units(cup.heights(face.surface, grid))
        if face.eyewear.in_scan:
            bare[on_cup] = np.minimum(bare[on_cup], 0)
        slides = np.rint(_SLIDES / _CELL).astype(int)
        padded = np.pad(top, slides.max(), constant_values=top.min())
        starts = slides.max() - slides
        windows = np.lib.stride_tricks.sliding_window_view(padded, top.shape)[np.ix_(starts, starts)]
        lifted = windows.transpose(2, 3, 0, 1)[..., None] + _in_units(_LIFTS)
        covered = np.maximum(lifted.reshape(*top.shape, -1), bare[..., None])
        return np.concatenate([covered, bare[..., None]], axis=-1), cup.reach(grid) < _CORE


def _in_units(heights: Floats) -> Ints:
    """Nothing at all counts as a metre behind."""
    return np.asarray(np.rint(np.maximum(heights, -1) / _UNIT), np.int16)
