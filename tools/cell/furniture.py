"""The couch with its draped subject, in the couch frame, and the robot's pedestal."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from twin.robot.shape import FLOOR
from twin.robot.solids import Solid, X, Z, lathe, loft, rod, slab

SOFT = np.radians(85)  # cloth has no sharp edges but its hem
MATTRESS_TOP = -0.19
PEDESTAL_HEIGHT = 0.85
PEDESTAL_RODS = ((0.085, -0.015, 0), (0.065, -0.82, -0.015), (0.24, -PEDESTAL_HEIGHT, -0.82))  # radius, bottom, top

# Sections of the body: x; the trunk's half width and height above the mattress; a limb's y, half width and height.
_SECTIONS = np.array(
    [
        (0.170, 0.070, 0.030, 0.08, 0.05, 0.010),
        (0.182, 0.105, 0.120, 0.11, 0.07, 0.065),
        (0.210, 0.150, 0.152, 0.15, 0.07, 0.115),
        (0.250, 0.175, 0.168, 0.18, 0.06, 0.132),
        (0.320, 0.180, 0.198, 0.20, 0.06, 0.125),
        (0.400, 0.180, 0.210, 0.21, 0.05, 0.110),
        (0.520, 0.165, 0.190, 0.215, 0.05, 0.095),
        (0.640, 0.160, 0.178, 0.215, 0.045, 0.085),
        (0.780, 0.180, 0.170, 0.205, 0.04, 0.070),
        (0.870, 0.170, 0.145, 0.11, 0.09, 0.150),
        (1.000, 0.120, 0.110, 0.09, 0.08, 0.145),
        (1.160, 0.100, 0.090, 0.085, 0.06, 0.122),
        (1.300, 0.100, 0.075, 0.085, 0.055, 0.105),
        (1.480, 0.100, 0.070, 0.085, 0.045, 0.085),
        (1.560, 0.100, 0.120, 0.095, 0.045, 0.155),
        (1.610, 0.100, 0.150, 0.105, 0.045, 0.195),
        (1.650, 0.100, 0.120, 0.105, 0.045, 0.155),
        (1.710, 0.100, 0.035, 0.10, 0.05, 0.040),
        (1.780, 0.100, 0.004, 0.10, 0.05, 0.004),
    ]
)


def couch() -> list[Solid]:
    return [
        slab((-0.17, -0.31, -0.27), (1.85, 0.31, MATTRESS_TOP), 0.07, 0.025, "upholstery"),
        slab((-0.14, -0.29, -0.31), (1.82, 0.29, -0.268), 0.05, 0.008, "white"),
        slab((0.48, -0.14, -0.58), (1.22, 0.14, -0.31), 0.05, 0.002, "aluminium"),
        slab((0.45, -0.17, -0.83), (1.25, 0.17, -0.56), 0.06, 0.01, "white"),
        slab((0.20, -0.28, FLOOR), (1.50, 0.28, -0.82), 0.1, 0.02, "slate"),
        slab((-0.15, -0.15, -0.20), (0.13, 0.15, -0.16), 0.06, 0.018, "white"),
        _sheet(),
        _collar(),
    ]


def pedestal() -> list[Solid]:
    plate, column, (radius, bottom, top) = PEDESTAL_RODS
    foot = [(radius, bottom), (radius, top - 0.012), (radius - 0.03, top)]
    return [rod(*plate, "slate"), rod(*column, "white"), lathe(foot, "slate", Z, sides=40)]


def _sheet() -> Solid:
    knots = _SECTIONS[:, 0]
    stations = np.interp(np.arange(0, len(knots) - 0.75, 0.5), np.arange(len(knots)), knots)
    sections = PchipInterpolator(knots, _SECTIONS)(stations)
    return replace(loft(np.array([_drape(*section) for section in sections]), "sheet"), crease=SOFT)


def _drape(x: float, trunk: float, height: float, limb_y: float, limb: float, limb_height: float) -> np.ndarray:
    """One ring of the sheet: it lies on the trunk and limbs, sags between them, and falls to the mattress."""
    y = np.linspace(0.297, -0.297, 199)
    body = np.maximum(_hump(y / trunk) * height, _hump((np.abs(y) - limb_y) / limb) * limb_height)
    cloth = (body - 2.0 * np.abs(y[:, None] - y)).max(axis=1)
    blur = np.exp(-0.5 * ((y[:, None] - y) / 0.009) ** 2)
    cloth = (blur @ cloth / blur.sum(axis=1) + 0.003) * np.minimum((0.297 - np.abs(y)) / 0.02, 1)
    top = np.column_stack([np.full_like(y, x), y, MATTRESS_TOP + cloth - 0.001])[::6]
    return np.vstack([top, top[[-1, 0]] - (0, 0, 0.02)])


def _hump(across: np.ndarray) -> np.ndarray:
    return np.maximum(1 - np.abs(across) ** 2.6, 0) ** (1 / 2.6)


def _collar() -> Solid:
    """A towel wound twice round the neck, which hides where a scan's own neck ends."""
    turns = [(0.86, 0.135), (0.96, 0.138), (1, 0.146), (1, 0.154), (0.96, 0.162), (1, 0.17), (1.02, 0.185), (0.98, 0.2)]
    unit = lathe([*turns, (0.8, 0.22)], "white", X)
    return Solid(unit.vertices * (1, 0.07, 0.074) + (0, 0, -0.102), unit.faces, unit.paint, SOFT)
