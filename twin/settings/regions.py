"""The named regions of a face, and where each lies on an average adult. A new region needs only an entry here.

Figures are millimetres in the head's frame: x to the subject's left, y up, z out of the face.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from twin.arrays import Floats

WHOLE_FACE = "face"  # stands for all the named regions
MAIN_PATCH = "front"  # of a region that has further sides
OWN_KIND = "own"  # of a clinician's area, and of such a side
_OWN_NAME = re.compile(r"[a-z][a-z0-9_]{0,39}")
_PATCH_NAME = re.compile(rf"({_OWN_NAME.pattern})\.[a-z0-9]{{1,8}}")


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
    each with a weight, which correspond between regions of one `kind`.
    A motion that brings no direction of its own advances along `sweep`.

    Where one plane cannot see it all, `sides` are further outlines by name, each with a plane of its own.
    `usually_hair` is the share of the outline that hair covers even when it is tied back.
    """

    kind: str
    outline: Floats
    anchors: Floats
    weights: tuple[float, ...]
    sweep: tuple[float, float, float]
    usually_hair: float = 0.0
    sides: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def mirrored(self) -> "RegionTemplate":
        x, y, z = self.sweep
        return replace(self, outline=mirrored(self.outline), anchors=mirrored(self.anchors), sweep=(-x, y, z))


_FOREHEAD = RegionTemplate(
    kind="forehead",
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
    kind="cheek",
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
    kind="chin",
    outline=both_sides(
        millimetres((0, -82, 18), (22, -82, 10), (26, -95, 3), (22, -106, 0), (12, -113, 3), (0, -114, 6))
    ),
    anchors=millimetres((0, -88, 14), (23, -90, 7), (19, -107, 2), (0, -112, 8), (-19, -107, 2), (-23, -90, 7)),
    weights=(1, 10, 10, 1, 10, 10),
    sweep=(-1, 0, 0),
)
# The outlines below lap over their neighbours', so that no strip is left between them on any face.
_TEMPLE = RegionTemplate(
    kind="temple",
    outline=millimetres(
        (40, 74, -2), (59, 68, -24), (68, 40, -38), (72, 10, -46), (73, -16, -48),
        (57, -19, -10), (50, -2, -3), (47, 24, 3), (46, 50, -1),
    ),
    anchors=millimetres(
        (50, 62, -11), (58, 52, -22), (63, 32, -28), (66, 8, -30),
        (70, -12, -40), (61, -12, -17), (58, 12, -14), (54, 38, -8),
    ),
    weights=(1,) * 8,
    sweep=(0, -1, 0),
    usually_hair=0.25,
)  # fmt: skip
_JAW = RegionTemplate(
    kind="jaw",
    outline=millimetres(
        (73, -12, -48), (71, -35, -46), (67, -60, -44), (59, -85, -38), (46, -103, -22), (22, -115, -4), (16, -108, 5),
        (20, -95, 8), (17, -80, 13), (33, -66, 7), (38, -74, 0), (46, -80, -11), (55, -73, -25), (62, -53, -27),
        (64, -28, -24), (60, -12, -15),
    ),
    anchors=millimetres(
        (65, -16, -25), (71, -18, -44), (68, -45, -43), (62, -72, -39), (52, -93, -27),
        (36, -106, -10), (25, -106, 0), (26, -85, 7), (42, -86, -8), (59, -70, -31),
    ),
    weights=(1,) * 10,
    sweep=(-0.4, -0.8, 0.45),
)  # fmt: skip
_NOSE_SIDE = millimetres((3, -4, 22), (4, -34, 38), (15, -42, 24), (24, -40, 11), (27, -18, 8), (14, -4, 9))
_NOSE = RegionTemplate(
    kind="nose",
    outline=both_sides(millimetres((0, 26, 21), (12, 26, 20), (10, 0, 14), (9, -20, 26), (9, -38, 32), (0, -40, 36))),
    anchors=millimetres((0, 20, 20), (7, -5, 18), (7, -31, 36), (-7, -31, 36), (-7, -5, 18)),
    weights=(1,) * 5,
    sweep=(0, -1, 0),
    sides={"left": _NOSE_SIDE, "right": mirrored(_NOSE_SIDE)},
)
_UPPER_LIP = RegionTemplate(
    kind="upper_lip",
    outline=both_sides(
        millimetres((0, -46, 26), (24, -39, 12), (30, -48, 10), (36, -66, 6), (22, -68, 15), (0, -64, 26))
    ),
    anchors=millimetres(
        (0, -51, 25), (12, -50, 21), (24, -46, 12), (31, -60, 9), (18, -59, 19), (0, -58, 26),
        (-18, -59, 19), (-31, -60, 9), (-24, -46, 12), (-12, -50, 21), (0, -54, 25),
    ),
    weights=(1,) * 11,
    sweep=(1, 0, 0),
)  # fmt: skip

REGIONS = {
    "forehead": _FOREHEAD,
    "temple_left": _TEMPLE,
    "cheek_left": _CHEEK,
    "jaw_left": _JAW,
    "chin": _CHIN,
    "jaw_right": _JAW.mirrored,
    "temple_right": _TEMPLE.mirrored,
    "cheek_right": _CHEEK.mirrored,
    "upper_lip": _UPPER_LIP,
    "nose": _NOSE,
}
PART_ALLOWANCE = 0.15  # by which a part of the whole face may be covered less. On the smallest, that is under a spot
PAPER_REGIONS = ("forehead", "cheek_left", "cheek_right", "chin")  # a `-v0` environment draws from these, by index


def is_own_name(name: str) -> bool:
    """Whether a clinician's own area may be called this. Such a name is safe in any page, table or command."""
    return bool(_OWN_NAME.fullmatch(name)) and name != WHOLE_FACE and name not in REGIONS


def patch_name(area: str, which: str | int) -> str:
    """An area that needs several planes is planned in patches, such as `nose.left`, or the lesion `freckles.3`."""
    return f"{area}.{which}"


def is_lesion_name(name: str) -> bool:
    return name.partition(".")[2].isdigit()


def area_of(name: str) -> str:
    """The area that a patch belongs to. Any other name is returned as it is."""
    patch = _PATCH_NAME.fullmatch(name)
    return patch[1] if patch else name


def template_of(name: str) -> RegionTemplate | None:
    """That of a named region, or of its main patch."""
    area = area_of(name)
    return REGIONS.get(area) if name in (area, patch_name(area, MAIN_PATCH)) else None


def kind_of(name: str) -> str:
    template = template_of(name)
    return template.kind if template else OWN_KIND
