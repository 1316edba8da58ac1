"""Face scans."""

from pathlib import Path

import numpy as np
import trimesh

from twin.errors import InputError
from twin.face.surface import Surface


def read_scan(path: Path) -> Surface:
    """The file's triangles, in its own unit and axes."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check the path.")
    try:
        mesh = trimesh.load_mesh(path, process=False, skip_materials=True)
    except Exception as error:
        raise InputError(f"{path}: cannot be read as a mesh ({error}). Export it as OBJ, PLY, STL or GLB.") from error
    if len(mesh.faces) == 0 or not np.isfinite(mesh.vertices).all():
        raise InputError(f"{path}: holds no usable triangles. Export the scan as a triangle mesh.")
    return Surface(np.array(mesh.vertices), np.array(mesh.faces))


def write_ply(surface: Surface, path: Path) -> None:
    """A binary PLY in metres."""
    trimesh.Trimesh(surface.vertices, surface.faces, vertex_colors=surface.colours, process=False).export(path)
