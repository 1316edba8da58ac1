"""A depth image's intrinsics, as Open3D, librealsense, ROS and RGB-D data sets save them."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.text import parse_json

EXAMPLE = '{"fx": 440, "fy": 440, "cx": 423.5, "cy": 239.5, "depth_scale": 0.001}'
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_PINHOLE = (("fx",), ("fy",), ("cx", "ppx"), ("cy", "ppy"))
_MATRIX = ("intrinsic_matrix", "camera_matrix", "k", "cam_k", "intrinsics", "intrinsic")
_DISTORTION = ("coeffs", "d", "distortion_coefficients", "dist_coeffs", "distortion")
_DEPTH_UNIT = ("depth_scale", "depth_units", "depth_unit")
_REGION = ("roi.x_offset", "roi.y_offset", "roi.width", "roi.height", "binning_x", "binning_y")
_COARSEST_UNIT = 0.01  # metres


@dataclass(frozen=True)
class Intrinsics:
    """A pinhole camera in pixels, with its (width, height) and the metres in a step of depth if they are given."""

    fx: float
    fy: float
    cx: float
    cy: float
    size: tuple[float, float] | None
    depth_unit: float | None
    is_distorted: bool


def parse_intrinsics(text: str) -> Intrinsics:
    """From JSON, YAML, lines of `key: value` as in the RealSense Viewer's metadata, or a bare matrix."""
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    if text.lstrip().startswith(("{", "[")):
        values = _from_tree(parse_json(text))
    else:
        values = _from_tree(_parse_yaml(text)) if re.search(r"\b(?:data|roi):", text) else _from_lines(text)

    def first(*keys: str) -> list[float]:
        return next((values[key] for key in keys if values.get(key)), [])

    pinhole = [number for keys in _PINHOLE for number in first(*keys)[:1]]
    fx, fy, cx, cy = pinhole if len(pinhole) == len(_PINHOLE) else _from_matrix(np.array(first(*_MATRIX)))
    if not (all(map(math.isfinite, (fx, fy, cx, cy))) and min(fx, fy) >= 1):
        raise InputError("needs focal lengths and a centre in pixels, with fx and fy above 0.")
    width = first("width", "image_width", "resolution x", "w")
    height = first("height", "image_height", "resolution y", "h")
    size = (width[0], height[0]) if width and height else None
    # ROS calibrates the whole sensor. Its image is the `roi` of that, if any, with so many pixels binned into one.
    left, top, across, down, bin_x, bin_y = (sum(first(key)[:1]) for key in _REGION)
    bin_x, bin_y = max(bin_x, 1), max(bin_y, 1)
    size = (across, down) if across and down else size
    size = size and (size[0] // bin_x, size[1] // bin_y)
    fx, fy, cx, cy = fx / bin_x, fy / bin_y, (cx - left) / bin_x, (cy - top) / bin_y
    depth_unit = _depth_unit(first(*_DEPTH_UNIT))
    return Intrinsics(fx, fy, cx, cy, size, depth_unit, is_distorted=any(first(*_DISTORTION)))


def _parse_yaml(text: str) -> Any:
    """The first message, with its values as text. OpenCV's first line is no YAML, and its tags mean nothing here."""
    import yaml

    text = re.sub(r"(?m)^(?:%YAML|WARNING|```).*", "", text).expandtabs(2)
    try:
        return next(filter(None, yaml.load_all(text, yaml.BaseLoader)), None)
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"is not valid YAML ({' '.join(str(error).split()):.200}). Save it again.") from error


def _from_tree(content: Any) -> dict[str, list[float]]:
    """The numbers under each key. A file of several cameras has the depth camera's under a key that says so."""
    if not isinstance(content, dict):
        return {"k": _numbers_in(content)}
    values = {key.lower(): _numbers_in(value) for key, value in content.items()}
    tables = {key.lower(): value for key, value in content.items() if isinstance(value, dict)}
    values |= {f"roi.{key}": _numbers_in(value) for key, value in tables.get("roi", {}).items()}
    for word in ("depth", "intrinsic", "camera"):
        if inner := [table for key, table in tables.items() if word in key and "data" not in table]:
            return values | _from_tree(inner[0])
    return values


def _numbers_in(value: Any, depth: int = 4) -> list[float]:
    if isinstance(value, dict | list) and depth:
        parts = [value.get("data")] if isinstance(value, dict) else value[:17]  # one more than any matrix has
        return [number for each in parts for number in _numbers_in(each, depth - 1)]
    is_number = isinstance(value, int | float | str) and re.fullmatch(_NUMBER, str(value))
    return [float(value)] if is_number else []


def _from_lines(text: str) -> dict[str, list[float]]:
    """The numbers after each key, up to the next. Those before any key are a bare matrix."""
    text = re.sub(r"#.*|%YAML.*", "", text)
    if "." not in text and "[" not in text and len(re.findall(r"\d,\d", text)) < 6:
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)  # decimal commas, of which a matrix has at most five
    bare, *keyed = re.split(r'(?m)^[ \t"]*([A-Za-z][\w ]{0,40}?)[ \t"]*[:=,;\t]', text)
    pairs = [("k", bare), *zip(keyed[::2], keyed[1::2], strict=True)]
    return {key.lower(): [float(word) for word in re.findall(_NUMBER, rest)] for key, rest in pairs}


def _from_matrix(entries: Floats) -> list[float]:
    """fx, fy, cx and cy of a 3 × 3 or 4 × 4, by rows or, as Open3D writes it, by columns."""
    side = {9: 3, 16: 4}.get(len(entries))
    if side is not None:
        given = entries.reshape(side, side)[:3, :3]
        for matrix in (given, given.T):
            if matrix[2].tolist() == [0, 0, 1] and matrix[0, 1] == matrix[1, 0] == 0:
                return [float(matrix[at]) for at in ((0, 0), (1, 1), (0, 2), (1, 2))]
    raise InputError(f"holds no fx, fy, cx and cy, and no camera matrix without skew. Write it as {EXAMPLE}.")


def _depth_unit(given: list[float]) -> float | None:
    """librealsense gives the metres in a step, and Open3D the steps in a metre. No camera's could be either."""
    if not given:
        return None
    unit = 1 / given[0] if given[0] > 1 else given[0]
    if not 0 < unit <= _COARSEST_UNIT:
        raise InputError(f"has the depth_scale {given[0]:g}. Give the metres in one step of depth, such as 0.001.")
    return unit
