"""A surface from a point cloud, which is a `Surface` with vertices and no faces."""

import numpy as np

from twin.errors import InputError
from twin.face import template
from twin.face.cloud_cleaning import Samples, cleaned, neighbours, quick_tree, without_planes
from twin.face.cloud_meshing import meshed
from twin.face.landmarks import Landmarks
from twin.face.surface import Surface, one_per_voxel
from twin.geometry.frames import apply, inverse

STEP = 0.002
_REACH = 0.24  # from the middle of the skull: the hair, neck and shoulders stay, as the tool could touch them
_BEHIND = -0.14  # behind the eyes, past the ears: pillow and couch from here on
_MOST_CELLS = 120_000
_PATCH = 0.01


def skin_of_cloud(cloud: Surface, landmarks: Landmarks) -> Surface:
    """The head that the landmarks are on, cleaned, cut from its background and meshed. Its holes stay holes."""
    in_head = apply(inverse(landmarks.scan_from_head), cloud.vertices)
    near = (np.linalg.norm(in_head - template.HEAD_CENTRE, axis=1) < _REACH) & (in_head[:, 2] > _BEHIND)
    if not near.any():
        raise InputError("has no points near the landmarks. Check that they were picked on this cloud.")
    head = Surface(cloud.vertices[near], cloud.faces, None if cloud.colours is None else cloud.colours[near])
    surface = _not_empty(meshed(without_planes(cleaned(head, STEP), landmarks.points), STEP))
    return surface.without_fragments(landmarks.points)[0]


def scene_of_cloud(cloud: Surface) -> Surface:
    """A cloud less its walls, to find the face in. A large scene loses its sparse distance, and is meshed coarsely."""
    samples = cleaned(cloud, STEP)
    rest = without_planes(samples)
    samples = rest if len(rest.points) > 1000 else samples
    if _step_for(samples) > 2 * STEP:
        samples = samples.only(samples.gaps < max(3 * STEP, 1.5 * float(np.quantile(samples.gaps, 0.1))))
    return _not_empty(meshed(samples, _step_for(samples)))


def _step_for(samples: Samples) -> float:
    area = len(one_per_voxel(samples.points, _PATCH)[0]) * _PATCH**2
    return max(STEP, float(np.sqrt(area / _MOST_CELLS)))


def spacing_of(cloud: Surface) -> float:
    """The usual distance between neighbouring points, in the cloud's own unit."""
    some = cloud.vertices[:: max(len(cloud.vertices) // 2000, 1)]
    return max(float(np.median(neighbours(quick_tree(cloud.vertices), some, 13)[0][:, -1])) / 2, 1e-12)


def _not_empty(surface: Surface) -> Surface:
    if len(surface.faces) == 0:
        raise InputError("has no surface that can be meshed. Scan the face at 3 mm or finer.")
    return surface
