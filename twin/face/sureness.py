"""How far a proposal of landmarks can be trusted, in words for the person who will check it."""

from dataclasses import dataclass
from typing import Literal

from twin.face.detection import Fit
from twin.face.face_fit import LEAST_LIKENESS

_CLEAR_LIKENESS = 0.8  # clean scans of faces reach this
_AGREEMENT = 0.004  # metres between an eye by shape and by colour


@dataclass(frozen=True)
class Sureness:
    """A grade, and the sentences that give its grounds."""

    grade: Literal["high", "medium", "low"]
    grounds: tuple[str, ...]


def sureness_of(fit: Fit) -> Sureness:
    """High needs two witnesses that agree on both eyes: a shape that is clearly a face's, and the colours."""
    is_clear = fit.shape.likeness >= _CLEAR_LIKENESS
    eyes_agree = len(fit.eye_shifts) == 2 and max(fit.eye_shifts) <= _AGREEMENT
    shape = (
        f"The shape's likeness to a face is {fit.shape.likeness:.2f} (1 is the average face, and under "
        f"{LEAST_LIKENESS} is refused), and the fitted face lies {fit.shape.misfit * 1e3:.1f} mm from the scan."
    )
    hairline = "The hairline is where the colour changes." if fit.hairline_seen else "The hairline is a guess."
    grounds = (shape, _of_the_eyes(fit.eye_shifts), hairline)
    if not is_clear:
        return Sureness("low", grounds)
    return Sureness("high" if eyes_agree else "medium", grounds)


def _of_the_eyes(shifts: tuple[float, ...]) -> str:
    if not shifts:
        return "No colours show the eyes, and shape alone can put them 7 mm off: check their corners."
    seen = "both eyes" if len(shifts) == 2 else "only one eye"
    advice = "." if len(shifts) == 2 and max(shifts) <= _AGREEMENT else ": check the corners."
    return f"The colours show {seen}, up to {max(shifts) * 1e3:.1f} mm from where the shape does{advice}"
