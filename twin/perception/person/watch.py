"""Watch the person, as against tracking the head: the eyewear, and the skin that is about to be treated."""

import math
from typing import NamedTuple, Protocol

from twin.face.face import Face
from twin.perception.beat import Beat
from twin.perception.head.tracking import DepthTracker
from twin.perception.look import Look
from twin.perception.person.eyewear_check import EyewearCheck
from twin.perception.person.heights import Heights
from twin.perception.person.resting_face import LASTING, RestingFace
from twin.perception.person.skin_check import SkinCheck
from twin.perception.person.steady_difference import SteadyDifference

SETTLED = 0.3  # s for which skin must look right before a hold ends
REMEDY = "Ask the person to relax the face and to keep hands and hair away, or scan again"
_OR_START_AGAIN = ". If the face was not at rest at the start, start again"
_NO_COLOURS = (
    "the camera gives no colours, or they are too dark or too bright to show skin that slides. Light the face evenly, "
    "or lower camera.rate to one at which the camera has colour"
)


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
    """A `Watch`, or a model of one. Its `warnings` are what a reader of the run should know."""

    warnings: tuple[str, ...]

    def see(self, look: Look | None, trusted: bool, eager: bool) -> tuple[Watched, Heights | None]:
        """Take each new frame, with its look if it has one. `trusted` is whether the head's pose in it is.

        It is `eager` if a pulse may follow.
        """


class Watch:
    """The camera's check on the eyewear and the skin, which holds the treatment while either looks wrong.

    It first measures the face's steady difference from its scan, unless that is too small to tell. A hold ends only
    on frames that show the skin to be right, and never because they show less.

    Unless the run is `live`, missing eyewear and missing colours go among the warnings.
    """

    def __init__(self, face: Face, tracker: DepthTracker, live: bool = True) -> None:
        self._beat = Beat(tracker.cell.camera.rate)
        self._live = live
        self._eyewear = EyewearCheck(face, self._beat)
        self._skin = SkinCheck(face, tracker, self._beat)
        self._resting = RestingFace(face, tracker, self._skin)
        self._right_since = math.inf
        self._last_unheld = math.inf
        self._wrong: str | None = None
        self._warnings: dict[str, str] = {}
        self.warnings: tuple[str, ...] = ()
        if face.seen.photograph is None:
            self._warn(
                "colours",
                "The skin was watched by depth alone, since the scan's colours are not known. Skin that slides, as "
                "when the brows are raised, and anything flat on it are then unguarded.",
            )
        elif self._skin.misses_brows:
            self._warn(
                "brows", "The brows are too like the skin in colour to be watched, so raised brows are unguarded."
            )

    def see(self, look: Look | None, trusted: bool, eager: bool) -> tuple[Watched, Heights | None]:
        known = self._resting.difference
        on_the_beat = look is not None and self._beat.comes(look.frame.time)
        if look and on_the_beat:  # trusted or not, since the face's difference from its scan may be why not
            self._find_rest(look)
        if look and trusted and on_the_beat:
            self._eyewear.see(look.points)
        eyewear = self._eyewear.problem if self._live else None
        if not self._resting.is_known:
            obstacle = self._resting.obstacle
            return (Watched(eyewear, f"{obstacle}. {REMEDY}") if obstacle else OPENING._replace(eyewear=eyewear)), None
        heights = None
        if look and trusted:
            heights = self._check(look, on_the_beat, eager)
        else:
            self._right_since = math.inf
        blind = _NO_COLOURS if self._skin.lacks_colour else None
        if not self._live:
            for name, problem in (("eyewear", self._eyewear.problem), ("colours", blind)):
                if problem and name not in self._warnings:
                    self._warn(name, f"A live run would not have fired: {problem}.")
            blind = None
        newly_measured = None if self._resting.difference is known else self._resting.difference
        if newly_measured:
            size = f"{newly_measured.sizes.max() * 1e3:.1f} mm"
            self._warn(
                "difference",
                f"The face at rest differs from its scan by up to {size}. That was measured, and the path follows it.",
            )
        return Watched(eyewear, blind or self._wrong, newly_measured, stirs=self._skin.stirs), heights

    def _warn(self, name: str, words: str) -> None:
        self._warnings[name] = words
        self.warnings = tuple(self._warnings.values())

    def _find_rest(self, look: Look) -> None:
        """An expression that was taken for the resting face starts a hold as it ends, which would never end itself."""
        eyewear_is_wrong = self._eyewear.fault is not None and self._live
        if not self._resting.is_known:
            self._resting.measure(look, eyewear_is_wrong)
            self._last_unheld = look.frame.time
        elif look.frame.time - self._last_unheld < LASTING:
            self._resting.forget_frames()
        elif self._resting.measure_again(look, eyewear_is_wrong):
            self._skin.forget_usual_shape()
            self._warn(
                "again",
                "The face was not at rest at the start, and was measured again when it relaxed. "
                "The pulses before then may lie some millimetres from their places.",
            )
        elif self._skin.has_relaxed:
            self._skin.forget_usual_shape()

    def _check(self, look: Look, on_the_beat: bool, eager: bool) -> Heights:
        time = look.frame.time
        holding = self._wrong is not None
        wrong, heights = self._skin.see(look, holding, on_the_beat, eager)
        if wrong:
            self._wrong = f"{wrong}. {REMEDY}" + (_OR_START_AGAIN if self._resting.difference else "")
        if wrong or (holding and on_the_beat and not self._skin.shows_what_was_wrong(look)):
            self._right_since = math.inf
        elif on_the_beat:
            self._right_since = min(self._right_since, time)
        if time - self._right_since >= SETTLED:
            self._wrong = None
        if self._wrong is None:
            self._last_unheld = time
        return heights
