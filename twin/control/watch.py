"""Watch the person, as against tracking the head: the eyewear, and the skin that is about to be treated."""

import math
from typing import NamedTuple, Protocol

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats
from twin.control.eyewear_check import EyewearCheck
from twin.control.look import Look
from twin.control.skin_check import AROUND, SkinCheck
from twin.control.steady_difference import LEAST_DIFFERENCE, MOST_DIFFERENCE, DifferenceFit, SteadyDifference
from twin.control.tracking import DepthTracker
from twin.face.face import Face
from twin.geometry.frames import apply, inverse

OPENING = "the face has not held still for long enough to be compared with its scan"
_FRAMES_PER_FIT = 5
_STEADY = 0.0012  # m by which two fits in a row may differ
_LEAST_ELSEWHERE = 2 * LEAST_DIFFERENCE  # m, from which a difference counts even off the skin that is treated
_SAMPLE_SPACING = 0.003
_NEAR_A_REGION = 0.02  # m
_MOST_COVERING = 4  # points
_MOST_UNLIKE = 2
_SETTLED = 0.3  # s for which skin must look right before a hold ends
_REMEDY = "Ask the person to relax the face and to keep hands and hair away, or scan again"
_OR_START_AGAIN = ". If the face was not at rest at the start, start again"


class Watched(NamedTuple):
    """What is wrong with the `eyewear` and with the `skin`, if anything. One frame may bring the `difference`."""

    eyewear: str | None = None
    skin: str | None = None
    difference: SteadyDifference | None = None


class Watcher(Protocol):
    def see(self, look: Look | None, trusted: bool) -> Watched:
        """Take each new frame, with its look if it has one. `trusted` is whether the head's pose in it is."""

    def inspect(self, spot: Floats) -> str | None:
        """What the newest frame shows to be wrong at a pulse's spot, in the scan frame. That starts a hold."""

    @property
    def warnings(self) -> list[str]:
        """What a reader of the run should know."""


class Watch:
    """The camera's check on the eyewear and the skin, which holds the treatment while either looks wrong.

    It first measures the face's steady difference from its scan, unless that is too small to tell.

    With `eyewear_only_warns`, as in a dry run, a fault of the eyewear goes among the warnings.
    """

    def __init__(self, face: Face, tracker: DepthTracker, eyewear_only_warns: bool = False) -> None:
        self._face = face
        self._tracker = tracker
        self._head_from_scan = inverse(face.scan_from_head)
        self._eyewear = EyewearCheck(face)
        self._eyewear_only_warns = eyewear_only_warns
        self._eyewear_warning: str | None = None
        self._skin = SkinCheck(face, tracker.map)
        treated = np.vstack([region.skin(face.surface, _SAMPLE_SPACING).points for region in face.regions.values()])
        self._treated = cKDTree(apply(self._head_from_scan, treated))
        self._fit: DifferenceFit | None = self._new_fit()
        self._last_fitted: SteadyDifference | None = None
        self._look: Look | None = None
        self._held_spot: Floats | None = None
        self._last_wrong = -math.inf
        self._wrong: str | None = OPENING
        self._difference: SteadyDifference | None = None

    @property
    def warnings(self) -> list[str]:
        warnings = []
        if self._eyewear_warning:
            warnings.append(f"A live run would not have fired: {self._eyewear_warning}.")
        if why := self._skin.lacks_colour:
            warnings.append(
                f"The skin was watched by depth alone, since {why}. Skin that slides, as when the brows are raised, "
                "and anything flat on it are then unguarded."
            )
        elif self._skin.misses_brows:
            warnings.append("The brows are too like the skin in colour to be watched, so raised brows are unguarded.")
        if self._difference:
            warnings.append(
                f"The face at rest differs from its scan by up to {self._difference.sizes.max() * 1e3:.1f} mm. "
                "That was measured before the first pulse, and the path follows it."
            )
        return warnings

    def see(self, look: Look | None, trusted: bool) -> Watched:
        known = self._difference
        if look and self._fit:  # trusted or not, since the difference itself may be why not
            self._measure_difference(self._fit, look)
        if look and trusted:
            self._check(look)
        eyewear = None if self._eyewear_only_warns else self._eyewear.problem
        return Watched(eyewear, self._wrong, None if known else self._difference)

    def _check(self, look: Look) -> None:
        self._look = look
        self._eyewear.see(look.points)
        if self._fit is not None:
            return
        if self._eyewear_only_warns:
            self._eyewear_warning = self._eyewear_warning or self._eyewear.problem
        holding = self._wrong is not None
        wrong = self._skin.around_the_beam(look, holding)
        if self._held_spot is not None:
            wrong = wrong or self._skin.at_the_spot(look, self._held_spot, holding)
        self._hold_if(wrong, look)
        if look.frame.time - self._last_wrong >= _SETTLED:
            self._wrong = None
            self._held_spot = None

    def inspect(self, spot: Floats) -> str | None:
        if self._wrong is None and self._look is not None:
            in_head = apply(self._head_from_scan, spot)
            self._hold_if(self._skin.at_the_spot(self._look, in_head, holding=False), self._look)
            self._held_spot = in_head if self._wrong else None
        return self._wrong

    def _hold_if(self, wrong: str | None, look: Look) -> None:
        if wrong:
            self._wrong = f"{wrong}. {_REMEDY}" + (_OR_START_AGAIN if self._difference else "")
            self._last_wrong = look.frame.time

    def _new_fit(self) -> DifferenceFit:
        return DifferenceFit(self._tracker.map, self._face.scan_from_head)

    def _measure_difference(self, fit: DifferenceFit, look: Look) -> None:
        """Until two fits in a row agree on a face that is uncovered, and neither far from its scan nor grimacing."""
        fit.add(look)
        if fit.frames < _FRAMES_PER_FIT:
            return
        before = self._last_fitted
        fitted = fit.solve()
        self._fit = self._new_fit()
        if wrong := self._not_at_rest(look, fitted):
            self._wrong = f"{wrong}. {_REMEDY}"
            self._last_fitted = None
            return
        self._last_fitted = fitted
        if before is None or fitted.less(before).sizes.max() > _STEADY:
            return
        self._fit = None
        self._wrong = None
        mean = fitted.averaged_with(before)
        on_treated_skin = np.linalg.norm(mean.in_head(self._treated.data), axis=1).max()
        if on_treated_skin >= LEAST_DIFFERENCE or mean.sizes.max() >= _LEAST_ELSEWHERE:
            self._difference = mean
            self._tracker.reshape(mean.in_head)

    def _not_at_rest(self, look: Look, fitted: SteadyDifference) -> str | None:
        if self._eyewear.fault and not self._eyewear_only_warns and fitted.sizes.max() >= LEAST_DIFFERENCE:
            return "the eyewear may hide some of the skin"
        covering = self._skin.covering(look)
        if np.count_nonzero(self._treated.query(covering)[0] < _NEAR_A_REGION) > _MOST_COVERING:
            return "something covers the skin that is to be treated"
        sizes = fitted.sizes
        if sizes.max() > MOST_DIFFERENCE:
            return f"the face differs from its scan by over {MOST_DIFFERENCE * 1e3:.0f} mm"
        if sizes.max() < LEAST_DIFFERENCE:
            return None
        near = np.linalg.norm(look.points - fitted.centres[sizes.argmax()], axis=1) < AROUND
        has_slid = self._skin.unlike_colours(look, near) > _MOST_UNLIKE
        return "the face's shape and colours are not the scan's" if has_slid else None
