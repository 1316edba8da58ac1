"""A patch of skin as heights over a plane."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy import ndimage

from twin.arrays import Floats, Mask
from twin.geometry.frames import apply, inverse, unit
from twin.geometry.surface import Surface

STEP = 0.001
LEAST_FACING = 0.3  # the cosine that a steeper sample counts with, so that none stands for a boundless area
_BORDER = 0.012
_LOOK_FROM = 0.04
_BEHIND = 0.02  # m behind the outline, beyond which a surface is another part of the head
_CLIFF = 0.008  # m of height among neighbouring cells
_NORMAL_BLUR = 0.003
_SLOPE_WIDTH = 1.5  # cells over which the slope at the skin's edge is measured
_STEEPEST = 1.5  # rise over run that is carried on; a steeper edge is the top of a cliff


@dataclass(frozen=True, eq=False)
class Chart:
    """A patch of skin as heights over a plane, on a grid that is indexed [v, u].

    `seen` is where the scan has skin. Elsewhere the heights carry on from the nearest skin.
    """

    scan_from_chart: Floats
    us: Floats
    vs: Floats
    heights: Floats
    seen: Mask

    @classmethod
    def over(cls, surface: Surface, scan_from_chart: Floats, outline: Floats) -> "Chart":
        """Covers the (n, 3) outline, with a border."""
        local = apply(inverse(scan_from_chart), outline)
        low = local.min(axis=0) - _BORDER
        high = local.max(axis=0) + _BORDER
        us = np.arange(low[0], high[0], STEP)
        vs = np.arange(low[1], high[1], STEP)
        above = np.stack(np.broadcast_arrays(us, vs[:, None], _LOOK_FROM), axis=-1)
        ranges = surface.ranges(apply(scan_from_chart, above.reshape(-1, 3)), -scan_from_chart[:3, 2])
        heights = _LOOK_FROM - ranges.reshape(above.shape[:2])
        seen = _connected_skin(heights, heights > low[2] - _BEHIND)
        return cls(scan_from_chart, us, vs, _filled(heights, seen), seen)

    @cached_property
    def chart_from_scan(self) -> Floats:
        return inverse(self.scan_from_chart)

    @cached_property
    def grid(self) -> Floats:
        """(v, u, 2) chart coordinates."""
        return np.stack(np.meshgrid(self.us, self.vs), axis=-1)

    @cached_property
    def normals(self) -> Floats:
        """(v, u, 3) in the scan frame, smoothed over about one spot."""
        along_v, along_u = np.gradient(self.smoothed(_NORMAL_BLUR), STEP)
        normals: Floats = np.stack([-along_u, -along_v, np.ones_like(along_u)], axis=-1)
        return unit(normals) @ self.scan_from_chart[:3, :3].T

    @cached_property
    def areas(self) -> Floats:
        """(v, u) m² of skin in each cell."""
        return np.asarray(STEP**2 / np.maximum(self.normals @ self.scan_from_chart[:3, 2], LEAST_FACING))

    def smoothed(self, width: float) -> Floats:
        """The heights, blurred by a Gaussian of that deviation."""
        return ndimage.gaussian_filter(self.heights, width / STEP, mode="nearest")

    def cells_in(self, shape: shapely.Geometry) -> Mask:
        """(v, u): which cells lie inside a shape in the chart's plane."""
        shapely.prepare(shape)
        return np.asarray(shapely.contains_xy(shape, self.grid[..., 0], self.grid[..., 1]))

    def flatten(self, points: Floats) -> Floats:
        """(..., 2) chart coordinates of points in the scan frame."""
        return apply(self.chart_from_scan, points)[..., :2]

    def read(self, field: Floats, flat: Floats) -> Floats:
        """A (v, u, ...) field, interpolated at (n, 2) chart coordinates."""
        width = len(self.us)
        at = np.minimum(np.maximum((flat - self.grid[0, 0]) / STEP, 0), (width - 1.001, len(self.vs) - 1.001))
        cell = at.astype(int)
        corners = field.reshape(self.heights.size, -1)[(cell @ (1, width))[:, None] + (0, 1, width, width + 1)]
        shares = (at - cell)[:, :, None] * (-1.0, 1.0) + (1.0, 0.0)
        mixed: Floats = (shares[:, 1, :, None] * shares[:, 0, None, :]).reshape(len(flat), 1, 4) @ corners
        return mixed.reshape(len(flat), *field.shape[2:])

    def lift(self, flat: Floats) -> Floats:
        """(n, 3) skin at (n, 2) chart coordinates."""
        return apply(self.scan_from_chart, np.column_stack([flat, self.read(self.heights, flat)]))


def _connected_skin(heights: Floats, hit: Mask) -> Mask:
    """The largest sheet without a cliff in it. What shows through a hole, or hangs in front, is not skin."""
    known = np.where(hit, heights, -1.0)
    level = hit & (ndimage.maximum_filter(known, 3) - ndimage.minimum_filter(known, 3) < _CLIFF)
    labels, count = ndimage.label(level)
    if count == 0:
        return level
    sheet: Mask = labels == 1 + np.bincount(labels.ravel())[1:].argmax()
    return sheet


def _filled(heights: Floats, seen: Mask) -> Floats:
    if seen.all() or not seen.any():
        return np.where(seen, heights, 0.0)
    nearest = ndimage.distance_transform_edt(~seen, return_distances=False, return_indices=True)
    filled: Floats = heights[tuple(nearest)]
    # Skin goes on at its slope. Were it to level off, the normals beside a scan's cut edge would lean.
    inland = ndimage.binary_erosion(seen)
    weights = np.maximum(ndimage.gaussian_filter(inland.astype(float), _SLOPE_WIDTH), 1e-9)
    for slope, cells_past in zip(np.gradient(filled), np.indices(seen.shape) - nearest, strict=True):
        at_the_edge = (ndimage.gaussian_filter(slope * inland, _SLOPE_WIDTH) / weights)[tuple(nearest)]
        filled = filled + np.clip(at_the_edge, -_STEEPEST * STEP, _STEEPEST * STEP) * cells_past
    for width in (4, 3, 2, 1):
        filled = np.where(seen, filled, ndimage.gaussian_filter(filled, width, mode="nearest"))
    return filled
