"""The thermal camera's pose on the handpiece, from the nozzle's cool outline against something warm.

A round nozzle does not show how far round it the camera sits. That hardly moves the skin near the beam in the image,
so it is left as it was given.
"""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from twin.arrays import Floats
from twin.devices import Lens, pixel_rays
from twin.errors import InputError
from twin.geometry.frames import apply, inverse, pose, unit
from twin.geometry.surface import Surface
from twin.robot.handpiece import handpiece_of
from twin.robot.placement import tool_from_thermal
from twin.settings.cell import Cell
from twin.thermal import ThermalCamera, ThermalFrame

_FRAMES = 12
_PATIENCE = 5.0  # s
_FINER = 3  # rays to a pixel, each way, that find the outline
_SEARCHES = (14, 14, 8, 5, 3, 3, 3)  # pixels either side of the outline, at each round
_STEP = 0.25  # pixels
_CONTRAST = 3.0  # K, at least, across the outline
_DOUBT = np.array([0.003] * 3 + [0.05] * 3)  # m and rad, of the pose that was given
_PIXEL_ERROR = 0.5
_LEAST_EDGE = 30  # pixels of outline
_MOST_RMS = 0.7  # pixels
_MOST_DEVIATION = 0.0007  # m, of the spot


class ThermalMount(NamedTuple):
    """The pose, from so many pixels of `edge`, which it fits to `rms` pixels.

    The spot lies `moved` metres from where the cell's own pose put it, give or take the `deviation`.
    """

    flange_from_camera: Floats
    edge: float
    rms: float
    moved: float
    deviation: float

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why it must not be used."""
        return tuple(self._doubts())

    def _doubts(self) -> Iterator[str]:
        if self.edge < _LEAST_EDGE or not self.deviation <= _MOST_DEVIATION:
            yield (
                "Too little of the nozzle's outline shows. Put something warm behind its end and both its sides, and "
                "measure thermal.flange_from_camera to within 3 mm and 3°."
            )
        elif not self.rms <= _MOST_RMS:
            yield "The outline is not that of the handpiece. Check [tool], and thermal.field_of_view."


def still_frame(camera: ThermalCamera) -> ThermalFrame:
    """The mean of a second or two."""
    frames: list[ThermalFrame] = []
    deadline = time.monotonic() + _PATIENCE
    while len(frames) < _FRAMES:
        if frame := camera.poll():
            frames.append(frame)
        if time.monotonic() > deadline:
            raise InputError("the thermal camera's frames have stopped. Check its cable.")
        time.sleep(0.01)
    return frames[-1]._replace(celsius=np.mean([frame.celsius for frame in frames], axis=0))


def find_mount(cell: Cell, frame: ThermalFrame) -> ThermalMount:
    """Each round looks across the outline for the step to warmth, and moves the camera to put the outline there."""
    lens = frame.lens
    handpiece = handpiece_of(cell)
    given = tool_from_thermal(cell)
    change = np.zeros(6)
    for search in _SEARCHES:
        mount = given @ pose(change[:3], change[3:])
        points, outwards = _outline(handpiece.surface, mount, lens)
        misses = _steps_to_warmth(frame.celsius, _projected(points, lens), outwards, search)
        found = np.isfinite(misses)
        slopes = np.einsum("ni,nij->nj", outwards[found], _image_slopes(points[found], lens))
        misses = misses[found]
        weights = 1 / (_FINER * (_PIXEL_ERROR**2 + (misses * _SEARCHES[-1] / search) ** 2))
        stiffness = slopes.T * weights @ slopes + np.diag(_DOUBT**-2)
        change += np.linalg.solve(stiffness, slopes.T * weights @ misses - change / _DOUBT**2)
    mount = given @ pose(change[:3], change[3:])
    before, spot = (apply(inverse(each), np.array([[0, 0, cell.tool.standoff]])) for each in (given, mount))
    metres_per_pixel = float(spot[0, 2]) / lens.fx
    of_spot = _image_slopes(spot, lens)[0]
    return ThermalMount(
        handpiece.flange_from_tool @ mount,
        len(misses) / _FINER,
        math.sqrt(np.square(misses).sum() / max(len(misses), 1)),
        metres_per_pixel * float(np.linalg.norm(_projected(spot, lens) - _projected(before, lens))),
        metres_per_pixel * math.sqrt(np.trace(of_spot @ np.linalg.solve(stiffness, of_spot.T))),
    )


def _outline(handpiece: Surface, mount: Floats, lens: Lens) -> tuple[Floats, Floats]:
    """(n, 3) points of the handpiece's outline in the camera's frame, and its (n, 2) outward normals in the image."""
    fine = Lens(_FINER * lens.width, _FINER * lens.height, *(_FINER * value for value in lens[2:]))
    rays = pixel_rays(fine)
    depths = handpiece.ranges(mount[:3, 3], rays @ mount[:3, :3].T)
    covered = np.isfinite(depths).reshape(fine.height, fine.width)
    edge = np.flatnonzero(covered & ~ndimage.binary_erosion(covered, border_value=1))
    down, across = np.gradient(ndimage.gaussian_filter(covered.astype(float), _FINER))
    outwards = -unit(np.column_stack([across.ravel()[edge], down.ravel()[edge]]))
    on_edge = rays[edge] + np.pad(outwards, ((0, 0), (0, 1))) / (2 * fine.fx)
    return on_edge * depths[edge, None], outwards


def _steps_to_warmth(celsius: Floats, places: Floats, outwards: Floats, search: float) -> Floats:
    """(n,) pixels outwards from each place to the middle of the steepest rise, or NaN where there is none."""
    steps = np.arange(-search - 2, search + 2 + _STEP, _STEP)
    lines = places[:, None] + steps[:, None] * outwards[:, None]
    profiles = ndimage.map_coordinates(celsius, [lines[..., 1], lines[..., 0]], order=1, cval=np.nan)
    half = round(2 / _STEP)
    rises = np.nan_to_num(profiles[:, 2 * half :] - profiles[:, : -2 * half])
    best = rises.max(axis=1, keepdims=True)
    near_best = np.abs(np.arange(rises.shape[1]) - rises.argmax(axis=1, keepdims=True)) <= 2 * half
    weights = np.maximum(rises - best / 2, 0) * near_best
    middles = weights @ steps[half:-half] / np.maximum(weights.sum(axis=1), 1e-12)
    return np.where(best[:, 0] >= _CONTRAST, middles, np.nan)


def _projected(points: Floats, lens: Lens) -> Floats:
    return np.asarray(points[:, :2] / points[:, 2:] * (lens.fx, lens.fy) + (lens.cx, lens.cy))


def _image_slopes(points: Floats, lens: Lens) -> Floats:
    """(n, 2, 6) pixels by which each point moves for a shift and a turn of the camera."""
    small = 1e-6
    moved = [_projected(apply(inverse(pose(step[:3], step[3:])), points), lens) for step in small * np.eye(6)]
    return np.asarray((np.stack(moved, axis=-1) - _projected(points, lens)[..., None]) / small)
