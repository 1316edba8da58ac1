"""Face scans: meshes and point clouds."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from twin.errors import InputError
from twin.face.surface import Surface
from twin.files.scans.glb import parse_glb
from twin.files.scans.obj import parse_obj
from twin.files.scans.pcd import parse_pcd
from twin.files.scans.ply import parse_ply, write_ply
from twin.files.scans.shapes import cloud
from twin.files.scans.stl import parse_stl
from twin.files.scans.xyz import parse_xyz
from twin.files.text import LARGE_FILE, naming, read_bytes

__all__ = ["CAMERA_RECORDINGS", "PARSERS", "read_scan", "write_ply"]

CAMERA_RECORDINGS = (".bag", ".db3")
PARSERS: dict[str, Callable[[bytes], Surface]] = {
    ".obj": parse_obj,
    ".ply": parse_ply,
    ".stl": parse_stl,
    ".glb": parse_glb,
    ".pcd": parse_pcd,
} | dict.fromkeys((".xyz", ".xyzn", ".xyzrgb", ".pts", ".asc", ".txt", ".csv"), parse_xyz)


def read_scan(path: Path) -> Surface:
    """The file's triangles, in its own unit and axes. A point cloud has its valid points as vertices, and no faces."""
    suffix = path.suffix.lower()
    if suffix in CAMERA_RECORDINGS:
        return _first_depth_frame(path)
    with naming(path), np.errstate(invalid="ignore", over="ignore"):
        raw = read_bytes(path, LARGE_FILE)
        if suffix not in PARSERS:
            raise InputError("is no scan that twin reads. Export it as OBJ, PLY, STL, GLB, PCD or XYZ.")
        return parse_obj(raw, path.parent) if suffix == ".obj" else PARSERS[suffix](raw)


def _first_depth_frame(path: Path) -> Surface:
    with naming(path):
        read_bytes(path, limit=1000 * LARGE_FILE, first=64)
    try:
        from twin.hardware.realsense import first_points

        points = first_points(path)
    except ImportError as error:
        raise InputError(f"{path}: RealSense recordings need the extra `hardware`. Install it.") from error
    with naming(path):
        return cloud(np.asarray(points, float))
