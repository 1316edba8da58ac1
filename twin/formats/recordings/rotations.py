"""Rotation matrices from the forms in which files give orientations. A row that is no rotation becomes NaN."""

import numpy as np
from scipy.spatial.transform import Rotation

from twin.arrays import Floats

_MOST_OFF_UNIT = 0.1  # far more than rounding does to a quaternion's length, or to a matrix's entries


def are_unit(quaternions: Floats) -> bool:
    """Whether most of the (n, 4) rows have a length of 1, but for rounding."""
    return bool(np.mean(np.abs(np.linalg.norm(quaternions, axis=1) - 1) < 0.01) > 0.5)


def from_quaternions(quaternions: Floats) -> Floats:
    """(n, 3, 3) from (n, 4), with the scalar last."""
    rotations = np.full((len(quaternions), 3, 3), np.nan)
    seen = np.abs(np.linalg.norm(quaternions, axis=1) - 1) < _MOST_OFF_UNIT
    if seen.any():
        rotations[seen] = Rotation.from_quat(quaternions[seen]).as_matrix()
    return rotations


def from_rotation_vectors(vectors: Floats) -> Floats:
    """(n, 3, 3) from (n, 3) axes whose lengths are the angles in radians."""
    rotations = np.full((len(vectors), 3, 3), np.nan)
    seen = np.isfinite(vectors).all(axis=1)
    if seen.any():
        rotations[seen] = Rotation.from_rotvec(vectors[seen]).as_matrix()
    return rotations


def from_euler_angles(order: str, angles: Floats) -> Floats:
    """(n, 3, 3) from (n, 3) radians about the body's own axes, in an `order` such as XYZ."""
    rotations = np.full((len(angles), 3, 3), np.nan)
    seen = np.isfinite(angles).all(axis=1)
    if seen.any():
        rotations[seen] = Rotation.from_euler(order.upper(), angles[seen]).as_matrix()
    return rotations


def from_matrices(matrices: Floats) -> Floats:
    """Those of the (n, 3, 3) matrices that neither scale nor mirror."""
    finite = np.nan_to_num(matrices)
    off_unit = np.abs(finite @ finite.transpose(0, 2, 1) - np.eye(3)).max(axis=(1, 2), initial=0)
    is_rotation = (off_unit < _MOST_OFF_UNIT) & (np.linalg.det(finite) > 0)
    return np.where(is_rotation[:, None, None], matrices, np.nan)
