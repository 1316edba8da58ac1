"""Face scans: meshes, point clouds and depth images."""

from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np

from twin.errors import InputError
from twin.formats.scans.depth_image import is_depth_png, parse_depth_image
from twin.formats.scans.gltf import parse_gltf
from twin.formats.scans.obj import parse_obj
from twin.formats.scans.pcd import parse_pcd
from twin.formats.scans.ply import parse_ply, write_ply
from twin.formats.scans.shapes import check_count, cloud
from twin.formats.scans.side_files import Archive, Folder, SideFiles
from twin.formats.scans.stl import parse_stl
from twin.formats.scans.xyz import parse_xyz
from twin.formats.text import ANY_SIZE, LARGE_FILE, listed, naming, quoted, read_bytes
from twin.geometry.surface import Surface

__all__ = ["CAMERA_RECORDINGS", "SUFFIXES", "ScanFile", "read_scan", "read_scan_file", "write_ply"]

CAMERA_RECORDINGS = (".bag", ".db3")
_TABLES = (".txt", ".csv")
_POINT_TABLES = (".xyz", ".xyzn", ".xyzrgb", ".pts", ".asc", *_TABLES)
# Each takes the file's bytes, the files beside it, and a list to which it adds its notes.
_PARSERS: dict[str, Callable[[bytes, SideFiles, list[str]], Surface]] = {
    ".obj": parse_obj,
    ".ply": parse_ply,
    ".glb": parse_gltf,
    ".gltf": parse_gltf,
    ".stl": lambda raw, _, notes: parse_stl(raw, notes),
    ".pcd": lambda raw, _, notes: parse_pcd(raw, notes),
    **dict.fromkeys(_POINT_TABLES, lambda raw, _, notes: parse_xyz(raw, notes)),
}
# What a text whose header counts nothing has one of, for each thing that is limited.
_MARKS = {
    ".obj": {"vertices": b"v ", "faces": b"f "},
    ".stl": {"triangles": b"endfacet"},
    **{suffix: {"rows": b"\n"} for suffix in _POINT_TABLES},
}
SUFFIXES = (*_PARSERS, ".png", ".zip", *CAMERA_RECORDINGS)


class ScanFile(NamedTuple):
    """A scan, and notes on whatever of its file was left out or assumed."""

    surface: Surface
    notes: tuple[str, ...]


def read_scan(path: Path) -> Surface:
    """The file's triangles, in its own unit and axes. A point cloud has its valid points as vertices, and no faces."""
    return read_scan_file(path).surface


def read_scan_file(path: Path) -> ScanFile:
    """As `read_scan`, with the notes."""
    suffix = path.suffix.lower()
    if suffix in CAMERA_RECORDINGS:
        return ScanFile(_first_depth_frame(path), ("Only the first depth frame is read.",))
    notes: list[str] = []
    with naming(path), np.errstate(invalid="ignore", over="ignore"):
        read_bytes(path, LARGE_FILE, first=64, may_be_packed=suffix == ".zip")
        with path.open("rb") as file:
            check_count(file, _MARKS.get(suffix, {}))
        raw = read_bytes(path, LARGE_FILE, may_be_packed=suffix == ".zip")
        surface = _unzipped(raw, notes) if suffix == ".zip" else _parsed(raw, path.name, Folder(path.parent), notes)
    return ScanFile(surface, tuple(dict.fromkeys(notes)))


def _parsed(raw: bytes, name: str, files: SideFiles, notes: list[str]) -> Surface:
    suffix = PurePosixPath(name).suffix.lower()
    if suffix == ".png":
        return parse_depth_image(raw, PurePosixPath(name).stem, files, notes)
    if suffix not in _PARSERS:
        raise InputError("is no scan that twin reads. Export it as OBJ, PLY, STL, GLB, glTF, PCD or XYZ.")
    return _PARSERS[suffix](raw, files, notes)


def _unzipped(raw: bytes, notes: list[str]) -> Surface:
    """The one scan in an archive. A PNG counts only where there is no other, since most are textures."""
    archive = Archive(raw)
    suffixes = {name: PurePosixPath(name).suffix.lower() for name in archive.names}
    scans = [name for name, suffix in suffixes.items() if suffix in _PARSERS and suffix not in _TABLES]
    scans = scans or [name for name in suffixes if suffixes[name] == ".png" and is_depth_png(archive.member(name))]
    if len(scans) != 1:
        if scans:
            found = f"{len(scans)} scans: {listed(scans)}"
        else:
            found = f"no scan, only {listed(archive.names) or 'folders'}"
        raise InputError(f"holds {found}. Unpack it, and give the scan's own file.")
    scan = PurePosixPath(scans[0])
    archive.folder = str(scan.parent)
    notes.append(f"The scan is {quoted(scans[0])} in the archive.")
    with naming(quoted(scans[0])):
        with archive.open(scans[0]) as file:
            check_count(file, _MARKS.get(suffixes[scans[0]], {}))
        return _parsed(archive.member(scans[0]), scan.name, archive, notes)


def _first_depth_frame(path: Path) -> Surface:
    with naming(path):
        read_bytes(path, ANY_SIZE, first=64)
    try:
        from twin.hardware.realsense import first_points

        points = first_points(path)
    except ImportError as error:
        raise InputError(f"{path}: RealSense recordings need the extra `hardware`. Install it.") from error
    with naming(path):
        return cloud(np.asarray(points, float))
