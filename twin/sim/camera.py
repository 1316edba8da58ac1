"""The simulated D405 on the wrist."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats, Ints
from twin.devices import D405, TRACKING_STEP, DepthFrame, Lens, pixel_rays
from twin.geometry.frames import inverse, pose, unit
from twin.geometry.surface import Target
from twin.robot.handpiece import handpiece_of
from twin.settings.cell import Cell
from twin.sim.colour import HANDPIECE, PLAIN_SKIN
from twin.sim.faults import Faults
from twin.sim.stereo import StereoSensor
from twin.sim.subject import SimSubject
from twin.truth.values import Truth

MISCALIBRATION = (0.002, math.radians(0.5))  # the shift and the turn of a knock
SPARSE = D405.thinned(TRACKING_STEP)
_HAND_DEPTH = 0.09  # m from the camera, of what hides the face in an occlusion
_HIDDEN_SHARES = (0.6, 1.0)  # of the image's width, between which that is drawn
PERCEIVING = 0.001  # s that tracking takes on a real cell, for which the twin holds each frame back
_ONE_PIXEL = Lens(1, 1, 1.0, 1.0, 0.0, 0.0)


class _Handpiece(NamedTuple):
    """The handpiece in the image: its depth at each pixel, and the pixels that look past it, with their rays."""

    depths: Floats
    open_pixels: Ints
    open_rays: Floats


class _Colours:
    """A frame's colours, which are rendered when they are first asked for."""

    def __init__(self, render: Callable[[], Ints]) -> None:
        self._render = render
        self._image: Ints | None = None

    def __call__(self) -> Ints:
        if self._image is None:
            self._image = self._render()
        return self._image


class SimCamera:
    """A depth camera that casts a ray for each pixel of `lens` at the subject and the handpiece, from its true pose.

    `scan_from_handpiece` gives the truth at a past time, and `mount` is the camera's true pose on the handpiece. A lens
    of None delivers one pixel, for a tracker that needs only the frames' timing. A subject that is a bare shape gives
    no colours. `delivered` has the time of arrival and of exposure of each new image so far.
    """

    def __init__(
        self,
        cell: Cell,
        truth: Truth,
        subject: SimSubject | Target,
        scan_from_handpiece: Callable[[float], Floats],
        faults: Faults,
        rng: np.random.Generator,
        lens: Lens | None = SPARSE,
    ) -> None:
        self._rate = cell.camera.rate
        self._exposure = cell.camera.max_exposure
        self._truth = truth.camera
        self._subject = subject
        self._handpiece_surface = handpiece_of(cell).surface
        self._scan_from_handpiece = scan_from_handpiece
        self._faults = faults
        self._lens = lens
        self.mount = inverse(np.array(cell.tool.flange_from_tool, float)) @ truth.flange_from_camera(cell)
        way, axis = unit(rng.normal(size=(2, 3)))
        self._knock = pose(MISCALIBRATION[0] * way, MISCALIBRATION[1] * axis)
        self._hidden_share = rng.uniform(*_HIDDEN_SHARES)
        self._rng = rng
        self._handpieces: dict[tuple[Lens, bool], _Handpiece] = {}
        self._now = 0.0
        self._next = 0
        self._is_frozen = False
        self._last: DepthFrame | None = None
        self.delivered: list[tuple[float, float]] = []

    @cached_property
    def _sensor(self) -> StereoSensor:
        """Its pattern of error is slow to draw, and a camera that gives only timing never needs it."""
        return StereoSensor(self._truth, self._rng)

    def with_own_noise(self, subject: SimSubject, rng: np.random.Generator) -> "SimCamera":
        """The same camera, from which frames can be taken by `expose` without changing this one's."""
        other = copy.copy(self)
        other._subject = subject
        other._sensor = StereoSensor(self._truth, rng)
        return other

    @property
    def newest_exposure(self) -> float:
        """When the last new image that was delivered was exposed; minus infinity before the first."""
        return self.delivered[-1][1] if self.delivered else -math.inf

    def step(self, time: float) -> None:
        self._now = time

    def newest(self, now: float) -> int:
        """The number of the newest frame that has arrived by then."""
        return math.floor((now - self._truth.latency) * self._rate + 1e-9)

    def exposure(self, number: int) -> float:
        return number / self._rate

    def stamp(self, exposed: float) -> float:
        """The time that the camera gives for a frame."""
        return exposed + self._truth.stamp_error

    def arrival(self) -> float | None:
        """The time of exposure of the newest frame, if one has arrived since the last call. It is not rendered yet."""
        newest = self.newest(self._now - PERCEIVING)
        if newest < self._next:
            return None
        self._next = newest + 1
        if self._faults.present("camera_dropout", self._now):
            return None
        self._is_frozen = self._last is not None and self._faults.present("camera_frozen", self._now)
        if not self._is_frozen:
            self.delivered.append((self._now, self.exposure(newest)))
        return self.exposure(newest)

    def frame(self, exposed: float) -> DepthFrame:
        """That of the last `arrival`."""
        if self._last and self._is_frozen:
            return replace(self._last, time=self.stamp(exposed))
        if self._lens:
            self._last = self.expose(exposed, self._lens)
        else:
            self._last = DepthFrame(self.stamp(exposed), np.array([[1 + exposed]]), _ONE_PIXEL)
        return self._last

    def poll(self) -> DepthFrame | None:
        exposed = self.arrival()
        return None if exposed is None else self.frame(exposed)

    def handpiece_from_camera(self, time: float) -> Floats:
        """The truth, which a knock changes."""
        return self.mount @ self._knock if self._faults.present("calibration_error", time) else self.mount

    def expose(self, time: float, lens: Lens) -> DepthFrame:
        """What the camera saw at a past time."""
        mount = self.handpiece_from_camera(time)
        handpiece = self._handpiece(lens, mount)
        depth = handpiece.depths.copy()
        scan_from_camera = self._scan_from_handpiece(time) @ mount
        subject = self._subject
        shape = subject.shape(time) if isinstance(subject, SimSubject) else subject
        depth[handpiece.open_pixels] = _depths(shape, scan_from_camera, handpiece.open_rays)
        depth = depth.reshape(lens.height, lens.width)
        hidden = depth[:, self._behind_hand(time, lens)]
        np.minimum(hidden, _HAND_DEPTH, out=hidden)
        colours = None
        if isinstance(subject, SimSubject):
            colours = _Colours(partial(self._colours, subject, time, lens, handpiece, scan_from_camera))
        return DepthFrame(self.stamp(time), self._sensor.read(depth, lens, time), lens, colours)

    def _colours(
        self, subject: SimSubject, time: float, lens: Lens, handpiece: _Handpiece, scan_from_camera: Floats
    ) -> Ints:
        colours = np.full((lens.height * lens.width, 3), HANDPIECE, float)
        rays = handpiece.open_rays + np.array([*self._truth.misregistration, 0]) / D405.fx
        before = self._scan_from_handpiece(time - self._exposure)[:3, 3]
        smear = self._scan_from_handpiece(time)[:3, 3] - before
        colours[handpiece.open_pixels] = subject.colours(time, scan_from_camera, rays, smear)
        colours.reshape(lens.height, lens.width, 3)[:, self._behind_hand(time, lens)] = PLAIN_SKIN
        return subject.colour_sensor.read(colours, lens, time)

    def _behind_hand(self, time: float, lens: Lens) -> slice:
        """The columns that an occlusion hides."""
        share = self._hidden_share if self._faults.present("occlusion", time) else 0.0
        return slice(lens.width - round(share * lens.width), None)

    def _handpiece(self, lens: Lens, mount: Floats) -> _Handpiece:
        """It stands still in the view, so its rays are cast once."""
        key = (lens, mount is self.mount)
        if key not in self._handpieces:
            depths = _depths(self._handpiece_surface, mount, pixel_rays(lens))
            open_pixels = np.flatnonzero(np.isinf(depths))
            self._handpieces[key] = _Handpiece(depths, open_pixels, pixel_rays(lens)[open_pixels])
        return self._handpieces[key]


def _depths(surface: Target, from_camera: Floats, rays: Floats) -> Floats:
    return surface.ranges(from_camera[:3, 3], rays @ from_camera[:3, :3].T)
