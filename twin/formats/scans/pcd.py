"""The Point Cloud Library's PCD: text, binary or compressed, parsed by pypcd4."""

import io
import re
import struct
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Ints
from twin.errors import InputError
from twin.formats.scans.shapes import CUT_SHORT, cloud, spaced_numbers, within_limit
from twin.formats.text import LARGE_FILE, decode
from twin.geometry.surface import Surface

if TYPE_CHECKING:
    from pypcd4.pypcd4 import MetaData

_LONGEST_HEADER = 100_000  # bytes
_MOST_VALUES = 10_000  # of one point
_AT_THE_ORIGIN = (0, 0, 0, 1, 0, 0, 0)  # a viewpoint's position and quaternion


def parse_pcd(raw: bytes, notes: list[str]) -> Surface:
    raw = raw if re.search(rb"(?i)DATA[ \t]+binary", raw[:_LONGEST_HEADER]) else decode(raw).encode()
    end = re.search(rb"(?i)[\r\n]DATA[ \t]+(ascii|binary_compressed|binary)[ \t]*(\r\n|\n|\r|$)", raw[:_LONGEST_HEADER])
    if end is None:
        raise InputError("is no PCD: it lacks the line DATA ascii, binary or binary_compressed. Export it again.")
    headers = _headers(decode(raw[: end.end()]))
    body = raw[end.end() :]
    columns = _text(body, headers) if headers[0].data == "ascii" else _binary(body, headers, notes)
    if headers[0].viewpoint != _AT_THE_ORIGIN:
        notes.append("The VIEWPOINT is not applied: the points are as the file lists them.")
    packed = columns.get("rgb", columns.get("rgba"))
    return cloud(np.column_stack([columns[axis] for axis in "xyz"]), None if packed is None else _colours(packed))


def _headers(text: str) -> list["MetaData"]:
    """The header as it stands, and without its padding, which some writers leave out of the points."""
    from pypcd4.pypcd4 import MetaData  # slow to import

    lines = [line.strip() for line in text.lower().split("\n")]
    names = next((line.split()[1:] for line in lines if line.startswith("fields")), [])
    lines = [line.upper() if line.startswith("type") else line for line in lines if not line.startswith("version")]
    try:
        header = MetaData.parse_header(
            ["width 0", "points 0", "count" + " 1" * len(names), *lines]
        )  # as versions before 0.7 imply
        lists = {key: getattr(header, key) for key in ("fields", "size", "type", "count")}
        if {len(each) for each in lists.values()} != {len(names)} or sum(header.count) > _MOST_VALUES:
            raise ValueError(names)
        header.build_dtype()[["x", "y", "z"]]
    except (ValueError, LookupError) as error:
        raise InputError(
            "has no FIELDS x, y and z, or SIZE, TYPE and COUNT do not match them. Export it again."
        ) from error
    header.points = within_limit(header.points or header.width * header.height, "points")
    unpadded = {key: [each[at] for at, name in enumerate(names) if name != "_"] for key, each in lists.items()}
    return [header, header.model_copy(update=unpadded)]


def _text(body: bytes, headers: list["MetaData"]) -> dict[str, NDArray[Any]]:
    """pypcd4 takes only single spaces between numbers, and does not count the rows."""
    values = spaced_numbers(body)
    for header in headers:
        names = header.build_dtype().names or ()
        if len(values) == header.points * len(names):
            return {name: values[at :: len(names)] for at, name in enumerate(names)}
    raise InputError(f"does not hold the {headers[0].points:,} points that its header says. Export it again.")


def _binary(body: bytes, headers: list["MetaData"], notes: list[str]) -> dict[str, NDArray[Any]]:
    from pypcd4.pypcd4 import PointCloud

    header = headers[0]
    sizes = {each.points * each.build_dtype().itemsize: each for each in headers}
    is_compressed = header.data != "binary"
    stored = 8 + int.from_bytes(body[:4], "little") if is_compressed else max(sizes)
    if len(body) < stored:
        raise InputError(CUT_SHORT)
    if not is_compressed and body[stored:].strip(b"\0 \r\n"):
        notes.append(f"More data follows the {header.points:,} points that the header promises, and is left out.")
    if max(sizes) > LARGE_FILE:
        raise InputError("unpacks to more than a scan may be. Crop or decimate it.")
    try:
        header = sizes[int.from_bytes(body[4:8], "little")] if is_compressed else header
        points = PointCloud.from_fileobj(io.BufferedReader(io.BytesIO(header.compose_header().encode() + body))).pc_data
    except (ValueError, LookupError, TypeError, RuntimeError, struct.error) as error:
        raise InputError("has damaged compressed points. Copy or export it again.") from error
    return {name: points[name] for name in points.dtype.names or ()}


def _colours(packed: NDArray[Any]) -> Ints:
    """Three bytes of an integer, which is often stored as the float with the same bits."""
    is_integer = packed.dtype.kind != "f"
    is_whole_double = packed.itemsize == 8 and (packed % 1 == 0).all() and (np.abs(packed) < 2**32).all()
    bits = packed.astype(np.int64) if is_integer or is_whole_double else packed.astype(np.float32).view(np.uint32)
    return np.column_stack([(bits >> shift) & 255 for shift in (16, 8, 0)]).astype(np.uint8)
