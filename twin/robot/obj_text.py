"""Painted solids as the text of an OBJ file, with its material and texture."""

from collections.abc import Iterable

import numpy as np
import trimesh
from PIL import Image

from twin.arrays import Floats
from twin.robot.solids import Solid

# PyBullet's window gives a link one colour, so the paints are stripes of one texture instead of materials.
PAINTS = {
    "grey": (160, 164, 170),
    "blue": (135, 190, 228),
    "aluminium": (228, 231, 236),
    "black": (32, 33, 36),
    "white": (244, 244, 242),
    "slate": (78, 84, 94),
    "amber": (240, 170, 40),
    "upholstery": (62, 110, 128),
    "sheet": (186, 216, 222),
}
MATERIAL = "newmtl paints\nKa 1 1 1\nKd 1 1 1\nmap_Kd paints.png\n"
STRIPES = 16


def as_mesh(solid: Solid) -> trimesh.Trimesh:
    return trimesh.Trimesh(solid.vertices, solid.faces, process=False)


def palette() -> Image.Image:
    stripes = np.zeros((STRIPES, 3), np.uint8)
    stripes[: len(PAINTS)] = list(PAINTS.values())
    return Image.fromarray(np.tile(np.repeat(stripes, 8, axis=0), (8 * STRIPES, 1, 1)))


def obj(solids: list[Solid], painted: bool = True) -> str:
    """OBJ text: with paints and smooth normals to be drawn, or as bare triangles to cast rays at."""
    lines = ["# Written by tools/build_assets.py. Metres."]
    if painted:
        lines += ["mtllib paints.mtl", "usemtl paints", *(f"vt {(i + 0.5) / STRIPES} 0.5" for i in range(len(PAINTS)))]
    normals: dict[str, int] = {}
    faces = []
    first = 1
    for solid in solids:
        lines += [f"v {numbers(vertex, 5)}" for vertex in solid.vertices]
        paint = list(PAINTS).index(solid.paint) + 1
        for face, corners in zip(solid.faces + first, _corner_normals(solid), strict=True):
            shading = [normals.setdefault(numbers(normal, 2), len(normals) + 1) for normal in corners]
            words = (
                f"{vertex}/{paint}/{normal}" if painted else str(vertex)
                for vertex, normal in zip(face, shading, strict=True)
            )
            faces.append("f " + " ".join(words))
        first += len(solid.vertices)
    return "\n".join([*lines, *(f"vn {normal}" for normal in normals if painted), *faces, ""])


def numbers(values: Iterable[float], decimals: int = 9) -> str:
    # Rounding twice keeps a value on a tie from falling either way with the machine's last bit.
    return " ".join(f"{round(round(float(value), 12), decimals) + 0.0:.10g}" for value in values)


def _corner_normals(solid: Solid) -> Floats:
    """(f, 3, 3): at each corner, the mean normal of the faces that meet there without a crease."""
    mesh = as_mesh(solid)
    corners = solid.faces.ravel()
    facing = np.repeat(mesh.face_normals, 3, axis=0)
    weighted = facing * mesh.face_angles.reshape(-1, 1)
    normals = np.empty_like(facing)
    fans = np.split(np.argsort(corners, kind="stable"), np.bincount(corners).cumsum()[:-1])
    for fan in fans:
        no_crease = facing[fan] @ facing[fan].T > np.cos(solid.crease)
        normals[fan] = no_crease @ weighted[fan]
    return np.reshape(trimesh.unitize(normals), (-1, 3, 3))
