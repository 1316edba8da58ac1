"""The named regions of a face, and where each lies on an average adult. A new region needs only an entry here.

Figures are millimetres in the head's frame: x to the subject's left, y up, z out of the face.
"""

import re
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats

WHOLE_FACE = "face"  # stands for all the named regions
_OWN_NAME = re.compile(r"[a-z][a-z0-9_]{0,39}")


def millimetres(*points: tuple[float, ...]) -> Floats:
    """(n, 3) metres, from points in millimetres."""
    return np.asarray(np.array(points, float) / 1000)


def mirrored(points: Floats) -> Floats:
    """The same (n, 3) points on the face's other side."""
    return np.asarray(points * np.array([-1.0, 1.0, 1.0]))


def both_sides(half: Floats) -> Floats:
    """A closed outline from its left half."""
    return np.vstack([half, mirrored(half[half[:, 0] > 0])[::-1]])


@dataclass(frozen=True, eq=False)
class RegionTemplate:
    """A region on the average face.

    The `outline` is generous, and the keep-outs are cut from it later. The paper registers a skill by its `anchors`,
    each with a weight. A motion that brings no direction of its own advances along `sweep`.
    """

    outline: Floats
    anchors: Floats
    weights: tuple[float, ...]
    sweep: tuple[float, float, float]

    @property
    def mirrored(self) -> "RegionTemplate":
        return RegionTemplate(mirrored(self.outline), mirrored(self.anchors), self.weights, self.sweep)


_FOREHEAD = RegionTemplate(
    outline=both_sides(
        millimetres((0, 74, 10), (28, 74, 4), (46, 68, -8), (53, 50, -11), (53, 24, -4), (25, 22, 19), (0, 22, 21))
    ),
    anchors=millimetres(
        (-46, 66, -7), (0, 70, 11), (46, 66, -7), (52, 48, -9), (50, 29, -1),
        (0, 28, 21), (-50, 29, -1), (-52, 48, -9), (0, 49, 18),
    ),
    weights=(1, 20, 1, 1, 1, 1, 1, 1, 1),
    sweep=(1, 0, 0),
)  # fmt: skip
_CHEEK = RegionTemplate(
    outline=millimetres(
        (21, -16, 10), (42, -12, 3), (62, -12, -18), (67, -28, -33), (65, -55, -36), (57, -80, -33),
        (45, -88, -15), (35, -80, 2), (32, -62, 9), (25, -46, 12), (22, -32, 13),
    ),
    anchors=millimetres(
        (25, -28, 11), (45, -26, 3), (65, -26, -26), (62, -62, -30), (46, -84, -13), (33, -60, 9), (48, -46, 3)
    ),
    weights=(1, 1, 1, 1, 1, 1, 100),
    sweep=(0, -1, 0),
)  # fmt: skip
_CHIN = RegionTemplate(
    outline=both_sides(
        millimetres((0, -82, 18), (22, -82, 10), (26, -95, 3), (22, -106, 0), (12, -113, 3), (0, -114, 6))
    ),
    anchors=millimetres((0, -88, 14), (23, -90, 7), (19, -107, 2), (0, -112, 8), (-19, -107, 2), (-23, -90, 7)),
    weights=(1, 10, 10, 1, 10, 10),
    sweep=(-1, 0, 0),
)

# In the order of treatment, which goes round the face so that the moves between regions are short.
REGIONS = {
    "forehead": _FOREHEAD,
    "cheek_left": _CHEEK,
    "chin": _CHIN,
    "cheek_right": _CHEEK.mirrored,
}
PAPER_REGIONS = ("forehead", "cheek_left", "cheek_right", "chin")  # a `-v0` environment draws from these, by index


def is_own_name(name: str) -> bool:
    """Whether a clinician's own area may be called this. Such a name is safe in any page, table or command."""
    return bool(_OWN_NAME.fullmatch(name)) and name != WHOLE_FACE and name not in REGIONS
