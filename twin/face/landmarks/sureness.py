"""How far a proposal of landmarks can be trusted, in words for the person who will check it."""

from dataclasses import dataclass
from typing import Literal

from twin.face.landmarks.detection import Detection
from twin.face.landmarks.face_fit import CLEAR_LIKENESS, LEAST_LIKENESS

_AGREEMENT = 0.004  # metres between an eye by shape and by colour


@dataclass(frozen=True)
class Sureness:
    """A grade, and the sentences that give its grounds."""

    grade: Literal["high", "medium", "low"]
    grounds: tuple[str, ...]


def sureness_of(fit: Detection) -> Sureness:
    """High needs two witnesses that agree on both eyes: a shape that is clearly a face's, and the colours."""
    shape = (
        f"The shape's likeness to a face is {fit.shape.likeness:.2f} (1 is the average face, and under "
        f"{LEAST_LIKENESS} is refused), and the fitted face lies {fit.shape.misfit * 1e3:.1f} mm from the scan."
    )
    hairline = "The hairline is where the colour changes." if fit.hairline_seen else "The hairline is a guess."
    grounds = (shape, _of_the_eyes(fit), hairline)
    if fit.eyes_hidden or fit.shape.likeness < CLEAR_LIKENESS:
        return Sureness("low", grounds)
    return Sureness("high" if _eyes_agree(fit) else "medium", grounds)


def _eyes_agree(fit: Detection) -> bool:
    return len(fit.eye_shifts) == 2 and max(fit.eye_shifts) <= _AGREEMENT


def _of_the_eyes(fit: Detection) -> str:
    if fit.eyes_hidden:
        return "The eyes seem covered or missing, and were placed from the brows and the nose: check their corners."
    if not fit.eye_shifts:
        return "No colours show the eyes, and shape alone can put them 7 mm off: check their corners."
    seen = "both eyes" if len(fit.eye_shifts) == 2 else "only one eye"
    advice = "." if _eyes_agree(fit) else ": check the corners."
    return f"The colours show {seen}, up to {max(fit.eye_shifts) * 1e3:.1f} mm from where the shape does{advice}"
