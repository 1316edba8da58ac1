"""The anthropometric measures that set a head's proportions."""

from dataclasses import asdict, dataclass
from numbers import Integral, Real
from typing import NamedTuple, Self

import numpy as np

from twin.errors import InputError

NOSE_BELOW_EYES = 0.82  # the share of the nose's length that lies under the eye line


class Spread(NamedTuple):
    """A measure's standard deviation among adults, in metres, and its correlation with breadth and with height."""

    deviation: float
    breadth: float
    height: float


SPREADS = {
    "eye_width": Spread(0.0036, 0.85, 0.25),
    "face_width": Spread(0.0055, 0.90, 0.25),
    "face_height": Spread(0.0080, 0.25, 0.94),
    "forehead_height": Spread(0.0045, 0.15, 0.85),
    "nose_length": Spread(0.0030, 0.15, 0.75),
    "nose_width": Spread(0.0030, 0.60, 0.10),
    "nose_protrusion": Spread(0.0030, 0.10, 0.50),
    "mouth_width": Spread(0.0032, 0.65, 0.20),
}
POSSIBLE_DEVIATIONS = 4.0
DRAWN_DEVIATIONS = 2.3  # so that no draw, however unlucky, is refused as impossible


@dataclass(frozen=True)
class Measures:
    """An adult head's measures in metres, each along one of the head's axes. The defaults are the average head."""

    eye_width: float = 0.090
    """Between the outer eye corners."""
    face_width: float = 0.143
    """Across the cheekbones' arches, in front of the ears."""
    face_height: float = 0.173
    """From the chin's most forward point up to the hairline."""
    forehead_height: float = 0.073
    """From the outer eye corners up to the hairline."""
    nose_length: float = 0.053
    """From the foot of the nose (subnasale) up to its root (nasion)."""
    nose_width: float = 0.035
    """Across the wings."""
    nose_protrusion: float = 0.040
    """From the outer eye corners forward to the tip."""
    mouth_width: float = 0.050
    """Between the corners of the mouth."""

    def __post_init__(self) -> None:
        for name, spread in SPREADS.items():
            average = getattr(Measures, name)
            reach = POSSIBLE_DEVIATIONS * spread.deviation
            _require(name, getattr(self, name), average - reach, average + reach, "for an adult")
        above_lip = self.forehead_height + NOSE_BELOW_EYES * self.nose_length
        shortest = above_lip + 0.036
        tallest = above_lip + 0.080
        _require("face_height", self.face_height, shortest, tallest, "at this forehead_height and nose_length")
        _require("eye_width", self.eye_width, 0.52 * self.face_width, 0.74 * self.face_width, "at this face_width")

    @classmethod
    def drawn(cls, seed: int) -> Self:
        """Plausible adult measures, correlated through overall breadth and height. Seed 0 gives the average."""
        breadth, height, *own_scores = deviations(seed, "measures", 2 + len(SPREADS))
        values = {}
        for (name, spread), own in zip(SPREADS.items(), own_scores, strict=True):
            unexplained = np.sqrt(1 - spread.breadth**2 - spread.height**2)
            score = spread.breadth * breadth + spread.height * height + unexplained * own
            values[name] = float(getattr(cls, name) + spread.deviation * score)
        return cls(**values)

    def overridden(self, given: dict[str, float]) -> Self:
        """These measures with some replaced."""
        if unknown := sorted(given.keys() - SPREADS.keys()):
            raise InputError(f"A head has no measure {unknown[0]!r}. Choose from {', '.join(SPREADS)}.")
        return type(self)(**(asdict(self) | given))


def deviations(seed: int, topic: str, count: int) -> list[float]:
    """How far a subject is from average in `count` respects: bounded normal scores, independent between topics."""
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"A head's seed is {seed!r}. Give a whole number, 0 or more.")
    if seed == 0:
        return [0.0] * count
    scores = np.random.default_rng([seed, *topic.encode()]).standard_normal(count)
    return list(np.clip(scores, -DRAWN_DEVIATIONS, DRAWN_DEVIATIONS))


def _require(name: str, value: object, low: float, high: float, when: str) -> None:
    if not isinstance(value, Real) or not round(low, 4) <= float(value) <= round(high, 4):
        raise InputError(f"The head's {name} is {value!r}. Give {low:.4f} to {high:.4f} metres, as is possible {when}.")
