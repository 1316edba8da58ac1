"""A scan's photograph, as a colour at each vertex. It is only for show, so one that cannot be read is left out."""

import io
import re
import warnings
from pathlib import Path, PureWindowsPath

import numpy as np
from PIL import Image

from twin.arrays import Floats, Ints
from twin.errors import InputError
from twin.files.scans.shapes import blocks_of_lines, numbers_by_line, spaced_numbers
from twin.files.text import LARGE_FILE, SMALL_FILE, decode, narrowed, read_bytes

_UNPAINTED = 200
_FORMATS = ("JPEG", "PNG", "BMP", "TIFF", "TGA", "WEBP")
_MOST_PIXELS = 16384**2 // 2
_LIBRARY, _MATERIAL, _UV, _FACE = (
    re.compile(rb"\n[ \t]*" + key + rb"[ \t]+([^\n]*)") for key in (b"mtllib", b"usemtl", b"vt", b"f")
)
_MAP_OPTIONS = re.compile(r"^(?:-\w+(?:\s+(?:on|off|[-+.\d]+)(?=\s))+\s+)*")


def colours_at(image: Image.Image, uvs: Floats) -> Ints | None:
    """(n, 3) from 0 to 255. v runs upwards, and the image repeats."""
    if image.width * image.height > _MOST_PIXELS or not np.isfinite(uvs).all():
        return None
    try:
        pixels = np.asarray(image if image.mode == "RGB" else image.convert("RGB"))
    except (OSError, ValueError, SyntaxError):
        return None
    u, v = np.where(uvs == 1, 1, uvs % 1).T
    rows, columns = np.minimum([(1 - v) * image.height, u * image.width], [[image.height - 1], [image.width - 1]])
    return np.asarray(pixels[rows.astype(int), columns.astype(int)])


def obj_colours(raw: bytes, count: int, folder: Path) -> Ints | None:
    """Of an OBJ's `count` vertices, from the materials and images in its folder."""
    try:
        images = _image_files(raw, folder)
        if not images:
            return None
        uvs, corners = _mapping(raw)
        colours, painted = np.full((count, 3), _UNPAINTED, np.uint8), False
        for material in sorted(images.keys() & corners.keys()):
            vertex, uv = np.vstack(corners[material]).T
            with warnings.catch_warnings(action="ignore"):  # of a large image, which `colours_at` judges
                image = Image.open(io.BytesIO(read_bytes(images[material], LARGE_FILE)), formats=_FORMATS)
            if min(vertex.min(), uv.min()) >= 0 and (found := colours_at(image, uvs[uv])) is not None:
                colours[vertex], painted = found, True
    except (InputError, OSError, ValueError, IndexError, Image.DecompressionBombError):
        return None
    return colours if painted else None


def _image_files(raw: bytes, folder: Path) -> dict[str, Path]:
    """By material."""
    named = _LIBRARY.search(b"\n" + narrowed(raw[:SMALL_FILE]).replace(b"\r", b"\n"))
    if not named or not (library := _beside(decode(named[1]), folder)):
        return {}
    images, material = {}, ""
    for key, rest in re.findall(r"(?im)^[ \t]*(newmtl|map_kd)[ \t]+(.*)", decode(read_bytes(library))):
        if key.lower() == "newmtl":
            material = rest.strip()
        elif image := _beside(_MAP_OPTIONS.sub("", rest), folder):
            images[material] = image
    return images


def _beside(name: str, folder: Path) -> Path | None:
    """Exporters write their own computer's paths. Nothing outside the scan's folder is opened."""
    parts = PureWindowsPath(name.strip().strip('"')).parts
    tails = (folder.joinpath(*parts[start:]).resolve() for start in range(len(parts)))
    return next((path for path in tails if path.is_relative_to(folder.resolve()) and path.is_file()), None)


def _mapping(raw: bytes) -> tuple[Floats, dict[str, list[Ints]]]:
    """(n, 2) places in an image, and by material the (m, 2) indices of each corner's vertex and place."""
    uvs, corners, material = [], dict[str, list[Ints]](), ""
    for block in blocks_of_lines(raw):
        values, counts = numbers_by_line(_UV.findall(block))
        uvs.append(values[(np.cumsum(counts) - counts)[:, None] + np.arange(2)])
        for at, part in enumerate(_MATERIAL.split(block)):
            if at % 2:
                material = decode(part).strip()
                continue
            faces = b" ".join(line.partition(b"#")[0] for line in _FACE.findall(part))
            if b"/" in faces and b"//" not in faces:
                indices = spaced_numbers(faces.replace(b"/", b" ")).reshape(len(faces.split()), -1)
                corners.setdefault(material, []).append(indices[:, :2].astype(int) - 1)
    return np.vstack(uvs), corners
