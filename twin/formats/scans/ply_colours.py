"""The colours of a PLY's vertices: from its textures, its vertices or its faces, in that order of preference."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Ints
from twin.formats.scans.shapes import colour_bytes, fans
from twin.formats.scans.side_files import SideFiles
from twin.formats.scans.textures import TextureBuilder, read_texture
from twin.formats.text import decode
from twin.geometry.texture import UNPAINTED

CHANNELS = (("red", "green", "blue"), ("diffuse_red", "diffuse_green", "diffuse_blue"), ("r", "g", "b"))
_SPLAT = ("f_dc_0", "f_dc_1", "f_dc_2")  # a Gaussian splat's colour less a half, in the first spherical harmonic
_FIRST_HARMONIC = 0.5 / np.sqrt(np.pi)
_PLACES = (("texture_u", "texture_v"), ("s", "t"), ("u", "v"), ("texture_s", "texture_t"))
_TEXTURE_FILE = re.compile(rb"(?im)(?:^|\r)[ \t]*comment[ \t]+TextureFile[ \t]+([^\r\n\0]+)")


class Column(NamedTuple):
    """One property of all the records of an element, and how many of the `values` each record has."""

    values: NDArray[Any]
    counts: Ints


Element = dict[str, Column]


def ply_colouring(header: bytes, vertex: Element, face: Element, files: SideFiles, notes: list[str]) -> TextureBuilder:
    """The colours and any texture of a PLY, whose faces' corners must have been checked to be vertices."""
    images = [decode(name).strip() for name in _TEXTURE_FILE.findall(header)]
    if images:
        textured = _from_textures(images, vertex, face, files, notes)
        if textured.colours is not None:
            return textured
    elif "texcoord" in face or _stacked(vertex, _PLACES) is not None:
        notes.append("It has texture coordinates, but no `comment TextureFile` names an image for them.")
    builder = TextureBuilder(len(vertex["x"].values))
    builder.colours = _own_colours(vertex, face, notes)
    return builder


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
    images: list[str], vertex: Element, face: Element, files: SideFiles, notes: list[str]
) -> TextureBuilder:
    """Places are given for each corner of a face, with a `texnumber` if there are several images, or each vertex."""
    builder = TextureBuilder(len(vertex["x"].values))
    corners = corners_of(face)
    places = face.get("texcoord")
    if corners and places and ((places.counts == 2 * corners.counts) | (places.counts == 0)).all():
        textured = np.repeat(places.counts > 0, corners.counts)
        vertices = corners.values[textured].astype(int)
        uvs = places.values.reshape(-1, 2).astype(float)
        by_face = _stacked(face, (("texnumber",),))
        numbers = np.zeros(len(uvs)) if by_face is None else np.repeat(by_face[:, 0], corners.counts)[textured]
        triangles = fans(np.arange(len(uvs), dtype=float), places.counts // 2).astype(int)
        for number, image in enumerate(images):
            own = triangles[numbers[triangles[:, 0]] == number]
            if len(own) and (pixels := read_texture(image, files, notes)) is not None:
                builder.add(pixels, vertices[own], uvs[own])
    elif (by_vertex := _stacked(vertex, _PLACES)) is None:
        notes.append("The texture is left out: the vertices and faces have no coordinates in it that twin reads.")
    elif (pixels := read_texture(images[0], files, notes)) is not None:
        builder.add_vertices(pixels, np.arange(len(by_vertex)), by_vertex.astype(float))
        if corners:
            triangles = fans(corners.values, corners.counts).astype(int)
            builder.add(pixels, triangles, by_vertex[triangles].astype(float))
    return builder
