"""The colours of a PLY's vertices: from its textures, its vertices or its faces, in that order of preference."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Ints
from twin.formats.scans.shapes import colour_bytes, fans
from twin.formats.scans.side_files import SideFiles
from twin.formats.scans.textures import read_textures, textured
from twin.geometry.texture import NO_IMAGE, UNPAINTED, Texture, colours_at

CHANNELS = (("red", "green", "blue"), ("diffuse_red", "diffuse_green", "diffuse_blue"), ("r", "g", "b"))
_SPLAT = ("f_dc_0", "f_dc_1", "f_dc_2")  # a Gaussian splat's colour less a half, in the first spherical harmonic
_FIRST_HARMONIC = 0.5 / np.sqrt(np.pi)
_PLACES = (("texture_u", "texture_v"), ("s", "t"), ("u", "v"), ("texture_s", "texture_t"))
_TEXTURE_FILE = re.compile(r"(?im)^[ \t]*comment[ \t]+TextureFile[ \t]+(.+)")


class Column(NamedTuple):
    """One property of all the records of an element, and how many of the `values` each record has."""

    values: NDArray[Any]
    counts: Ints


Element = dict[str, Column]


def ply_colouring(
    header: str, vertex: Element, face: Element, triangles: Ints, files: SideFiles, notes: list[str]
) -> tuple[Ints | None, Texture | None]:
    """The colours and any texture of a PLY, whose checked (m, 3) `triangles` start with those of its faces."""
    if names := [name.strip() for name in _TEXTURE_FILE.findall(header)]:
        if painted := _from_textures(names, vertex, face, triangles, files, notes):
            return painted
    elif "texcoord" in face or _stacked(vertex, _PLACES) is not None:
        notes.append("It has texture coordinates, but no `comment TextureFile` names an image for them.")
    return _own_colours(vertex, face, notes), None


def _own_colours(vertex: Element, face: Element, notes: list[str]) -> Ints | None:
    """(n, 3) from 0 to 255."""
    count = len(vertex["x"].values)
    own = _stacked(vertex, CHANNELS)
    if own is None and (splats := _stacked(vertex, (_SPLAT,))) is not None:
        own = np.clip(0.5 + _FIRST_HARMONIC * splats, 0, 1)
    channels = _stacked(face, CHANNELS) if own is None else own
    if channels is None:
        return None
    colours = colour_bytes(channels, notes)
    if colours is None or own is not None:
        return colours
    corners = corners_of(face)
    spread = np.full((count, 3), UNPAINTED, np.uint8)
    if corners is not None:
        spread[corners.values.astype(int)] = np.repeat(colours, corners.counts, axis=0)
    return spread


def corners_of(element: Element) -> Column | None:
    """The vertex indices of faces or strips, under either of their names."""
    return element.get("vertex_indices") or element.get("vertex_index")


def _stacked(element: Element, choices: tuple[tuple[str, ...], ...]) -> NDArray[Any] | None:
    """Side by side, the first set of single-valued properties that the element has."""
    for names in choices:
        if all(name in element and (element[name].counts == 1).all() for name in names):
            return np.column_stack([element[name].values for name in names])
    return None


def _from_textures(
    names: list[str], vertex: Element, face: Element, triangles: Ints, files: SideFiles, notes: list[str]
) -> tuple[Ints, Texture | None] | None:
    """Places are given for each corner of a face, with a `texnumber` if there are several images, or each vertex."""
    corners = corners_of(face)
    places = face.get("texcoord")
    image_of = np.full(len(triangles), NO_IMAGE)
    if corners and places and ((places.counts == 2 * corners.counts) | (places.counts == 0)).all():
        by_face = _stacked(face, (("texnumber",),))
        each = np.maximum(corners.counts - 2, 0)
        rows = np.flatnonzero(np.repeat(places.counts > 0, each))
        image_of[rows] = 0 if by_face is None else np.repeat(by_face[:, 0], each)[rows]
        uvs = np.zeros((len(triangles), 3, 2))
        uvs[rows] = places.values.reshape(-1, 2)[fans(np.arange(len(places.values) // 2), places.counts // 2)]
        images = read_textures((name for number, name in enumerate(names) if number in image_of), files.read, notes)
        return textured(len(vertex["x"].values), triangles, [images.get(name) for name in names], image_of, uvs)
    if (by_vertex := _stacked(vertex, _PLACES)) is None:
        notes.append("The texture is left out: the vertices and faces have no coordinates in it that twin reads.")
    elif (pixels := read_textures(names[:1], files.read, notes).get(names[0])) is not None:
        texture = Texture((pixels,), np.zeros_like(image_of), by_vertex[triangles].astype(np.float32))
        return colours_at(pixels, by_vertex.astype(float)), texture
    return None
