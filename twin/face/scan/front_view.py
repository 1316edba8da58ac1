"""A scan as seen from straight in front of a face, with parallel rays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from twin.arrays import Floats, Mask
from twin.face.scan.cloud_cleaning import neighbours, quick_tree
from twin.geometry.frames import apply, unit
from twin.geometry.surface import Surface

# The box that is seen, in metres in the head's frame.
_HALF_WIDTH = 0.085
_BOTTOM = -0.16
_TOP = 0.11
_NEAREST = 0.08  # before the eyes: past any nose, and short of most things that hang before a face
_FARTHEST = -0.07


@dataclass(frozen=True, eq=False)
class FrontView:
    """A depth map of a face: (rows, columns, 3) points in the head's frame, `pixel` metres apart.

    Rows rise along y and columns run along x. z is NaN where no skin is seen. What the skin hides, such as the teeth,
    is not in it.
    """

    surface: Surface
    scan_from_head: Floats
    pixel: float
    points: Floats

    @classmethod
    def of(cls, surface: Surface, scan_from_head: Floats, pixel: float) -> "FrontView":
        x, y = np.meshgrid(np.arange(-_HALF_WIDTH, _HALF_WIDTH, pixel), np.arange(_BOTTOM, _TOP, pixel))
        starts = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, _NEAREST)])
        z = _NEAREST - surface.ranges(apply(scan_from_head, starts), -scan_from_head[:3, 2]).reshape(x.shape)
        return cls(surface, scan_from_head, pixel, np.stack([x, y, np.where(z > _FARTHEST, z, np.nan)], axis=2))

    @property
    def seen(self) -> Mask:
        return np.asarray(np.isfinite(self.points[..., 2]))

    @cached_property
    def tree(self) -> cKDTree:
        """Of the points that are seen."""
        return quick_tree(self.points[self.seen])

    @cached_property
    def normals(self) -> Floats:
        """(n, 3) outwards, for the tree's points. Smoothed, so that noise and facets do not tilt them."""
        rise_y, rise_x = np.gradient(self.smoothed(self.points[..., 2], 0.0015), self.pixel)
        return unit(np.nan_to_num(np.stack([-rise_x, -rise_y, np.ones_like(rise_x)], axis=2)[self.seen]))

    @cached_property
    def colours(self) -> Floats | None:
        """(rows, columns, 3) from 0 to 255, blended from the nearest vertices; NaN where no skin is seen."""
        if self.surface.colours is None or len(self.surface.vertices) < 3:
            return None
        in_scan = apply(self.scan_from_head, self.points[self.seen])
        distances, around = neighbours(quick_tree(self.surface.vertices), in_scan, 3)
        shares = 1 / np.square(distances + 1e-4)
        picture = np.full(self.points.shape, np.nan)
        picture[self.seen] = (shares[:, None] @ self.surface.colours[around])[:, 0] / shares.sum(axis=1, keepdims=True)
        return picture

    def smoothed(self, picture: Floats, width: float) -> Floats:
        """A (rows, columns) picture, blurred over `width` metres without its NaNs."""
        known = np.isfinite(picture)
        weights = ndimage.gaussian_filter(known.astype(float), width / self.pixel)
        sums = ndimage.gaussian_filter(np.where(known, picture, 0), width / self.pixel)
        return np.asarray(sums / np.where(weights > 0.01, weights, np.nan))

    def sampled(self, picture: Floats, places: Floats) -> Floats:
        """A (rows, columns) picture's values at (..., 2 or 3) places in the head's frame; NaN outside it."""
        columns, rows = np.moveaxis((places[..., :2] - self.points[0, 0, :2]) / self.pixel, -1, 0)
        return np.asarray(ndimage.map_coordinates(picture, [rows, columns], order=1, cval=np.nan))
