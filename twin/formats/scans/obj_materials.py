"""The textures that an OBJ's MTL files name."""

import re
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats, Ints
from twin.errors import InputError
from twin.formats.scans.shapes import blocks_of_lines, fans, numbers_by_line, spaced_numbers
from twin.formats.scans.side_files import SideFiles
from twin.formats.scans.textures import TextureBuilder, read_texture
from twin.formats.text import SMALL_FILE, decode, narrowed, quoted

_LIBRARY, _MATERIAL, _UV, _FACE = (
    re.compile(rb"\n[ \t]*" + key + rb"[ \t]+([^\n]*)") for key in (b"mtllib", b"usemtl", b"vt", b"f")
)
_TEXTURED_CORNER = re.compile(rb"(-?\d+)/(-?\d+)")
_MAP_OPTION = re.compile(r"-(\w+)((?:\s+(?:on|off|[-+.\d]+)(?=\s))+)\s+")


@dataclass(frozen=True, eq=False)
class _Map:
    """A material's image, and the (2,) scale and offset of the places in it."""

    image: str
    scale: Floats
    offset: Floats


def obj_textures(raw: bytes, count: int, files: SideFiles, notes: list[str]) -> TextureBuilder:
    """The textures of an OBJ with `count` vertices. The builder has no colours if none could be read."""
    builder = TextureBuilder(count)
    try:
        maps = _maps(raw, files, notes)
        if not maps:
            return builder
        uvs, corners = _mapping(raw)
        if not maps.keys() & corners.keys():
            notes.append("The textures are left out: no face has both a textured material and a place in its image.")
        for material in sorted(maps.keys() & corners.keys()):
            vertex, uv = np.vstack(corners[material]).transpose(2, 0, 1)
            if min(vertex.min(), uv.min()) < 0:
                raise IndexError(material)
            texture = maps[material]
            if (pixels := read_texture(texture.image, files, notes)) is not None:
                builder.add(pixels, vertex, uvs[uv] * texture.scale + texture.offset)
    except (InputError, ValueError, IndexError, OverflowError):
        notes.append("The textures are left out: the materials or the texture coordinates are damaged.")
        return TextureBuilder(count)
    return builder


def _maps(raw: bytes, files: SideFiles, notes: list[str]) -> dict[str, _Map]:
    """By material. A line of `mtllib` names one file, with spaces in its name, or else several."""
    maps: dict[str, _Map] = {}
    start = b"\n" + narrowed(raw[:SMALL_FILE]).replace(b"\r", b"\n")
    for line in dict.fromkeys(map(decode, _LIBRARY.findall(start))):
        whole = files.read(line)
        libraries = [whole] if whole else list(filter(None, map(files.read, line.split())))
        if not libraries:
            notes.append(f"The materials are left out: {quoted(line)} is not in the scan's folder.")
        material = ""
        statements = "\n".join(map(decode, libraries))
        for key, rest in re.findall(r"(?im)^[ \t]*(newmtl|map_kd)[ \t]+(.*)", statements):
            if key.lower() == "newmtl":
                material = rest.strip()
            else:
                maps[material] = _map(rest)
    return maps


def _map(statement: str) -> _Map:
    options = {"s": np.ones(2), "o": np.zeros(2)}
    while option := _MAP_OPTION.match(statement):
        if option[1] in options:
            values = [float(word) for word in option[2].split()[:2]]
            options[option[1]][: len(values)] = values
        statement = statement[option.end() :]
    return _Map(statement.strip(), options["s"], options["o"])


def _mapping(raw: bytes) -> tuple[Floats, dict[str, list[Ints]]]:
    """(n, 2) places in an image, and by material the (m, 3, 2) indices of each triangle's corners' vertex and place."""
    uvs = []
    corners: dict[str, list[Ints]] = {}
    material = ""
    so_far = np.zeros(2, int)
    for block in blocks_of_lines(raw):
        values, counts = numbers_by_line([line.partition(b"#")[0] for line in _UV.findall(block)])
        uvs.append(values[(np.cumsum(counts) - counts)[:, None] + np.arange(2)])
        for at, part in enumerate(_MATERIAL.split(block)):
            is_material_name = at % 2 == 1
            if is_material_name:
                material = decode(part).strip()
                continue
            if len(found := _triangles(part, so_far)):
                corners.setdefault(material, []).append(found)
            vertex_count, uv_count = (len(re.findall(rb"\n[ \t]*" + key + rb"[ \t]", part)) for key in (b"v", b"vt"))
            so_far = so_far + np.array([vertex_count, uv_count])
    return np.vstack(uvs), corners


def _triangles(part: bytes, earlier: Ints) -> Ints:
    """(m, 3, 2) vertices and places of the faces that have both, cut into triangles as the mesh's are."""
    lines = [line.partition(b"#")[0] for line in _FACE.findall(part)]
    corners = _corners(b" ".join(lines), part, earlier)
    counts = np.array([len(line.split()) for line in lines], int)
    if counts.sum() != len(corners):
        counts = np.array([len(_TEXTURED_CORNER.findall(line)) for line in lines], int)
    return np.asarray(corners[fans(np.arange(len(corners), dtype=float), counts).astype(int)])


def _corners(faces: bytes, part: bytes, earlier: Ints) -> Ints:
    """(m, 2) vertices and places, counted from 0, of the corners that have both. `earlier` is how many came before."""
    if b"-" in faces:
        return _corners_counted_backwards(part, earlier)
    count = len(faces.split())
    all_alike = count > 0 and b"//" not in faces and faces.count(b"/") in (count, 2 * count)
    if all_alike:
        indices = spaced_numbers(faces.replace(b"/", b" ")).reshape(count, -1)[:, :2]
    else:
        indices = np.array(_TEXTURED_CORNER.findall(faces), float).reshape(-1, 2)
    return np.asarray(indices - 1, int)


def _corners_counted_backwards(part: bytes, earlier: Ints) -> Ints:
    """A negative index counts from the latest vertex or place, so the lines are taken in turn."""
    so_far = earlier.copy()
    corners = [np.empty((0, 2), int)]
    for key, rest in re.findall(rb"\n[ \t]*(v|vt|f)[ \t]([^\n#]*)", part):
        if key == b"f":
            indices = np.array(_TEXTURED_CORNER.findall(rest), int).reshape(-1, 2)
            corners.append(np.where(indices < 0, indices + so_far, indices - 1))
        else:
            so_far[int(key == b"vt")] += 1
    return np.vstack(corners)
