"""Scans as other people's might be, made from a clean one. Each function takes and gives a surface and its landmarks."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from tests.face.clouds import any_pose, scanned
from twin.face.cloud import skin_of_cloud
from twin.face.landmarks import Landmarks
from twin.face.surface import Surface
from twin.geometry.frames import apply, inverse, pose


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
    if surface.colours is not None:
        in_scan = apply(inverse(cloud_from_scan), cloud.vertices)
        nearest = cKDTree(surface.vertices).query(in_scan, distance_upper_bound=0.01)[1]
        cloud = replace(cloud, colours=np.vstack([surface.colours, (128, 128, 128)])[nearest].astype(np.uint8))
    return cloud, Landmarks(apply(cloud_from_scan, landmarks.points))


def meshed_view(surface, landmarks, **how):
    cloud, landmarks = one_view(surface, landmarks, **how)
    return skin_of_cloud(cloud, landmarks), landmarks
