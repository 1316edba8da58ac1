"""Find the nozzle in what the camera sees of the handpiece."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from twin.arrays import Floats
from twin.commissioning.picture import TEXTURE_REMEDY
from twin.errors import InputError
from twin.geometry.frames import apply, inverse, pose
from twin.perception.head.nozzle import along_nozzle
from twin.robot.handpiece import Handpiece

_LONGEST = 0.035  # metres of its end that are fitted
_BEFORE_CONE = 0.005  # and how many are left out, since a ruler finds the cone's start less well than the radius
_SEARCH = 0.015  # metres round the handpiece's expected place
_LEAST_POINTS = 100
_ON_IT = 0.0005  # metres from its surface
_SHIFT = 0.001  # m and rad: the usual sizes of the unknowns
_TILT = 0.05


@dataclass(frozen=True, eq=False)
class NozzleFit:
    """The nozzle's fitted pose before the camera. Its turn about its own axis is the guess's.

    In metres: its last part misses its description by `rms`, and is thicker by `radius_error`. With the cone behind
    that, it misses by `whole_rms`, and its end is seen `end_error` beyond where the whole shape puts it.
    """

    camera_from_nozzle: Floats
    rms: float
    radius_error: float
    whole_rms: float
    end_error: float


def find_nozzle(points: Floats, handpiece: Handpiece) -> NozzleFit:
    """From (n, 3) points that are fixed in the camera's frame, and a handpiece whose place is good to a centimetre."""
    guess = inverse(handpiece.nozzle_from_tool @ handpiece.tool_from_camera)
    radius, end = handpiece.extent
    x, y, z = apply(inverse(guess), points).T
    points = points[(np.hypot(x, y) < radius + _SEARCH) & (z < end + 2 * _SEARCH)]
    seen_end = _middle_of_end(apply(inverse(guess), points))
    found = guess @ pose(seen_end - _middle_of_end(handpiece.in_view.points))
    for _ in range(3):
        found = found @ _tilted(_fit(_last_part(points, found, handpiece), handpiece))
        local = apply(inverse(found), points)
        heights = local[np.abs(handpiece.misfits(local)[0]) < _ON_IT, 2]
        _check_seen(heights)
        found = found @ pose((0, 0, np.sort(heights)[-2] - end))  # the very last could be a stray
    last_part = _last_part(points, found, handpiece)
    radius_error = float(_fit(last_part, handpiece, thickness=True)[4])
    local = apply(inverse(found), points)
    whole = local[along_nozzle(local)]
    moved = _fit_whole(whole, handpiece)
    whole_rms = _rms(apply(inverse(moved), whole), handpiece)
    return NozzleFit(found @ moved, _rms(last_part, handpiece), radius_error, whole_rms, end_error=-float(moved[2, 3]))


def _fit_whole(points: Floats, handpiece: Handpiece) -> Floats:
    """The move that lays the description on all that a treatment judges the nozzle's place by.

    The camera only grazes the end, so a pixel there is 0.7 mm along the beam, and a cone or a shoulder tells that place
    better. The end counts as one more point, which decides for a plain tube.
    """

    def moved(change: Floats) -> Floats:
        return pose(change[:3], (*change[3:], 0))

    def misfits(change: Floats) -> Floats:
        return np.append(handpiece.misfits(apply(inverse(moved(change)), points))[0], change[2])

    return moved(_least_squares(misfits, [_SHIFT, _SHIFT, _SHIFT, _TILT, _TILT]))


def _rms(points: Floats, handpiece: Handpiece) -> float:
    return float(np.sqrt(np.mean(handpiece.misfits(points)[0] ** 2)))


def _middle_of_end(points: Floats) -> Floats:
    _check_seen(points)
    end = np.quantile(points[:, 2], 0.995)
    return np.array([*np.median(points[points[:, 2] > end - _LONGEST, :2], axis=0), end])


def _last_part(points: Floats, camera_from_nozzle: Floats, handpiece: Handpiece) -> Floats:
    """In the nozzle's frame."""
    length = _LONGEST if handpiece.tool.mesh else min(_LONGEST, handpiece.tool.nozzle_length - _BEFORE_CONE)
    local = apply(inverse(camera_from_nozzle), points)
    part: Floats = local[(local[:, 2] > -length) & (local[:, 2] < 0)]
    _check_seen(part)
    return part


def _fit(part: Floats, handpiece: Handpiece, thickness: bool = False) -> Floats:
    """The axis's shift and tilt, in x and y, and with `thickness` the change of radius."""

    def misfits(change: Floats) -> Floats:
        return handpiece.misfits(apply(inverse(_tilted(change[:4])), part))[0] - float(change[4:].sum())

    scales = [_SHIFT, _SHIFT, _TILT, _TILT]
    return _least_squares(misfits, [*scales, _SHIFT] if thickness else scales)


def _least_squares(misfits: Callable[[Floats], Floats], scales: list[float]) -> Floats:
    start = np.zeros(len(scales))
    fit = least_squares(misfits, start, x_scale=np.array(scales), loss="soft_l1", f_scale=_ON_IT / 2, gtol=1e-14)
    return np.asarray(fit.x)


def _tilted(change: Floats) -> Floats:
    return pose((*change[:2], 0), (*change[2:], 0))


def _check_seen(points: Floats) -> None:
    if len(points) < _LEAST_POINTS:
        raise InputError(
            "the camera does not see the nozzle where the cell file puts it. Measure tool.flange_from_tool and "
            f"camera.flange_from_camera to within a centimetre, and check tool.nozzle_radius. {TEXTURE_REMEDY}"
        )
