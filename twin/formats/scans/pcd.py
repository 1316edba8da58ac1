"""The Point Cloud Library's PCD: text, binary or compressed."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Ints
from twin.errors import InputError
from twin.formats.scans.shapes import CUT_SHORT, cloud, count_of, spaced_numbers, within_limit
from twin.formats.text import LARGE_FILE, narrowed
from twin.geometry.surface import Surface

_TYPES = {"f4", "f8", *(kind + size for kind in "iu" for size in "1248")}
_AT_THE_ORIGIN = [0, 0, 0, 1, 0, 0, 0]  # a viewpoint's position and quaternion
_DAMAGED = "has damaged compressed points. Copy or export it again."


class _Field(NamedTuple):
    """One field of a point: its name, its NumPy type, and how many values it has."""

    name: str
    code: str
    repeats: int

    @property
    def size(self) -> int:
        return int(self.code[-1]) * self.repeats


def parse_pcd(raw: bytes, notes: list[str]) -> Surface:
    raw = narrowed(raw)
    end = re.search(rb"(?i)[\r\n]DATA[ \t]+(ascii|binary_compressed|binary)[ \t]*(\r\n|\n|\r|$)", raw[:100_000])
    if end is None:
        raise InputError("is no PCD: it lacks the line DATA ascii, binary or binary_compressed. Export it again.")
    fields, count = _header(raw[: end.start()])
    read = {b"ascii": _text, b"binary": _binary, b"binary_compressed": _compressed}[end[1].lower()]
    columns = read(raw[end.end() :], fields, count)
    size = count * sum(field.size for field in fields)
    if read is _binary and raw[end.end() + size :].strip(b"\0 \r\n"):
        notes.append(f"More data follows the {count:,} points that the header promises, and is left out.")
    viewpoint = re.search(rb"(?i)[\r\n]VIEWPOINT([-+.\de \t]*)", raw[: end.start()])
    if viewpoint and spaced_numbers(viewpoint[1]).tolist() != _AT_THE_ORIGIN:
        notes.append("The VIEWPOINT is not applied: the points are as the file lists them.")
    packed = columns.get("rgb", columns.get("rgba"))
    return cloud(np.column_stack([columns[axis] for axis in "xyz"]), None if packed is None else _colours(packed))


def _header(text: bytes) -> tuple[list[_Field], int]:
    header = {words[0]: words[1:] for line in text.lower().splitlines() if (words := line.decode("latin-1").split())}
    names, sizes, kinds = (header.get(key, []) for key in ("fields", "size", "type"))
    repeats = header.get("count", ["1"] * len(names))
    codes = [kind + size for kind, size in zip(kinds, sizes, strict=False)]
    has_position = {"x", "y", "z"} <= set(names)
    lists_match = len(names) == len(codes) == len(repeats)
    if not (has_position and lists_match and set(codes) <= _TYPES):
        raise InputError("has no FIELDS x, y and z, or SIZE, TYPE and COUNT do not match them. Export it again.")
    fields = [
        _Field(name, f"<{code}", count_of(repeat, "values in a field"))
        for name, code, repeat in zip(names, codes, repeats, strict=True)
    ]
    counts = {key: count_of(" ".join(header[key]), "points") for key in ("points", "width", "height") if key in header}
    grid_size = counts.get("width", 0) * counts.get("height", 1)
    count = within_limit(counts.get("points", grid_size), "points")
    if count == 0 or any(field.repeats == 0 for field in fields):
        raise InputError("holds no point, or has an empty field. Export it again.")
    return fields, count


def _text(body: bytes, fields: list[_Field], count: int) -> dict[str, NDArray[Any]]:
    values = spaced_numbers(body)
    if len(values) != count * sum(field.repeats for field in fields):
        fields = [field for field in fields if field.name != "_"]  # some writers leave the padding out
    starts = np.cumsum([0, *(field.repeats for field in fields)])
    if len(values) != count * starts[-1]:
        raise InputError(f"does not hold the {count:,} points that its header says. Export it again.")
    return {field.name: values[start :: starts[-1]] for field, start in zip(fields, starts, strict=False)}


def _binary(body: bytes, fields: list[_Field], count: int) -> dict[str, NDArray[Any]]:
    starts = np.cumsum([0, *(field.size for field in fields)]).tolist()
    if len(body) < count * starts[-1]:
        raise InputError(CUT_SHORT)
    pairs = zip(fields, starts, strict=False)
    return {field.name: np.ndarray(count, field.code, body, start, (starts[-1],)) for field, start in pairs}


def _compressed(body: bytes, fields: list[_Field], count: int) -> dict[str, NDArray[Any]]:
    """Field after field, not point after point."""
    packed, size = (int.from_bytes(body[at : at + 4], "little") for at in (0, 4))
    if size != count * sum(field.size for field in fields):
        fields = [field for field in fields if field.name != "_"]
    starts = np.cumsum([0, *(field.size * count for field in fields)]).tolist()
    if len(body) < 8 + packed:
        raise InputError(CUT_SHORT)
    if size != starts[-1] or size > LARGE_FILE:
        raise InputError(_DAMAGED)
    plain = _unpack_lzf(body[8 : 8 + packed], size)
    pairs = zip(fields, starts, strict=False)
    return {field.name: np.ndarray(count, field.code, plain, start, (field.size,)) for field, start in pairs}


def _unpack_lzf(packed: bytes, size: int) -> bytearray:
    """A control byte below 32 leads literal bytes. Any other repeats earlier output, and may overlap itself."""
    plain = bytearray()
    at = 0
    while at + 1 < len(packed) and len(plain) < size:
        control = packed[at]
        if control < 32:
            plain += packed[at + 1 : at + control + 2]
            at += control + 2
            continue
        long = control >= 7 << 5
        length = (control >> 5) + 2 + (packed[at + 1] if long else 0)
        at += 2 + long
        if at > len(packed):
            raise InputError(_DAMAGED)
        back = ((control & 31) << 8) + packed[at - 1] + 1
        if back > len(plain):
            raise InputError(_DAMAGED)
        start = len(plain) - back
        plain += (plain[start : start + length] * (length // back + 1))[:length]
    if len(plain) != size or at != len(packed):
        raise InputError(_DAMAGED)
    return plain


def _colours(packed: NDArray[Any]) -> Ints:
    """Three bytes of an integer, which is often stored as the float with the same bits."""
    is_integer = packed.dtype.kind != "f"
    is_whole_double = packed.itemsize == 8 and (packed % 1 == 0).all() and (np.abs(packed) < 2**32).all()
    bits = packed.astype(np.int64) if is_integer or is_whole_double else packed.astype(np.float32).view(np.uint32)
    return np.column_stack([(bits >> shift) & 255 for shift in (16, 8, 0)]).astype(np.uint8)
