"""PLY, text or binary: polygons, triangle strips, or points alone.

trimesh's loader refuses a binary mesh of both triangles and quads, drops strips, and takes a text that is cut short.
"""

import re
import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats, Ints
from twin.errors import InputError
from twin.formats.scans.ply_colours import CHANNELS, Column, Element, corners_of, ply_colouring
from twin.formats.scans.shapes import (
    CUT_SHORT,
    check_corners,
    cloud,
    count_of,
    fans,
    mesh,
    note_polygons,
    spaced_numbers,
    within_limit,
)
from twin.formats.scans.side_files import SideFiles
from twin.formats.text import decode, listed, quoted
from twin.geometry.surface import Surface

_TYPES = {
    "char": "b", "uchar": "B", "short": "h", "ushort": "H", "int": "i", "uint": "I", "float": "f", "double": "d",
    "int8": "b", "uint8": "B", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "int64": "q", "uint64": "Q",
    "float16": "e", "float32": "f", "float64": "d",
}  # fmt: skip
_TEXT = "="  # the byte order of a text's numbers, once they are read
_ORDERS = {"ascii": _TEXT, "binary_little_endian": "<", "binary_big_endian": ">"}
_BINARY = re.compile(rb"(?i)format\s+binary_")
_LONGEST_HEADER = 1_000_000  # bytes
_PLURALS = {"vertex": "vertices", "face": "faces"}


class _Property(NamedTuple):
    """A header's line on one property: its name, and its type as `struct` writes it."""

    name: str
    code: str
    count_code: str | None  # of a list's length


@dataclass
class _Element:
    """A header's lines on one kind of record."""

    name: str
    count: int
    properties: list[_Property] = field(default_factory=list)


def parse_ply(raw: bytes, files: SideFiles, notes: list[str]) -> Surface:
    header, read = _elements(raw if _BINARY.search(raw, 0, _LONGEST_HEADER) else decode(raw).encode())
    vertex = {name: column.values for name, column in read.get("vertex", {}).items() if (column.counts == 1).all()}
    if not {"x", "y", "z"} <= vertex.keys():
        raise InputError("has no vertices with x, y and z. Export it again.")
    points = np.column_stack([vertex[axis] for axis in "xyz"]).astype(float)
    if others := sorted(read.keys() - {"vertex", "face", "tristrips"}):
        notes.append(f"These elements are left out: {listed(others)}.")
    parts: list[Floats] = [np.empty((0, 3))]
    if "face" in read:
        corners = _corners(read["face"])
        check_corners(corners.values, len(points))
        note_polygons(corners.counts, notes)
        parts.append(fans(*corners))
    if "tristrips" in read:
        parts.append(_strips(*_corners(read["tristrips"])))
        check_corners(parts[-1], len(points))
    triangles = np.vstack(parts).astype(int)
    colours, texture = ply_colouring(header, read["vertex"], read.get("face", {}), triangles, files, notes)
    return mesh(points, triangles, colours, texture) if len(parts) > 1 else cloud(points, colours)


def write_ply(surface: Surface, path: Path) -> None:
    """Binary, in double precision, so that it reads back exactly however far the scan is from its origin."""
    channels = () if surface.colours is None else CHANNELS[0]
    vertices = np.empty(len(surface.vertices), [("at", "<f8", 3), ("colour", "u1", (len(channels),))])
    vertices["at"] = surface.vertices
    vertices["colour"] = 0 if surface.colours is None else surface.colours
    faces = np.empty(len(surface.faces), [("count", "u1"), ("corners", "<i4", 3)])
    faces["count"] = 3
    faces["corners"] = surface.faces
    header = [
        "ply",
        "format binary_little_endian 1.0",
        f"element vertex {len(vertices)}",
        *(f"property double {axis}" for axis in "xyz"),
        *(f"property uchar {channel}" for channel in channels),
        f"element face {len(faces)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    path.write_bytes("\n".join(header).encode() + vertices.tobytes() + faces.tobytes())


def _elements(raw: bytes) -> tuple[str, dict[str, Element]]:
    """The header, and the elements that have any records."""
    end = re.search(rb"[\r\n]\s{0,80}end_header[ \t]*(\r\n|\n|\r|$)", raw[:_LONGEST_HEADER])
    if end is None or b"ply" not in raw[:100].lower():
        raise InputError("is no PLY: it lacks `ply` or `end_header`. Export it again.")
    header = decode(raw[: end.start()].replace(b"\0", b" "))
    order, elements = _header(header)
    body = memoryview(raw)[end.end() :]
    if order == _TEXT:  # Text becomes a binary body in which every type is a double.
        body = spaced_numbers(bytes(body)).data.cast("B")
    read = {}
    at = 0
    for element in elements:
        if element.count and element.properties:
            read[element.name], at = _alike(element, body, at) or _one_by_one(element, body, at)
    spare_bytes = 0 if order == _TEXT else 2
    if len(body) - at > spare_bytes and bytes(body[at:]).strip(b"\0 \r\n"):
        raise InputError("holds more than its header describes, so it cannot be trusted. Export it again.")
    return header, read


def _header(text: str) -> tuple[str, list[_Element]]:
    order = ""
    elements = list[_Element]()
    for line in text.lower().split("\n"):
        match line.split():
            case ["format", name, *_] if name in _ORDERS:
                order = _ORDERS[name]
            case ["element", name, count]:
                elements.append(_Element(name, count_of(count, _PLURALS.get(name, "records"))))
            case ["property", "list", length, kind, name] if elements and order and {length, kind} <= _TYPES.keys():
                elements[-1].properties.append(_Property(name, _code(order, kind), _code(order, length)))
            case ["property", kind, name] if elements and order and kind in _TYPES:
                elements[-1].properties.append(_Property(name, _code(order, kind), None))
            case ["format" | "element" | "property", *_] as words:
                raise InputError(f"has {quoted(' '.join(words))} in its header, which is no PLY. Export it again.")
    return order, elements


def _code(order: str, kind: str) -> str:
    return order + ("d" if order == _TEXT else _TYPES[kind])


def _record(properties: list[_Property], body: memoryview, at: int) -> tuple[list[tuple[int, int]], int]:
    """Where the values of each property of one record start and how many they are, and where the record ends."""
    spans = []
    for _, code, count_code in properties:
        count = 1
        if count_code:
            try:
                (count,) = struct.unpack_from(count_code, body, at)
            except struct.error as error:
                raise InputError(CUT_SHORT) from error
            at += struct.calcsize(count_code)
        size = struct.calcsize(code)
        fits = 0 <= count * size <= len(body) - at
        if not fits or count % 1:
            raise InputError(CUT_SHORT)
        spans.append((at, int(count)))
        at += int(count) * size
    return spans, at


def _alike(element: _Element, body: memoryview, at: int) -> tuple[Element, int] | None:
    """All records at once, if their lists are as long as those of the first."""
    spans, end = _record(element.properties, body, at)
    stride = end - at
    columns = {}
    if at + stride * element.count > len(body):
        if not any(each.count_code for each in element.properties):
            raise InputError(CUT_SHORT)
        return None
    for (name, code, count_code), (start, count) in zip(element.properties, spans, strict=True):
        if count_code:
            counts: Ints = np.ndarray(element.count, count_code, body, start - struct.calcsize(count_code), (stride,))
            if (counts != count).any():
                return None
        values: Floats = np.ndarray((element.count, count), code, body, start, (stride, struct.calcsize(code)))
        columns[name] = Column(values.reshape(-1), np.broadcast_to(count, element.count))
    return columns, at + stride * element.count


def _one_by_one(element: _Element, body: memoryview, at: int) -> tuple[Element, int]:
    gathered = [(bytearray(), list[int](), struct.calcsize(each.code)) for each in element.properties]
    for _ in range(element.count):
        spans, at = _record(element.properties, body, at)
        for (values, counts, size), (start, count) in zip(gathered, spans, strict=True):
            values += body[start : start + count * size]
            counts.append(count)
    pairs = zip(element.properties, gathered, strict=True)
    return {each.name: Column(np.frombuffer(raw, each.code), np.array(counts)) for each, (raw, counts, _) in pairs}, at


def _corners(columns: Element) -> Column:
    if (found := corners_of(columns)) is None:
        raise InputError("has faces without vertex_indices. Export it again.")
    return found


def _strips(corners: Floats, counts: Ints) -> Floats:
    """A strip ends with its record or at -1. Every other triangle of it is wound backwards."""
    within_limit(len(corners) // 2, "triangles")
    run = np.insert(corners.astype(float), np.cumsum(counts) - counts, -1)
    places = np.arange(len(run))
    strip_starts = np.maximum.accumulate(np.where(run == -1, places, 0))
    odd = ((places - strip_starts) % 2 == 0)[:-2]
    a = run[:-2]
    b = run[1:-1]
    c = run[2:]
    triangles = np.column_stack([np.where(odd, b, a), np.where(odd, a, b), c])
    within_a_strip = (triangles != -1).all(axis=1)
    has_area = (a != b) & (b != c) & (a != c)
    return np.asarray(triangles[within_a_strip & has_area])
