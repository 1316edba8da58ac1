"""A scan's photograph, and where its triangles lie in it. One that cannot be read is left out, with a note."""

import io
import warnings

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from twin.arrays import Floats, Ints
from twin.errors import InputError
from twin.formats.scans.side_files import SideFiles
from twin.formats.text import quoted
from twin.geometry.texture import NO_IMAGE, UNPAINTED, Texture, colours_at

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


class TextureBuilder:
    """Gathers a mesh's textured triangles image by image, and the colours that those give its `count` vertices."""

    def __init__(self, count: int) -> None:
        self.colours: Ints | None = None
        self._count = count
        self._images: list[Ints] = []
        self._corners: list[Ints] = []
        self._uvs: list[Floats] = []

    def add(self, pixels: Ints, corners: Ints, uvs: Floats) -> None:
        """Triangles, as (m, 3) vertices and their (m, 3, 2) places in the image."""
        self.add_vertices(pixels, corners.ravel(), uvs.reshape(-1, 2))
        self._images.append(pixels)
        self._corners.append(corners)
        self._uvs.append(uvs.astype(np.float32))

    def add_vertices(self, pixels: Ints, vertices: Ints, uvs: Floats) -> None:
        """Colours alone, for (n,) vertices at (n, 2) places."""
        if self.colours is None:
            self.colours = np.full((self._count, 3), UNPAINTED, np.uint8)
        self.colours[vertices] = colours_at(pixels, uvs)

    def texture(self, faces: Floats | Ints) -> Texture | None:
        """For the mesh's (m, 3) triangles, among which those that were added are found by their vertices."""
        if not self._images:
            return None
        corners = np.vstack(self._corners)
        numbers = np.repeat(np.arange(len(self._images)), [len(each) for each in self._corners])
        uvs = np.vstack(self._uvs)
        if np.array_equal(corners, faces):
            return Texture(tuple(self._images), numbers, uvs)
        added = _keys(corners)
        wanted = _keys(faces)
        order = np.argsort(added)
        match = order[np.minimum(np.searchsorted(added[order], wanted), len(order) - 1)]
        return Texture(tuple(self._images), np.where(added[match] == wanted, numbers[match], NO_IMAGE), uvs[match])


def _keys(triangles: Floats | Ints) -> NDArray[np.bytes_]:
    return np.ascontiguousarray(triangles, np.int32).view("S12").ravel()
