"""Triangles through the samples of a cloud, that stop where the samples stop.

This is surface nets on a sparse grid. An open scan has no inside, so each edge of the grid compares the normals at
its own two ends to tell whether the surface crosses it.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree
from scipy.spatial import cKDTree

from twin.arrays import Floats, Ints, Mask
from twin.errors import InputError
from twin.face.cloud_cleaning import Samples, means, neighbours, quick_tree
from twin.face.surface import Surface

_STRIDES = np.array([1 << 42, 1 << 21, 1])  # a node's key packs its three indices
_BLEND = 6


def meshed(samples: Samples, step: float) -> Surface:
    """With vertices about `step` apart, and no colours."""
    tree = quick_tree(samples.points)
    corner = samples.points.min(axis=0) - 50.37 * step
    gaps = np.maximum(samples.gaps, 1.1 * step)
    keys, heights, normals = _band(samples, tree, gaps, corner, step)
    quads, crossings, ways = _crossed_edges(keys, heights, normals)
    if len(quads) == 0:
        raise InputError("has no surface that can be meshed. Scan the face at 3 mm or finer.")
    quads = np.unique(quads, return_inverse=True)[1].reshape(-1, 4)
    vertices = corner + step * means(np.repeat(crossings, 4, axis=0), quads.ravel())
    height, normal, _, _ = _field(samples, tree, vertices)
    vertices -= height.clip(-step / 2, step / 2)[:, None] * normal
    _, _, distances, nearest = _field(samples, tree, vertices)
    backwards = np.sum(_outward_normals(samples, tree)[nearest[quads[:, 0]]] * ways, axis=1) < 0
    quads[backwards] = quads[backwards, ::-1]
    faces = np.vstack([quads[:, :3], quads[:, [0, 2, 3]]])
    faces = faces[~_in_holes(vertices, distances, gaps[nearest], step)[faces].any(axis=1)]
    return Surface(vertices, faces).part(faces)


def _field(samples: Samples, tree: cKDTree, places: Floats) -> tuple[Floats, Floats, Floats, Ints]:
    """Each place's height over the surface along the normal there, that normal, and its nearest sample."""
    distances, around = neighbours(tree, places, _BLEND)
    normals = samples.normals[around]
    normals *= np.where(normals @ normals[:, 0, :, None] < 0, -1, 1)
    shares = np.exp(-2 * np.square(distances / distances[:, -1:].clip(1e-12)))
    shares /= shares.sum(axis=1, keepdims=True)
    heights = np.einsum("nk,nki,nki->n", shares, normals, places[:, None] - samples.points[around])
    return heights, (shares[:, None] @ normals)[:, 0], distances[:, 0], around[:, 0]


def _indices(keys: Ints) -> Ints:
    return np.asarray(keys[:, None] // _STRIDES % (1 << 21))


def _band(samples: Samples, tree: cKDTree, gaps: Floats, corner: Floats, step: float) -> tuple[Ints, Floats, Floats]:
    """The sorted keys of the nodes near the surface, grown outwards from the samples, and the field at each."""
    front = seen = np.unique(np.round((samples.points - corner) / step).astype(np.int64) @ _STRIDES)
    found = []
    while len(front):
        heights, normals, distances, nearest = _field(samples, tree, corner + step * _indices(front))
        near = (np.abs(heights) < 1.2 * step) & (distances < gaps[nearest] + 1.5 * step)
        found.append((front[near], heights[near], normals[near]))
        front = np.setdiff1d(front[near, None] + np.concatenate([_STRIDES, -_STRIDES]), seen)
        seen = np.concatenate([seen, front])
    keys, heights, normals = (np.concatenate(parts) for parts in zip(*found, strict=True))
    order = np.argsort(keys)
    return keys[order], heights[order], normals[order]


def _crossed_edges(keys: Ints, heights: Floats, normals: Floats) -> tuple[Ints, Floats, Floats]:
    """For each edge that the surface crosses: the four cells around it, where it crosses, and the edge's direction."""
    found = []
    for axis, way in enumerate(np.eye(3)):
        ahead = np.minimum(np.searchsorted(keys, keys + _STRIDES[axis]), len(keys) - 1)
        agreement = np.sum(normals * normals[ahead], axis=1)
        there = heights[ahead] * np.sign(agreement)
        crossed = (keys[ahead] == keys + _STRIDES[axis]) & ((heights < 0) != (there < 0)) & (np.abs(agreement) > 0.2)
        u = _STRIDES[(axis + 1) % 3]
        v = _STRIDES[(axis + 2) % 3]
        at = _indices(keys[crossed]) + (heights[crossed] / (heights - there)[crossed])[:, None] * way
        found.append((keys[crossed, None] - np.array([0, u, u + v, v]), at, np.broadcast_to(way, at.shape)))
    quads, crossings, ways = (np.concatenate(parts) for parts in zip(*found, strict=True))
    return quads, crossings, ways


def _in_holes(vertices: Floats, distances: Floats, gaps: Floats, step: float) -> Mask:
    """The vertices inside any empty ball too wide for the sampling to explain, so that a hole keeps its full size."""
    centres = distances > gaps
    inside = distances > gaps
    if centres.any():
        for held in quick_tree(vertices).query_ball_point(vertices[centres], distances[centres] - 0.4 * step):
            inside[held] = True
    return np.asarray(inside)


def _outward_normals(samples: Samples, tree: cKDTree) -> Floats:
    """Signs passed along the flattest paths between samples, then chosen so that each piece bulges outwards."""
    count = len(samples.points)
    normals = samples.normals
    here = np.repeat(np.arange(count), _BLEND)
    there = neighbours(tree, samples.points, _BLEND + 1)[1][:, 1:].ravel()
    bends = 1.001 - np.abs(np.sum(normals[here] * normals[there], axis=1))
    # One more node, joined to all at a high cost, makes a single tree of every piece.
    ends = (np.append(here, np.full(count, count)), np.append(there, np.arange(count)))
    paths = minimum_spanning_tree(coo_array((np.append(bends, np.full(count, 0.6)), ends), (count + 1,) * 2).tocsr())
    order, parents = breadth_first_order(paths, count, directed=False)
    agrees = np.sum(normals * normals[parents[:count] % count], axis=1) >= 0
    signs = np.ones(count + 1)
    for node in order[1:].tolist():
        signs[node] = signs[parents[node]] if agrees[node] else -signs[parents[node]]
    normals = normals * signs[:count, None]
    piece = connected_components(paths[:count, :count], directed=False)[1]
    bulge = np.bincount(piece, np.sum(normals * (samples.points - samples.points.mean(axis=0)), axis=1))
    return np.asarray(normals * np.where(bulge < 0, -1, 1)[piece, None])
