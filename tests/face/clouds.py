"""Synthetic point clouds of a face, as a scanner in a clinic might take them."""

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

from twin.face.landmarks.points import Landmarks
from twin.geometry.frames import apply, inverse, pose
from twin.geometry.surface import Surface


def any_pose(seed):
    random = np.random.default_rng(seed)
    return pose(random.uniform(-1, 1, 3), Rotation.random(random_state=seed).as_rotvec())


def scanned(surface, landmarks, spacing, noise, holes=(), camera=False, seed=0):
    """A cloud with 2 % outliers and a couch and a wall, its landmarks, and `cloud_from_head`.

    Each hole is (x, y, radius) in the head's frame. A `camera` sees a lattice from the front, and not all round.
    """
    random = np.random.default_rng(seed)
    head = Surface(apply(inverse(landmarks.scan_from_head), surface.vertices), surface.faces)
    if camera:
        x, y = np.meshgrid(*[np.arange(-0.2, 0.2, spacing)] * 2)
        eye = np.array([0.0, -0.02, 0.45])
        points = head.cast(eye, np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)]) - eye)[0]
        points = points[np.isfinite(points[:, 0])]
    else:
        mesh = trimesh.Trimesh(head.vertices, head.faces, process=False)
        points = trimesh.sample.sample_surface(mesh, int(mesh.area / spacing**2), seed=seed)[0]
    for x, y, radius in holes:
        points = points[(np.hypot(points[:, 0] - x, points[:, 1] - y) > radius) | (points[:, 2] < -0.05)]
    u, v = random.uniform(-0.3, 0.3, (2, int(0.36 / max(spacing, 0.002) ** 2)))
    couch = np.column_stack([u, v, -0.13 + 0.1 * v])
    wall = np.column_stack([np.full_like(u, 0.16), u, v])[::2]
    points = np.vstack([points, couch, wall, random.uniform(-0.2, 0.2, (len(points) // 50, 3))])
    cloud_from_head = any_pose(seed)
    points = apply(cloud_from_head, points + random.normal(0, noise, points.shape))
    return Surface(points, np.empty((0, 3), int)), Landmarks(apply(cloud_from_head, landmarks.in_head)), cloud_from_head
