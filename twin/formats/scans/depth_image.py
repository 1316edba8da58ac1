"""A 16-bit depth PNG, with its intrinsics and perhaps its colour image beside it, as a point cloud in metres."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import Image

from twin.arrays import Ints
from twin.errors import InputError
from twin.formats.scans.intrinsics import EXAMPLE, Intrinsics, parse_intrinsics
from twin.formats.scans.shapes import cloud, within_limit
from twin.formats.scans.side_files import SideFiles
from twin.formats.scans.textures import decoding, read_textures
from twin.formats.text import decode, naming, quoted
from twin.geometry.surface import Surface

_USUAL_UNIT = 0.001  # metres; the convention of ROS, OpenNI and Open3D
_UNIT_ASSUMED = "The intrinsics give no depth_scale, so the depths are taken as millimetres. A D405's is 0.0001."
_NO_READING = (0, 0xFFFF)
_MOST_OFF_CENTRE = 0.15  # of the image's size, for the principal point of intrinsics that name no size
_COLOUR_WORDS = ("color", "colour", "rgb")
_SHARED_INTRINSICS = ("intrinsics", "intrinsic", "camera_intrinsic", "camera-intrinsics", "camera_info", "camera")
_INTRINSICS_ENDINGS = (".json", ".yaml", ".yml", ".txt", ".csv")


def is_depth_png(raw: bytes) -> bool:
    """Whether its header says 16 bits of grey."""
    return raw.startswith(b"\x89PNG") and raw[24:26] == b"\x10\0"


def parse_depth_image(raw: bytes, stem: str, files: SideFiles, notes: list[str]) -> Surface:
    """In the camera's frame: x to the right, y down and z ahead. `stem` is the file's name less its ending."""
    if not is_depth_png(raw):
        raise InputError("is no depth image, which is a PNG with 16 bits of grey. Save the raw depth, not its picture.")
    width = int.from_bytes(raw[16:20])
    height = int.from_bytes(raw[20:24])
    within_limit(width * height, "points")
    with decoding():
        steps = np.asarray(Image.open(io.BytesIO(raw)))
    lens = _intrinsics(stem, files, notes)
    _check_fit(lens, steps.shape[1], steps.shape[0])
    if lens.depth_unit is None:
        notes.append(_UNIT_ASSUMED)
    if lens.is_distorted:
        notes.append("The lens's distortion is left out. Rectify the image first if the face is near its edge.")
    rows, columns = np.nonzero(~np.isin(steps, _NO_READING))
    depths = steps[rows, columns] * (lens.depth_unit or _USUAL_UNIT)
    points = np.column_stack([(columns - lens.cx) / lens.fx * depths, (rows - lens.cy) / lens.fy * depths, depths])
    pixels = _colour_image(stem, steps.shape, files, notes)
    return cloud(points, None if pixels is None else pixels[rows, columns])


@contextmanager
def doubting_the_unit(scan: Path, notes: Sequence[str]) -> Iterator[None]:
    """Where no face fits a depth image whose unit was assumed, name that first. `notes` are the scan's."""
    try:
        yield
    except InputError as error:
        if _UNIT_ASSUMED not in notes:
            raise
        raise InputError(
            f"{scan}: its unit of depth is not stated, and no face fits it in millimetres. Add depth_scale to its "
            f"intrinsics: 0.0001 for a D405. If it is in millimetres, the fault is this: {error}"
        ) from error


def _intrinsics(stem: str, files: SideFiles, notes: list[str]) -> Intrinsics:
    """From the first file that is there, of those named for the image and then those that a folder shares."""
    own = [f"{stem}{part}" for part in (".intrinsics", "_intrinsics", "", "_metadata")]
    for name in (start + end for start in (*own, *_SHARED_INTRINSICS) for end in _INTRINSICS_ENDINGS):
        if (raw := files.read(name)) is not None:
            notes.append(f"The intrinsics are those of {quoted(name)}.")
            with naming(name):
                return parse_intrinsics(decode(raw))
    raise InputError(f"has no intrinsics beside it. Save them as {stem}.json or intrinsics.json, as in {EXAMPLE}.")


def _check_fit(lens: Intrinsics, width: int, height: int) -> None:
    """Intrinsics of another resolution would scale or shear the face."""
    is_central = abs(lens.cx / width - 0.5) < _MOST_OFF_CENTRE and abs(lens.cy / height - 0.5) < _MOST_OFF_CENTRE
    if lens.size is not None and lens.size != (width, height):
        raise InputError(
            f"is {width} × {height} pixels, and its intrinsics are for {lens.size[0]:g} × {lens.size[1]:g}. "
            "Give those of the depth image."
        )
    if lens.size is None and not is_central:
        raise InputError(
            f"is {width} × {height} pixels, and its intrinsics put the centre at {lens.cx:g}, {lens.cy:g}. "
            "Give those of the depth image. If it is cropped, add its width and height to them."
        )


def _colour_image(stem: str, shape: tuple[int, ...], files: SideFiles, notes: list[str]) -> Ints | None:
    name = next((name for name in _colour_names(stem) if files.read(name) is not None), None)
    if name is None:
        notes.append(f"No colour image was found beside it, such as {quoted(next(_colour_names(stem)))}.")
        return None
    pixels = read_textures([name], files.read, notes).get(name)
    if pixels is None:
        return None
    if pixels.shape[:2] != shape:
        notes.append(f"{quoted(name)} is left out: it is not the depth image's size. Align it to the depth.")
        return None
    notes.append(f"The colours are those of {quoted(name)}, which is taken to be aligned to the depth.")
    return pixels


def _colour_names(stem: str) -> Iterator[str]:
    """`face_depth` goes with `face_color` or `face`, and `face` with `face_color` or `face.jpg`."""
    stems = [re.sub("(?i)depth", word, stem) for word in _COLOUR_WORDS]
    stems += [f"{stem}{mark}{word}" for word in _COLOUR_WORDS for mark in "_."]
    stems += [re.sub(r"(?i)[-_.]?depth", "", stem), stem, *_COLOUR_WORDS]
    names = (start + end for start in stems for end in (".png", ".jpg", ".jpeg"))
    return (name for name in dict.fromkeys(names) if name != f"{stem}.png")
