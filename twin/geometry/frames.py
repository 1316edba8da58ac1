"""Rigid poses as 4 × 4 arrays. `a_from_b` takes coordinates in b to a."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from twin.arrays import Floats


def unit(vectors: Floats) -> Floats:
    """The vectors along the last axis, scaled to length one."""
    scaled: Floats = vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
    return scaled


def pose(position: ArrayLike = (0, 0, 0), rotation_vector: ArrayLike = (0, 0, 0)) -> Floats:
    """One pose. Written in scalars because the controller builds one at every tick."""
    px, py, pz = np.asarray(position).tolist()
    x, y, z = np.asarray(rotation_vector).tolist()
    angle = math.hypot(x, y, z)
    s, c = (math.sin(angle) / angle, (1 - math.cos(angle)) / angle**2) if angle > 1e-6 else (1.0, 0.5)
    return np.array(
        (
            (1 - c * (y * y + z * z), c * x * y - s * z, c * x * z + s * y, px),
            (c * x * y + s * z, 1 - c * (x * x + z * z), c * y * z - s * x, py),
            (c * x * z - s * y, c * y * z + s * x, 1 - c * (x * x + y * y), pz),
            (0.0, 0.0, 0.0, 1.0),
        )
    )


def rotation_vector(poses: Floats) -> Floats:
    """The rotation vectors of (..., 4, 4) poses."""
    return Rotation.from_matrix(poses[..., :3, :3]).as_rotvec()


def poses_along(origins: Floats, z_axes: Floats, x_hint: Floats) -> Floats:
    """(..., 4, 4) poses with the given z axes, and x axes as near to `x_hint` as those allow."""
    z = unit(z_axes)
    x = unit(x_hint - np.sum(x_hint * z, axis=-1, keepdims=True) * z)
    poses = np.zeros((*z.shape[:-1], 4, 4))
    poses[..., :3, :] = np.stack([x, np.cross(z, x), z, origins], axis=-1)
    poses[..., 3, 3] = 1
    return poses


def inverse(poses: Floats) -> Floats:
    """`b_from_a` for (..., 4, 4) poses `a_from_b`."""
    return np.linalg.inv(poses)


def apply(a_from_b: Floats, points: Floats) -> Floats:
    """(..., 3) points of b, in a."""
    moved: Floats = points @ a_from_b[:3, :3].T + a_from_b[:3, 3]
    return moved


def fit_plane(points: Floats, towards: Floats) -> Floats:
    """The pose of the points' least-squares plane: x along their longest spread, z on the side of `towards`."""
    centre = points.mean(axis=0)
    axes = np.linalg.svd(points - centre, full_matrices=False)[2]
    return poses_along(centre, axes[2] if axes[2] @ towards >= 0 else -axes[2], axes[0])


def turn_of(a_from_b: Floats) -> tuple[float, float, float]:
    """The rotation vector of one pose that turns by less than half a circle, in scalars for speed."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = a_from_b[:3, :3].tolist()
    x, y, z = zy - yz, xz - zx, yx - xy
    sine = math.hypot(x, y, z)
    scale = math.atan2(sine, xx + yy + zz - 1) / sine if sine > 1e-12 else 0.5
    return x * scale, y * scale, z * scale
