"""The page on which landmarks are picked."""

import math
from typing import Any

import numpy as np
from PIL import Image

from twin.arrays import Floats
from twin.face.skin_map import SkinMap
from twin.face.surface import Surface
from twin.face.texture import NO_IMAGE, Texture
from twin.face.unwrapped import AHEAD, CELL
from twin.geometry.frames import apply
from twin.report.face_view import packed
from twin.report.page import TEMPLATES
from twin.report.skin_view import data_address, legend, tinted

_MOST_FACES = 400_000
_ATLAS = 4096  # pixels each way, which any WebGL can hold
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
        "texture": None if shown.texture is None else _atlas(shown.texture),
        "centre": (centre / metres_per_unit).tolist(),
        "reach": reach / metres_per_unit,
        "axes": axes.tolist(),
    }
    return TEMPLATES.get_template("picker.html").render(view=view, start=start, guide=_GUIDE, scan=scan, out=out)


def skin_overlay(skin: SkinMap, metres_per_unit: float) -> dict[str, Any]:
    """The map as a picture, and what the page's shader needs to find each point's cell in it."""
    frame = skin.head.scan_from_middle
    return {
        "picture": data_address(tinted(skin, skin.labels.repeat(2, axis=0).repeat(2, axis=1)), "PNG"),
        "axes": frame[:3, :3].T.tolist(),
        "middle": (frame[:3, 3] / metres_per_unit).tolist(),
        "radians": [CELL * count for count in skin.labels.shape[::-1]],
        "ahead": [(cell + 0.5) / count for cell, count in zip(AHEAD, skin.labels.shape, strict=True)][::-1],
        "legend": legend(skin),
    }


def _atlas(texture: Texture) -> dict[str, Any]:
    """The images tiled into one. Each triangle's corner has its place within its tile, and the tile's column and row.

    A triangle without an image has the tile −1.
    """
    across = math.ceil(math.sqrt(len(texture.images)))
    side = min(max(max(image.shape) for image in texture.images), _ATLAS // across)
    atlas = Image.new("RGB", (across * side, across * side))
    for number, image in enumerate(texture.images):
        atlas.paste(Image.fromarray(image).resize((side, side)), (number % across * side, number // across * side))
    tiles = np.column_stack([texture.image_of % across, texture.image_of // across])
    tiles[texture.image_of == NO_IMAGE] = -1
    places = np.dstack([np.nan_to_num(texture.uvs), tiles[:, None].repeat(3, axis=1)])
    return {"picture": data_address(np.asarray(atlas), "JPEG", quality=92), "across": across, "places": packed(places)}
