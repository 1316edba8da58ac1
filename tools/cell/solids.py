"""Painted solids, and their text as OBJ."""

from dataclasses import dataclass, replace

import numpy as np
import trimesh
from PIL import Image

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
X, Y, Z = np.eye(3)


@dataclass(frozen=True)
class Solid:
    """Triangles of one paint, wound outward, in metres."""

    vertices: np.ndarray
    faces: np.ndarray
    paint: str
    crease: float = np.radians(42)  # faces that meet more sharply are shaded apart

    def moved(self, pose: np.ndarray) -> "Solid":
        return replace(self, vertices=trimesh.transform_points(self.vertices, pose))

    def mesh(self) -> trimesh.Trimesh:
        return trimesh.Trimesh(self.vertices, self.faces, process=False)


def along(axis: np.ndarray, origin=(0, 0, 0)) -> np.ndarray:
    """A pose at `origin` whose z is the unit `axis`."""
    side = np.cross(Y if abs(axis[1]) < 0.9 else X, axis)
    side /= np.linalg.norm(side)
    return np.vstack([np.column_stack([side, np.cross(axis, side), axis, origin]), (0, 0, 0, 1)])


def loft(rings: np.ndarray, paint: str) -> Solid:
    """The closed skin over (r, k, 3) rings, each anticlockwise about the direction in which they advance."""
    count, sides, _ = rings.shape
    here = np.arange(count * sides).reshape(count, sides)
    here = np.vstack([np.full(sides, here.size), here, np.full(sides, here.size + 1)])
    beside = np.roll(here, -1, axis=1)
    lower = np.stack([here[1:-1], beside[1:-1], beside[2:]], axis=-1)
    upper = np.stack([here[:-2], beside[1:-1], here[1:-1]], axis=-1)
    vertices = np.vstack([*rings, rings[0].mean(axis=0), rings[-1].mean(axis=0)])
    return Solid(vertices, np.vstack([*upper, *lower]), paint)


def lathe(profile, paint: str, axis: np.ndarray = Z, origin=(0, 0, 0), sides: int = 24) -> Solid:
    """A solid of revolution from (radius, height) pairs, in order of height along `axis`."""
    turn = np.linspace(0, 2 * np.pi, sides, endpoint=False)
    rings = [np.column_stack([r * np.cos(turn), r * np.sin(turn), np.full(sides, h)]) for r, h in profile]
    return loft(np.array(rings), paint).moved(along(axis, origin))


def rod(radius: float, start: float, end: float, paint: str, axis: np.ndarray = Z, origin=(0, 0, 0)) -> Solid:
    return lathe([(radius, start), (radius, end)], paint, axis, origin)


def slab(low, high, corner: float, edge: float, paint: str) -> Solid:
    """A box whose upright corners, and whose top and bottom edges, are rounded by those radii."""
    low, high = np.array(low), np.array(high)
    turn = (np.arange(4)[:, None] + np.linspace(0, 1, 5)).ravel() * np.pi / 2
    outward = np.column_stack([np.cos(turn), np.sin(turn)])
    quadrants = np.repeat([(1, 1), (-1, 1), (-1, -1), (1, -1)], 5, axis=0)
    centres = (low + high)[:2] / 2 + quadrants * ((high - low)[:2] / 2 - corner)
    bevel = [(edge * (1 - np.sin(angle)), edge * (1 - np.cos(angle))) for angle in np.linspace(0, np.pi / 2, 4)]
    levels = [(inset, low[2] + rise) for inset, rise in bevel] + [
        (inset, high[2] - rise) for inset, rise in bevel[::-1]
    ]
    rings = [np.column_stack([centres + (corner - inset) * outward, np.full(len(turn), z)]) for inset, z in levels]
    return loft(np.array(rings), paint)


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
    faces, first = [], 1
    for solid in solids:
        lines += [f"v {numbers(vertex, 5)}" for vertex in solid.vertices]
        paint = list(PAINTS).index(solid.paint) + 1
        for face, corners in zip(solid.faces + first, _corner_normals(solid), strict=True):
            shading = [normals.setdefault(numbers(normal, 2), len(normals) + 1) for normal in corners]
            words = (f"{v}/{paint}/{n}" if painted else str(v) for v, n in zip(face, shading, strict=True))
            faces.append("f " + " ".join(words))
        first += len(solid.vertices)
    return "\n".join([*lines, *(f"vn {normal}" for normal in normals if painted), *faces, ""])


def numbers(values, decimals: int = 9) -> str:
    # Rounding twice keeps a value on a tie from falling either way with the machine's last bit.
    return " ".join(f"{round(round(float(value), 12), decimals) + 0.0:.10g}" for value in values)


def _corner_normals(solid: Solid) -> np.ndarray:
    """(f, 3, 3): at each corner, the mean normal of the faces that meet there without a crease."""
    mesh = solid.mesh()
    corners, facing = solid.faces.ravel(), np.repeat(mesh.face_normals, 3, axis=0)
    weighted = facing * mesh.face_angles.reshape(-1, 1)
    normals = np.empty_like(facing)
    for vertex in range(len(solid.vertices)):
        fan = np.flatnonzero(corners == vertex)
        normals[fan] = (facing[fan] @ facing[fan].T > np.cos(solid.crease)) @ weighted[fan]
    return trimesh.unitize(normals).reshape(-1, 3, 3)
