"""STL, binary or text."""

import re

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.scans.shapes import CUT_SHORT, blocks_of_lines, mesh, numbers_by_line, within_limit
from twin.formats.text import narrowed
from twin.geometry.surface import Surface

_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_HEADER = 84  # bytes, of which the last four count the triangles


def parse_stl(raw: bytes, notes: list[str]) -> Surface:
    count = int.from_bytes(raw[80:_HEADER], "little")
    binary_size = _HEADER + count * _FACET.itemsize
    # Many binary files begin with "solid" too, so the size decides.
    if len(raw) != binary_size and re.match(rb"(?is)\s*solid[^\0]*facet", narrowed(raw[:2000])):
        return _welded(_text_corners(raw))
    within_limit(count, "triangles")
    if len(raw) < binary_size:
        raise InputError(CUT_SHORT)
    if len(raw) >= binary_size + _FACET.itemsize and raw[binary_size:].strip(b"\0"):
        raise InputError(f"holds more than the {count:,} triangles that its header says. Export it again.")
    facets = np.frombuffer(raw, _FACET, count, _HEADER)
    if (facets["attribute"] != facets["attribute"][:1]).any():
        notes.append("The facets' colours are left out, as programs disagree on how STL stores them. Export PLY.")
    return _welded(facets["corners"].reshape(-1, 3))


def _text_corners(raw: bytes) -> Floats:
    parts = []
    facets = 0
    for block in map(bytes.lower, blocks_of_lines(raw)):
        values, counts = numbers_by_line(re.findall(rb"\n[ \t]*vertex([^\n]*)", block))
        if (counts != 3).any():
            raise InputError("has a vertex that is not x y z. It may be cut short: export it again.")
        parts.append(values.reshape(-1, 3))
        facets = within_limit(facets + block.count(b"endfacet"), "triangles")
    corners = np.vstack(parts)
    has_end = b"endsolid" in narrowed(raw)[-2000:].lower().replace(b" ", b"")
    if len(corners) != 3 * facets or not has_end:
        raise InputError("has an unfinished facet, or no endsolid. It may be cut short: export it again.")
    return corners


def _welded(corners: Floats) -> Surface:
    """STL repeats a vertex for each triangle that has it."""
    order = np.lexsort(corners.T)
    ranked = corners[order]
    new = np.ones(len(order), bool)
    new[1:] = (ranked[1:] != ranked[:-1]).any(axis=1)
    indices = np.empty(len(order), np.int64)
    indices[order] = np.cumsum(new) - 1
    return mesh(ranked[new], indices.reshape(-1, 3))
