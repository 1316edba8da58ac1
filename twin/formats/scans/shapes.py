"""What every scan format shares: limits, numbers in bulk, polygons, and the checks on the result."""

import re
import warnings
from dataclasses import replace
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Floats, Ints
from twin.errors import InputError
from twin.formats.tables import is_number
from twin.formats.text import quoted
from twin.geometry.surface import Surface
from twin.geometry.texture import UNPAINTED, Texture

MOST = 20_000_000  # vertices, or triangles
CUT_SHORT = "ends before all that its header promises. It was cut short: copy or export it again."
_BLOCK = 1 << 22  # bytes
_LARGEST = 1e12  # coordinate, in any unit
_OVERSHOOT = 2  # times a scale of colours. On the next scale, so little would be black


def within_limit(count: int, what: str) -> int:
    """The count of `what`, unless a scan may not have so many."""
    if count > MOST:
        raise InputError(f"claims {count:,} {what}, and the limit is {MOST:,}. Crop or decimate the scan.")
    return count


def count_of(word: str, what: str) -> int:
    """A count in a header, refused before any memory is taken for it."""
    if not (word.isascii() and word.isdecimal() and len(word) < 100):
        raise InputError(f"has {quoted(word)} {what} in its header, which is no count. Export it again.")
    return within_limit(int(word), what)


def check_count(file: IO[bytes], marks: dict[str, bytes]) -> None:
    """Refuse a text with no header before it is held in memory, by counting the mark that each of its things has."""
    counts = dict.fromkeys(marks, 0)
    while marks and (block := file.read(_BLOCK).replace(b"\t", b" ").replace(b"\0", b"")):
        for what, mark in marks.items():
            counts[what] += block.count(mark)
            if counts[what] > MOST:
                raise InputError(f"has more than {MOST:,} {what}, which is the limit. Crop or decimate the scan.")


def spaced_numbers(text: bytes) -> Floats:
    """Every number in a text of nothing else. Some exporters write their country's decimal comma."""
    if not text or text.isspace():
        return np.empty(0)
    try:
        with warnings.catch_warnings(action="error"):  # NumPy before 2.3 only warns, and returns what it had read
            return np.fromstring(text if b"." in text else text.replace(b",", b"."), sep=" ")
    except (ValueError, DeprecationWarning) as error:
        words = (word[0].decode(errors="replace") for word in re.finditer(rb"\S+", text))
        fault = next(filter(_is_unreadable, words), "")
        raise InputError(f"holds {quoted(fault)} where a number belongs. Export it again.") from error


def _is_unreadable(word: str) -> bool:
    return word.lower() not in ("nan", "inf") and ("," in word or not is_number(word))


def fans(corners: NDArray[Any], counts: Ints) -> NDArray[Any]:
    """(m, 3) triangles of polygons, whose corners follow one another in `corners`."""
    each = np.maximum(counts - 2, 0)
    within_limit(int(each.sum()), "triangles")
    if (counts == 3).all():
        return corners.reshape(-1, 3)
    first = np.repeat(np.cumsum(counts) - counts, each)
    second = first + 1 + np.arange(len(first)) - np.repeat(np.cumsum(each) - each, each)
    return np.take(corners, np.column_stack([first, second, second + 1]))


def note_polygons(counts: Ints, notes: list[str]) -> None:
    """`fans` covers a concave polygon wrongly. Scans have triangles and quads, which are flat or convex."""
    if (counts > 4).any():
        notes.append("Polygons of over four corners are cut into fans, which is right only if they are convex.")


def colour_bytes(channels: Floats, notes: list[str], linear: bool = False) -> Ints | None:
    """(n, 3) sRGB from 0 to 255, of channels that run to 1, 255 or 65,535. All NaN means that there are none.

    The scale is that of the typical channel, since reconstruction tools overshoot it here and there.
    """
    given = np.isfinite(channels).all(axis=1, keepdims=True)
    if not given.any():
        return None
    if channels.dtype == np.uint8 and not linear:
        return np.asarray(channels, np.uint8)
    lit = channels[channels > 0]
    typical = np.median(lit) if len(lit) else 0
    full = next((full for full in (1, 255, 0xFFFF) if typical <= _OVERSHOOT * full), None)
    if full is None:
        notes.append("The colours are left out: they are out of range.")
        return None
    shares = np.clip(channels / full, 0, 1)
    if linear:
        shares = np.where(shares <= 0.0031308, 12.92 * shares, 1.055 * shares ** (1 / 2.4) - 0.055)
    if not given.all():
        notes.append("Some colours are missing, and are shown as grey.")
    return np.asarray(np.where(given, np.round(255 * shares), UNPAINTED), np.uint8)


def check_corners(corners: Floats | Ints, count: int) -> None:
    """Refuse any that is not the index of one of `count` vertices."""
    in_range = corners.size == 0 or 0 <= corners.min() <= corners.max() < count
    if not in_range or (corners != corners.astype(np.int64)).any():
        raise InputError(f"has a face with a corner that is none of its {count:,} vertices. Export it again.")


def mesh(
    vertices: Floats, faces: Floats | Ints, colours: Ints | None = None, texture: Texture | None = None
) -> Surface:
    """A checked mesh of (n, 3) vertices and (m, 3) faces, without the vertices that no triangle uses."""
    if len(faces) == 0:
        raise InputError("holds no triangles. Export the scan again, as a mesh or a point cloud.")
    check_corners(faces, len(vertices))
    indices = faces.astype(np.int64)
    surface = replace(Surface(np.asarray(vertices, float), indices, colours).part(indices), texture=texture)
    if not (np.abs(surface.vertices) < _LARGEST).all():
        raise InputError("has a vertex that is not a finite number, or absurdly large. Export it again.")
    if not np.ptp(surface.vertices, axis=0).any():
        raise InputError("has all its vertices in one place. Export it again.")
    return surface


def cloud(points: Floats, colours: Ints | None = None) -> Surface:
    """A checked cloud of (n, 3) points, without those that mean no reading: NaN, or the origin many times over."""
    within_limit(len(points), "points")
    valid = (np.abs(points) < _LARGEST).all(axis=1)
    origin = ~points.any(axis=1)
    if origin.sum() > 1:
        valid &= ~origin
    if not valid.any():
        raise InputError("holds no valid point. Export the scan again.")
    return Surface(points[valid].astype(float), np.empty((0, 3), int), None if colours is None else colours[valid])
