"""Geodesic distance by each method of Table II.

Each takes a mesh, does its set-up, and returns a function from a vertex's number to its distances to all vertices.
"""

import numpy as np
import potpourri3d
import trimesh
from pygeodesic.geodesic import PyGeodesicAlgorithmExact
from sklearn.manifold import Isomap

from twin.geometry.spherelets import Spherelets


def exact(vertices, faces):
    """Mitchell, Mount and Papadimitriou's exact distance on the polyhedron."""
    solver = PyGeodesicAlgorithmExact(vertices, faces)
    return lambda source: solver.geodesicDistances(np.array([source]), None)[0]


def chord(vertices, faces):
    return lambda source: np.linalg.norm(vertices - vertices[source], axis=1)


def isomap(vertices, faces, neighbours=30):
    """Shortest paths in the graph of nearest neighbours, for all pairs by Floyd's algorithm, as the paper has it."""
    paths = Isomap(n_neighbors=neighbours, path_method="FW", eigen_solver="dense").fit(vertices).dist_matrix_
    return lambda source: paths[source]


def mds(vertices, faces, neighbours=30):
    """Straight lines in the plane onto which classical scaling flattens the graph's distances."""
    flat = Isomap(n_neighbors=neighbours, n_components=2, eigen_solver="dense").fit_transform(vertices)
    return chord(flat, faces)


def on_split_mesh(method):
    """The method with each triangle split in four, which leaves the surface as it is."""
    return lambda vertices, faces: method(*trimesh.remesh.subdivide(vertices, faces))


def heat(vertices, faces, time_step=1.0):
    return potpourri3d.MeshHeatMethodDistanceSolver(vertices, faces, t_coef=time_step).compute_distance


def eikonal(vertices, faces):
    """Fast marching over the triangles."""
    solver = potpourri3d.MeshFastMarchingDistanceSolver(vertices, faces)
    return lambda source: solver.compute_distance([[(int(source), [])]], sign=False)


def spherelets(vertices, faces):
    surface = Spherelets.fit(vertices, faces)
    return lambda source: surface.distance(vertices[source], vertices)


def algebraic_sphere(points):
    """The paper's fit: O = ½Λ⁻¹θ, and r the mean distance to O."""
    offsets, squares = points - points.mean(axis=0), (points**2).sum(axis=1)
    centre = np.linalg.solve(offsets.T @ offsets, offsets.T @ (squares - squares.mean())) / 2
    return centre, np.linalg.norm(points - centre, axis=1).mean()


def printed_spherelets(vertices, faces, spheres=3):
    """Spherelets as printed: a row of algebraic spheres, a cut at each grid line, and r·arccos(u·v) for each piece."""
    fitted = vertices[np.unique(faces)]
    axes = np.linalg.svd(fitted - fitted.mean(axis=0), full_matrices=False)[2]
    local, fitted = (vertices - fitted.mean(axis=0)) @ axes.T, (fitted - fitted.mean(axis=0)) @ axes.T
    lines = np.linspace(fitted[:, 0].min(), fitted[:, 0].max(), spheres + 1)[1:-1]
    cells = np.digitize(fitted[:, 0], lines)
    balls = [algebraic_sphere(fitted[cells == cell]) for cell in range(spheres)]
    sides = [(-np.inf, *lines)[cell : cell + 1] + (*lines, np.inf)[cell : cell + 1] for cell in range(spheres)]
    return lambda source: sum(
        _arcs(local[source], local, *ball, *side) for ball, side in zip(balls, sides, strict=True)
    )


def _arcs(start, ends, centre, radius, left, right):
    """The length on one sphere of the part of each line that lies between `left` and `right`."""
    run = ends[:, 0] - start[0]
    run = np.where(run == 0, 1e-300, run)
    with np.errstate(over="ignore"):
        shares = np.clip([(left - start[0]) / run, (right - start[0]) / run], 0, 1)[..., None]
    cuts = start + shares * (ends - start) - centre
    lifted = -np.sign(centre[2]) * np.sqrt(np.maximum(radius**2 - (cuts[..., :2] ** 2).sum(axis=2), 0))
    cuts[..., 2] = np.where((shares[..., 0] > 0) & (shares[..., 0] < 1), lifted, cuts[..., 2])
    first, second = cuts / np.linalg.norm(cuts, axis=2, keepdims=True)
    return radius * np.arccos(np.clip(np.vecdot(first, second), -1, 1))
