"""A scan's photograph, and where its triangles lie in it. One that cannot be read is left out, with a note."""

import io
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

import numpy as np
from PIL import Image

from twin.arrays import Floats, Ints
from twin.errors import InputError
from twin.formats.text import quoted
from twin.geometry.texture import NO_IMAGE, UNPAINTED, Texture, colours_at

Name = TypeVar("Name", str, int)

_FORMATS = ("JPEG", "PNG", "BMP", "TIFF", "TGA", "WEBP")
_MOST_PIXELS = 2 * 8192**2  # in one image
_MOST_PIXELS_IN_ALL = 8 * 8192**2
_TOO_LARGE = f"has over {_MOST_PIXELS // 10**6} megapixels. Scale it down."


@contextmanager
def decoding() -> Iterator[None]:
    """Pillow's complaints as ours."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of a large image, which is judged here
            yield
    except InputError:
        raise
    except Image.DecompressionBombError as error:
        raise InputError(_TOO_LARGE) from error
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise InputError(f"is damaged, or none of {', '.join(_FORMATS)}. Export it again.") from error


def read_textures(names: Iterable[Name], read: Callable[[Name], bytes | None], notes: list[str]) -> dict[Name, Ints]:
    """(height, width, 3) pixels from 0 to 255, by name. All their sizes are judged before any is decoded."""
    opened = {}
    for name in dict.fromkeys(names):
        with _or_left_out(name, notes):
            if (raw := read(name)) is None:
                raise InputError("is not in the scan's folder. Copy it there.")
            image = Image.open(io.BytesIO(raw), formats=_FORMATS)
            if image.width * image.height > _MOST_PIXELS:
                raise InputError(_TOO_LARGE)
            opened[name] = image
    if (total := sum(image.width * image.height for image in opened.values())) > _MOST_PIXELS_IN_ALL:
        raise InputError(
            f"has {len(opened)} textures of {total // 10**6:,} megapixels in all, "
            f"and the limit is {_MOST_PIXELS_IN_ALL // 10**6}. Scale them down."
        )
    pixels = {}
    for name in list(opened):
        with _or_left_out(name, notes):
            image = opened.pop(name)
            pixels[name] = np.asarray(image if image.mode == "RGB" else image.convert("RGB"))
    return pixels


@contextmanager
def _or_left_out(name: str | int, notes: list[str]) -> Iterator[None]:
    try:
        with decoding():
            yield
    except InputError as error:
        notes.append(f"The texture {quoted(name)} is left out: it {error}")


def textured(
    count: int, faces: Ints, images: Sequence[Ints | None], image_of: Ints, uvs: Floats
) -> tuple[Ints, Texture] | None:
    """The colours of a mesh's `count` vertices, and its texture. None if none of its (m, 3) faces has an image.

    Each face has its number among the `images` in `image_of`, and its corners' places in the (m, 3, 2) `uvs`.
    """
    colours = np.full((count, 3), UNPAINTED, np.uint8)
    numbers = np.full(len(faces), NO_IMAGE)
    used: list[Ints] = []
    for number, pixels in enumerate(images):
        if pixels is not None and (own := image_of == number).any():
            colours[faces[own].ravel()] = colours_at(pixels, uvs[own].reshape(-1, 2))
            numbers[own] = len(used)
            used.append(pixels)
    return (colours, Texture(tuple(used), numbers, uvs.astype(np.float32))) if used else None
