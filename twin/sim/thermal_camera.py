"""The simulated thermal camera on the wrist."""

import math
from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats
from twin.devices import pixel_rays
from twin.face.regions.region import Skin
from twin.geometry.frames import pose, unit
from twin.robot.handpiece import handpiece_of
from twin.robot.placement import tool_from_thermal
from twin.settings.cell import Cell
from twin.sim.skin_heat import TrueTemperature
from twin.thermal import ThermalFrame, thermal_lens
from twin.truth.heat import smooth_pattern
from twin.truth.thermal import ThermalTruth

SKIN_SPACING = 0.00125  # m between the samples of skin whose temperature it shows,
SKIN_REACH = 0.03  # which go this far round the regions
_ROOM = 23.0  # °C, of all that is not skin
_FREEZE = 1.0  # s
_PATTERN_DISTANCE = 0.03  # m at which the image's pattern is laid, which gives about one wave across it

Look = Callable[[float, Floats, Floats], tuple[Floats, Floats]]


class SimThermalCamera:
    """Casts a ray for one pixel in `step`, each way, and reads the surface's `temperature` on the nearest of `samples`.

    `look` takes a time, the camera's pose on the handpiece and its rays. It gives the points of the scan at which they
    meet skin, or NaN, and their directions there. `newest` is the last frame that has arrived.
    """

    def __init__(
        self,
        cell: Cell,
        truth: ThermalTruth,
        samples: Skin,
        temperature: TrueTemperature,
        look: Look,
        rng: np.random.Generator,
        step: int,
    ) -> None:
        self._settings = cell.thermal
        self._truth = truth
        self._temperature = temperature
        self._look = look
        self._rng = rng
        self.lens = thermal_lens(cell.thermal.size, cell.thermal.field_of_view).thinned(step)
        self._mount = tool_from_thermal(cell) @ pose(truth.mount_error[:3], truth.mount_error[3:])
        rays = pixel_rays(self.lens)
        past_handpiece = np.isinf(handpiece_of(cell).surface.ranges(self._mount[:3, 3], rays @ self._mount[:3, :3].T))
        self._open = np.flatnonzero(past_handpiece)
        self._rays = unit(rays[self._open])
        self._normals = samples.normals
        self._tree = cKDTree(samples.points, balanced_tree=False)
        self._on_skin = truth.unevenness * smooth_pattern(samples.points, rng)
        self._on_image = truth.unevenness * smooth_pattern(_PATTERN_DISTANCE * rays, rng)
        self._next = 0
        self.newest: ThermalFrame | None = None

    def arrival(self, now: float) -> ThermalFrame | None:
        """The newest frame that has arrived by then, if that is a new one."""
        truth = self._truth
        number = math.floor((now - self._settings.latency - truth.stamp_error) * self._settings.rate)
        if number < self._next or (truth.lost_at is not None and now >= truth.lost_at):
            return None
        self._next = number + 1
        exposed = number / self._settings.rate
        since_shutter = truth.since_shutter(exposed)
        if self.newest and since_shutter is not None and since_shutter < _FREEZE:
            celsius = self.newest.celsius
        else:
            offset = truth.offset + truth.drift * (exposed if since_shutter is None else since_shutter)
            seen = _ROOM + truth.gain * (self._scene(exposed) - _ROOM) + offset + self._on_image
            celsius = (seen + truth.noise * self._rng.standard_normal(len(seen))).reshape(-1, self.lens.width)
        self.newest = ThermalFrame(exposed + truth.stamp_error, celsius, self.lens)
        return self.newest

    def _scene(self, time: float) -> Floats:
        """°C at each pixel, as a perfect camera would read. Skin that is seen aslant mirrors the room."""
        points, ways = self._look(time, self._mount, self._rays)
        resting = self._temperature.resting
        celsius = np.where(np.isfinite(points[:, 0]), resting, _ROOM)
        near = np.flatnonzero(((points >= self._tree.mins) & (points <= self._tree.maxes)).all(axis=1))
        apart, samples = map(np.asarray, self._tree.query(points[near], distance_upper_bound=2 * SKIN_SPACING))
        near, samples = near[np.isfinite(apart)], samples[np.isfinite(apart)]
        mirrored = (1 - np.abs(np.vecdot(self._normals[samples], ways[near]))) ** 5
        on_skin = self._temperature.at(time)[samples] + self._on_skin[samples]
        celsius[near] = on_skin + mirrored * (_ROOM - on_skin)
        scene = np.full(self.lens.width * self.lens.height, _ROOM)
        scene[self._open] = celsius
        return scene
