"""The average head as a solid: skull, jaw, neck, eyes and nose. Millimetres; points are (3, n)."""

import numpy as np
from scipy.interpolate import CubicSpline

from twin.arrays import Floats
from twin.face.generated.clay import bell, blend, ellipsoid, ramp, rod, trim

NECK_END = -150.0

# Level sections of the head before it has features. Taper 0 is a flat face with square corners, and 1 an oval.
_SECTIONS = np.array(
    [  # height, front, back, half width, taper
        [-160, 14, -110, 26, 1.1],
        [-120, 18, -112, 43, 1.1],
        [-95, 20, -122, 55, 1.1],
        [-70, 21.5, -138, 64, 0.95],
        [-45, 20, -153, 69.5, 0.62],
        [-20, 16.5, -166, 73, 0.36],
        [2, 17, -173, 74.5, 0.48],
        [25, 20, -175, 76, 0.66],
        [60, 18.5, -175, 77, 0.8],
        [130, 14, -174, 77, 0.85],
    ]
)
_SECTION_AT = CubicSpline(_SECTIONS[:, 0], _SECTIONS[:, 1:].T, axis=1, bc_type="natural")
_WIDEST_AT = -78.0
_SQUARENESS = 2.2


def head(points: Floats) -> Floats:
    """Approximate signed distance from the skin."""
    x, y, z = np.abs(points[0]), points[1], points[2]
    half = np.array([x, y, z])
    solid = _skull(x, y, z - _flesh(x, y) * ramp(z, -60, -5))
    solid = trim(solid, _under_jaw(x, y, z), 17 + 14 * ramp(z, 10, -50))
    solid = blend(solid, _neck(half), 12 + 16 * ramp(z, -60, -110))
    near = (z > -20) & (x < 60) & (np.abs(y + 10) < 55)
    solid[near] = _with_nose(_with_eyes(solid[near], half[:, near]), half[:, near])
    return trim(solid, NECK_END - y, 6)


def _skull(x: Floats, y: Floats, z: Floats) -> Floats:
    front, back, half_width, taper = _SECTION_AT(np.clip(y, _SECTIONS[0, 0], _SECTIONS[-1, 0]))
    ahead = (z - _WIDEST_AT) / (np.where(z > _WIDEST_AT, front, back) - _WIDEST_AT)
    taper = 0.9 + (np.minimum(taper, 1) - 0.9) * ramp(z, -120, -50)
    across = (x / half_width) ** 2
    vault = (np.maximum(y - 15, 0) / 100) ** 2.6
    level = across * (taper + (1 - taper) * across) + np.abs(ahead) ** _SQUARENESS + vault
    distance: Floats = 85 * (level ** (1 / _SQUARENESS) - 1)
    return distance


def _flesh(x: Floats, y: Floats) -> Floats:
    """How far the face stands forward of its plain sections."""
    brow_ridge = 2.2 * bell(y, 21 - 0.003 * x**2, 9) * ramp(x, 66, 36)
    sockets = -10.5 * _pair(x, 27, 18) * bell(y, 2, np.where(y > 2, 12.5, 15))
    socket_corners = -3.2 * _pair(x, 47, 11) * bell(y, 0, 11)
    cheeks = 2.6 * _pair(x, 40, 18) * bell(y, -27, 19)
    muzzle = 5.5 * bell(x, 0, 21) * bell(y, -60, 22)
    mouth_corners = -1.6 * _pair(x, 27, 7) * bell(y, -67, 8)
    chin = 5.2 * bell(x, 0, 21) * bell(y, -104, 13)
    chin_fold = -2.6 * bell(x, 0, 18) * bell(y, -84 - 0.012 * x**2, 6.5)
    return brow_ridge + sockets + socket_corners + cheeks + muzzle + mouth_corners + chin + chin_fold


def _pair(x: Floats, centre: float, width: float) -> Floats:
    """A bell on each side, so that the sum has no crease on the midline."""
    return bell(x, centre, width) + bell(x, -centre, width)


def _under_jaw(x: Floats, y: Floats, z: Floats) -> Floats:
    """The jaw line climbs gently from the chin to its angle, then steeply to the ear."""
    body = -118 + 0.1 * (10 - z) + 0.0062 * x**2 - y
    ramus = -0.85 * (z + 80) - 0.45 * (y + 72)
    return -blend(-0.85 * body, -blend(ramus, -45 - y, 20), 20)


def _neck(points: Floats) -> Floats:
    x, y, z = points
    middle = -91 - 0.12 * (y + 110) * 0 + 0.0 * y
    column: Floats = 53 * (np.hypot(x / (52 + 5e-4 * (y + 115) ** 2), (z - middle) / 55) - 1)
    return trim(column, y + 10, 30)


def _with_eyes(face: Floats, points: Floats) -> Floats:
    return blend(face, ellipsoid(points, (31, 1.5, -4), (17, 13.5, 14)), 4.5)


def _with_nose(face: Floats, points: Floats) -> Floats:
    bridge = rod(points, (0, 7, 11.5), (0, -25, 31.5), (6.2, 7.2))
    walls = rod(points, (0, -4, 5), (0, -28, 18), (8, 12))
    tip = ellipsoid(points, (0, -30, 32.5), (9.5, 8.5, 9))
    columella = rod(points, (0, -35, 34), (0, -40, 24), (3.8, 3.6))
    wing = rod(points, (6, -32, 29), (11.3, -34, 20), (5.5, 6.3))
    nose = blend(blend(blend(bridge, walls, 8), tip, 4), columella, 4)
    return blend(blend(face, nose, 5 + 6 * ramp(points[1], -38, -18)), wing, 3)
