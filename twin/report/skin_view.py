"""The skin map in pictures: its colours, and the scan's own photograph with the map laid over it."""

import base64
import io
from typing import Any, NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from twin.arrays import Floats, Ints
from twin.face.face import Face
from twin.face.skin.looking import fineness_of
from twin.face.skin.skin_map import TOO_DARK, SkinMap
from twin.geometry.frames import apply, inverse, pose

# What each label is called in a legend, and its colour. Any other name is a clinic's own keep-out.
_LEGEND = {
    ("hair",): ("hair", (255, 140, 0)),
    ("brow_left", "brow_right", "lips", "nostrils"): ("brows, lips, nostrils", (0, 170, 110)),
    ("buffer",): ("room for brows and lips to move", (150, 220, 130)),
    ("beard",): ("beard", (160, 70, 255)),
    ("mark",): ("marks", (255, 30, 30)),
    (TOO_DARK,): ("too dark for these pulses", (70, 110, 255)),
    ("doubt",): ("unlike skin", (255, 225, 0)),
    ("hole", "unseen"): ("not scanned, or no face", (125, 135, 150)),
    ("eye_left", "eye_right"): ("eyes", (0, 200, 230)),
}
_OWN = ("kept out by a person", (255, 60, 200))
_FILL = 0.28  # how opaque a keep-out is drawn
_EDGE = 0.9

_TURNS = {"The right side": -0.85, "From the front": 0.0, "The left side": 0.85}
_WIDTH = 0.17  # metres across a picture
_ABOVE = 0.016  # its border past the hairline
_BELOW = 0.012  # and past the chin
_BACKGROUND = 245
_CLAY = np.array([225, 205, 190])


class SkinPicture(NamedTuple):
    """A picture as a data address, its size in mm, and the (n, 2) mm of the spots that it shows."""

    title: str
    picture: str
    size: tuple[float, float]
    spots: list[list[float]]


def legend(skin: SkinMap) -> dict[str, str]:
    """The words and CSS colour of each kind of keep-out that the map has."""
    entries = (_entry(skin.names[label]) for label in np.unique(skin.labels) if skin.barred[label])
    return {words: f"rgb{colour}" for words, colour in entries}


def tinted(skin: SkinMap, labels: Ints) -> Ints:
    """(height, width, 4) RGBA for a picture of labels: clear on skin, with each keep-out's edge drawn."""
    colours = np.array([_entry(name)[1] for name in skin.names], np.uint8)
    edge = labels != ndimage.minimum_filter(labels, footprint=ndimage.generate_binary_structure(2, 1))
    opacity = np.where(edge, _EDGE, _FILL) * skin.barred[labels]
    return np.dstack([colours[labels], (255 * opacity).astype(np.uint8)])


def data_address(pixels: Ints, kind: str, **options: Any) -> str:
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, kind, **options)
    return f"data:image/{kind.lower()};base64,{base64.b64encode(file.getvalue()).decode()}"


def skin_views(face: Face, spots: Floats) -> list[SkinPicture]:
    """From the front and from both sides, with those of the (n, 3) spots that each faces."""
    return [_view(face, title, turn, spots[np.isfinite(spots[:, 0])]) for title, turn in _TURNS.items()]


def _view(face: Face, title: str, turn: float, spots: Floats) -> SkinPicture:
    head = face.skin.head
    pixel = 0.0012 / fineness_of(face.surface)
    scan_from_view = head.scan_from_middle @ pose((0, 0, 0), (0, turn, 0))
    marks = apply(inverse(scan_from_view), face.landmarks.points)
    left = marks[:, 0].mean() / 2 - _WIDTH / 2
    top = marks[:, 1].max() + _ABOVE
    across = np.arange(left, left + _WIDTH, pixel) + pixel / 2
    down = np.arange(top, marks[:, 1].min() - _BELOW, -pixel) - pixel / 2
    starts = np.stack(np.broadcast_arrays(across, down[:, None], head.outside), axis=-1)
    origins = apply(scan_from_view, starts.reshape(-1, 3))
    inwards = -scan_from_view[:3, 2]
    ranges, colours = face.surface.colours_hit(origins, inwards)
    hit = np.isfinite(ranges)
    labels = np.zeros(len(ranges), int)
    labels[hit] = face.skin.labels.take(head.cells(origins[hit] + ranges[hit, None] * inwards)[0])
    shape = starts.shape[:2]
    if face.surface.colours is None:
        colours = _shaded(np.where(hit, ranges, 1.0).reshape(shape), pixel)
    colours[~hit] = _BACKGROUND
    tint = tinted(face.skin, labels.reshape(shape))
    mixed = colours.reshape(*shape, 3) + tint[..., 3:] / 255 * (tint[..., :3] - colours.reshape(*shape, 3))
    local = apply(inverse(scan_from_view), spots)
    facing = local[:, 2] > 0.75 * np.hypot(local[:, 0], local[:, 2])
    return SkinPicture(
        title,
        data_address(mixed.astype(np.uint8), "JPEG", quality=90, subsampling=0),
        (round(shape[1] * pixel * 1e3, 1), round(shape[0] * pixel * 1e3, 1)),
        np.round((local[facing, :2] - (left, top)) * (1e3, -1e3), 1).tolist(),
    )


def _shaded(ranges: Floats, pixel: float) -> Floats:
    """(n, 3) colours of clay that is lit from where it is seen."""
    facing = 1 / np.sqrt(1 + np.square(np.gradient(ranges, pixel)).sum(axis=0))
    return np.outer(0.35 + 0.65 * facing, _CLAY)


def _entry(name: str) -> tuple[str, tuple[int, int, int]]:
    return next((entry for names, entry in _LEGEND.items() if name in names), _OWN)
