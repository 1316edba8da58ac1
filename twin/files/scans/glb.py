"""Binary glTF: every mesh of the scene, in its place."""

import io
from typing import Any

import numpy as np

from twin.arrays import Ints
from twin.errors import InputError
from twin.face.surface import Surface
from twin.files.scans.shapes import CUT_SHORT, cloud, colour_bytes, mesh, within_limit
from twin.files.scans.textures import colours_at
from twin.files.text import parse_json

_COMPRESSIONS = {"KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_meshopt_compression"}


def parse_glb(raw: bytes) -> Surface:
    import trimesh  # slow to import, and no other reader needs it

    try:
        _check(raw)
        try:
            scene = trimesh.load_scene(io.BytesIO(raw), "glb", process=False)
        except Exception:  # a damaged material costs only the colours
            scene = trimesh.load_scene(io.BytesIO(raw), "glb", process=False, skip_materials=True)
        placed = [(pose, scene.geometry[name]) for pose, name in map(scene.graph.get, scene.graph.nodes_geometry)]
        meshes = [pair for pair in placed if isinstance(pair[1], trimesh.Trimesh)]
        parts = meshes or [pair for pair in placed if isinstance(pair[1], trimesh.PointCloud)]
        if not parts:
            raise InputError("holds no triangles or points. Export the scan again.")
        starts = np.cumsum([0, *(len(part.vertices) for _, part in parts)])
        within_limit(int(starts[-1]), "vertices")
        within_limit(sum(len(part.faces) for _, part in meshes), "triangles")
        vertices = np.vstack([part.vertices @ pose[:3, :3].T + pose[:3, 3] for pose, part in parts])
        painted = [found for _, part in parts if (found := _colours(part)) is not None]
        colours = np.vstack(painted) if len(painted) == len(parts) else None
        if not meshes:
            return cloud(vertices, colours)
        if any(part.faces.max(initial=0) >= len(part.vertices) for _, part in meshes):
            raise InputError("has a face with a corner that is none of its vertices. Export it again.")
        faces = [part.faces + start for (_, part), start in zip(meshes, starts, strict=False)]
        return mesh(vertices, np.vstack(faces), colours)
    except InputError:
        raise
    except Exception as error:  # trimesh raises whatever it trips on
        raise InputError(f"cannot be read as GLB ({error!r:.80}). Export it again, or as PLY.") from error


def _check(raw: bytes) -> None:
    """What trimesh would take memory for, or read as zeros."""
    if not raw.startswith(b"glTF"):
        raise InputError("is no GLB. Export it again as binary glTF.")
    if int.from_bytes(raw[8:12], "little") > len(raw):
        raise InputError(CUT_SHORT)
    content = parse_json(raw[20 : 20 + int.from_bytes(raw[12:16], "little")].decode().rstrip("\0"))
    if _COMPRESSIONS & set(content.get("extensionsRequired", ())):
        raise InputError("is compressed with Draco or meshopt. Export it without compression.")
    accessors = content.get("accessors", ())
    for accessor in accessors:
        within_limit(accessor["count"] // (3 if accessor["type"] == "SCALAR" else 1), "vertices or triangles")
    for primitive in (primitive for each in content.get("meshes", ()) for primitive in each["primitives"]):
        positions = accessors[primitive["attributes"]["POSITION"]]
        if "sparse" in positions or "bufferView" not in positions or primitive.get("mode") == 6:
            raise InputError("has sparse vertices or triangle fans, which twin does not read. Export it as PLY.")


def _colours(part: Any) -> Ints | None:
    visual = part.visual
    if (image := getattr(getattr(visual, "material", None), "baseColorTexture", None)) and visual.uv is not None:
        return colours_at(image, np.asarray(visual.uv)) if len(visual.uv) == len(part.vertices) else None
    found = visual.vertex_colors if visual.kind == "vertex" else getattr(visual, "vertex_attributes", {}).get("color")
    if found is None or len(found) != len(part.vertices):
        return None
    return colour_bytes(np.asarray(found, float)[:, :3])
