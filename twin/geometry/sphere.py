"""The sphere as a manifold."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from twin.arrays import Floats, Mask
from twin.errors import InputError
from twin.geometry.checks import as_numbers, as_pairs, as_points
from twin.geometry.manifold import frechet_mean


@dataclass(frozen=True)
class Sphere:
    """A sphere as a manifold, by default the unit sphere about the origin.

    Points and tangent vectors are (3,) or (n, 3), in the unit of the radius. Each method but `mean` raises `InputError`
    for points of another shape, or that are not finite.

    Args:
        centre: Its x, y and z, in any unit.
        radius: Above 0, in the same unit.

    Raises:
        InputError: The centre is not three finite numbers, or the radius is not above 0.
    """

    centre: tuple[float, float, float] = (0.0, 0.0, 0.0)
    radius: float = 1.0

    def __post_init__(self) -> None:
        centre = as_numbers(self.centre, "centre")
        if centre.shape != (3,) or not 0 < self.radius < np.inf:
            raise InputError(f"A sphere needs a centre (x, y, z) and a radius above 0, not {centre}, {self.radius}.")
        object.__setattr__(self, "centre", tuple(centre.tolist()))

    def normals(self, points: ArrayLike) -> Floats:
        """The outward unit normals.

        Args:
            points: Any points. The centre itself is given +z.

        Returns:
            A normal for each.
        """
        offsets = as_points(points, "points") - self.centre
        offsets[~offsets.any(axis=1), 2] = 1.0
        return np.reshape(offsets / _length(offsets), np.shape(points))

    def project(self, points: ArrayLike) -> Floats:
        """The nearest points of the sphere.

        Args:
            points: Any points.

        Returns:
            A point of the sphere for each.
        """
        return np.asarray(self.centre + self.radius * self.normals(points))

    def distance(self, point: ArrayLike, points: ArrayLike) -> Floats:
        """Great-circle distances.

        Args:
            point: One point to measure from, or one for each of `points`.
            points: (n, 3) points to measure to.

        Returns:
            (n,) distances.
        """
        start, ends = as_pairs(point, points)
        return self.radius * _angle(self.normals(start), self.normals(ends))[:, 0]

    def mean(self, points: Floats, weights: Floats) -> tuple[Floats, Mask]:
        """Weighted Fréchet means: the points with the least weighted sum of squared distances.

        Args:
            points: (n, 3) points on the surface, as an array.
            weights: (m, n), a row for each mean, which adds up to 1. A weight may be negative.

        Returns:
            The (m, 3) means, and (m,) whether each was found.
        """
        return frechet_mean(self, points, weights)

    def exp(self, base: ArrayLike, tangent: ArrayLike) -> Floats:
        """The exponential map: follow a geodesic.

        Args:
            base: Where it starts.
            tangent: Its direction at `base`, and how far to go.

        Returns:
            Where it ends.
        """
        turn = as_numbers(tangent, "tangent") / self.radius
        angle = _length(turn)
        reached = np.cos(angle) * self.normals(base) + np.sinc(angle / np.pi) * turn
        return np.asarray(self.centre + self.radius * reached)

    def log(self, base: ArrayLike, points: ArrayLike) -> Floats:
        """The logarithmic map, which undoes `exp`.

        Args:
            base: Where the geodesics start.
            points: Where they end.

        Returns:
            The tangent vectors at `base` that `exp` takes to the points.

        Raises:
            InputError: A point is opposite `base`, so that no single geodesic joins them.
        """
        start, ends = self._joinable(base, points)
        across = ends - np.vecdot(start, ends)[..., None] * start
        return np.asarray(self.radius * across / np.sinc(_angle(start, ends) / np.pi))

    def transport(self, base: ArrayLike, points: ArrayLike, tangent: ArrayLike) -> Floats:
        """Parallel transport along geodesics.

        Args:
            base: Where the geodesics start.
            points: Where they end.
            tangent: A tangent vector at `base`.

        Returns:
            That vector, carried to each of the points.

        Raises:
            InputError: A point is opposite `base`, so that no single geodesic joins them.
        """
        start, ends = self._joinable(base, points)
        vector = as_numbers(tangent, "tangent")
        lean = np.vecdot(ends, vector) / (1 + np.vecdot(start, ends))
        return np.asarray(vector - lean[..., None] * (start + ends))

    def _joinable(self, base: ArrayLike, points: ArrayLike) -> tuple[Floats, Floats]:
        start = self.normals(base)
        ends = self.normals(points)
        if (_length(start + ends) < 1e-7).any():
            raise InputError("No single geodesic joins opposite points of a sphere. Go by way of a point between them.")
        return start, ends


def _length(vectors: Floats) -> Floats:
    return np.asarray(np.linalg.norm(vectors, axis=-1, keepdims=True))


def _angle(first: Floats, second: Floats) -> Floats:
    """The angle between unit vectors. Unlike arccos, this keeps its digits when it is small."""
    return np.asarray(2 * np.arctan2(_length(first - second), _length(first + second)))
