"""Curved skin laid flat as the tool sees it, so that a lattice of spots can be drawn on it."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import cKDTree

from twin.arrays import Floats

_NEIGHBOURS = 8  # of each sample of skin, to which its coordinates are tied
_LEAST_THINNING = 3  # one sample in this many is used to solve for them
_MOST_POINTS = 4000
_PULL = 1e-6  # towards one flat view of the skin


def developed(skin: Floats, axes: Floats) -> Floats:
    """(n, 2) coordinates that grow, as nearly as curved skin allows, as the (n, 3, 2) axes of the tool there do."""
    thinning = max(len(skin) // _MOST_POINTS, _LEAST_THINNING)
    some = np.random.default_rng(0).permutation(len(skin))[::thinning]
    points = skin[some]
    tree = cKDTree(points)
    count = len(points)
    neighbours = min(_NEIGHBOURS, count)
    first = np.repeat(np.arange(count), neighbours)
    second = np.ravel(tree.query(points, neighbours)[1])
    mean_axes = (axes[some[first]] + axes[some[second]]) / 2
    steps = np.einsum("ni,nij->nj", points[second] - points[first], mean_axes)
    each = sparse.identity(count, format="csr")
    differences = each[second] - each[first]
    # A slight pull towards one flat view fixes the origin, and keeps separate pieces of skin apart.
    flat_view = (points - points.mean(axis=0)) @ axes.mean(axis=0)
    solved = splu((differences.T @ differences + _PULL * each).tocsc()).solve(differences.T @ steps + _PULL * flat_view)
    nearest = tree.query(skin)[1]
    return np.asarray(solved[nearest] + np.einsum("ni,nij->nj", skin - points[nearest], axes))
