"""Find the face at rest: before the first pulse, and again if what was taken for it proves to be an expression."""

import math

import numpy as np
from scipy.spatial import cKDTree

from twin.face.face import Face
from twin.geometry.frames import apply, inverse
from twin.perception.head.tracking import DepthTracker
from twin.perception.look import Look
from twin.perception.person.skin_check import AROUND, SkinCheck
from twin.perception.person.steady_difference import LEAST_DIFFERENCE, MOST_DIFFERENCE, DifferenceFit, SteadyDifference

LASTING = 7.0  # s, after which a shape is more likely the face at rest than a passing expression
_MOST_RISE = 0.0015  # m. Cheeks sink as someone lies down, and rise in a smile or a squint
_FRAMES_PER_FIT = 5
_STEADY = 0.0012  # m by which two fits in a row may differ
_LEAST_ELSEWHERE = 2 * LEAST_DIFFERENCE  # m, from which a difference counts even off the skin that is treated
_SAMPLE_SPACING = 0.003  # m
_NEAR_A_REGION = 0.02  # m
_MOST_COVERING = 4  # points
_MOST_UNLIKE = 2  # points


class RestingFace:
    """The measurement of the face's steady `difference` from its scan, which is None if that is too small to tell.

    It ends when two fits in a row agree on a face that is uncovered, and neither far from its scan nor grimacing.
    `obstacle` says what was last seen to prevent that. The tracker then matches the face as it was measured.
    """

    def __init__(self, face: Face, tracker: DepthTracker, skin: SkinCheck) -> None:
        self._scan_from_head = face.scan_from_head
        self._tracker = tracker
        self._skin = skin
        treated = np.vstack([region.skin(face.surface, _SAMPLE_SPACING).points for region in face.regions.values()])
        self._treated = cKDTree(apply(inverse(face.scan_from_head), treated))
        self._fit: DifferenceFit | None = None
        self._last_fitted: SteadyDifference | None = None
        self._began = math.inf
        self.is_known = False
        self.difference: SteadyDifference | None = None
        self.obstacle: str | None = None

    def measure(self, look: Look, eyewear_is_wrong: bool) -> None:
        """Take each frame until the face `is_known`."""
        self._began = min(self._began, look.frame.time)
        found = self._steady_difference(look, eyewear_is_wrong)
        if found is None:
            return
        if found.most_rise > _MOST_RISE and look.frame.time - self._began < LASTING:
            self.obstacle = "the skin stands out from its scan, as in a smile or a squint"
            return
        self.is_known = True
        on_treated_skin = np.linalg.norm(found.in_head(self._treated.data), axis=1).max()
        if on_treated_skin >= LEAST_DIFFERENCE or found.sizes.max() >= _LEAST_ELSEWHERE:
            self.difference = found
            self._tracker.reshape(found.in_head)

    def measure_again(self, look: Look, eyewear_is_wrong: bool) -> bool:
        """Take each frame of a hold that lasts. Whether the face has come to rest nearer its scan than it began."""
        if self.difference is None:
            return False
        change = self._steady_difference(look, eyewear_is_wrong)
        if change is None or change.sizes.max() < LEAST_DIFFERENCE:
            return False
        relaxed = self.difference.plus(change)
        if np.linalg.norm(relaxed.sizes) >= np.linalg.norm(self.difference.sizes):
            return False
        self.difference = relaxed
        self._tracker.reshape(change.in_head)
        return True

    def forget_frames(self) -> None:
        """Those of one hold say nothing of the next."""
        self._fit = None
        self._last_fitted = None

    def _steady_difference(self, look: Look, eyewear_is_wrong: bool) -> SteadyDifference | None:
        """From the face that the tracker matches, once two fits agree."""
        fit = self._fit = self._fit or DifferenceFit(self._tracker.map, self._scan_from_head)
        fit.add(look)
        if fit.frames < _FRAMES_PER_FIT:
            return None
        before = self._last_fitted
        fitted = fit.solve()
        self.forget_frames()
        if obstacle := self._not_at_rest(look, fitted, eyewear_is_wrong):
            self.obstacle = obstacle
            return None
        if before is None or fitted.less(before).sizes.max() > _STEADY:
            self._last_fitted = fitted
            return None
        return fitted.averaged_with(before)

    def _not_at_rest(self, look: Look, fitted: SteadyDifference, eyewear_is_wrong: bool) -> str | None:
        sizes = fitted.sizes
        differs = sizes.max() >= LEAST_DIFFERENCE
        if eyewear_is_wrong and differs:
            return "the eyewear may hide some of the skin"
        to_treated_skin = self._treated.query(self._skin.covering(look))[0]
        if np.count_nonzero(to_treated_skin < _NEAR_A_REGION) > _MOST_COVERING:
            return "something covers the skin that is to be treated"
        if sizes.max() > MOST_DIFFERENCE:
            return f"the face differs from its scan by over {MOST_DIFFERENCE * 1e3:.0f} mm"
        if slid_brows := self._skin.slid_brows(look):
            return slid_brows
        if not differs:
            return None
        near = np.linalg.norm(look.points - fitted.centres[sizes.argmax()], axis=1) < AROUND
        has_slid = self._skin.unlike_colours(look, near) > _MOST_UNLIKE
        return "the face's shape and colours are not the scan's" if has_slid else None
