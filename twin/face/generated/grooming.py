"""One subject's own hairline, fringe, brows and mole. Millimetres, on the average head."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.face.generated import features
from twin.face.generated.average import average_head
from twin.face.generated.signed_distance import bell, smoothstep

_CHANCE_OF_FRINGE = 0.35
_CHANCE_OF_MOLE = 0.3
_CHANCE_OF_PALE_HAIR = 0.3
_PALE_HAIR = ((222, 190, 128), (176, 174, 172), (232, 230, 226), (170, 84, 40))  # sRGB: fair, grey, white and red
_MOLE_RADIUS = 2.4


@dataclass(frozen=True)
class Grooming:
    """A subject's hair, brows and mole. Lengths are how far each thing reaches beyond the average head's."""

    peak: float = 0.0  # of the hairline, down the middle of the forehead
    temples: float = 0.0  # of the hairline, down its corners
    fringe: float = 0.0
    fringe_slant: float = 0.0
    brow_lift: float = 0.0
    brow_fullness: float = 0.0
    mole: tuple[float, float] | None = None  # seen from the front
    pale_hair: tuple[int, int, int] | None = None

    @classmethod
    def drawn(cls, seed: int) -> "Grooming":
        """Seed 0 gives the average."""
        if seed == 0:
            return cls()
        rng = np.random.default_rng([seed, *b"grooming"])
        has_fringe, has_mole, is_pale = rng.random(3) < (_CHANCE_OF_FRINGE, _CHANCE_OF_MOLE, _CHANCE_OF_PALE_HAIR)
        return cls(
            peak=rng.uniform(0, 7),
            temples=rng.uniform(0, 8),
            fringe=has_fringe * rng.uniform(10, 24),
            fringe_slant=has_fringe * rng.uniform(-0.2, 0.2),
            brow_lift=rng.uniform(-1, 4),
            brow_fullness=rng.uniform(-0.5, 1.5),
            mole=(rng.choice((-1, 1)) * rng.uniform(36, 54), rng.uniform(-62, -34)) if has_mole else None,
            pale_hair=_PALE_HAIR[rng.integers(len(_PALE_HAIR))] if is_pale else None,
        )

    def cover(self) -> dict[str, Floats]:
        """As the average head's, with this subject's hair and brows, and `marks`."""
        head = average_head()
        x, y, z = head.vertices.T
        if self == Grooming():
            return head.cover | {"marks": np.zeros(len(x))}
        front = z > features.FRONT_FROM
        lowered = self.peak * bell(x, 0, 14) + self.temples * bell(np.abs(x), 48, 18)
        if self.fringe:
            lowered = np.maximum(lowered, self.fringe + self.fringe_slant * x + 1.5 * np.sin(x / 2.5))
        hair = np.maximum(head.cover["hair"], front * smoothstep(y + lowered - features.HAIRLINE, -2, 2))
        brows = front * features.in_brow(np.abs(x), y - self.brow_lift, self.brow_fullness)
        marks = np.zeros(len(x))
        if self.mole is not None:
            from_mole = np.hypot(x - self.mole[0], y - self.mole[1])
            marks = front * smoothstep(from_mole, _MOLE_RADIUS + 0.7, _MOLE_RADIUS - 0.7)
        return head.cover | {"hair": hair, "brows": brows, "marks": marks}
