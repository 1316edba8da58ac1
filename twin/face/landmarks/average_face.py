"""The average face as seen from the front, and the ways in which real faces differ from it.

All is in the head's frame: x to the subject's left, y up, z out of the face, from between the outer eye corners.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import expit

from twin.arrays import Floats, Mask
from twin.resources import ASSETS

RELIEF = ASSETS / "average_face.csv"  # written by tools/build_average_face.py
ACROSS = np.arange(21) * 0.003
UP = np.arange(-37, 18) * 0.003
# In the order of `NAMES`. The chin is gnathion, where it turns under, which is what people pick.
_LANDMARKS_MM = (
    (44, 0.5, 0),
    (17.5, -0.3, 4.2),
    (-17.5, -0.3, 4.2),
    (-44, 0.5, 0),
    (0, -30, 40),
    (25, -66.2, 12.7),
    (-25, -66.2, 12.7),
    (0, -108, 19.5),
    (0, 73, 5),
)
LANDMARKS = np.array(_LANDMARKS_MM) / 1000
_EYE_CENTRE = 0.031  # from the midline
_HALF_CUP = (0.028, 0.021)  # of goggles, with 3 mm to spare
_CORE = (0.05, -0.045, 0.022)  # half the width, the bottom and the top of the eyes, nose and cheekbones
_CORE_WITHOUT_EYES = (0.05, -0.056, 0.035)
_SIZE_SPREAD = 0.08
_DEEPEST = -0.025  # farther back, the skin is seen edge-on
_X, _Y, _Z = np.eye(3)


@dataclass(frozen=True, eq=False)
class AverageFace:
    """A deformable face: (n, 3) even points, and (n, 3, modes) metres that each moves for one deviation of a mode."""

    points: Floats
    modes: Floats
    landmark_modes: Floats
    core: Mask
    """The points that tell a face: what neither hair, a beard, a laugh nor a mask's edge changes much."""

    def thinned(self, every: int) -> "AverageFace":
        """With fewer points, for a quicker fit."""
        return AverageFace(self.points[::every], self.modes[::every], self.landmark_modes, self.core[::every])

    def without_eyes(self) -> "AverageFace":
        """Less what goggles would hide. Its core reaches to the brows and the upper lip instead."""
        x, y, _ = self.points.T
        half_width, half_height = _HALF_CUP
        kept = np.hypot((np.abs(x) - _EYE_CENTRE) / half_width, y / half_height) > 1
        core = _within(self.points, *_CORE_WITHOUT_EYES)
        return AverageFace(self.points[kept], self.modes[kept], self.landmark_modes, core[kept])


def guess(jaw: float = 0.0, smile: float = 0.0, size: float = 1.0) -> Floats:
    """Amounts of the first modes: an open jaw and a smile in standard deviations, and the face's size as a ratio."""
    return np.array([jaw, smile, (size - 1) / _SIZE_SPREAD])


@cache
def average_face() -> AverageFace:
    """Its arrays are shared, so do not change them."""
    x, y = np.meshgrid(ACROSS, UP)
    half = np.column_stack([x.ravel(), y.ravel(), np.loadtxt(RELIEF, delimiter=",").ravel() / 1000])
    in_oval = np.square(half[:, 0] / 0.062) + np.square(np.minimum(half[:, 1] + 0.02, 0) / 0.092) < 1
    half = half[in_oval & (half[:, 2] > _DEEPEST)]
    mirrored = half[half[:, 0] > 0] * (-1, 1, 1)
    points = np.vstack([half, mirrored])
    return AverageFace(points, _modes(points), _modes(LANDMARKS), _within(points, *_CORE))


def _within(points: Floats, half_width: float, bottom: float, top: float) -> Mask:
    x, y, _ = points.T
    return np.asarray((np.abs(x) < half_width) & (y > bottom) & (y < top))


def _modes(points: Floats) -> Floats:
    """(n, 3, modes). The sizes are round figures for adults, on the generous side."""
    x, y, z = points.T[..., None]
    side = np.tanh(x / 0.015)
    # The lips part along their line, and the cheeks beside them stretch.
    jaw = expit((-0.0662 - y) / (0.001 + 4 * x**2))
    corners = _bell(np.abs(x), 0.03, 0.022) * _bell(y, -0.064, 0.022)
    cheeks = _bell(np.abs(x), 0.038, 0.02) * _bell(y, -0.032, 0.02)
    nose = _bell(x, 0, 0.018) * _bell(y, -0.028, 0.022)
    named = {  # the first three are in the order of `guess`
        "jaw": jaw * (-0.008 * _Y + (0.08 * (y + 0.066) - 0.004) * _Z),
        "smile": corners * (0.004 * side * _X + 0.005 * _Y - 0.004 * _Z) + cheeks * (0.002 * _Y + 0.003 * _Z),
        "size": _SIZE_SPREAD * points,
        "width": 0.025 * x * _X,
        "depth": 0.12 * z * _Z,
        "nose length": 0.004 * expit((-0.018 - y) / 0.007) * _Y,
        "upper lip length": 0.0025 * expit((-0.052 - y) / 0.005) * _Y,
        "chin length": 0.004 * expit((-0.085 - y) / 0.008) * _Y,
        "nose height": 0.003 * nose * _Z,
        "nose width": 0.15 * nose * x * _X,
        "crooked nose": 0.002 * nose * _X,
    }
    smooth = [
        _bumps(points, 0.035, 0.0015, _X, mirror=-1),
        _bumps(points, 0.035, 0.0015, _Y, mirror=1),
        _bumps(points, 0.03, 0.003, _Z, mirror=1),
        _bumps(points, 0.015, 0.001, _Z, mirror=1),
        _bumps(points, 0.05, 0.001, _Z, mirror=-1),  # one side fuller than the other
    ]
    return np.concatenate([np.stack(list(named.values()), axis=2), *smooth], axis=2)


def _bell(value: Floats, middle: float | Floats, width: float) -> Floats:
    return np.asarray(np.exp(-np.square((value - middle) / width)))


def _bumps(points: Floats, width: float, height: float, way: Floats, mirror: int) -> Floats:
    """(n, 3, bumps): a lattice of bumps along `way`, each with its twin, times `mirror`, across the midline."""
    knot_x, knot_y = (grid.ravel() for grid in np.mgrid[width / 2 : 0.065 : width, -0.11:0.065:width])
    x, y, _ = points.T[..., None]
    bumps = (_bell(x, knot_x, width) + mirror * _bell(-x, knot_x, width)) * _bell(y, knot_y, width)
    return np.asarray(height * bumps[:, None] * way[:, None])
