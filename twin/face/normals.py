"""The skin's normal as a hand or a tool feels it: over about one spot, and anywhere on a head."""

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats
from twin.geometry.surface import Surface

_BLUR = 0.004  # m, the deviation of the weights
_SPACING = 0.003  # m between samples of the skin, at most
_NEIGHBOURS = 200  # samples, which reach about three deviations
_BORDER = 0.03  # m round the points, beyond which the mesh is not sampled
_BLOCK = 2000  # points


def skin_normals(surface: Surface, points: Floats, centre: Floats) -> Floats:
    """(n, 3) unit normals of the skin nearest to (n, 3) points, on the side away from the head's `centre`."""
    corners = surface.vertices[surface.faces]
    low = points.min(axis=0) - _BORDER
    high = points.max(axis=0) + _BORDER
    near = ((corners.max(axis=1) > low) & (corners.min(axis=1) < high)).all(axis=1)
    samples = (surface.part(surface.faces[near]) if near.any() else surface).samples(_SPACING)
    tree = cKDTree(samples)
    normals = np.vstack([_fitted(tree, block) for block in np.array_split(points, 1 + len(points) // _BLOCK)])
    return np.where(np.vecdot(normals, points - centre)[:, None] < 0, -normals, normals)


def _fitted(samples: cKDTree, points: Floats) -> Floats:
    distances, neighbours = map(np.asarray, samples.query(points, min(_NEIGHBOURS, samples.n)))
    weights = np.exp((distances[:, :1] ** 2 - distances**2) / (2 * _BLUR**2))[..., None]
    around = samples.data[neighbours]
    around -= (weights * around).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
    return np.asarray(np.linalg.eigh((weights * around).mT @ around).eigenvectors[..., 0])
