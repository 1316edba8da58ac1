"""The weighted thin-plate spline that carries a path from one face to another (the paper's Algorithm 2)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag
from scipy.spatial.distance import cdist

from twin.arrays import Floats
from twin.errors import InputError
from twin.geometry.checks import as_numbers, as_points

# Landmarks thinner than this share of their RMS radius say little about the direction across them: on a forehead it is
# 2 mm, the error of picking a landmark.
THIN = 0.05


@dataclass(frozen=True, eq=False)
class Warp:
    """A thin-plate spline in 3-D: f(x) = [1, u]·affine − Σ bendsⱼ‖u − knotsⱼ‖, where u = (x − centre) / radius."""

    centre: Floats
    radius: float
    knots: Floats
    bends: Floats
    affine: Floats

    def __call__(self, points: ArrayLike) -> Floats:
        """Where the (n, 3) points land, in the target's frame and unit."""
        scaled = (as_points(points, "points") - self.centre) / self.radius
        warped: Floats = self.affine[0] + scaled @ self.affine[1:] - cdist(scaled, self.knots) @ self.bends
        return warped[0] if np.shape(points) == (3,) else warped


def register(source: ArrayLike, target: ArrayLike, weights: ArrayLike | None = None, smoothing: float = 0.5) -> Warp:
    """Fit the weighted thin-plate spline that carries one set of landmarks to another.

    It is the warp f that minimises Σ (yᵢ − f(xᵢ))ᵀ Wᵢ (yᵢ − f(xᵢ)) + smoothing · bending(f). Across landmarks that lie
    in or near a plane, it turns and scales as they do within that plane.

    Args:
        source: (K, 3) landmarks xᵢ, in any unit.
        target: (K, 3) the same landmarks elsewhere, yᵢ, in any unit.
        weights: (K,) numbers, or (K, 3, 3) inverse covariances in the target's axes. All are 1 unless given.
        smoothing: 0 or more, with no unit. At 0 the warp passes through every landmark whose weight is not zero.

    Returns:
        The warp. `warp(points)` takes (n, 3) points in the source's frame and unit to (n, 3) in the target's.

    Raises:
        InputError: An array is of the wrong shape or not finite, a weight or the smoothing is negative, or fewer than
            3 distinct landmarks have a weight.
    """
    x = as_points(source, "source")
    y = as_points(target, "target")
    if len(x) != len(y):
        raise InputError(f"source has {len(x)} landmarks and target has {len(y)}. Give the same ones, in one order.")
    if not 0 <= smoothing < np.inf:
        raise InputError(f"smoothing must be finite and 0 or more, not {smoothing}.")
    matrices = _weight_matrices(weights, len(x))
    heeded = matrices.any(axis=(1, 2))
    x = x[heeded]
    y = y[heeded]
    matrices = matrices[heeded]
    if len(np.unique(x, axis=0)) < 3:
        raise InputError("A warp needs at least 3 distinct source landmarks with a weight above 0.")
    centre = x.mean(axis=0)
    radius = float(np.sqrt(x.var(axis=0).sum()))
    knots = (x - centre) / radius
    similarity = _similarity(knots, y)
    misfit = y - similarity[0] - knots @ similarity[1:]
    bends, affine = _solve(knots, misfit, matrices, smoothing)
    return Warp(centre, radius, knots, bends, similarity + affine)


def _weight_matrices(weights: ArrayLike | None, count: int) -> Floats:
    given = np.ones(count) if weights is None else as_numbers(weights, "weights")
    if given.shape not in ((count,), (count, 3, 3)):
        raise InputError(f"weights must have shape ({count},) or ({count}, 3, 3), not {given.shape}.")
    matrices = given[:, None, None] * np.eye(3) if given.ndim == 1 else given
    slack = 1e-9 * np.abs(matrices).max(axis=(1, 2))
    asymmetric = np.abs(matrices - matrices.mT).max(axis=(1, 2)) > slack
    negative = np.linalg.eigvalsh(matrices)[:, 0] < -slack
    bad = np.flatnonzero(asymmetric | negative)
    if bad.size:
        raise InputError(f"weights[{bad[0]}] must be 0 or more, or a symmetric matrix with no negative eigenvalue.")
    return matrices


def _similarity(knots: Floats, target: Floats) -> Floats:
    """The (4, 3) shift, rotation and scale that best takes the knots to the target."""
    offsets = target - target.mean(axis=0)
    scale = np.sqrt(target.var(axis=0).sum())
    # The trace of identity picks the smallest turn when landmarks on a line leave the roll open.
    left, _, right = np.linalg.svd(knots.T @ offsets + 1e-12 * scale * np.eye(3))
    left[:, 2] *= np.sign(np.linalg.det(left @ right))
    return np.vstack([target.mean(axis=0), scale * left @ right])


def _restraint(knots: Floats) -> Floats:
    """A (4, 4) penalty on the affine part: zero, except across a direction in which the knots are thin."""
    variances, axes = np.linalg.eigh(knots.T @ knots / len(knots))
    thinness = np.clip(1 - np.sqrt(np.abs(variances)) / THIN, 0, 1)
    return np.asarray(block_diag(np.zeros((1, 1)), axes * thinness**2 @ axes.T))


def _solve(knots: Floats, misfit: Floats, weights: Floats, smoothing: float) -> tuple[Floats, Floats]:
    """Solve W(Gw + Pb − y) + λw = 0 with Pᵀw = Γb. W is never inverted, so it may be singular."""
    count = len(knots)
    eye = np.eye(3)
    plane = np.column_stack([np.ones(count), knots])
    stiffness, axes = np.linalg.eigh(weights)
    stiffness = np.where(stiffness > 1e-12 * stiffness[:, 2:], stiffness, 0.0)
    # Dividing each landmark's rows by W + λ keeps them of order one, however heavy the weight.
    share = np.divide(stiffness, stiffness + smoothing, out=np.zeros_like(stiffness), where=stiffness > 0)
    pull = block_diag(*(axes * share[:, None, :] @ axes.mT))
    fit = pull @ np.kron(np.hstack([-cdist(knots, knots), plane]), eye)
    fit[:, : 3 * count] += np.eye(3 * count) - pull
    balance = np.kron(np.hstack([plane.T, -_restraint(knots)]), eye)
    wanted = np.concatenate([pull @ misfit.ravel(), np.zeros(12)])
    solution = np.linalg.lstsq(np.vstack([fit, balance]), wanted)[0].reshape(-1, 3)
    return solution[:count], solution[count:]
