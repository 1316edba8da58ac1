"""The page on which landmarks are picked."""

from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.face.surface import Surface
from twin.geometry.frames import apply
from twin.report.face_view import packed
from twin.report.page import TEMPLATES

_MOST_FACES = 400_000
# In the order of picking: the name, what to look for, and its place on the page's sketch of a face.
_GUIDE = (
    ("eye_outer_right", "Right eye, outer corner", "where the lids meet, towards the ear", 31, 62),
    ("eye_inner_right", "Right eye, inner corner", "where the lids meet, beside the nose", 50, 63),
    ("eye_inner_left", "Left eye, inner corner", "where the lids meet, beside the nose", 70, 63),
    ("eye_outer_left", "Left eye, outer corner", "where the lids meet, towards the ear", 89, 62),
    ("nose_tip", "Tip of the nose", "its most forward point", 60, 85),
    ("mouth_right", "Mouth, right corner", "where the lips meet", 44, 105),
    ("mouth_left", "Mouth, left corner", "where the lips meet", 76, 105),
    ("chin", "Chin", "on the midline, where it starts to turn under", 60, 130),
    ("hairline", "Hairline", "on the midline, where the forehead ends; nothing above it is treated", 60, 18),
)


def picker_page(
    surface: Surface, metres_per_unit: float, scan_from_head: Floats | None, start: dict[str, Any], scan: str, out: str
) -> str:
    """`surface` is in metres, and the page works in the scan's unit. It opens on the face, if its pose is known."""
    shown = surface.coarsened(_MOST_FACES)
    axes: Floats
    if scan_from_head is None:
        centre, axes = np.median(shown.vertices, axis=0), np.eye(3)
        reach = float(np.quantile(np.linalg.norm(shown.vertices - centre, axis=1), 0.95))
    else:
        centre, axes, reach = apply(scan_from_head, np.array([0.0, -0.02, -0.02])), scan_from_head[:3, :3].T, 0.13
    view = {
        "points": packed((shown.vertices - centre) / reach),
        "faces": packed(shown.faces, "u4"),
        "colours": None if shown.colours is None else packed(shown.colours, "u1"),
        "centre": (centre / metres_per_unit).tolist(),
        "reach": reach / metres_per_unit,
        "axes": axes.tolist(),
    }
    return TEMPLATES.get_template("picker.html").render(view=view, start=start, guide=_GUIDE, scan=scan, out=out)
