"""What the camera saw while the arm stood still, and the piece of surface in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats, Ints, Mask
from twin.devices import DepthFrame, pixel_rays
from twin.geometry.frames import apply, unit
from twin.perception.head.nozzle import near_handpiece
from twin.robot.handpiece import Handpiece

_BLOCK = 1 / 110  # rad: the side of a block of pixels that becomes one point, 1.7 mm at 190 mm
_JUMP = 0.004  # metres between depths that are not of one surface
_LEAST_FACING = 0.3  # cosine; a stereo camera is poor on skin that it only grazes
_ROOM = (0.024, 0.018)  # metres round the handpiece and past its end, for a wrong calibration


@dataclass(frozen=True, eq=False)
class Patch:
    """A piece of surface: (n, 3) points, and unit normals on the camera's side, in the camera's frame."""

    points: Floats
    normals: Floats

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(self.points)

    def scaled(self, factor: float) -> "Patch":
        return Patch(factor * self.points, self.normals)

    def part(self, which: Mask | Ints) -> "Patch":
        return Patch(self.points[which], self.normals[which])


@dataclass(frozen=True, eq=False)
class StillView:
    """A depth frame that was taken at rest, and the flange's pose at the time."""

    base_from_flange: Floats
    frame: DepthFrame

    def beyond(self, handpiece: Handpiece) -> Patch:
        """All in sight but the handpiece."""
        patch = patch_of(self.frame)
        return patch.part(~near_handpiece(apply(handpiece.tool_from_camera, patch.points), handpiece, *_ROOM))


def joined(patches: Sequence[Patch], base_from_cameras: Floats) -> Patch:
    """v patches as one in `base`, from their cameras' (v, 4, 4) poses."""
    placed = list(zip(base_from_cameras, patches, strict=True))
    return Patch(
        np.vstack([apply(base_from_camera, patch.points) for base_from_camera, patch in placed]),
        np.vstack([patch.normals @ base_from_camera[:3, :3].T for base_from_camera, patch in placed]),
    )


def steady(frames: Sequence[DepthFrame], least: int = 1) -> DepthFrame:
    """Each pixel's mean over the frames in which it is near its median. With fewer than `least` of those, a hole."""
    depths = np.sort([frame.depth for frame in frames], axis=0)
    middle = len(frames) - 1 - np.count_nonzero(depths, axis=0) // 2
    medians = np.take_along_axis(depths, middle.clip(0)[None], axis=0)
    agreeing = (depths > 0) & (np.abs(depths - medians) < _JUMP / 2)
    counts = agreeing.sum(axis=0)
    means = (depths * agreeing).sum(axis=0) / counts.clip(1)
    colours = next((frame.colours for frame in reversed(frames) if frame.colours), None)
    return DepthFrame(frames[-1].time, np.where(counts >= least, means, 0.0), frames[-1].lens, colours)


def patch_of(frame: DepthFrame) -> Patch:
    """Leaves out the edges of things, where a stereo camera invents points between the near and the far."""
    grid = _blocks(frame)
    across = grid[1:-1, 2:] - grid[1:-1, :-2]
    down = grid[2:, 1:-1] - grid[:-2, 1:-1]
    points = grid[1:-1, 1:-1].reshape(-1, 3)
    normals = unit(np.cross(down, across)).reshape(-1, 3)
    facing = -np.sum(normals * unit(points), axis=1)
    return Patch(points, normals).part(facing > _LEAST_FACING)


def _blocks(frame: DepthFrame) -> Floats:
    """(rows, columns, 3) mean points; NaN for a block that is mostly holes, or spans a jump."""
    lens = frame.lens
    side = max(round(_BLOCK * frame.lens.fx), 1)
    rows = lens.height // side
    columns = lens.width // side
    points = pixel_rays(lens).reshape(lens.height, lens.width, 3) * frame.depth[..., None]
    points = points[: rows * side, : columns * side].reshape(rows, side, columns, side, 3)
    depths = points[..., 2]
    counts = np.count_nonzero(depths, axis=(1, 3))
    spans = depths.max(axis=(1, 3)) - np.where(depths > 0, depths, np.inf).min(axis=(1, 3))
    whole = (2 * counts > side**2) & (spans < 2 * _JUMP)
    means: Floats = points.sum(axis=(1, 3)) / np.where(whole, counts, np.nan)[..., None]
    return means
