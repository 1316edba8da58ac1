"""Find the nozzle, a cylinder whose axis is taken for the beam's, in what the camera sees of the handpiece."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from twin.arrays import Floats
from twin.errors import InputError
from twin.geometry.frames import apply, inverse, pose

_LENGTH = 0.035  # of the 40 mm that are a cylinder
_SEARCH = 0.025  # metres around the nozzle's expected place
_LEAST_POINTS = 100
_ON_IT = 0.0005


@dataclass(frozen=True, eq=False)
class Nozzle:
    """Its turn about its own axis is the guess's. `rms` and `radius`, which is measured on its own, are in metres."""

    camera_from_tool: Floats
    rms: float
    radius: float


def find_nozzle(points: Floats, camera_from_tool: Floats, radius: float) -> Nozzle:
    """From (n, 3) points that are fixed in the camera's frame, and a guess that is good to a centimetre."""
    x, y, z = apply(inverse(camera_from_tool), points).T
    points = points[(np.hypot(x, y) < _SEARCH) & (z < _SEARCH)]
    found = _centred(points, camera_from_tool, radius)
    for _ in range(3):
        barrel = _barrel(points, found)
        found = found @ _tilted(_fit(barrel, radius)[:4])
        local = apply(inverse(found), points)
        heights = local[np.abs(_off_axis(local) - radius) < _ON_IT, 2]
        _check_seen(heights)
        found = found @ pose((0, 0, np.sort(heights)[-2]))  # the very last could be a stray
    barrel = _barrel(points, found)
    rms = float(np.sqrt(np.mean((_off_axis(barrel) - radius) ** 2)))
    return Nozzle(found, rms, radius + float(_fit(barrel, radius, free=True)[4]))


def _centred(points: Floats, camera_from_tool: Floats, radius: float) -> Floats:
    """The guess, moved to the end of the points and behind them, since a camera sees a cylinder's near side."""
    _check_seen(points)
    local = apply(inverse(camera_from_tool), points)
    end = np.quantile(local[:, 2], 0.995)
    side, eye = np.median(local[local[:, 2] > end - _LENGTH, :2], axis=0), inverse(camera_from_tool)[:2, 3]
    return camera_from_tool @ pose((*(side + 0.8 * radius * (side - eye) / np.linalg.norm(side - eye)), end))


def _barrel(points: Floats, camera_from_tool: Floats) -> Floats:
    local = apply(inverse(camera_from_tool), points)
    barrel: Floats = local[(local[:, 2] > -_LENGTH) & (local[:, 2] < 0)]
    _check_seen(barrel)
    return barrel


def _fit(barrel: Floats, radius: float, free: bool = False) -> Floats:
    """The axis's shift and tilt, in x and y, and if `free` the change of radius."""

    def misfits(change: Floats) -> Floats:
        return _off_axis(apply(inverse(_tilted(change[:4])), barrel)) - radius - float(change[4:].sum())

    scales = np.array([0.001, 0.001, 0.05, 0.05, 0.001][: 4 + free])
    fit = least_squares(misfits, 0 * scales, x_scale=scales, loss="soft_l1", f_scale=_ON_IT / 2, gtol=1e-14)
    return np.asarray(fit.x)


def _tilted(change: Floats) -> Floats:
    return pose((*change[:2], 0), (*change[2:], 0))


def _off_axis(local: Floats) -> Floats:
    return np.hypot(local[:, 0], local[:, 1])


def _check_seen(points: Floats) -> None:
    if len(points) < _LEAST_POINTS:
        raise InputError(
            "the camera does not see the nozzle where the cell file puts it. Measure tool.flange_from_tool and "
            "camera.flange_from_camera to within a centimetre, check tool.nozzle_radius, and make a shiny nozzle matt."
        )
