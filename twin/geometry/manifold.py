"""What learning asks of a surface, and the weighted Fréchet mean on one."""

from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from twin.arrays import Floats, Mask

MAX_STEPS = 60
_MOST_RATE = 4.0  # times the gradient's own step
# Log jumps at the far side of a sphere. Beyond this sin²(θ/2), an arc of 134°, a point's pull fades to nothing instead.
MOST_DIP = 0.85


@runtime_checkable
class Manifold(Protocol):
    """A smooth surface in 3-D."""

    def project(self, points: ArrayLike) -> Floats:
        """The (n, 3) points of the surface nearest to the (n, 3) points."""

    def distance(self, point: ArrayLike, points: ArrayLike) -> Floats:
        """The (n,) geodesic distances to (n, 3) points, from one point or from n."""

    def normals(self, points: ArrayLike) -> Floats:
        """The (n, 3) unit normals at (n, 3) points of the surface."""

    def mean(self, points: Floats, weights: Floats) -> tuple[Floats, Mask]:
        """The (m, 3) weighted means on the surface of (n, 3) points, and which of them were found.

        The (m, n) weights may be negative, and each row adds up to 1.
        """


def frechet_mean(manifold: Manifold, points: Floats, weights: Floats) -> tuple[Floats, Mask]:
    """The (m, 3) minimisers of Σ wₙ D(p, pₙ)², and which of them settled.

    Riemannian gradient descent from the weighted mean in 3-D. Negative weights can make the cost steep, so a step that
    overshoots is shortened by the secant rule.
    """
    tolerance = 1e-7 * float(np.ptp(points, axis=0).max()) + 1e-12 * float(np.abs(points).max())
    means = manifold.project(weights @ points)
    pulls = _mean_log(manifold, means, points, weights)
    rates = np.ones(len(means))
    for _ in range(MAX_STEPS):
        moving = np.flatnonzero(np.linalg.norm(pulls, axis=1) > tolerance)
        if not moving.size:
            break
        before = pulls[moving]
        means[moving] = manifold.project(means[moving] + rates[moving, None] * before)
        pulls[moving] = _mean_log(manifold, means[moving], points, weights[moving])
        share_of_pull_spent = 1 - np.vecdot(pulls[moving], before) / np.vecdot(before, before)
        rates[moving] = np.minimum(rates[moving] / np.maximum(share_of_pull_spent, 0.5), _MOST_RATE)
    return means, np.linalg.norm(pulls, axis=1) <= 1e3 * tolerance


def _mean_log(manifold: Manifold, bases: Floats, points: Floats, weights: Floats) -> Floats:
    """Σ wₙ Log_p(pₙ) at each of the (m, 3) bases p: minus half the gradient of the Fréchet cost.

    Log_p(q) is taken on the sphere that touches the surface at p and passes through q. That is exact on a sphere or a
    plane, and turns the whole sum into matrix products.
    """
    normals = manifold.normals(bases)
    origin = points[0]
    bases = bases - origin
    points = points - origin
    squared_chords = np.vecdot(bases, bases)[:, None] + np.vecdot(points, points) - 2 * bases @ points.T
    drops = normals @ points.T - np.vecdot(normals, bases)[:, None]
    # The chord dips below the tangent plane by half the arc's angle θ, and arc / tangent part = θ / sin θ.
    floor = 1e-12 * squared_chords.max(initial=0.0) + 1e-300
    dips = np.clip(drops**2 / (np.abs(squared_chords) + floor), 1e-30, MOST_DIP)
    sines = np.sqrt(dips)
    stretched = weights * np.arcsin(sines) / (sines * np.sqrt(1 - dips))
    pulls = stretched @ points - stretched.sum(axis=1, keepdims=True) * bases
    return np.asarray(pulls - np.vecdot(pulls, normals)[:, None] * normals)
