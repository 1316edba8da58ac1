"""One synthetic subject's head."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Floats, Ints, Mask
from twin.face.generated.average import average_head
from twin.face.generated.colouring import coloured
from twin.face.generated.grooming import Grooming
from twin.face.generated.measures import Measures
from twin.face.generated.shaping import shaped
from twin.face.landmarks.points import NAMES


@dataclass(frozen=True)
class GeneratedHead:
    """A synthetic head: a closed surface with its eyes shut. All have the same faces, and differ in the rest."""

    vertices: Floats
    """(n, 3), in metres."""
    faces: Ints
    """(m, 3), wound outwards."""
    colours: NDArray[np.uint8]
    """(n, 3), sRGB."""
    landmarks: dict[str, Floats]
    """The nine landmarks, each a vertex."""
    features: dict[str, Mask]
    """(n,) each: the vertices of the eyes, brows, lips, nostrils, hair and marks. This is truth, for the verdict."""


def generate_head(seed: int = 0, *, plain: bool = False, **measures: float) -> GeneratedHead:
    """The head of subject `seed`, with any fields of `Measures` given in metres. Seed 0 is the average head.

    A `plain` head has the average one's hairline and brows, and no fringe or mole.
    """
    vertices = shaped(Measures.drawn(seed).overridden(measures), seed) / 1000
    average = average_head()
    landmarks = {name: vertices[average.points[name]].copy() for name in NAMES}
    grooming = Grooming() if plain else Grooming.drawn(seed)
    cover = grooming.cover()
    features = {name: share > 0.5 for name, share in cover.items()}
    return GeneratedHead(vertices, average.faces.copy(), coloured(seed, grooming, cover), landmarks, features)
