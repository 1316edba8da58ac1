"""From a raw point cloud to smooth samples of its surfaces, without outliers."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats, Ints, Mask
from twin.errors import InputError
from twin.geometry.surface import Surface, one_per_voxel

_MOST_POINTS = 400_000  # more only average noise that is already small
_AROUND = 12  # neighbours that tell how dense the cloud is
_PATCH = 32  # samples that one quadric is fitted to
_CHUNK = 20_000
_QUADRIC_RIDGE = np.diag([1e-9, 1e-5, 1e-5, 1e-3, 1e-3, 1e-3])  # on the height, the two slopes and the three bends


@dataclass(frozen=True, eq=False)
class OrientedPoints:
    """Samples of a surface: (n, 3) points and unit normals of either sign.

    `gaps` is (n,) metres: how far from any measured point the surface may be there, and still not be a hole.
    """

    points: Floats
    normals: Floats
    gaps: Floats

    def only(self, kept: Mask | Ints) -> "OrientedPoints":
        return OrientedPoints(self.points[kept], self.normals[kept], self.gaps[kept])


def quick_tree(points: Floats) -> cKDTree:
    """A k-d tree of (n, 3) points that is quick to build."""
    return cKDTree(points, balanced_tree=False, compact_nodes=False)


def neighbours(tree: cKDTree, points: Floats, count: int) -> tuple[Floats, Ints]:
    """(n, count) distances to the tree's nearest points, nearest first, and their indices."""
    distances, indices = tree.query(points, count)
    return np.reshape(distances, (-1, count)), np.reshape(indices, (-1, count))


def means(values: Floats | Ints, group: Ints) -> Floats:
    """(groups, columns) means of the rows in each group."""
    return np.column_stack([np.bincount(group, column) for column in values.T]) / np.bincount(group)[:, None]


def cleaned(cloud: Surface, step: float, seed: int = 0) -> OrientedPoints:
    """About one sample to a cube of side `step`, or one to a point where the cloud is sparser."""
    chosen = one_per_voxel(cloud.vertices, step / 20)[0]  # repeated points would pass for a dense patch
    if len(chosen) > _MOST_POINTS:
        chosen = np.sort(np.random.default_rng(seed).choice(chosen, _MOST_POINTS, replace=False))
    _require(len(chosen))
    kept, gaps = _inliers(cloud.vertices[chosen], step)
    _require(int(kept.sum()))
    chosen = chosen[kept]
    _, cube = one_per_voxel(cloud.vertices[chosen], step)
    points = means(cloud.vertices[chosen], cube)
    weights = np.bincount(cube).astype(float)
    _require(len(points))
    tree = quick_tree(points)
    fits = [_on_quadrics(points[at : at + _CHUNK], tree, weights, step) for at in range(0, len(points), _CHUNK)]
    smooth, normals, flat = (np.concatenate(parts) for parts in zip(*fits, strict=True))
    _require(int(flat.sum()))
    return OrientedPoints(smooth, normals, means(gaps[kept, None], cube)[:, 0]).only(flat)


def _require(count: int) -> None:
    if count < 10 * _PATCH:
        raise InputError("has too few points on any surface to be meshed. Scan the face at 3 mm or finer.")


def _inliers(points: Floats, step: float) -> tuple[Mask, Floats]:
    """Which points are about as crowded as their neighbours, and the widest gap that sampling alone leaves at each."""
    distances, around = neighbours(quick_tree(points), points, _AROUND + 1)
    spacing = distances[:, -1] * np.sqrt(np.pi / _AROUND)
    usual = np.median(spacing[around], axis=1)
    sparsest = min(4 * step, max(2 * step, 5 * float(np.median(spacing))))
    kept = (spacing < 2 * usual) & (usual < sparsest)
    # The nearest neighbour is half a spacing away in a random sample, whose gaps are wider than a lattice's.
    evenness = min(float(np.median(distances[:, 1] / usual)), 1.0)
    return kept, usual * (2.9 - 1.4 * evenness)


def _on_quadrics(points: Floats, tree: cKDTree, weights: Floats, step: float) -> tuple[Floats, Floats, Mask]:
    """Each point moved onto a quadric through its neighbours, the normal there, and whether they form a surface."""
    distances, around = neighbours(tree, points, _PATCH)
    reach = distances[:, -1:]
    offsets = (tree.data[around] - points[:, None]) / reach[..., None]
    shares = weights[around] * np.exp(-np.square(distances / reach))
    shares /= shares.sum(axis=1, keepdims=True)
    centred = offsets - shares[:, None] @ offsets
    spreads, axes = np.linalg.eigh((centred * shares[..., None]).swapaxes(1, 2) @ centred)
    height, u, v = np.moveaxis(offsets @ axes, 2, 0)
    terms = np.stack([np.ones_like(u), u, v, u * u, u * v, v * v], axis=2)
    trust = shares
    for _ in range(2):
        weighted = (terms * trust[..., None]).swapaxes(1, 2)
        fit = np.linalg.solve(weighted @ terms + _QUADRIC_RIDGE, weighted @ height[..., None])
        misses = np.abs(height - (terms @ fit)[..., 0])
        cauchy_scale = 3 * np.median(misses, axis=1, keepdims=True) + 0.01
        trust = shares / (1 + np.square(misses / cauchy_scale))
    moves = fit[:, 0] * reach
    normals = axes[..., 0]
    is_thin = spreads[:, 0] < 0.6 * spreads[:, 1]
    is_near_quadric = np.abs(moves[:, 0]) < 1.5 * step
    return points + moves * normals, normals, is_thin & is_near_quadric
