"""The lines of the average face, and the fine relief along them. Millimetres; x is the distance from the midline."""

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.spatial import KDTree

from twin.arrays import Floats
from twin.face.generated.signed_distance import bell, smoothstep

EYE_INNER = 16.5
EYE_OUTER = 45.0
BROW_INNER = 10.0
BROW_OUTER = 56.0
NOSE_ROOT = 9.5
NOSE_FOOT = -43.5
MOUTH_CORNER = 25.0
HAIRLINE = 73.0
HAIR_THICKNESS = 3.0
FRONT_FROM = -30.0  # z: the face lies before this, and the back of the head behind it

_SCALP_PER_DEGREE = 1.4
_PARTING = CubicSpline([0, 7, 16, 25], [-66.5, -65.9, -66.3, -66.0], bc_type="clamped")
_UPPER_LIP = PchipInterpolator([-5, 0, 5, 12, 19, 25], [6.9, 6.4, 6.9, 6.1, 3.8, 0])
_BROW_MIDDLE = CubicSpline([10, 24, 41, 56], [17.3, 19.8, 21, 15.5])
_BROW_HALF_HEIGHT = PchipInterpolator([10, 15, 38, 56], [2.4, 3.4, 2.9, 0.8])
# The hair's edge as a height against the bearing from the nose, in degrees: forehead, temple, sideburn, ear, nape.
_HAIR_EDGE = PchipInterpolator(
    [-20, 0, 20, 36, 45, 52, 60, 72, 79, 85, 90, 99, 110, 118, 132, 150, 180],
    [72, HAIRLINE, 72, 68, 59, 41, 26, 10, -12, -12, 9, 15, 8, -16, -48, -62, -66],
)


def lash_line(x: Floats) -> Floats:
    """The height at which the closed lids meet."""
    t = _along_eye(x)
    return -0.8 * (1 - t) - 3.9 * np.sin(np.pi * t**1.1)


def lid_crease(x: Floats) -> Floats:
    """The height of the fold at the top of the upper lid."""
    return 2.0 + 6.5 * np.sin(np.pi * (0.04 + 0.92 * _along_eye(x))) ** 0.7


def brow(x: Floats) -> tuple[Floats, Floats]:
    """The height of the brow's middle, and half of its thickness."""
    x = np.clip(x, BROW_INNER, BROW_OUTER)
    return _BROW_MIDDLE(x), _BROW_HALF_HEIGHT(x)


def in_brow(x: Floats, y: Floats, fullness: float = 0.0) -> Floats:
    """1 in a brow and 0 beside it, seen from the front. `fullness` is added above and below."""
    middle, half_height = brow(x)
    across = smoothstep(np.abs(y - middle) - half_height - fullness, 1.5, -1.0)
    return across * smoothstep(x, BROW_INNER - 3, BROW_INNER + 5) * smoothstep(x, BROW_OUTER + 2, BROW_OUTER - 3)


def lips(x: Floats) -> tuple[Floats, Floats, Floats]:
    """The heights of the lower lip's edge, the parting, and the upper lip's edge with its cupid's bow."""
    x = np.minimum(x, MOUTH_CORNER)
    parting = _PARTING(x)
    return parting - 9.6 * (1 - (x / MOUTH_CORNER) ** 2.6), parting, parting + _UPPER_LIP(x)


def into_hair(points: Floats) -> Floats:
    """Roughly how far (3, n) points lie inside the hair; negative on bare skin."""
    x, y, z = points
    bearing = np.degrees(np.arctan2(np.abs(x), z + 75))
    along = np.linspace(0, 180, 1500)
    edge = KDTree(np.column_stack([_SCALP_PER_DEGREE * along, _HAIR_EDGE(along)]))
    distance = edge.query(np.column_stack([_SCALP_PER_DEGREE * bearing, y]), distance_upper_bound=20)[0]
    depth: Floats = np.minimum(distance, 20) * np.sign(y - _HAIR_EDGE(bearing))
    return depth


def in_nostril(points: Floats) -> Floats:
    """1 in the middle of a nostril, 1/e on its rim and 0 far from it, for (3, n) points."""
    x = np.abs(points[0]) - 7.6
    y = points[1]
    z = points[2] - 26.5
    along = 0.85 * z - 0.53 * x
    across = 0.53 * z + 0.85 * x
    return bell(np.hypot(along / 5.0, across / 2.7) ** 1.5, 0, 1) * smoothstep(y, -33, -36) * smoothstep(y, -44, -41.5)


def carved(points: Floats) -> Floats:
    """The (3, n) points of the plain form, with lids, lips, philtrum and nostrils cut in."""
    x = np.abs(points[0])
    y = points[1]
    z = points[2]
    forward = (_lids(x, y) + _lips(x, y) + _philtrum(x, y) + _smile_line(x, y)) * smoothstep(z, -30, -15)
    nostril = in_nostril(points)
    return np.array([points[0], y + 3 * nostril, z + forward - 1.5 * nostril])


def within_eye(x: Floats) -> Floats:
    """1 along the lids, fading to 0 just past their corners."""
    return smoothstep(x, EYE_INNER - 1.5, EYE_INNER + 3) * smoothstep(x, EYE_OUTER + 2, EYE_OUTER - 3)


def _along_eye(x: Floats) -> Floats:
    return np.clip((x - EYE_INNER) / (EYE_OUTER - EYE_INNER), 0, 1)


def _lids(x: Floats, y: Floats) -> Floats:
    above = y - lash_line(x)
    upper_lid = 0.9 * smoothstep(above, -0.2, 1.0) * smoothstep(above, 8, 1)
    grooves = 0.5 * bell(above, 0, 0.8) + 0.5 * bell(y, lid_crease(x), 1.2)
    relief: Floats = (upper_lid - grooves) * within_eye(x)
    return relief


def _lips(x: Floats, y: Floats) -> Floats:
    lower, parting, upper = lips(x)
    rise = np.maximum(y - parting, 0)
    drop = np.maximum(parting - y, 0)
    depth = parting - lower
    upper_lip = 4.3 * _roll(rise / (0.85 * (upper - parting) + 2)) * np.exp(-_beyond(y - upper) / 5.5)
    lower_lip = 4.3 * _roll(drop / (0.45 * depth + 2)) * bell(np.maximum(drop - 0.45 * depth, 0), 0, 5.5)
    fullness = np.maximum(1 - (x / (MOUTH_CORNER + 1)) ** 2.4, 0) ** 1.6
    groove = 0.8 * bell(y, parting, 1.5) * smoothstep(x, MOUTH_CORNER + 3, MOUTH_CORNER - 3)
    relief: Floats = fullness * (upper_lip + lower_lip) - groove
    return relief


def _roll(t: Floats) -> Floats:
    """Rises steeply from 0 and levels off at 1, as a lip does from the parting."""
    height: Floats = 1 - (1 - np.minimum(t, 1)) ** 2.4
    return height


def _beyond(distance: Floats) -> Floats:
    """max(distance, 0) with its corner rounded."""
    excess: Floats = (distance + np.hypot(distance, 1.0)) / 2
    return excess


def _philtrum(x: Floats, y: Floats) -> Floats:
    ridge = 3.6 + 1.6 * smoothstep(y, -44, -59)
    return (0.45 * bell(x, ridge, 2.2) - 0.7 * bell(x, 0, 3)) * smoothstep(y, -42, -49) * smoothstep(y, -62, -57)


def _smile_line(x: Floats, y: Floats) -> Floats:
    """A soft trace of the fold from the nose's wing to the mouth."""
    line = 19 + 13 * smoothstep(y, -28, -72)
    return -0.6 * bell(x, line, 4.5) * bell(y, -46, 14)
