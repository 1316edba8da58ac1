"""Spherelets: a patch of skin as blended spheres, on which geodesic distance has a closed form."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import RectBivariateSpline

from twin.arrays import Floats, Mask
from twin.errors import InputError
from twin.geometry.checks import as_numbers, as_pairs, as_points
from twin.geometry.manifold import frechet_mean
from twin.geometry.sphere_cells import SphereCells

MOST_CELLS = 96
POINTS_PER_CELL = 8
TABLE = 96  # squares along each side of the table of tangent planes
ORDERS = ((0, 0), (1, 0), (0, 1), (1, 1))  # of the height's derivatives in x and y
CUTS = np.linspace(0, 1, 5)[:, None]  # the shares of a chord at which `distance` cuts it
# The price of a cell's curvature.
_FREE_TO_CURVE = 1e-6
_HELD_FLAT = 1e9
_LEAST_GENTLE_COSINE = 0.45  # between any normal of a gentle sphere and its principal plane's


@dataclass(frozen=True, eq=False)
class Spherelets:
    """A patch of skin as a manifold, made of [blended spheres](method.md#spherelets). `Spherelets.fit` makes one.

    It is a smooth height over the patch's principal plane, and levels off beyond the patch with no crease. Lengths are
    in the unit of the points that it was fitted to. `project`, `normals` and `distance` raise `InputError` for points
    that are not (n, 3) and finite.

    Attributes:
        residual: The RMS distance of the fitted points from the surface.
        origin: (3,) the middle of the principal plane.
        axes: (3, 3), whose rows are the plane's two directions and its normal.
        half_size: (2,) how far the patch reaches from `origin`, along each direction.
        heights: The heights over that rectangle, on an even grid.
    """

    origin: Floats
    axes: Floats
    half_size: Floats
    heights: Floats
    residual: float = 0.0

    @classmethod
    def fit(cls, vertices: ArrayLike, faces: ArrayLike | None = None) -> "Spherelets":
        """Fit a patch that one plane sees whole. A large `residual` shows that it is no such patch.

        Args:
            vertices: (n, 3) points, in any unit.
            faces: (m, 3) triangles, by index. With them, only their vertices count, each by the area around it.

        Returns:
            The surface.

        Raises:
            InputError: An array is of the wrong shape or not finite, or the points are too few to make a patch.
        """
        points, areas = _samples(as_points(vertices, "vertices"), faces)
        cells = int(np.clip(len(points) // POINTS_PER_CELL, 1, MOST_CELLS))
        return cls._fit(points, areas, cells, stiffness=_FREE_TO_CURVE)

    @classmethod
    def under_path(cls, path: Floats) -> "Spherelets":
        """The surface that `learn` takes when it is given none.

        Args:
            path: (n, 3) points of a motion, as an array.

        Returns:
            The plane under them, or a gentle sphere if that fits twice as well. A path shows no more.
        """
        areas = np.ones(len(path))
        plane = cls._fit(path, areas, cells=1, stiffness=_HELD_FLAT)
        sphere = cls._fit(path, areas, cells=1, stiffness=_FREE_TO_CURVE)
        gentle = sphere._planes[2].min() > _LEAST_GENTLE_COSINE
        return sphere if gentle and sphere.residual < plane.residual / 2 else plane

    @classmethod
    def _fit(cls, points: Floats, areas: Floats, cells: int, stiffness: float) -> "Spherelets":
        origin, axes = _principal_frame(points, areas)
        local = (points - origin) @ axes.T
        size = np.ptp(local[:, :2], axis=0)
        size = np.maximum(size, 0.01 * size.max())
        across = int(np.clip(round(np.sqrt(cells * size[1] / size[0])), 1, cells))
        shape = (cells // across, across)
        spheres = SphereCells.fit(local, areas, shape, size / shape, stiffness)
        half_size = size / 2
        xs, ys = (np.linspace(-half, half, max(2 * n + 1, 17)) for half, n in zip(half_size, shape, strict=True))
        places = np.stack(np.meshgrid(xs, ys, indexing="ij"), axis=-1)
        heights = spheres.heights(places.reshape(-1, 2)).reshape(len(xs), len(ys))
        surface = cls(origin, axes, half_size, heights)
        misses = (surface._steps_to_surface(local.T, local.T) ** 2).sum(axis=0)
        return replace(surface, residual=float(np.sqrt(np.average(misses, weights=areas))))

    def project(self, points: ArrayLike) -> Floats:
        """The nearest points of the surface.

        Args:
            points: (n, 3) points that lie near it.

        Returns:
            (n, 3) points on it.
        """
        local = self._local(as_points(points, "points"))
        feet, normals = self._lift(local)
        for _ in range(3):
            heights = np.vecdot(local - feet, normals)[:, None]
            # From high above a curved surface a full step along it would overshoot.
            damping = 1 + np.abs(heights) / self._run_out
            feet, normals = self._lift(feet + (local - feet - heights * normals) / damping)
        return np.reshape(self.origin + feet @ self.axes, np.shape(points))

    def normals(self, points: ArrayLike) -> Floats:
        """The unit normals.

        Args:
            points: (n, 3) points of the surface.

        Returns:
            (n, 3) normals, all on the side of `axes[2]`.
        """
        _, normals = self._lift(self._local(as_points(points, "points")))
        return np.reshape(normals @ self.axes, np.shape(points))

    def mean(self, points: Floats, weights: Floats) -> tuple[Floats, Mask]:
        """Weighted Fréchet means: the points with the least weighted sum of squared distances.

        Beyond the patch the skin is unknown, and high over a hollow the cost has several minima. Towards either, the
        mean passes smoothly into the mean in the principal plane, which keeps a rhythm's shape however far it goes.

        Args:
            points: (n, 3) points on the surface, as an array.
            weights: (m, n), a row for each mean, which adds up to 1. A weight may be negative.

        Returns:
            The (m, 3) means, and (m,) whether each was found.
        """
        local = self._local(weights @ points)
        found = np.ones(len(weights), dtype=bool)
        doubt = self._doubt(local)
        near = doubt < 1
        means, found[near] = frechet_mean(self, points, weights[near])
        trust = np.cos(np.pi / 2 * doubt[near, None]) ** 2
        local[near] += trust * (self._local(means) - local[near])
        feet, _ = self._lift(local)
        return self.origin + feet @ self.axes, found

    def distance(self, point: ArrayLike, points: ArrayLike) -> Floats:
        """Geodesic distances.

        Each chord is cut in four, the cuts are lifted to the surface along its normal, and the arcs are added up.

        Args:
            point: One point to measure from, or one for each of `points`.
            points: (n, 3) points to measure to.

        Returns:
            (n,) distances.
        """
        start, ends = (self._local(side).T[:, None, :] for side in as_pairs(point, points))
        chords = ends - start
        cuts = start + CUTS * chords
        # A long chord runs deep, so the plane straight above a cut is not yet the nearest one.
        lifts = self._steps_to_surface(cuts, cuts + self._steps_to_surface(cuts, cuts))
        # The ends stay where the caller put them, so the fit's residual does not enter the length.
        quarters = np.diff(lifts, axis=1) + (chords - (lifts[:, -1:] - lifts[:, :1])) / 4
        fine = _total_length(quarters)
        coarse = _total_length(quarters[:, ::2] + quarters[:, 1::2])
        # Huygens' rule gives a circular arc from its chord and the chords of its halves, however large the radius.
        return fine + (fine - coarse) / 3

    def _local(self, points: Floats) -> Floats:
        return (points - self.origin) @ self.axes.T

    def _doubt(self, local: Floats) -> Floats:
        """0 on the patch, rising to 1 for a mean in 3-D that is far beyond it or near the focus of a hollow."""
        feet, _ = self._lift(local)
        heights = local[:, 2] - feet[:, 2]
        outside = np.linalg.norm(np.maximum(np.abs(local[:, :2]) - self.half_size, 0), axis=1) / self._run_out
        focus = np.maximum(np.outer(heights, self._bend_range).max(axis=1), 0)
        return np.asarray(outside * (1 + np.abs(heights) / self._run_out) + focus)

    @cached_property
    def _bend_range(self) -> Floats:
        """The least and the greatest curvature on the patch, in any direction. Upwards is positive."""
        xs, ys = self._nodes
        xx, xy, yy, x, y = (self._spline(xs, ys, dx, dy) for dx, dy in ((2, 0), (1, 1), (0, 2), (1, 0), (0, 1)))
        bends = (xx + yy + np.multiply.outer([-1, 1], np.hypot(xx - yy, 2 * xy))) / 2 / np.sqrt(1 + x**2 + y**2)
        return np.array([bends.min(), bends.max()])

    @property
    def _nodes(self) -> list[Floats]:
        return [np.linspace(-half, half, count) for half, count in zip(self.half_size, self.heights.shape, strict=True)]

    @property
    def _run_out(self) -> float:
        """How far beyond the patch the surface takes to level off."""
        return float(self.half_size.max() / 2)

    def _lift(self, local: Floats) -> tuple[Floats, Floats]:
        """The (n, 3) surface points straight above or below the local points, and their normals."""
        inside = np.clip(local[:, :2], -self.half_size, self.half_size)
        x, y = inside.T
        eased = np.tanh((local[:, :2] - inside) / self._run_out).T
        past_x, past_y = self._run_out * eased
        height, along_x, along_y, twist = (self._spline.ev(x, y, dx, dy) for dx, dy in ORDERS)
        slopes = np.stack([along_x + twist * past_y, along_y + twist * past_x]) * (1 - eased**2)
        normals = np.column_stack([*-slopes, np.ones(len(local))])
        feet = np.column_stack([local[:, :2], height + along_x * past_x + along_y * past_y + twist * past_x * past_y])
        return feet, normals / np.linalg.norm(normals, axis=1, keepdims=True)

    def _steps_to_surface(self, local: Floats, over: Floats) -> Floats:
        """The (3, ...) steps along the normal from (3, ...) local points to the tangent planes `over` others."""
        row, column = (
            along * (TABLE / 2 / half) + TABLE / 2 for along, half in zip(over[:2], self.half_size, strict=True)
        )
        squares = np.clip(row, 0, TABLE - 1).astype(np.intp) * TABLE + np.clip(column, 0, TABLE - 1).astype(np.intp)
        planes = self._planes.take(squares, axis=1)
        beyond = (np.minimum(row, column) < -1) | (np.maximum(row, column) > TABLE + 1)
        if beyond.any():
            feet, normals = self._lift(over[:, beyond].T)
            planes[:, beyond] = np.vstack([normals.T, np.vecdot(feet, normals)])
        return np.asarray(planes[:3] * (planes[3] - np.einsum("i...,i...->...", planes[:3], local)))

    @cached_property
    def _spline(self) -> RectBivariateSpline:
        xs, ys = self._nodes
        return RectBivariateSpline(xs, ys, self.heights)

    @cached_property
    def _planes(self) -> Floats:
        """(4, TABLE²): the unit normal and offset of the tangent plane at the middle of each square of a fine grid."""
        xs, ys = (half * (2 * np.arange(TABLE) + 1 - TABLE) / TABLE for half in self.half_size)
        slope_x = self._spline(xs, ys, dx=1)
        slope_y = self._spline(xs, ys, dy=1)
        offsets = self._spline(xs, ys) - slope_x * xs[:, None] - slope_y * ys
        planes = np.stack([-slope_x, -slope_y, np.ones_like(offsets), offsets])
        return np.reshape(planes / np.sqrt(1 + slope_x**2 + slope_y**2), (4, -1))


def _total_length(pieces: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("ijk,ijk->jk", pieces, pieces)).sum(axis=0))


def _samples(vertices: Floats, faces: ArrayLike | None) -> tuple[Floats, Floats]:
    """The vertices that count, and the area for which each stands."""
    if faces is None:
        return vertices, np.ones(len(vertices))
    corners = as_numbers(faces, "faces")
    if corners.ndim != 2 or corners.shape[1] != 3 or (corners % 1).any():
        raise InputError(f"faces must be (m, 3) whole vertex numbers, not {corners.shape}. Triangulate the mesh.")
    if ((corners < 0) | (corners >= len(vertices))).any():
        raise InputError(f"faces must number the vertices from 0 to {len(vertices) - 1}.")
    triangles = corners.astype(int)
    first, second, third = vertices[triangles.T]
    doubled = np.linalg.norm(np.cross(second - first, third - first), axis=1)
    areas = np.bincount(triangles.ravel(), np.repeat(doubled / 6, 3), len(vertices))
    return vertices[areas > 0], np.asarray(areas[areas > 0], dtype=float)


def _principal_frame(points: Floats, areas: Floats) -> tuple[Floats, Floats]:
    """The middle of the points' rectangle in their principal plane, and right-handed axes with the normal last."""
    if len(points) < 3 or not np.ptp(points, axis=0).any():
        raise InputError("A surface needs at least 3 points that are not all the same.")
    centroid = np.average(points, axis=0, weights=areas)
    offsets = points - centroid
    axes = np.linalg.eigh(offsets.T * areas @ offsets).eigenvectors.T[::-1].copy()
    axes[2] = np.cross(axes[0], axes[1])
    flat = offsets @ axes[:2].T
    return centroid + (flat.min(axis=0) + flat.max(axis=0)) / 2 @ axes[:2], axes
