"""glTF 2.0, binary or with side files: every mesh of the scene, in its place.

DracoPy and the extra `meshopt` unpack it, and trimesh composes the nodes' poses. The arrays are read
here, because trimesh's loader leaves quantised values unscaled and gives zeros for what it cannot unpack.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from twin.arrays import Floats, Ints
from twin.errors import InputError
from twin.formats.scans.gltf.document import Document, Json
from twin.formats.scans.gltf.materials import Paint, Painter
from twin.formats.scans.shapes import check_corners, cloud, fans, mesh, within_limit
from twin.formats.scans.side_files import SideFiles
from twin.geometry.surface import Surface
from twin.geometry.texture import NO_IMAGE, UNPAINTED, Texture

# a primitive's modes; those between are lines
_POINTS = 0
_TRIANGLES = 4
_STRIP = 5
_FAN = 6


class _Part(NamedTuple):
    """One primitive, in the scene's frame. Points have no faces."""

    vertices: Floats
    faces: Ints
    paint: Paint


def parse_gltf(raw: bytes, files: SideFiles, notes: list[str]) -> Surface:
    try:
        parts = list(_parts(Document(raw, files), notes))
    except InputError:
        raise
    except ImportError as error:
        raise InputError(
            f"is compressed, and unpacking it needs {error.name}. Run `pip install {error.name}`, or export it plain."
        ) from error
    except Exception as error:  # any key may be missing or of the wrong type, and the decoders raise their own
        raise InputError(f"is damaged, or no glTF 2.0 ({error!r:.80}). Export it again, or as PLY.") from error
    meshes = [part for part in parts if len(part.faces)]
    if meshes and len(meshes) < len(parts):
        notes.append("Its loose points are left out, as it also has triangles.")
    parts = meshes or parts
    if not parts:
        raise InputError("holds no triangles or points. Export the scan again.")
    vertices = np.vstack([part.vertices for part in parts])
    if not meshes:
        return cloud(vertices, _colours(parts))
    starts = np.cumsum([0, *(len(part.vertices) for part in parts[:-1])])
    faces = np.vstack([part.faces + start for part, start in zip(parts, starts, strict=True)])
    return mesh(vertices, faces, _colours(parts), _texture(parts))


def _colours(parts: list[_Part]) -> Ints | None:
    if all(part.paint.colours is None for part in parts):
        return None
    colours = []
    for part in parts:
        own = part.paint.colours
        colours.append(np.full((len(part.vertices), 3), UNPAINTED, np.uint8) if own is None else own)
    return np.vstack(colours)


def _texture(parts: list[_Part]) -> Texture | None:
    images = {id(part.paint.image): part.paint.image for part in parts if part.paint.image is not None}
    if not images:
        return None
    numbers = {key: number for number, key in enumerate(images)}
    image_of = [np.full(len(part.faces), numbers.get(id(part.paint.image), NO_IMAGE)) for part in parts]
    places = (np.zeros((len(part.vertices), 2)) if part.paint.uvs is None else part.paint.uvs for part in parts)
    uvs = [own.take(part.faces, axis=0, mode="clip") for own, part in zip(places, parts, strict=True)]
    return Texture(tuple(images.values()), np.concatenate(image_of), np.vstack(uvs).astype(np.float32))


def _parts(document: Document, notes: list[str]) -> Iterator[_Part]:
    poses = _poses(document, notes)
    painter = Painter(document, notes)
    if document.content.get("animations"):
        notes.append("Its animations are left out.")
    vertex_count = face_count = 0
    for index, pose in poses.items():
        node = document.item("nodes", index)
        if "mesh" not in node:
            continue
        if "EXT_mesh_gpu_instancing" in node.get("extensions", {}):
            raise InputError("repeats a mesh by GPU instancing, which twin does not read. Export it without.")
        shape = document.item("meshes", node["mesh"])
        for primitive in shape["primitives"]:
            mode = primitive.get("mode", _TRIANGLES)
            if mode not in (_POINTS, _TRIANGLES, _STRIP, _FAN):
                notes.append("Its lines are left out.")
                continue
            attributes, indices = document.arrays(primitive)
            vertices = _morphed(document, primitive, attributes, node.get("weights") or shape.get("weights", []))
            if "skin" in node:
                vertices = _skinned(document, node["skin"], vertices, attributes, poses)
            else:
                vertices = vertices @ pose[:3, :3].T + pose[:3, 3]
            faces = _triangles(indices, mode, len(vertices))
            vertex_count = within_limit(vertex_count + len(vertices), "vertices")
            face_count = within_limit(face_count + len(faces), "triangles")
            is_mirrored = np.linalg.det(pose[:3, :3]) < 0
            yield _Part(vertices, faces[:, ::-1] if is_mirrored else faces, painter.paint(primitive, attributes))


def _poses(document: Document, notes: list[str]) -> dict[int, Floats]:
    """`scene_from_node` for each node of the default scene, by its index."""
    from trimesh.scene.transforms import SceneGraph  # slow to import, and no other reader needs it

    nodes = document.content.get("nodes", [])
    scenes = document.content.get("scenes", [])
    if scenes:
        roots = document.item("scenes", document.content.get("scene", 0)).get("nodes", [])
    else:
        children = {child for node in nodes for child in node.get("children", [])}
        roots = [index for index in range(len(nodes)) if index not in children]
    graph = SceneGraph()
    reached = set()
    waiting: list[tuple[Any, int]] = [(graph.base_frame, root) for root in roots]
    while waiting:
        parent, index = waiting.pop()
        if index in reached:
            raise InputError("has a node with two parents, or that is its own ancestor. Export it again.")
        reached.add(index)
        node = document.item("nodes", index)
        graph.update(str(index), str(parent), matrix=_local_pose(node))
        waiting += [(index, child) for child in node.get("children", [])]
    if others := sum("mesh" in node for index, node in enumerate(nodes) if index not in reached):
        notes.append(f"{others} meshes are not in its default scene, and are left out.")
    return {index: graph.get(str(index))[0] for index in sorted(reached)}


def _local_pose(node: Json) -> Floats:
    from trimesh.transformations import quaternion_matrix

    if "matrix" in node:
        return np.array(node["matrix"], float).reshape(4, 4).T
    x, y, z, w = node.get("rotation", (0, 0, 0, 1))
    pose: Floats = quaternion_matrix([w, x, y, z]) @ np.diag([*node.get("scale", (1, 1, 1)), 1])
    pose[:3, 3] = node.get("translation", (0, 0, 0))
    return pose


def _morphed(document: Document, primitive: Json, attributes: dict[str, Floats], weights: list[float]) -> Floats:
    """The (n, 3) vertices, with the morph targets at the weights that the file sets."""
    vertices = attributes["POSITION"].reshape(len(attributes["POSITION"]), 3)
    for weight, target in zip(weights, primitive.get("targets", []), strict=False):
        if weight and "POSITION" in target:
            vertices = vertices + weight * document.accessor(target["POSITION"])
    return vertices


def _skinned(
    document: Document, index: int, vertices: Floats, attributes: dict[str, Floats], poses: dict[int, Floats]
) -> Floats:
    """The vertices where the skeleton puts them. The mesh's own node has no say."""
    skin = document.item("skins", index)
    joints = np.array([poses[joint] for joint in skin["joints"]])
    if "inverseBindMatrices" in skin:
        joints = joints @ document.accessor(skin["inverseBindMatrices"])[: len(joints)].reshape(-1, 4, 4).swapaxes(1, 2)
    placed = np.zeros_like(vertices)
    for name in (name for name in attributes if name.startswith("JOINTS_")):
        weights = attributes[name.replace("JOINTS", "WEIGHTS")]
        for joint, weight in zip(attributes[name].T.astype(int), weights.T, strict=True):
            moved = np.einsum("nij,nj->ni", joints[joint, :3, :3], vertices) + joints[joint, :3, 3]
            placed += weight[:, None] * moved
    return placed


def _triangles(indices: Floats | None, mode: int, count: int) -> Ints:
    """(m, 3) of a list, a strip or a fan. With no indices, the `count` vertices are taken in order."""
    if mode == _POINTS:
        return np.empty((0, 3), int)
    corners = np.arange(count, dtype=float) if indices is None else indices.ravel()
    check_corners(corners, count)
    if mode == _TRIANGLES:
        return corners.reshape(-1, 3).astype(int)
    if mode == _FAN:
        return fans(corners, np.array([len(corners)])).astype(int)
    strip = np.column_stack([corners[:-2], corners[1:-1], corners[2:]]).astype(int)
    strip[1::2] = strip[1::2, ::-1]  # every other triangle is wound backwards
    return np.asarray(strip[(strip != np.roll(strip, 1, axis=1)).all(axis=1)])
