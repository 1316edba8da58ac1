"""Scans as other people's might be, made from a clean one. Each step takes and gives a surface and its landmarks."""

from dataclasses import replace

import numpy as np
import trimesh
from scipy.spatial import cKDTree

from tests.face.clouds import any_pose, scanned
from twin.face.eyewear import eyewear_on
from twin.face.landmarks.points import Landmarks
from twin.geometry.frames import apply, inverse, pose
from twin.geometry.surface import Surface


def in_any_pose(surface, landmarks, seed):
    moved = any_pose(seed)
    return replace(surface, vertices=apply(moved, surface.vertices)), Landmarks(apply(moved, landmarks.points))


def colourless(surface, landmarks):
    return Surface(surface.vertices, surface.faces), landmarks


def mask(surface, landmarks):
    """The face alone, cut just outside its landmarks."""
    x, y, z = apply(inverse(landmarks.scan_from_head), surface.vertices).T
    chin, hairline = landmarks.in_head[-2:, 1]
    kept = (np.abs(x) < 0.06) & (y > chin - 0.006) & (y < hairline + 0.006) & (z > -0.03)
    return surface.part(surface.faces[kept[surface.faces].any(axis=1)]), landmarks


def resized(surface, landmarks, stretch):
    """Stretched along the head's axes."""

    def moved(points):
        return apply(inverse(landmarks.scan_from_head), points) * stretch

    return replace(surface, vertices=moved(surface.vertices)), Landmarks(moved(landmarks.points))


def one_view(surface, landmarks, spacing=0.0015, noise=0.001, degrees=0, seed=0):
    """A noisy cloud from a camera that far round the head, with a couch, a wall, outliers and the scan's colours."""
    aside = landmarks.scan_from_head @ pose(rotation_vector=(0, np.radians(degrees), 0))
    seen_as = Landmarks(apply(aside, landmarks.in_head))
    cloud, _, cloud_from_head = scanned(surface, seen_as, spacing, noise, camera=True, seed=seed)
    cloud_from_scan = cloud_from_head @ inverse(aside)
    return _painted(cloud, surface, cloud_from_scan), Landmarks(apply(cloud_from_scan, landmarks.points))


def seated(surface, landmarks, chest=0.0, lean=0.0, spacing=0.002):
    """One depth view of the head over a synthetic chest, before a wall.

    The chest is nearly flat. Its plane passes `chest` metres before the eyes, and rises by `lean` for each metre down.
    """
    random = np.random.default_rng(0)
    in_head = apply(inverse(landmarks.scan_from_head), surface.vertices)
    head = Surface(in_head, surface.faces[(in_head[surface.faces, 1] > -0.15).all(axis=1)])
    x, y = (grid.ravel() for grid in np.mgrid[-0.3:0.3:spacing, -0.45:0.2:spacing])
    eye = np.array([0.0, -0.05, 0.7])
    rays = np.column_stack([x, y, np.zeros_like(x)]) - eye
    points = head.cast(eye, rays)[0]
    missed = np.isnan(points[:, 0])
    points[missed] = eye + 2 * rays[missed]
    on_chest = (np.abs(x) < 0.19) & (y < -0.145)
    points[on_chest] = np.column_stack([x, y, chest - lean * y - 0.2 * x**2])[on_chest]
    cloud = Surface(points + random.normal(0, 0.0007, points.shape), np.empty((0, 3), int))
    return _painted(cloud, surface, inverse(landmarks.scan_from_head)), Landmarks(landmarks.in_head)


def under_a_fringe(surface, landmarks, edge=0.014, proud=0.01):
    """With synthetic dark hair that hangs to `edge` metres above the eyes, and stands that `proud` of the skin."""
    x, y, z = apply(inverse(landmarks.scan_from_head), surface.vertices).T
    is_hair = (y > edge + 0.003 * np.sin(x / 0.004)) & (z > -0.04)
    vertices = surface.vertices + np.outer(is_hair * proud, landmarks.scan_from_head[:3, 2])
    colours = np.where(is_hair[:, None], (45, 32, 25), surface.colours).astype(np.uint8)
    return Surface(vertices, surface.faces, colours), landmarks


def all_round(surface, landmarks):
    """A cloud of random points from every side, 1.5 mm apart with 0.5 mm of noise, among the same clutter."""
    cloud, in_cloud, cloud_from_head = scanned(surface, landmarks, 0.0015, 0.0005)
    return _painted(cloud, surface, cloud_from_head @ inverse(landmarks.scan_from_head)), in_cloud


def _painted(cloud, surface, cloud_from_scan):
    if surface.colours is None:
        return cloud
    in_scan = apply(inverse(cloud_from_scan), cloud.vertices)
    nearest = cKDTree(surface.vertices).query(in_scan, distance_upper_bound=0.01)[1]
    return replace(cloud, colours=np.vstack([surface.colours, (128, 128, 128)])[nearest].astype(np.uint8))


def darkened(surface, landmarks):
    """A third as bright, and redder."""
    return replace(surface, colours=(surface.colours * (0.4, 0.33, 0.28)).astype(np.uint8)), landmarks


def shielded(surface, landmarks):
    """Scanned with the eye shields on. The landmarks stay at the lids' corners."""
    return _wearing(surface, eyewear_on(surface, landmarks).surface), landmarks


def goggled(surface, landmarks):
    """Scanned in goggles, whose cups are 50 by 35 mm and 15 mm proud. The eyes' corners are picked on the cups."""
    ball = trimesh.creation.icosphere(3)
    for scan_from_shield, *_ in eyewear_on(surface, landmarks).cups:
        cup = Surface(apply(scan_from_shield, ball.vertices * (0.025, 0.0175, 0.015)), np.array(ball.faces))
        surface = _wearing(surface, cup)
    outwards = landmarks.scan_from_head[:3, 2]
    points = landmarks.points.copy()
    points[:4] = surface.cast(points[:4] + 0.05 * outwards, -outwards)[0]
    return surface, Landmarks(np.where(np.isfinite(points), points, landmarks.points))


def eyeless(surface, landmarks):
    """With a hole at each eye, as a scanner leaves where it gets no reading."""
    x, y, _ = apply(inverse(landmarks.scan_from_head), surface.vertices[surface.faces].mean(axis=1)).T
    centre = landmarks.in_head[:2].mean(axis=0)
    in_an_eye = np.hypot((np.abs(x) - centre[0]) / 0.013, (y - centre[1]) / 0.006) < 1
    return surface.part(surface.faces[~in_an_eye]), landmarks


def _wearing(surface, worn):
    both = surface.joined(worn)
    if surface.colours is None:
        return both
    return replace(both, colours=np.vstack([surface.colours, np.full((len(worn.vertices), 3), 150, np.uint8)]))
