"""From a thermal image to a reading for each sample of skin."""

import math
from functools import cache

import numpy as np
from scipy import ndimage

from twin.arrays import Floats, Mask
from twin.devices import Lens, pixel_rays
from twin.face.face import Face
from twin.face.regions.region import Skin
from twin.robot.handpiece import Handpiece, handpiece_of
from twin.robot.placement import tool_from_thermal
from twin.settings.cell import Cell
from twin.thermal import ThermalFrame

_LEAST_FACING = math.cos(math.radians(55))  # beyond which skin mirrors the room
_EDGE = 0.02  # rad round the handpiece's outline, which an error of the mount can hide
_HIDDEN = 0.003  # m before its sample at which a ray has met something else


class Reader:
    """Leaves out skin that is aslant, out of view, or behind the nozzle, the nose or the eyewear."""

    def __init__(self, cell: Cell, face: Face, samples: Skin) -> None:
        self._face = face
        self._samples = samples
        self._handpiece = handpiece_of(cell)
        self._mount = tool_from_thermal(cell)

    def read(self, frame: ThermalFrame, scan_from_tool: Floats) -> Floats:
        """(n,) °C, or NaN."""
        lens = frame.lens
        camera = scan_from_tool @ self._mount
        rays = self._samples.points - camera[:3, 3]
        x, y, depth = rays.dot(camera[:3, :3]).T
        distances = np.sqrt(np.vecdot(rays, rays))
        with np.errstate(divide="ignore", invalid="ignore"):
            places = np.array([lens.cy + lens.fy * y / depth, lens.cx + lens.fx * x / depth])
        in_view = (depth > 0) & ((places >= 0) & (places <= [[lens.height - 1], [lens.width - 1]])).all(axis=0)
        (seen,) = (in_view & (np.abs(np.vecdot(rays, self._samples.normals)) > _LEAST_FACING * distances)).nonzero()
        rows, columns = places[:, seen].round().astype(int)
        seen = seen[~_shadow(self._handpiece, self._mount.tobytes(), lens)[rows, columns]]
        seen = seen[(1 - self._face.shielded.ranges(camera[:3, 3], rays[seen])) * distances[seen] < _HIDDEN]
        readings = np.full(len(rays), np.nan)
        readings[seen] = ndimage.map_coordinates(frame.celsius, places[:, seen], order=1)
        return readings


@cache
def _shadow(handpiece: Handpiece, mount: bytes, lens: Lens) -> Mask:
    """The pixels on or beside the handpiece."""
    tool_from_camera = np.frombuffer(mount).reshape(4, 4)
    ranges = handpiece.surface.ranges(tool_from_camera[:3, 3], pixel_rays(lens) @ tool_from_camera[:3, :3].T)
    is_open = np.isinf(ranges).reshape(lens.height, lens.width)
    if is_open.all():
        return ~is_open
    return np.asarray(ndimage.distance_transform_edt(is_open) <= max(_EDGE * lens.fx, 1.5))
