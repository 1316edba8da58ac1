"""The average head, built once: its mesh, its named points and where its features are. Millimetres."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from twin.arrays import Floats, Ints, Mask
from twin.face.generated import features
from twin.face.generated.meshing import CENTRE, average_mesh
from twin.face.generated.signed_distance import smoothstep


@dataclass(frozen=True)
class AverageHead:
    """The mesh that all heads share: (n, 3) vertices, (m, 3) faces, named vertices' numbers, and (n,) fields."""

    vertices: Floats
    faces: Ints
    points: dict[str, int]
    cover: dict[str, Floats]
    """From 0 to 1, and above a half on the feature."""
    ear_ring: Ints


@cache
def average_head() -> AverageHead:
    """The head from which every subject is made. Its arrays are shared, so copy what you hand on."""
    vertices, faces, ear_ring = average_mesh()
    hair_depth = np.where(ear_ring > 0, -10, features.into_hair(vertices.T))
    points = _named_points(vertices)
    cover = _cover(vertices, hair_depth)
    outwards = (vertices - CENTRE) / np.linalg.norm(vertices - CENTRE, axis=1, keepdims=True)
    vertices = vertices + outwards * features.HAIR_THICKNESS * smoothstep(hair_depth, 0, 12)[:, None]
    return AverageHead(vertices, faces, points, cover, ear_ring)


def _named_points(vertices: Floats) -> dict[str, int]:
    x, y, z = vertices.T

    def at(across: float, height: float) -> int:
        is_behind = z < features.FRONT_FROM
        return int(np.argmin(np.hypot(x - across, y - height) + 1e3 * is_behind))

    def furthest(reach: Floats, among: Mask) -> int:
        return int(np.argmax(np.where(among, reach, -np.inf)))

    midline = np.abs(x) < 1e-6
    points = {
        "nose_tip": furthest(z, midline),
        "chin": furthest(z, midline & (y < -90)),
        "hairline": at(0, features.HAIRLINE),
        "nose_root": at(0, features.NOSE_ROOT),
        "nose_foot": at(0, features.NOSE_FOOT),
    }
    for side, sign in (("left", 1), ("right", -1)):
        points[f"eye_outer_{side}"] = at(sign * features.EYE_OUTER, 0)
        points[f"eye_inner_{side}"] = at(sign * features.EYE_INNER, -0.8)
        points[f"mouth_{side}"] = at(sign * features.MOUTH_CORNER, -66)
        points[f"wing_{side}"] = furthest(sign * x, (np.abs(y + 34) < 3) & (z > 20))
        points[f"arch_{side}"] = furthest(sign * x, (np.abs(y + 15) < 5) & (z > -55))
    return points


def _cover(vertices: Floats, hair_depth: Floats) -> dict[str, Floats]:
    x = np.abs(vertices[:, 0])
    y = vertices[:, 1]
    front = vertices[:, 2] > features.FRONT_FROM
    lids = smoothstep(y - features.lash_line(x), -4, -2) * smoothstep(y - features.lid_crease(x), 1, -1)
    lower, _, upper = features.lips(x)
    lips = smoothstep(y - lower, -1.4, 1.0) * smoothstep(y - upper, 1.0, -0.6)
    before_carving = vertices - [0, 1.5, -0.7]  # as far as the wall of a nostril was pushed in
    past_inner_corner = smoothstep(x, features.EYE_INNER - 2, features.EYE_INNER)
    short_of_outer_corner = smoothstep(x, features.EYE_OUTER + 2, features.EYE_OUTER)
    return {
        "eyes": front * lids * past_inner_corner * short_of_outer_corner,
        "brows": front * features.in_brow(x, y),
        "lips": front * lips * smoothstep(x, features.MOUTH_CORNER + 1.5, features.MOUTH_CORNER),
        "nostrils": smoothstep(features.in_nostril(before_carving.T), 0.05, 0.6),
        "hair": smoothstep(hair_depth, -4.5, 4.5),
    }
