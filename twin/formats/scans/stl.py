"""STL, binary or text, parsed by trimesh."""

import io
import re
import warnings

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.scans.shapes import CUT_SHORT, mesh, within_limit
from twin.formats.text import decode
from twin.geometry.surface import Surface

_HEADER = 84  # bytes, of which the last four count the triangles
_FACET = 50


def parse_stl(raw: bytes, notes: list[str]) -> Surface:
    from trimesh.exchange.stl import load_stl_binary  # slow to import

    count = int.from_bytes(raw[80:_HEADER], "little")
    size = _HEADER + count * _FACET
    # Many binary files begin with "solid" too, so the size decides.
    if len(raw) != size and re.search(rb"(?is)solid.*facet\s+normal", raw[:2000].replace(b"\0", b"")):
        return _welded(_text_corners(decode(raw)))
    within_limit(count, "triangles")
    if len(raw) < size:
        raise InputError(CUT_SHORT)
    if len(raw) >= size + _FACET and raw[size:].strip(b"\0"):
        raise InputError(f"holds more than the {count:,} triangles that its header says. Export it again.")
    # The title is left blank, since it may be in any encoding.
    loaded = load_stl_binary(io.BytesIO(bytes(80) + raw[80:size]))
    if count and np.ptp(loaded["face_attributes"]["stl"]):
        notes.append("The facets' colours are left out, as programs disagree on how STL stores them. Export PLY.")
    return _welded(loaded.get("vertices", np.empty((0, 3))))


def _text_corners(text: str) -> Floats:
    from trimesh.exchange.stl import load_stl_ascii

    # Exporters write decimal commas, `end solid`, and normals that are no numbers.
    text = text.lower().replace(",", ".").replace("end solid", "endsolid").replace("normal", "")
    try:
        with warnings.catch_warnings(action="error"):  # NumPy before 2.3 only warns of a bad number
            loaded = load_stl_ascii(io.StringIO(text))
    except (ValueError, DeprecationWarning) as error:
        raise InputError("has a vertex that is not three numbers. Export it again.") from error
    solids = loaded["geometry"].values() if "geometry" in loaded else [loaded]
    corners = np.vstack([np.empty((0, 3)), *(solid["vertices"] for solid in solids)])
    if len(corners) != 3 * text.count("endfacet"):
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
