"""Carry a cloud's colours onto the mesh that was made of it, in which hair and marks will be looked for."""

import numpy as np

from twin.arrays import Ints, Mask
from twin.face.scan.cloud_cleaning import neighbours, quick_tree
from twin.geometry.surface import Surface

_BLEND = 8  # points whose colours are mixed at a vertex
_FINEST = 0.0001  # metres: a point nearer than this to a vertex counts as on it


def coloured(mesh: Surface, cloud: Surface) -> Surface:
    """Each vertex takes the colour of the measured points that lie most nearly over or under it.

    A scanner's noise is mostly in depth, so how far a point is off the surface says little of where its colour belongs.
    """
    if cloud.colours is None:
        return mesh
    _, around = neighbours(quick_tree(cloud.vertices), mesh.vertices, _BLEND)
    offsets = cloud.vertices[around] - mesh.vertices[:, None]
    sideways = np.linalg.norm(np.cross(offsets, mesh.vertex_normals()[:, None]), axis=2)
    shares = (sideways + _FINEST) ** -4
    colours = (shares[:, None] @ cloud.colours[around])[:, 0] / shares.sum(axis=1, keepdims=True)
    return Surface(mesh.vertices, mesh.faces, np.round(colours).astype(np.uint8))


def finer(mesh: Surface, where: Mask) -> Surface:
    """The same shape without colours, with every edge between two of the marked vertices halved. No crack opens."""
    count = len(mesh.vertices)
    edges = _edges(mesh.faces)
    halved = np.unique(_keys(edges[where[edges].all(axis=2)]))
    ends = np.column_stack(np.divmod(halved, 1 << 32))
    vertices = np.vstack([mesh.vertices, mesh.vertices[ends].mean(axis=1)])
    faces = mesh.faces
    for _ in range(3):  # each round cuts a triangle in two, across one of the edges that are left to halve
        keys = _keys(_edges(faces))
        to_halve = np.isin(keys, halved)
        cut = to_halve.any(axis=1)
        first = to_halve[cut].argmax(axis=1)[:, None]
        a, b, c = np.take_along_axis(faces[cut], (first + np.arange(3)) % 3, axis=1).T
        middle = count + np.searchsorted(halved, np.take_along_axis(keys[cut], first, axis=1)[:, 0])
        faces = np.vstack([faces[~cut], np.column_stack([a, middle, c]), np.column_stack([middle, b, c])])
    return Surface(vertices, faces)


def _edges(faces: Ints) -> Ints:
    """(m, 3, 2): each triangle's edges, from each corner to the next."""
    return np.stack([faces, np.roll(faces, -1, axis=1)], axis=2)


def _keys(edges: Ints) -> Ints:
    """One number for an edge, whichever way it runs."""
    return np.asarray(edges.min(axis=-1).astype(np.int64) << 32 | edges.max(axis=-1))
