"""Wavefront OBJ: vertices, their colours, polygons, and the textures that its MTL files name.

trimesh's loader gives wrong triangles for indices that count backwards, and parts a mesh at its texture's seams.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats, Ints
from twin.errors import InputError
from twin.formats.scans.shapes import (
    check_corners,
    cloud,
    colour_bytes,
    fans,
    mesh,
    note_polygons,
    spaced_numbers,
    within_limit,
)
from twin.formats.scans.side_files import SideFiles
from twin.formats.scans.textures import read_textures, textured
from twin.formats.text import decode, quoted
from twin.geometry.surface import Surface
from twin.geometry.texture import NO_IMAGE, Texture

_VERTEX, _UV, _FACE = (re.compile(rb"\n[ \t]*" + key + rb"[ \t]([^\n#]*)") for key in (b"v", b"vt", b"f"))
_LIBRARY, _MATERIAL = (re.compile(rb"\n[ \t]*" + key + rb"[ \t]([^\n]*)") for key in (b"mtllib", b"usemtl"))
_KEY = re.compile(rb"\n[ \t]*(v|vt|f|usemtl)[ \t]")
_CONTINUED = re.compile(rb"\\\n(?=[ \t]*[-+.\d])")  # not a comment that ends in a Windows path
_NO_POLYGON = re.compile(rb"\n(?:l|p|curv|surf|call) ")
_MAP_OPTION = re.compile(r"-(\w+)((?:\s+(?:on|off|[-+]?(?:\d+\.?\d*|\.\d+))(?=\s))+)\s+")
_BLOCK = 1 << 22  # bytes


class _Map(NamedTuple):
    """A material's image, and the (2,) scale and offset of the places in it."""

    image: str
    scale: Floats
    offset: Floats


def parse_obj(raw: bytes, files: SideFiles, notes: list[str]) -> Surface:
    text = _CONTINUED.sub(b" ", b"\n" + decode(raw).encode())
    text = re.sub(rb"1\.#(?:QNAN|IND|INF)\w*", b"nan", text)  # as Windows prints it: not a 1 and a comment
    if _NO_POLYGON.search(text):
        notes.append("Its lines, curves, free-form surfaces and lone points are left out.")
    maps = _maps(text, files, notes)
    table = np.vstack([_vertices(block) for block in _blocks(text)])
    corners = np.vstack(list(_triangles(text, bool(maps), notes)))
    check_corners(corners[..., 0], len(table))
    faces = corners[..., 0].astype(int)
    painted = _painted(text, len(table), corners, maps, files, notes) if maps else None
    colours, texture = painted or (colour_bytes(table[:, 3:], notes), None)
    return mesh(table[:, :3], faces, colours, texture) if len(faces) else cloud(table[:, :3], colours)


def _blocks(text: bytes) -> Iterator[bytes]:
    """Pieces of whole lines, each led by LF, so that parsing takes little memory."""
    start = 0
    while start < len(text):
        end = text.find(b"\n", start + _BLOCK) % (len(text) + 1)
        yield text[start:end]
        start = end


def _rows(lines: list[bytes], width: int) -> tuple[Floats, Ints]:
    """The first `width` numbers of each line, with NaN for those that it lacks, and how many it has."""
    values = spaced_numbers(b" inf ".join([*lines, b""]))
    ends = np.flatnonzero(np.isposinf(values))
    if len(ends) != len(lines):
        raise InputError("holds an infinite number. Export it again.")
    counts = np.diff(ends, prepend=-1) - 1
    rows = values.take((ends - counts)[:, None] + np.arange(width), mode="clip")
    return np.where(np.arange(width) < counts[:, None], rows, np.nan), counts


def _vertices(block: bytes) -> Floats:
    """(n, 6): position, and colour or NaN."""
    table, counts = _rows(_VERTEX.findall(block), 6)
    if not np.isin(counts, (3, 4, 6, 7)).all():
        raise InputError(
            "has a vertex that is not x y z, with or without a colour. It may be cut short: export it again."
        )
    return table


def _triangles(text: bytes, with_materials: bool, notes: list[str]) -> Iterator[Floats]:
    """By block, (m, 3, 3): each corner's vertex, and `with_materials` its place and its `usemtl`, counted from 0."""
    earlier = np.zeros(3)
    total = 0
    needs_order = with_materials or re.search(rb"\n[ \t]*f[ \t][^\n#-]*-", text)
    for block in _blocks(text):
        corners, counts = _corners(_FACE.findall(block))
        if (counts < 3).any():
            raise InputError("has a face with fewer than three corners. It may be cut short: export it again.")
        if (
            needs_order
        ):  # A negative index counts back from the latest vertex or place. Each face has the latest material.
            keys = np.array(_KEY.findall(block), "S6")
            added = keys[:, None] == [b"v", b"vt", b"usemtl"]
            so_far = np.repeat((earlier + added.cumsum(axis=0))[keys == b"f"], counts, axis=0)
            corners = np.where(corners < 0, corners + so_far + 1, corners)
            earlier += added.sum(axis=0)
        note_polygons(counts, notes)
        triangles = corners[fans(np.arange(len(corners)), counts), : 3 if with_materials else 1] - 1
        total = within_limit(total + len(triangles), "triangles")
        yield triangles


def _corners(lines: list[bytes]) -> tuple[Floats, Ints]:
    """(k, 3) for each `vertex/place/normal`: its vertex, its place or 0, and -1. Also how many each line has."""
    text = b"\n".join([b"", *lines, b""])
    letters = np.frombuffer(text, np.uint8)
    marks = np.flatnonzero((letters == ord("/")) | (letters <= ord(" ")))
    is_slash = letters[marks] == ord("/")
    leads_a_number = np.diff(marks, append=len(letters)) > 1
    is_vertex = ~is_slash & leads_a_number
    is_place = is_slash & leads_a_number & np.roll(is_vertex, 1)
    numbers = spaced_numbers(text.replace(b"/", b" "))
    if len(numbers) != leads_a_number.sum():
        raise InputError("has a face whose corners are not numbers. Export it again.")
    corner = np.cumsum(is_vertex)
    corners = np.tile([0.0, 0.0, -1.0], (is_vertex.sum(), 1))
    corners[:, 0] = numbers[is_vertex[leads_a_number]]
    corners[corner[is_place] - 1, 1] = numbers[is_place[leads_a_number]]
    return corners, np.diff((corner - is_vertex)[letters[marks] == ord("\n")])


def _maps(text: bytes, files: SideFiles, notes: list[str]) -> dict[str, _Map]:
    """By material. A line of `mtllib` names one file, with spaces in its name, or else several."""
    maps: dict[str, _Map] = {}
    for line in dict.fromkeys(name.decode().strip() for name in _LIBRARY.findall(text)):
        try:
            whole = files.read(line)
            statements = "\n".join(map(decode, [whole] if whole else filter(None, map(files.read, line.split()))))
            if not statements:
                raise InputError("is not in the scan's folder.")
        except InputError as error:
            notes.append(f"The materials are left out: {quoted(line)} {error}")
            continue
        material = ""
        for key, rest in re.findall(r"(?im)^[ \t]*(newmtl|map_kd)[ \t]+(.*)", statements):
            if key.lower() == "newmtl":
                material = rest.strip()
            else:
                maps[material] = _map(rest)
    return dict(sorted(maps.items()))


def _map(statement: str) -> _Map:
    options = {"s": np.ones(2), "o": np.zeros(2)}
    while option := _MAP_OPTION.match(statement):
        if option[1] in options:
            values = [float(word) for word in option[2].split()[:2] if not word.isalpha()]
            options[option[1]][: len(values)] = values
        statement = statement[option.end() :]
    return _Map(statement.strip(), options["s"], options["o"])


def _painted(
    text: bytes, count: int, corners: Floats, maps: dict[str, _Map], files: SideFiles, notes: list[str]
) -> tuple[Ints, Texture] | None:
    """Damaged places cost only the textures."""
    numbers = {material: number for number, material in enumerate(maps)}
    by_use = [numbers.get(name.decode().strip(), NO_IMAGE) for name in [*_MATERIAL.findall(text), b""]]
    has_places = (corners[..., 1] != -1).all(axis=1)
    image_of = np.where(has_places, np.take(by_use, corners[:, 0, 2].astype(int)), NO_IMAGE)
    mapped = image_of != NO_IMAGE
    if not mapped.any():
        notes.append("The textures are left out: no face has both a textured material and a place in its image.")
        return None
    uvs = np.zeros((len(corners), 3, 2))
    try:
        places = np.vstack([_rows(_UV.findall(block), 2)[0] for block in _blocks(text)])
        check_corners(corners[mapped, :, 1], len(places))
    except InputError:
        notes.append("The textures are left out: the texture coordinates are damaged.")
        return None
    names, scales, offsets = (np.array(each) for each in zip(*maps.values(), strict=True))
    own = image_of[mapped]
    uvs[mapped] = places[corners[mapped, :, 1].astype(int)] * scales[own, None] + offsets[own, None]
    images = read_textures(names[np.unique(own)].tolist(), files.read, notes)
    return textured(count, corners[..., 0].astype(int), [images.get(name) for name in names], image_of, uvs)
