"""The flat board that stands in for a face when the laser is fired at paper."""

import math
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats

_SEEN_RADIUS = 0.09  # m round the beam in which all that is seen must be the board
_FLAT = 0.003  # m
_LEAST_FLAT_SHARE = 0.97
_LEAST_POINTS = 100
_LEAST_SPREAD = 0.025  # m RMS, the narrower way: no patch of a face is so wide and flat


class Board(NamedTuple):
    """A plane in the tool frame: metres along the beam to it, and its unit normal on the tool's side."""

    distance: float
    normal: Floats

    @property
    def incidence(self) -> float:
        return math.acos(min(-self.normal[2], 1.0))


def find_board(points: Floats) -> Board | None:
    """From (n, 3) points beyond the handpiece, in the tool frame. None unless they are one wide plane."""
    near = points[np.hypot(points[:, 0], points[:, 1]) < _SEEN_RADIUS]
    if len(near) < _LEAST_POINTS:
        return None
    centre = near.mean(axis=0)
    variances, axes = np.linalg.eigh(np.cov(near.T))
    normal = axes[:, 0] if axes[2, 0] < 0 else -axes[:, 0]
    is_flat = np.mean(np.abs((near - centre) @ normal) < _FLAT) >= _LEAST_FLAT_SHARE
    is_wide = variances[1] >= _LEAST_SPREAD**2
    if not (is_flat and is_wide and normal[2] < 0):
        return None
    return Board(float(centre @ normal / normal[2]), normal)
