"""The simulated D405 on the wrist."""

import math
from collections.abc import Callable

import numpy as np

from twin.arrays import Floats, Mask
from twin.control.devices import D405, D405_RANGE, D405_UNIT, TRACKING_STEP, DepthFrame, Lens, depth_noise, pixel_rays
from twin.face.meshes import shipped_mesh
from twin.face.surface import Target
from twin.geometry.frames import pose, unit
from twin.robot.placement import tool_from_camera
from twin.settings.cell import Cell
from twin.sim.faults import Faults

MISCALIBRATION = (0.002, math.radians(0.5))
SPARSE = D405.thinned(TRACKING_STEP)
_HAND_DEPTH = 0.09
_PATCH = 0.02  # side of a hole, as a share of the image's width


class SimCamera:
    """Casts a ray for each pixel of `lens` at the subject and the handpiece, from where the camera truly is.

    `scan_from_tool` gives the truth at a past time. A lens of None delivers one pixel, for a tracker that needs only
    the frames' timing.
    """

    def __init__(
        self,
        cell: Cell,
        subject: Target,
        scan_from_tool: Callable[[float], Floats],
        faults: Faults,
        rng: np.random.Generator,
        lens: Lens | None = SPARSE,
    ) -> None:
        self._settings, self._subject, self._scan_from_tool = cell.camera, subject, scan_from_tool
        self._faults, self._rng, self._lens = faults, rng, lens
        self.mount = tool_from_camera(cell)
        way, axis = unit(rng.normal(size=(2, 3)))
        self._knock = pose(MISCALIBRATION[0] * way, MISCALIBRATION[1] * axis)
        self._hidden_share = rng.uniform(0.6, 1.0)
        self._own_depths: dict[tuple[Lens, bool], Floats] = {}
        self._now, self._next = 0.0, 0
        self._last: DepthFrame | None = None

    def step(self, time: float) -> None:
        self._now = time

    def poll(self) -> DepthFrame | None:
        newest = math.floor((self._now - self._settings.latency) * self._settings.rate + 1e-9)
        if newest < self._next:
            return None
        self._next, time = newest + 1, newest / self._settings.rate
        if self._faults.present("camera_dropout", self._now):
            return None
        if self._last and self._faults.present("camera_frozen", self._now):
            return DepthFrame(time, self._last.depth, self._last.lens)
        self._last = (
            self.expose(time, self._lens) if self._lens else DepthFrame(time, np.array([[1 + time]]), _ONE_PIXEL)
        )
        return self._last

    def tool_from_camera(self, time: float) -> Floats:
        """The truth, which after a knock is not the calibration."""
        return self.mount @ self._knock if self._faults.present("calibration_error", time) else self.mount

    def expose(self, time: float, lens: Lens) -> DepthFrame:
        """What the camera saw at a past time."""
        mount = self.tool_from_camera(time)
        if (key := (lens, mount is self.mount)) not in self._own_depths:
            self._own_depths[key] = _depths(shipped_mesh("handpiece"), mount, pixel_rays(lens))
        # No ray is cast for a hole, or where the handpiece is already too near to be measured.
        pixels = np.flatnonzero(~self._holes(lens) & (self._own_depths[key] >= D405_RANGE[0]))
        depth = _depths(self._subject, self._scan_from_tool(time) @ mount, pixel_rays(lens).take(pixels, axis=0))
        np.minimum(depth, self._own_depths[key][pixels], out=depth)
        if self._faults.present("occlusion", time):
            hidden = pixels % lens.width >= lens.width - round(self._hidden_share * lens.width)
            np.minimum(depth, _HAND_DEPTH, out=depth, where=hidden)
        in_range = np.flatnonzero((depth >= D405_RANGE[0]) & (depth <= D405_RANGE[1]))
        image = np.zeros(lens.height * lens.width)
        image[pixels[in_range]] = self._sensed(depth[in_range])
        return DepthFrame(time, image.reshape(lens.height, lens.width), lens)

    def _holes(self, lens: Lens) -> Mask:
        """Which pixels, row by row, get no depth. They come in patches."""
        patch = math.ceil(_PATCH * lens.width)
        holes = self._rng.random((lens.height // patch + 1, lens.width // patch + 1)) < self._settings.holes
        return holes.repeat(patch, axis=0).repeat(patch, axis=1)[: lens.height, : lens.width].ravel()

    def _sensed(self, depth: Floats) -> Floats:
        """With the sensor's noise, in its unit."""
        noisy = depth + depth_noise(depth, self._settings.noise) * self._rng.standard_normal(len(depth))
        return np.rint(noisy / D405_UNIT) * D405_UNIT


_ONE_PIXEL = Lens(1, 1, 1.0, 1.0, 0.0, 0.0)


def _depths(surface: Target, from_camera: Floats, rays: Floats) -> Floats:
    return surface.ranges(from_camera[:3, 3], rays @ from_camera[:3, :3].T)
