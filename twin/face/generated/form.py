"""The average head as a solid: skull, jaw, neck, eyes and nose. Millimetres; points are (3, n)."""

import numpy as np
from scipy.interpolate import CubicSpline

from twin.arrays import Floats
from twin.face.generated.signed_distance import bell, ellipsoid, rod, smooth_intersection, smooth_union, smoothstep

NECK_END = -150.0

# Level sections of the head before it has features. Taper 0 is a flat face with square corners, and 1 an oval.
_SECTIONS = np.array(
    [  # height, front, back, half width, taper
        [-160, 12, -110, 30, 1.1],
        [-120, 17, -112, 45, 1.1],
        [-95, 19.5, -122, 56, 1.1],
        [-70, 21.5, -136, 64.5, 0.95],
        [-45, 20, -153, 69.5, 0.62],
        [-20, 16.5, -165, 72.5, 0.4],
        [2, 16.5, -172, 73.5, 0.55],
        [25, 19.5, -174, 74.5, 0.7],
        [60, 19.5, -174, 76, 0.8],
        [130, 16, -172, 77, 0.85],
    ]
)
_SECTION_AT = CubicSpline(_SECTIONS[:, 0], _SECTIONS[:, 1:].T, axis=1, bc_type="natural")
_WIDEST_AT = -78.0
_SQUARENESS = 2.2


def head(points: Floats) -> Floats:
    """Approximate signed distance from the skin."""
    x = np.abs(points[0])
    y = points[1]
    z = points[2]
    half = np.array([x, y, z])
    solid = _skull(x, y, z - _flesh(x, y) * smoothstep(z, -60, -5))
    solid = smooth_intersection(solid, _under_jaw(x, y, z), 19 + 6 * smoothstep(z, 10, -50))
    solid = smooth_union(solid, _neck(half), 15 + 20 * smoothstep(z, -70, -110))
    mid_face = (z > -20) & (x < 60) & (np.abs(y + 10) < 55)
    with_eyes = _with_eyes(solid[mid_face], half[:, mid_face])
    solid[mid_face] = _with_nose(with_eyes, half[:, mid_face])
    return smooth_intersection(solid, NECK_END - y, 12)


def _skull(x: Floats, y: Floats, z: Floats) -> Floats:
    section: Floats = _SECTION_AT(np.clip(y, _SECTIONS[0, 0], _SECTIONS[-1, 0]))
    front, back, half_width, taper = section
    ahead = (z - _WIDEST_AT) / (np.where(z > _WIDEST_AT, front, back) - _WIDEST_AT)
    taper = 0.9 + (np.minimum(taper, 1) - 0.9) * smoothstep(z, -120, -50)
    across = (x / half_width) ** 2
    vault = (np.maximum(y - 15, 0) / 100) ** 2.6
    level = across * (taper + (1 - taper) * across) + np.abs(ahead) ** _SQUARENESS + vault
    distance: Floats = 85 * (level ** (1 / _SQUARENESS) - 1)
    return distance


def _flesh(x: Floats, y: Floats) -> Floats:
    """How far the face stands forward of its plain sections."""
    brow_ridge = 2.2 * bell(y, 21 - 0.003 * x**2, 10) * smoothstep(x, 66, 36)
    sockets = -9.5 * _pair(x, 28, 18) * bell(y, 2, np.where(y > 2, 12.5, 15))
    inner_corners = -3.2 * _pair(x, 16, 7.5) * bell(y, 1, 10)
    outer_corners = -4.6 * _pair(x, 48, 13) * bell(y, 0, 12)
    cheeks = 2.6 * _pair(x, 40, 18) * bell(y, -27, 19) + 1.6 * _pair(x, 31, 12) * bell(y, -43, 16)
    muzzle = 5.2 * bell(x, 0, 22) * bell(y, -61, 22)
    mouth_corners = -1.5 * _pair(x, 25, 6) * bell(y, -66.5, 6)
    chin = 5.6 * bell(x, 0, 21) * bell(y, -103, 13)
    chin_fold = -2.2 * bell(x, 0, 18) * bell(y, -84 - 0.012 * x**2, 6.5)
    relief: Floats = brow_ridge + sockets + inner_corners + outer_corners + cheeks
    return relief + muzzle + mouth_corners + chin + chin_fold


def _pair(x: Floats, centre: float, width: float) -> Floats:
    """A bell on each side, so that the sum has no crease on the midline."""
    return bell(x, centre, width) + bell(x, -centre, width)


def _under_jaw(x: Floats, y: Floats, z: Floats) -> Floats:
    """The jaw line climbs gently from the chin to its angle, then steeply to the ear."""
    body = -114.5 - 0.1 * (10 - z) * bell(x, 0, 35) + 0.0068 * x**2 - y
    ramus = -0.85 * (z + 80) - 0.4 * (y + 72)
    return smooth_intersection(0.85 * body, smooth_union(ramus, -42 - y, 20), 24)


def _neck(points: Floats) -> Floats:
    x, y, z = points
    throat = -32 + 0.3 * (y + 118)
    nape = -141 - 0.0035 * (y + 88) ** 2
    half_width = 52.5 + 0.0012 * (y + 122) ** 2
    column: Floats = 53 * (np.hypot(x / half_width, (2 * z - throat - nape) / (throat - nape)) - 1)
    return smooth_intersection(column, y + 22, 30)


def _with_eyes(face: Floats, points: Floats) -> Floats:
    return smooth_union(face, ellipsoid(points, (30.5, 1.5, -5.5), (17.5, 14.5, 14.5)), 5)


def _with_nose(face: Floats, points: Floats) -> Floats:
    bridge = rod(points, (0, 5, 11), (0, -25, 31.5), (5.8, 7.2))
    walls = rod(points, (0, -8, 6.5), (0, -28, 18), (9.5, 12.5))
    tip = ellipsoid(points, (0, -29.5, 32.5), (9.4, 8.6, 9.3))
    columella = rod(points, (0, -34.5, 34), (0, -38, 24), (4.2, 4.4))
    back_of_wing = ellipsoid(points, (11.2, -34, 20.5), (6.2, 6.6, 8.5))
    front_of_wing = ellipsoid(points, (6, -32.5, 28), (6, 5.5, 7))
    wing = smooth_union(back_of_wing, front_of_wing, fillet=4)
    nose = smooth_union(bridge, walls, fillet=9)
    nose = smooth_union(nose, tip, fillet=4)
    nose = smooth_union(nose, columella, fillet=5)
    face = smooth_union(face, nose, fillet=7 + 9 * bell(points[1], -14, 18))
    return smooth_union(face, wing, fillet=4)
