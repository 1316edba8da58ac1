"""The eye shields, placed on a face."""

import numpy as np

from twin.arrays import Floats
from twin.face.landmarks import Landmarks
from twin.face.meshes import shipped_mesh
from twin.face.surface import Surface
from twin.geometry.frames import apply, poses_along, unit

SHIELD_HALF_AXES = (0.018, 0.012)


def shield_poses(surface: Surface, landmarks: Landmarks) -> list[Floats]:
    """`scan_from_shield` for the left eye and the right: along the line of its corners, resting on the lid."""
    poses = []
    for side, sign in (("left", 1), ("right", -1)):
        inner, outer = landmarks[f"eye_inner_{side}"], landmarks[f"eye_outer_{side}"]
        centre, along = (inner + outer) / 2, sign * (outer - inner)
        out = unit(np.cross(along, landmarks.scan_from_head[:3, 1]))
        lid = 0.015 - surface.ranges(centre + 0.015 * out, -out)[0]
        poses.append(poses_along(centre + np.clip(lid, 0, 0.01) * out, out, along))
    return poses


def shields(surface: Surface, landmarks: Landmarks) -> Surface:
    """Both shields as one surface, in the scan frame."""
    shield = shipped_mesh("eye_shield")
    left, right = (Surface(apply(pose, shield.vertices), shield.faces) for pose in shield_poses(surface, landmarks))
    return left.joined(right)
