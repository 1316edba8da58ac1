"""The page on which landmarks are picked."""

import math
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from twin.arrays import Floats
from twin.face.scan.unwrapped import AHEAD, CELL
from twin.face.skin.skin_map import SkinMap
from twin.geometry.frames import apply
from twin.geometry.surface import Surface
from twin.geometry.texture import NO_IMAGE, Texture
from twin.report.face_view import packed
from twin.report.page import TEMPLATES
from twin.report.skin_view import data_address, legend, tinted

_MOST_FACES = 400_000
_ATLAS = 4096  # pixels each way, which any WebGL can hold
_JPEG_QUALITY = 92
_MIDDLE_OF_FACE = np.array([0.0, -0.02, -0.02])  # in the head's frame: the view turns about it
_REACH_OF_FACE = 0.13  # metres from there to the edge of the view
_SHARE_IN_VIEW = 0.95  # of the vertices, where no face was found
_PIXELS_PER_CELL = 2  # so that a keep-out's edge is drawn thinner than a cell of the skin map
_NO_TILE = -1


class _Guide(NamedTuple):
    """How to find a landmark. `x` and `y` are its place on the page's sketch of a face."""

    name: str
    title: str
    hint: str
    x: int
    y: int


_GUIDES = (  # in the order of picking
    _Guide("eye_outer_right", "Right eye, outer corner", "where the lids meet, towards the ear", 31, 62),
    _Guide("eye_inner_right", "Right eye, inner corner", "where the lids meet, beside the nose", 50, 63),
    _Guide("eye_inner_left", "Left eye, inner corner", "where the lids meet, beside the nose", 70, 63),
    _Guide("eye_outer_left", "Left eye, outer corner", "where the lids meet, towards the ear", 89, 62),
    _Guide("nose_tip", "Tip of the nose", "its most forward point", 60, 85),
    _Guide("mouth_right", "Mouth, right corner", "where the lips meet", 44, 105),
    _Guide("mouth_left", "Mouth, left corner", "where the lips meet", 76, 105),
    _Guide("chin", "Chin", "on the midline, where it starts to turn under", 60, 130),
    _Guide("hairline", "Hairline", "on the midline, where the forehead ends; nothing above it is treated", 60, 18),
)


def picker_page(view: dict[str, Any], start: dict[str, Any], scan: str, out: str) -> str:
    """The page's HTML. `start` is what has been picked so far. `scan` and `out` are the names of the two files."""
    guides = [guide._asdict() for guide in _GUIDES]
    return TEMPLATES.get_template("picker/page.html").render(view=view, start=start, guides=guides, scan=scan, out=out)


def picker_view(surface: Surface, metres_per_unit: float, scan_from_head: Floats | None) -> dict[str, Any]:
    """What the page draws of a surface in metres, in the scan's unit. It opens on the face, if its pose is known."""
    shown = surface.coarsened(_MOST_FACES)
    axes: Floats
    if scan_from_head is None:
        centre = np.median(shown.vertices, axis=0)
        axes = np.eye(3)
        reach = float(np.quantile(np.linalg.norm(shown.vertices - centre, axis=1), _SHARE_IN_VIEW))
    else:
        centre = apply(scan_from_head, _MIDDLE_OF_FACE)
        axes = scan_from_head[:3, :3].T
        reach = _REACH_OF_FACE
    return {
        "points": packed((shown.vertices - centre) / reach),
        "faces": packed(shown.faces, "u4"),
        "colours": None if shown.colours is None else packed(shown.colours, "u1"),
        "texture": None if shown.texture is None else _atlas(shown.texture),
        "centre": (centre / metres_per_unit).tolist(),
        "reach": reach / metres_per_unit,
        "axes": axes.tolist(),
    }


def skin_overlay(skin: SkinMap, metres_per_unit: float) -> dict[str, Any]:
    """The map as a picture, and what the page's shader needs to find each point's cell in it."""
    frame = skin.head.scan_from_middle
    rows, columns = skin.labels.shape
    row_ahead, column_ahead = AHEAD
    enlarged = skin.labels.repeat(_PIXELS_PER_CELL, axis=0).repeat(_PIXELS_PER_CELL, axis=1)
    return {
        "picture": data_address(tinted(skin, enlarged), "PNG"),
        "axes": frame[:3, :3].T.tolist(),
        "middle": (frame[:3, 3] / metres_per_unit).tolist(),
        "radians": [CELL * columns, CELL * rows],
        "ahead": [(column_ahead + 0.5) / columns, (row_ahead + 0.5) / rows],
        "legend": legend(skin),
    }


def _atlas(texture: Texture) -> dict[str, Any]:
    """The images tiled into one. Each triangle's corner has its place in its tile, and the tile's column and row."""
    across = math.ceil(math.sqrt(len(texture.images)))
    longest_side = max(max(image.shape) for image in texture.images)
    side = min(longest_side, _ATLAS // across)
    atlas = Image.new("RGB", (across * side, across * side))
    for number, image in enumerate(texture.images):
        row, column = divmod(number, across)
        atlas.paste(Image.fromarray(image).resize((side, side)), (column * side, row * side))
    tiles = np.column_stack([texture.image_of % across, texture.image_of // across])
    tiles[texture.image_of == NO_IMAGE] = _NO_TILE
    tile_of_corner = tiles[:, None].repeat(3, axis=1)
    return {
        "picture": data_address(np.asarray(atlas), "JPEG", quality=_JPEG_QUALITY),
        "across": across,
        "places": packed(np.dstack([np.nan_to_num(texture.uvs), tile_of_corner])),
    }
