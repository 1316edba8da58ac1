"""Wavefront OBJ: vertices, their colours, and polygons."""

import re

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.scans.obj_materials import obj_textures
from twin.formats.scans.shapes import (
    blocks_of_lines,
    cloud,
    colour_bytes,
    fans,
    mesh,
    note_polygons,
    numbers_by_line,
    within_limit,
)
from twin.formats.scans.side_files import SideFiles
from twin.geometry.surface import Surface

_VERTEX, _FACE = (re.compile(rb"\n[ \t]*" + key + rb"[ \t]([^\n#]*)") for key in (b"v", b"f"))
_CONTINUED = re.compile(rb"\\\n(?=[ \t]*[-+.\d])")  # not a comment that ends in a Windows path
_EITHER = re.compile(rb"\n[ \t]*([vf])[ \t]")
_NO_POLYGON = re.compile(rb"\n(?:l|p|curv|surf|call) ")


def parse_obj(raw: bytes, files: SideFiles, notes: list[str]) -> Surface:
    vertices: list[Floats] = [np.empty((0, 6))]
    faces: list[Floats] = [np.empty((0, 3))]
    count = 0
    for block in blocks_of_lines(raw):
        block = _CONTINUED.sub(b" ", block)
        if _NO_POLYGON.search(block):
            notes.append("Its lines, curves, free-form surfaces and lone points are left out.")
        faces.append(_triangles(block, count, notes))
        vertices.append(_vertices(block))
        count = within_limit(count + len(vertices[-1]), "vertices")
    table = np.vstack(vertices)
    triangles = np.vstack(faces)
    within_limit(len(triangles), "triangles")
    builder = obj_textures(raw, len(table), files, notes)
    colours = colour_bytes(table[:, 3:], notes) if builder.colours is None else builder.colours
    if len(triangles) == 0:
        return cloud(table[:, :3], colours)
    return mesh(table[:, :3], triangles, colours, builder.texture(triangles))


def _vertices(block: bytes) -> Floats:
    """(n, 6): position, and colour or NaN."""
    values, counts = numbers_by_line(_VERTEX.findall(block))
    if not np.isin(counts, (3, 4, 6, 7)).all():
        raise InputError(
            "has a vertex that is not x y z, with or without a colour. It may be cut short: export it again."
        )
    table = values.take((np.cumsum(counts) - counts)[:, None] + np.arange(6), mode="clip")
    table[counts < 6, 3:] = np.nan
    return table


def _triangles(block: bytes, earlier: int, notes: list[str]) -> Floats:
    """Counted from 0. The file counts from 1, or backwards from the latest vertex."""
    lines = _FACE.findall(block)
    if lines and b"/" in block:
        lines = _before_slashes(b" " + b"\n".join(lines)).split(b"\n")
    corners, counts = numbers_by_line(lines)
    if (counts < 3).any():
        raise InputError("has a face with fewer than three corners. It may be cut short: export it again.")
    if (corners < 0).any():
        is_vertex = np.array(_EITHER.findall(block)) == b"v"
        so_far = np.repeat(earlier + np.cumsum(is_vertex)[~is_vertex], counts)
        corners = np.where(corners < 0, corners + so_far + 1, corners)
    note_polygons(counts, notes)
    return fans(corners - 1, counts)


def _before_slashes(text: bytes) -> bytes:
    """Each corner without its texture and normal. The text starts with a space."""
    letters = np.frombuffer(text, np.uint8)
    marks = np.flatnonzero((letters == ord("/")) | (letters <= ord(" ")))
    return bytes(letters[np.repeat(letters[marks] != ord("/"), np.diff(marks, append=len(letters)))])
