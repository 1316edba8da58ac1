"""How far a proposal of landmarks can be trusted, in words for the person who will check it."""

from dataclasses import dataclass
from typing import Literal

from twin.face.landmarks.detection import Detection
from twin.face.landmarks.face_fit import CLEAR_LIKENESS, LEAST_LIKENESS

_AGREEMENT = 0.004  # metres between an eye or the mouth by shape and by colour
_FRINGE = "Hair seems to hang over the forehead, which can mislead both shape and colours: check every point."


@dataclass(frozen=True)
class Sureness:
    """A grade, and the sentences that give its grounds."""

    grade: Literal["high", "medium", "low"]
    grounds: tuple[str, ...]

    @property
    def doubts(self) -> list[str]:
        """The grounds that ask the person to check something."""
        return [sentence for sentence in self.grounds if ": check " in sentence]


def sureness_of(fit: Detection) -> Sureness:
    """High needs two witnesses that agree on the eyes and the mouth, the shape and the colours, and no fringe."""
    shape = (
        f"The shape's likeness to a face is {fit.shape.likeness:.2f} (1 is the average face, and under "
        f"{LEAST_LIKENESS} is refused), and the fitted face lies {fit.shape.misfit * 1e3:.1f} mm from the scan."
    )
    hairline = "The hairline is where the colour changes." if fit.hairline_seen else "The hairline is a guess."
    grounds = (shape, _of_the_eyes(fit), _of_the_mouth(fit), _FRINGE if fit.under_a_fringe else hairline)
    if fit.eyes_hidden or fit.shape.likeness < CLEAR_LIKENESS:
        return Sureness("low", grounds)
    return Sureness("high" if _eyes_agree(fit) and _mouth_agrees(fit) and not fit.under_a_fringe else "medium", grounds)


def _eyes_agree(fit: Detection) -> bool:
    return len(fit.eye_shifts) == 2 and max(fit.eye_shifts) <= _AGREEMENT


def _mouth_agrees(fit: Detection) -> bool:
    return fit.mouth_rise is not None and abs(fit.mouth_rise) <= _AGREEMENT


def _of_the_mouth(fit: Detection) -> str:
    if fit.mouth_rise is None:
        return "No colours show the mouth, and shape alone can put it 5 mm off: check its corners."
    advice = "." if _mouth_agrees(fit) else ": check its corners."
    return f"The colours show the mouth {abs(fit.mouth_rise) * 1e3:.1f} mm from where the shape does{advice}"


def _of_the_eyes(fit: Detection) -> str:
    if fit.eyes_hidden:
        return "The eyes seem covered or missing, and were placed from the brows and the nose: check their corners."
    if not fit.eye_shifts:
        return "No colours show the eyes, and shape alone can put them 7 mm off: check their corners."
    seen = "both eyes" if len(fit.eye_shifts) == 2 else "only one eye"
    advice = "." if _eyes_agree(fit) else ": check the corners."
    return f"The colours show {seen}, up to {max(fit.eye_shifts) * 1e3:.1f} mm from where the shape does{advice}"
