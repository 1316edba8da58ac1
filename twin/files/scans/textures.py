"""A scan's photograph, as a colour at each vertex. One that cannot be read is left out, with a note."""

import io
import warnings

import numpy as np
from PIL import Image

from twin.arrays import Floats, Ints
from twin.errors import InputError
from twin.files.scans.side_files import SideFiles
from twin.files.text import quoted

UNPAINTED = 200  # the grey of a vertex that has no colour, among others that do
_FORMATS = ("JPEG", "PNG", "BMP", "TIFF", "TGA", "WEBP")
_MOST_PIXELS = 16384**2 // 2


def open_image(raw: bytes) -> Image.Image:
    """The decoded image. Its size is judged before any memory is taken for it."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of a large image, which is judged here
            image = Image.open(io.BytesIO(raw), formats=_FORMATS)
        if image.width * image.height <= _MOST_PIXELS:
            image.load()
            return image
    except Image.DecompressionBombError:
        pass
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise InputError(f"is damaged, or none of {', '.join(_FORMATS)}. Export it again.") from error
    raise InputError(f"has over {_MOST_PIXELS // 10**6} megapixels. Scale it down.")


def rgb_pixels(raw: bytes) -> Ints:
    """An image as (height, width, 3), from 0 to 255."""
    image = open_image(raw)
    return np.asarray(image if image.mode == "RGB" else image.convert("RGB"))


def read_texture(name: str, files: SideFiles, notes: list[str]) -> Ints | None:
    """The pixels of the image that a scan names, or None with a note on why not."""
    try:
        raw = files.read(name)
        if raw is None:
            raise InputError("is not in the scan's folder. Copy it there.")
        return rgb_pixels(raw)
    except InputError as error:
        notes.append(f"The texture {quoted(name)} is left out: it {error}")
        return None


def colours_at(pixels: Ints, uvs: Floats) -> Ints:
    """(n, 3) from 0 to 255. v runs upwards, and the image repeats. A place that is not a number is unpainted."""
    known = np.isfinite(uvs).all(axis=1, keepdims=True)
    uvs = np.where(known, uvs, 0)
    u, v = np.where(uvs == 1, 1, uvs % 1).T
    height, width = pixels.shape[:2]
    rows = np.minimum((1 - v) * height, height - 1).astype(int)
    columns = np.minimum(u * width, width - 1).astype(int)
    return np.where(known, pixels[rows, columns], UNPAINTED).astype(np.uint8)
