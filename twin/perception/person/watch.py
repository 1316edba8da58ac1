"""Watch the person, as against tracking the head: the eyewear, and the skin that is about to be treated."""

import math
from typing import NamedTuple, Protocol

from twin.arrays import Floats
from twin.face.face import Face
from twin.geometry.frames import apply, inverse
from twin.perception.head.tracking import DepthTracker
from twin.perception.look import Look
from twin.perception.person.eyewear_check import EyewearCheck
from twin.perception.person.resting_face import LASTING, RestingFace
from twin.perception.person.skin_check import SkinCheck
from twin.perception.person.steady_difference import SteadyDifference

SETTLED = 0.3  # s for which skin must look right before a hold ends
_REMEDY = "Ask the person to relax the face and to keep hands and hair away, or scan again"
_OR_START_AGAIN = ". If the face was not at rest at the start, start again"


class Watched(NamedTuple):
    """The watch's finding in one frame: what is wrong with the `eyewear` and with the `skin`, if anything.

    A frame may bring a new `difference`. While `opening`, the skin has not been judged yet, for better or worse.
    While the skin `stirs`, it may have begun to move.
    """

    eyewear: str | None = None
    skin: str | None = None
    difference: SteadyDifference | None = None
    opening: bool = False
    stirs: bool = False


OPENING = Watched(skin="the face has not held still for long enough to be compared with its scan", opening=True)


class Watcher(Protocol):
    """What the controller asks of a `Watch`, or of its recording."""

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
        self._head_from_scan = inverse(face.scan_from_head)
        self._eyewear = EyewearCheck(face)
        self._eyewear_only_warns = eyewear_only_warns
        self._eyewear_warning: str | None = None
        self._skin = SkinCheck(face, tracker.map)
        self._resting = RestingFace(face, tracker, self._skin)
        self._was_measured_again = False
        self._look: Look | None = None
        self._held_spot: Floats | None = None
        self._last_wrong = -math.inf
        self._last_right = math.inf
        self._wrong: str | None = None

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
        if difference := self._resting.difference:
            warnings.append(
                f"The face at rest differs from its scan by up to {difference.sizes.max() * 1e3:.1f} mm. "
                "That was measured, and the path follows it."
            )
        if self._was_measured_again:
            warnings.append(
                "The face was not at rest at the start, and was measured again when it relaxed. "
                "The pulses before then may lie some millimetres from their places."
            )
        return warnings

    def see(self, look: Look | None, trusted: bool) -> Watched:
        known = self._resting.difference
        if look:  # trusted or not, since the face's difference from its scan may be why not
            self._find_rest(look)
        if look and trusted:
            self._check(look)
        eyewear = None if self._eyewear_only_warns else self._eyewear.problem
        if self._resting.is_known:
            newly_measured = None if self._resting.difference is known else self._resting.difference
            return Watched(eyewear, self._wrong, newly_measured, stirs=self._skin.stirs)
        if self._resting.obstacle:
            return Watched(eyewear, f"{self._resting.obstacle}. {_REMEDY}")
        return OPENING._replace(eyewear=eyewear)

    def inspect(self, spot: Floats) -> str | None:
        if self._look is None or not self._resting.is_known:
            return OPENING.skin
        if self._wrong is None:
            in_head = apply(self._head_from_scan, spot)
            self._hold_if(self._skin.at_the_spot(self._look, in_head, holding=False), self._look)
            self._held_spot = in_head if self._wrong else None
        return self._wrong

    def _find_rest(self, look: Look) -> None:
        """An expression that was taken for the resting face starts a hold as it ends, which would never end itself."""
        eyewear_is_wrong = self._eyewear.fault is not None and not self._eyewear_only_warns
        if not self._resting.is_known:
            self._resting.measure(look, eyewear_is_wrong)
            self._last_right = look.frame.time
        elif look.frame.time - self._last_right < LASTING:
            self._resting.forget_frames()
        elif self._resting.measure_again(look, eyewear_is_wrong):
            self._was_measured_again = True
            self._skin.forget_usual_shape()
        elif self._skin.has_relaxed:
            self._skin.forget_usual_shape()

    def _check(self, look: Look) -> None:
        self._look = look
        self._eyewear.see(look.points)
        if not self._resting.is_known:
            return
        if self._eyewear_only_warns:
            self._eyewear_warning = self._eyewear_warning or self._eyewear.problem
        holding = self._wrong is not None
        wrong = self._skin.around_the_beam(look, holding)
        if self._held_spot is not None:
            wrong = wrong or self._skin.at_the_spot(look, self._held_spot, holding)
        self._hold_if(wrong, look)
        if look.frame.time - self._last_wrong >= SETTLED:
            self._wrong = None
            self._held_spot = None
            self._last_right = look.frame.time

    def _hold_if(self, wrong: str | None, look: Look) -> None:
        if wrong:
            self._wrong = f"{wrong}. {_REMEDY}" + (_OR_START_AGAIN if self._resting.difference else "")
            self._last_wrong = look.frame.time
