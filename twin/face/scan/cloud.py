"""A surface from a point cloud, which is a `Surface` with vertices and no faces."""

from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from twin.arrays import Floats, Mask
from twin.errors import InputError
from twin.face.landmarks import template
from twin.face.landmarks.points import Landmarks
from twin.face.scan.cloud_cleaning import OrientedPoints, cleaned
from twin.face.scan.cloud_colours import coloured, finer
from twin.face.scan.cloud_meshing import meshed
from twin.face.scan.cloud_walls import without_walls
from twin.geometry.frames import apply, inverse
from twin.geometry.surface import Surface, one_per_voxel

STEP = 0.002  # between the mesh's vertices. All lengths here are metres
_REACH = 0.24  # from the middle of the skull: the hair, neck and shoulders stay, as the tool could touch them
_BEHIND = -0.14  # behind the eyes, past the ears: pillow and couch from here on
_MOST_CELLS = 120_000  # of a scene's mesh
_PATCH = 0.01  # the side of the cubes that are counted to estimate a scene's area
_FEWEST_WITHOUT_WALLS = 1000  # samples: if fewer would be left, the walls stay
_MOSTLY = 0.75
_AT_A_LANDMARK = 0.015
_FACE_DEPTH = -0.05  # behind the eyes: the temples and the cheeks end here
_FACE_REACH = 0.125  # from the tip of the nose, past the hairline and the chin


def skin_of_cloud(cloud: Surface, landmarks: Landmarks) -> Surface:
    """The head that the landmarks are on, cleaned, cut from its background and meshed. Its holes stay holes.

    Where the cloud has more colours than the mesh has vertices, the face's edges are halved to hold them.
    """
    in_head = apply(inverse(landmarks.scan_from_head), cloud.vertices)
    in_reach = np.linalg.norm(in_head - template.HEAD_CENTRE, axis=1) < _REACH
    near = in_reach & (in_head[:, 2] > _BEHIND)
    if not near.any():
        raise InputError("has no points near the landmarks. Check that they were picked on this cloud.")
    head = Surface(cloud.vertices[near], cloud.faces, None if cloud.colours is None else cloud.colours[near])
    samples = without_walls(cleaned(head, STEP), partial(_is_person, landmarks=landmarks))
    surface = _not_empty(meshed(samples, STEP)).without_fragments(landmarks.points)[0]
    if head.colours is None:
        return surface
    on_face = _on_face(surface.vertices, landmarks)
    has_finer_colours = _on_face(head.vertices, landmarks).sum() > on_face.sum()
    return coloured(finer(surface, on_face) if has_finer_colours else surface, head)


def _is_person(flat_piece: Floats, landmarks: Landmarks) -> bool:
    """Whether it comes up to a landmark, or lies mostly below the chin, as a chest does. The tool could touch that."""
    heights = apply(inverse(landmarks.scan_from_head), flat_piece)[:, 1]
    is_chest = np.quantile(heights, _MOSTLY) < landmarks.in_head[:, 1].min()
    return bool(is_chest or cdist(flat_piece, landmarks.points).min() < _AT_A_LANDMARK)


def _on_face(points: Floats, landmarks: Landmarks) -> Mask:
    in_front = apply(inverse(landmarks.scan_from_head), points)[:, 2] > _FACE_DEPTH
    return np.asarray(in_front & (np.linalg.norm(points - landmarks["nose_tip"], axis=1) < _FACE_REACH))


def scene_of_cloud(cloud: Surface) -> Surface:
    """A cloud less its walls, to find the face in. A large scene loses its sparse distance, and is meshed coarsely."""
    samples = cleaned(cloud, STEP)
    rest = without_walls(samples)
    if len(rest.points) > _FEWEST_WITHOUT_WALLS:
        samples = rest
    is_large = _step_for(samples) > 2 * STEP
    if is_large:
        densest_gap = float(np.quantile(samples.gaps, 0.1))
        samples = samples.only(samples.gaps < max(3 * STEP, 1.5 * densest_gap))
    return coloured(_not_empty(meshed(samples, _step_for(samples))), cloud)


def _step_for(samples: OrientedPoints) -> float:
    area = len(one_per_voxel(samples.points, _PATCH)[0]) * _PATCH**2
    return max(STEP, float(np.sqrt(area / _MOST_CELLS)))


def _not_empty(surface: Surface) -> Surface:
    if len(surface.faces) == 0:
        raise InputError("has no surface that can be meshed. Scan the face at 3 mm or finer.")
    return surface
