"""A sphere for each cell of a grid, and the one continuous surface that they blend into."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from twin.arrays import Floats

# A sphere is followed until its slope's cosine falls to this, so that the surface stays a height over the plane.
STEEPEST = 0.15


@dataclass(frozen=True, eq=False)
class SphereCells:
    """A surface made of one sphere for each cell of a grid.

    Cell i is the sphere h = ½·curvature·‖x − pole‖², where h is the height of x along the normal at its pole.
    Curvature is signed, so a plane and a hollow are ordinary cases. Coordinates are the grid's: z is the height.
    """

    poles: Floats
    normals: Floats
    curvatures: Floats
    pitch: Floats

    @classmethod
    def fit(
        cls, points: Floats, areas: Floats, shape: tuple[int, int], pitch: Floats, stiffness: float
    ) -> "SphereCells":
        """Fit the occupied cells of a grid about the origin to (n, 3) points. `stiffness` restrains curvature."""
        low = -pitch * shape / 2
        cells = np.clip((points[:, :2] - low) // pitch, 0, np.subtract(shape, 1)).astype(int)
        occupied = np.unique(np.ravel_multi_index((cells[:, 0], cells[:, 1]), shape))
        centres = np.column_stack(np.unravel_index(occupied, shape)) + 0.5
        reach = 1.0 if len(occupied) > 1 else 1e3  # in cells: a lone cell weighs all the points alike
        weights = areas * _nearness(centres, (points[:, :2] - low) / pitch, reach)
        terms = np.column_stack([points, np.vecdot(points, points) / 2])
        means = weights @ terms / weights.sum(axis=1, keepdims=True)
        products = weights @ (terms[:, :, None] * terms[:, None, :]).reshape(-1, 16) / weights.sum(axis=1)[:, None]
        covariances = products.reshape(-1, 4, 4) - means[:, :, None] * means[:, None, :]
        return cls(*_spheres(means[:, :3], covariances, stiffness), pitch)

    def heights(self, places: Floats) -> Floats:
        """The (n,) heights of the blended surface over (n, 2) places."""
        weights = _nearness(places / self.pitch, self.poles[:, :2] / self.pitch, 1.0)
        return np.asarray(np.vecdot(weights, self._cell_heights(places)) / weights.sum(axis=1))

    def _cell_heights(self, places: Floats) -> Floats:
        """(n, cells): each sphere's own height, continued by its tangent where it grows steep."""
        offsets = places[:, None, :] - self.poles[:, :2]
        leans = self.normals[:, :2] - self.curvatures[:, None] * offsets
        sines = np.linalg.norm(leans, axis=2)
        limit = np.sqrt(1 - STEEPEST**2)
        cosines = np.sqrt(1 - np.minimum(sines, limit) ** 2)
        lift = self.curvatures * np.vecdot(offsets, offsets) - 2 * np.vecdot(offsets, self.normals[:, :2])
        on_sphere = lift / (self.normals[:, 2] + cosines)
        beyond = self.normals[:, 2] - STEEPEST + (sines - limit) * limit / STEEPEST
        steep = (sines > limit) & (self.curvatures != 0)
        return np.asarray(self.poles[:, 2] + np.divide(beyond, self.curvatures, out=on_sphere, where=steep))


def _nearness(first: Floats, second: Floats, reach: float) -> Floats:
    """Weights that fall fast over one cell, yet never to zero, so that a sparse cell borrows from its neighbours."""
    falloff = 1 / (1 + cdist(first, second, "sqeuclidean") / reach**2)
    for _ in range(3):
        falloff *= falloff
    return np.asarray(falloff)


def _spheres(centroids: Floats, covariances: Floats, stiffness: float) -> tuple[Floats, Floats, Floats]:
    """Poles, normals and curvatures by Taubin's fit, from each cell's (4, 4) covariance of (x, ½‖x‖²)."""
    variance = np.trace(covariances[:, :3, :3], axis1=1, axis2=2)
    recentre = np.tile(np.eye(4), (len(centroids), 1, 1))
    recentre[:, 3] = np.column_stack([-centroids, np.ones(len(centroids))]) / np.sqrt(variance)[:, None]
    # The penalty on tilt settles a cell whose points lie along one line.
    penalty = variance[:, None, None] * np.diag([1e-6, 1e-6, 0.0, stiffness])
    best = np.linalg.eigh(recentre @ covariances @ recentre.mT + penalty).eigenvectors[:, :, 0]
    best *= np.where(best[:, 2:3] < 0, -1, 1)
    slope = np.maximum(np.linalg.norm(best[:, :3], axis=1), 1e-9)
    normals = best[:, :3] / slope[:, None]
    curvatures = -best[:, 3] / np.sqrt(variance)
    normals[:, 2] = np.maximum(normals[:, 2], STEEPEST)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    sag = curvatures * variance / (1 + slope)
    return centroids - sag[:, None] * normals, normals, curvatures
