"""The meshes in `assets` that rays are cast at."""

from functools import cache

import numpy as np

from twin.geometry.surface import Surface
from twin.resources import ASSETS


@cache
def shipped_mesh(name: str) -> Surface:
    """tools/build_assets.py writes plain triangles, so no run has to wait for trimesh's import to read them."""
    rows = [line.split() for line in (ASSETS / f"{name}.obj").read_text().splitlines()]
    vertices = [row[1:] for row in rows if row[0] == "v"]
    faces = [[corner.partition("/")[0] for corner in row[1:]] for row in rows if row[0] == "f"]
    return Surface(np.array(vertices, float), np.array(faces, int) - 1)
