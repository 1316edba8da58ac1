"""Triangles through the samples of a cloud, that stop where the samples stop.

This is surface nets on a sparse grid. An open scan has no inside, so each edge of the grid compares the normals at
its own two ends to tell whether the surface crosses it.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree
from scipy.spatial import cKDTree

from twin.arrays import Floats, Ints, Mask
from twin.errors import InputError
from twin.face.scan.cloud_cleaning import OrientedPoints, means, neighbours, quick_tree
from twin.geometry.surface import Surface

_STRIDES = np.array([1 << 42, 1 << 21, 1])  # a node's key packs its three indices
_BLEND = 6  # samples whose tangent planes are averaged at a place
_LEAST_AGREEMENT = 0.2  # cosine between the normals at an edge's ends, for their heights' signs to be compared


class _Field(NamedTuple):
    """The surface as seen from n places: their heights over it along its normals there, and their nearest samples."""

    heights: Floats
    normals: Floats
    distances: Floats
    nearest: Ints


def meshed(samples: OrientedPoints, step: float, face_outwards: bool = False) -> Surface:
    """The mesh through the samples, with vertices about `step` metres apart, and no colours.

    Unless the samples' normals are known to `face_outwards`, as a camera's are, their signs are worked out.
    """
    tree = quick_tree(samples.points)
    corner = samples.points.min(axis=0) - 50.37 * step
    gaps = np.maximum(samples.gaps, 1.1 * step)
    keys, heights, normals = _band(samples, tree, gaps, corner, step)
    quads, crossings, directions = _crossed_edges(keys, heights, normals)
    if len(quads) == 0:
        raise InputError("has no surface that can be meshed. Scan the face at 3 mm or finer.")
    quads = np.unique(quads, return_inverse=True)[1].reshape(-1, 4)  # each cell becomes a vertex
    vertices = corner + step * means(np.repeat(crossings, 4, axis=0), quads.ravel())
    field = _field(samples, tree, vertices)
    vertices -= field.heights.clip(-step / 2, step / 2)[:, None] * field.normals
    field = _field(samples, tree, vertices)
    outwards = (samples.normals if face_outwards else _outward_normals(samples, tree))[field.nearest[quads[:, 0]]]
    backwards = np.sum(outwards * directions, axis=1) < 0
    quads[backwards] = quads[backwards, ::-1]
    faces = np.vstack([quads[:, :3], quads[:, [0, 2, 3]]])
    in_holes = _in_holes(vertices, field.distances, gaps[field.nearest], step)
    faces = faces[~in_holes[faces].any(axis=1)]
    return Surface(vertices, faces).part(faces)


def heights_over(samples: OrientedPoints, places: Floats) -> Floats:
    """(n,) metres from some places to the surface that `meshed` follows."""
    return _field(samples, quick_tree(samples.points), places).heights


def _field(samples: OrientedPoints, tree: cKDTree, places: Floats) -> _Field:
    distances, around = neighbours(tree, places, _BLEND)
    normals = samples.normals[around]
    normals *= np.where(normals @ normals[:, 0, :, None] < 0, -1, 1)
    shares = np.exp(-2 * np.square(distances / distances[:, -1:].clip(1e-12)))
    shares /= shares.sum(axis=1, keepdims=True)
    heights = np.einsum("nk,nki,nki->n", shares, normals, places[:, None] - samples.points[around])
    return _Field(heights, (shares[:, None] @ normals)[:, 0], distances[:, 0], around[:, 0])


def _indices(keys: Ints) -> Ints:
    return np.asarray(keys[:, None] // _STRIDES % (1 << 21))


def _band(
    samples: OrientedPoints, tree: cKDTree, gaps: Floats, corner: Floats, step: float
) -> tuple[Ints, Floats, Floats]:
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
    """For each edge that the surface crosses: the four cells around it, where it crosses, and which way they face."""
    found = []
    for axis, direction in enumerate(np.eye(3)):
        ahead = np.minimum(np.searchsorted(keys, keys + _STRIDES[axis]), len(keys) - 1)
        agreement = np.sum(normals * normals[ahead], axis=1)
        there = heights[ahead] * np.sign(agreement)
        has_neighbour = keys[ahead] == keys + _STRIDES[axis]
        changes_side = (heights < 0) != (there < 0)
        crossed = has_neighbour & changes_side & (np.abs(agreement) > _LEAST_AGREEMENT)
        u = _STRIDES[(axis + 1) % 3]
        v = _STRIDES[(axis + 2) % 3]
        share_along = heights[crossed] / (heights - there)[crossed]
        at = _indices(keys[crossed]) + share_along[:, None] * direction
        cells = keys[crossed, None] - np.array([0, u, u + v, v])
        rises = np.where(heights[crossed] < 0, 1, -1)  # the edge itself may graze the surface
        found.append((cells, at, rises[:, None] * normals[crossed]))
    quads, crossings, directions = (np.concatenate(parts) for parts in zip(*found, strict=True))
    return quads, crossings, directions


def _in_holes(vertices: Floats, distances: Floats, gaps: Floats, step: float) -> Mask:
    """The vertices inside any empty ball too wide for the sampling to explain, so that a hole keeps its full size."""
    centres = distances > gaps
    inside = distances > gaps
    if centres.any():
        for held in quick_tree(vertices).query_ball_point(vertices[centres], distances[centres] - 0.4 * step):
            inside[held] = True
    return np.asarray(inside)


def _outward_normals(samples: OrientedPoints, tree: cKDTree) -> Floats:
    """Signs passed along the flattest paths between samples, then chosen so that each piece bulges outwards."""
    count = len(samples.points)
    normals = samples.normals
    here = np.repeat(np.arange(count), _BLEND)
    there = neighbours(tree, samples.points, _BLEND + 1)[1][:, 1:].ravel()
    bends = 1.001 - np.abs(np.sum(normals[here] * normals[there], axis=1))
    # One more node, joined to all at a high cost, makes a single tree of every piece.
    ends = (np.append(here, np.full(count, count)), np.append(there, np.arange(count)))
    costs = np.append(bends, np.full(count, 0.6))
    paths = minimum_spanning_tree(coo_array((costs, ends), shape=(count + 1, count + 1)).tocsr())
    order, parents = breadth_first_order(paths, count, directed=False)
    agrees = np.sum(normals * normals[parents[:count] % count], axis=1) >= 0
    signs = np.ones(count + 1)
    for node in order[1:].tolist():
        signs[node] = signs[parents[node]] if agrees[node] else -signs[parents[node]]
    normals = normals * signs[:count, None]
    _, piece = connected_components(paths[:count, :count], directed=False)
    bulge = np.bincount(piece, np.sum(normals * (samples.points - samples.points.mean(axis=0)), axis=1))
    return np.asarray(normals * np.where(bulge < 0, -1, 1)[piece, None])
