"""What learning asks of a surface, and the weighted Fréchet mean on one."""

from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from twin.arrays import Floats, Mask

MAX_STEPS = 60
# Log jumps at the far side of a sphere. Beyond this sin²(θ/2), an arc of 134°, a point's pull fades to nothing instead.
MOST_DIP = 0.85


@runtime_checkable
class Manifold(Protocol):
    """A smooth surface in 3-D."""

    def project(self, points: ArrayLike) -> Floats:
        """The (n, 3) points of the surface nearest to the (n, 3) points."""

    def distance(self, point: ArrayLike, points: ArrayLike) -> Floats:
        """The (n,) geodesic distances to (n, 3) points, from one point or from n."""

    def mean_log(self, bases: Floats, points: Floats, weights: Floats) -> Floats:
        """Σ wₙ Log_p(pₙ) at each of (m, 3) bases p, for (m, n) weights: minus half the gradient of Σ wₙ D(p, pₙ)²."""


def frechet_mean(manifold: Manifold, points: Floats, weights: Floats) -> tuple[Floats, Mask]:
    """The (m, 3) minimisers of Σ wₙ D(p, pₙ)² for (m, n) weights whose rows add up to 1, and which of them settled.

    Riemannian gradient descent from the weighted mean in 3-D. Negative weights can make the cost steep, so a step that
    overshoots is shortened by the secant rule.
    """
    tolerance = 1e-7 * float(np.ptp(points, axis=0).max()) + 1e-12 * float(np.abs(points).max())
    means = manifold.project(weights @ points)
    pulls = manifold.mean_log(means, points, weights)
    rates = np.ones(len(means))
    for _ in range(MAX_STEPS):
        moving = np.flatnonzero(np.linalg.norm(pulls, axis=1) > tolerance)
        if not moving.size:
            break
        before = pulls[moving]
        means[moving] = manifold.project(means[moving] + rates[moving, None] * before)
        pulls[moving] = manifold.mean_log(means[moving], points, weights[moving])
        spent = 1 - np.vecdot(pulls[moving], before) / np.vecdot(before, before)
        rates[moving] = np.minimum(rates[moving] / np.maximum(spent, 0.5), 4.0)
    return means, np.linalg.norm(pulls, axis=1) <= 1e3 * tolerance


def mean_arc_log(bases: Floats, normals: Floats, points: Floats, weights: Floats, bend: Floats | float = 1.0) -> Floats:
    """`Manifold.mean_log`, with Log_p(q) taken on the sphere that touches the surface at p and passes through q.

    That is exact on a sphere or a plane, and turns the sum into matrix products. `bend`, from 0 to 1 for each base,
    is how much of that sphere's curvature counts.
    """
    bases, points = bases - points[0], points - points[0]
    squared_chords = np.vecdot(bases, bases)[:, None] + np.vecdot(points, points) - 2 * bases @ points.T
    drops = (normals * bend) @ points.T - np.vecdot(normals * bend, bases)[:, None]
    # The chord dips below the tangent plane by half the arc's angle θ, and arc / tangent part = θ / sin θ.
    floor = 1e-12 * squared_chords.max(initial=0.0) + 1e-300
    dips = np.clip(drops**2 / (np.abs(squared_chords) + floor), 1e-30, MOST_DIP)
    sines = np.sqrt(dips)
    stretched = weights * np.arcsin(sines) / (sines * np.sqrt(1 - dips))
    pulls = stretched @ points - stretched.sum(axis=1, keepdims=True) * bases
    return np.asarray(pulls - np.vecdot(pulls, normals)[:, None] * normals)
