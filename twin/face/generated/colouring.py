"""One subject's colours: a skin tone, tinted and then painted with hair, brows and lashes."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from twin.arrays import Floats
from twin.face.generated import features
from twin.face.generated.average import average_head
from twin.face.generated.grooming import Grooming
from twin.face.generated.measures import deviations
from twin.face.generated.signed_distance import bell, smoothstep

# sRGB, from light to dark.
_SKIN = np.array([[244, 212, 192], [234, 194, 168], [218, 171, 140], [166, 117, 86], [98, 66, 51]])
_SKIN_TYPES = np.array([[1], [2], [3], [4.5], [6]])  # Fitzpatrick's, that those stand for
_HAIR = np.array([[168, 132, 88], [112, 78, 52], [70, 51, 40], [40, 32, 29], [24, 21, 21]])
_MOLE = np.array([0.55, 0.48, 0.48])  # factors on the skin's tone


def coloured(seed: int, grooming: Grooming, cover: dict[str, Floats]) -> NDArray[np.uint8]:
    """(n, 3) sRGB colours for the vertices. `cover` is the grooming's."""
    tone, own = deviations(seed, "colours", 2)
    hair = _shade(_HAIR, tone + 0.5 * own) if grooming.pale_hair is None else np.array(grooming.pale_hair)
    skin = _shade(_SKIN, tone) * _skin_tint() * (1 + np.outer(cover["marks"], _MOLE - 1))
    grain, lashes = _grain_and_lashes()
    brows = cover["brows"] * (0.72 + 0.07 * grain)
    scalp = cover["hair"] * (0.86 + 0.11 * smoothstep(average_head().vertices[:, 1], -20, 60))
    hairy = np.clip(scalp + brows + lashes, 0, 1)[:, None]
    mixed = skin * (1 - hairy) + hair * hairy * (1 + 0.05 * grain - 0.5 * lashes)[:, None]
    colours: NDArray[np.uint8] = np.clip(mixed, 0, 255).round().astype(np.uint8)
    return colours


def skin_type_of(seed: int) -> int:
    """The Fitzpatrick type of that subject's tone."""
    return round(_shade(_SKIN_TYPES, deviations(seed, "colours", 2)[0]).item())


def _shade(palette: Floats, score: float) -> Floats:
    return np.array([np.interp(ndtr(score), np.linspace(0, 1, len(palette)), channel) for channel in palette.T])


@cache
def _grain_and_lashes() -> tuple[Floats, Floats]:
    """(n,) each: noise for hair to vary by, and how much of a vertex the lashes cover."""
    x, y, z = average_head().vertices.T
    front = z > features.FRONT_FROM
    lashes = bell(y - features.lash_line(np.abs(x)), -0.2, 0.85) * features.within_eye(np.abs(x)) * front
    return np.random.default_rng(0).standard_normal(len(x)), lashes


@cache
def _skin_tint() -> Floats:
    """(n, 3) factors on the skin's tone: blood near the surface, and the shade in creases that no lamp reaches."""
    head = average_head()
    x = np.abs(head.vertices[:, 0])
    y = head.vertices[:, 1]
    z = head.vertices[:, 2]
    front = smoothstep(z, -50, -20)
    ear = head.ear_ring.astype(float)
    flush = front * (bell(x, 44, 20) * bell(y, -32, 19) + 0.8 * bell(x, 0, 15) * bell(y, -30, 12))
    _, parting_height, _ = features.lips(x)
    within_mouth = smoothstep(x, features.MOUTH_CORNER + 1.5, features.MOUTH_CORNER - 2)
    parting = bell(y, parting_height, 0.7) * within_mouth * front
    crease = bell(y, features.lid_crease(x), 1.2) * features.within_eye(x) * front
    tints = [
        (flush + 0.7 * smoothstep(ear, 0, 5), (0.995, 0.94, 0.94)),
        (front * bell(x, 28, 17) * bell(y, 1, 11), (0.9, 0.86, 0.88)),
        (crease, (0.88, 0.85, 0.85)),
        (head.cover["lips"], (0.89, 0.755, 0.81)),
        (parting, (0.5, 0.42, 0.42)),
        (head.cover["nostrils"], (0.4, 0.3, 0.3)),
        (smoothstep(ear, 15, 21) + 0.45 * bell(ear, 10.5, 1.5), (0.72, 0.64, 0.62)),
    ]
    tint: Floats = np.prod([1 + np.outer(amount, np.subtract(factor, 1)) for amount, factor in tints], axis=0)
    return tint
