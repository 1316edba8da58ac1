"""Rigid poses as 4 × 4 arrays. `a_from_b` takes coordinates in b to a."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dgesv
from scipy.spatial.transform import Rotation

from twin.arrays import Floats

_IDENTITY = np.eye(4)
_NEXT = np.array([1, 2, 0])
_LAST = np.array([2, 0, 1])


def unit(vectors: Floats) -> Floats:
    """The vectors along the last axis, scaled to length one."""
    scaled: Floats = vectors / (np.sqrt(np.einsum("...i,...i", vectors, vectors))[..., None] + 1e-300)
    return scaled


def cross(first: Floats, second: Floats) -> Floats:
    """As `np.cross` along the last axis, at a fifth of its overhead."""
    product: Floats = first.take(_NEXT, -1) * second.take(_LAST, -1) - first.take(_LAST, -1) * second.take(_NEXT, -1)
    return product


def pose(position: ArrayLike = (0, 0, 0), rotation_vector: ArrayLike = (0, 0, 0)) -> Floats:
    """One pose, by Rodrigues' formula. Written in scalars, because the tracker and the twin build one for every frame.

    Args:
        position: (3,) metres.
        rotation_vector: (3,) the axis times the angle, in radians.
    """
    px, py, pz = np.asarray(position).tolist()
    x, y, z = np.asarray(rotation_vector).tolist()
    angle = math.hypot(x, y, z)
    if angle > 1e-6:
        s = math.sin(angle) / angle
        c = (1 - math.cos(angle)) / angle**2
    else:  # their limits
        s = 1.0
        c = 0.5
    return np.array(
        (
            (1 - c * (y * y + z * z), c * x * y - s * z, c * x * z + s * y, px),
            (c * x * y + s * z, 1 - c * (x * x + z * z), c * y * z - s * x, py),
            (c * x * z - s * y, c * y * z + s * x, 1 - c * (x * x + y * y), pz),
            (0.0, 0.0, 0.0, 1.0),
        )
    )


def rotation_vector(poses: Floats) -> Floats:
    """The (..., 3) rotation vectors of (..., 4, 4) poses, in radians."""
    return Rotation.from_matrix(poses[..., :3, :3]).as_rotvec()


def twist(move: Floats) -> Floats:
    """(6,) the shift and the rotation vector of one pose that turns less than a right angle. `pose` undoes it."""
    (_, xy, xz, x), (yx, _, yz, y), (zx, zy, _, z), _ = move.tolist()
    about_x = (zy - yz) / 2
    about_y = (xz - zx) / 2
    about_z = (yx - xy) / 2
    sine = min(math.hypot(about_x, about_y, about_z), 1.0)
    scale = math.asin(sine) / sine if sine > 1e-9 else 1.0
    return np.array((x, y, z, scale * about_x, scale * about_y, scale * about_z))


def poses_along(origins: Floats, z_axes: Floats, x_hint: Floats) -> Floats:
    """(..., 4, 4) poses that point along given axes.

    Args:
        origins: (..., 3) metres.
        z_axes: (..., 3) directions, of any length.
        x_hint: (3,) or (..., 3). Each x axis is as near to it as its z axis allows.
    """
    z = unit(z_axes)
    y = unit(cross(z, x_hint))
    poses = np.zeros((*z.shape[:-1], 4, 4))
    poses[..., :3, 0] = cross(y, z)
    poses[..., :3, 1] = y
    poses[..., :3, 2] = z
    poses[..., :3, 3] = origins
    poses[..., 3, 3] = 1
    return poses


def inverse(poses: Floats) -> Floats:
    """`b_from_a` for (..., 4, 4) poses `a_from_b`."""
    inverted: Floats
    if poses.ndim == 2:
        _, _, inverted, _ = dgesv(poses, _IDENTITY)  # NumPy's is slow for one
    else:
        inverted = np.linalg.inv(poses)
    return inverted


def apply(a_from_b: Floats, points: Floats) -> Floats:
    """(..., 3) points of b, in a, by the (4, 4) pose `a_from_b`."""
    moved: Floats = points @ a_from_b[:3, :3].T + a_from_b[:3, 3]
    return moved


def fit_plane(points: Floats, towards: Floats) -> Floats:
    """The pose of (n, 3) points' least-squares plane: x along their longest spread, z on the side of (3,) `towards`."""
    centre = points.mean(axis=0)
    longest, _, normal = np.linalg.svd(points - centre, full_matrices=False).Vh
    return poses_along(centre, normal if normal @ towards >= 0 else -normal, longest)


def sensitivities(points: Floats, normals: Floats) -> Floats:
    """(n, 6): how far each of the (n, 3) points moves along its normal for a small shift and turn."""
    x, y, z = points.T
    a, b, c = normals.T
    return np.array([a, b, c, y * c - z * b, z * a - x * c, x * b - y * a]).T
