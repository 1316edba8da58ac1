"""The simulated D405 on the wrist."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
import trimesh

from twin.arrays import Floats
from twin.control.devices import D405, D405_RANGE, D405_UNIT, TRACKING_STEP, DepthFrame, Lens, depth_noise, pixel_rays
from twin.face.surface import Surface, Target
from twin.geometry.frames import pose, unit
from twin.resources import ASSETS
from twin.robot.placement import tool_from_camera
from twin.settings.cell import Cell
from twin.sim.faults import Faults

MISCALIBRATION = (0.002, math.radians(0.5))
SPARSE = D405.thinned(TRACKING_STEP)
_HAND_DEPTH = 0.09
_PATCH = 0.02  # side of a hole, as a share of the image's width


@cache
def _handpiece() -> Surface:
    mesh = trimesh.load_mesh(ASSETS / "handpiece.obj")
    return Surface(np.array(mesh.vertices), np.array(mesh.faces))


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
            self._own_depths[key] = _depths(_handpiece(), mount, lens)
        depth = np.minimum(_depths(self._subject, self._scan_from_tool(time) @ mount, lens), self._own_depths[key])
        if self._faults.present("occlusion", time):
            hidden = depth[:, -round(self._hidden_share * lens.width) :]
            np.minimum(hidden, _HAND_DEPTH, out=hidden)
        return DepthFrame(time, self._sensed(depth), lens)

    def _sensed(self, depth: Floats) -> Floats:
        """With the sensor's range, noise and unit, and holes that come in patches."""
        patch = math.ceil(_PATCH * depth.shape[1])
        holes = self._rng.random((depth.shape[0] // patch + 1, depth.shape[1] // patch + 1)) < self._settings.holes
        holes = holes.repeat(patch, axis=0).repeat(patch, axis=1)[: depth.shape[0], : depth.shape[1]]
        depth = np.where((depth >= D405_RANGE[0]) & (depth <= D405_RANGE[1]) & ~holes, depth, 0.0)
        noisy = depth + depth_noise(depth, self._settings.noise) * self._rng.standard_normal(depth.shape)
        return np.rint(noisy / D405_UNIT) * D405_UNIT


_ONE_PIXEL = Lens(1, 1, 1.0, 1.0, 0.0, 0.0)


def _depths(surface: Target, from_camera: Floats, lens: Lens) -> Floats:
    return surface.ranges(from_camera[:3, 3], pixel_rays(lens) @ from_camera[:3, :3].T).reshape(lens.height, lens.width)
