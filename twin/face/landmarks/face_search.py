"""Search a scan of any pose for places that are shaped like a face.

Every sharp bump is tried as the nose, at every roll. Only the face above the mouth is matched, which a laugh or a beard
leaves as it is.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from twin.arrays import Floats, Ints
from twin.face.landmarks.average_face import LANDMARKS, average_face
from twin.face.landmarks.points import NAMES
from twin.face.scan.cloud_cleaning import means, neighbours, quick_tree
from twin.face.scan.relief import likenesses
from twin.geometry.frames import apply, pose, poses_along, unit
from twin.geometry.surface import Surface, one_per_voxel

_SPACING = 0.003  # between the samples of the skin. All lengths here are metres
_FEWEST_SAMPLES = 500  # a third of a face
_MOST_AREA = 8.0  # m²: four whole bodies. More is a room or a wrong unit, and would take gigabytes to search
_LARGEST_FACET = 5e-5  # m²: in a room, a coarser triangle is of the background
_NOSES = (40, 200)  # the fewest and the most bumps to try
_SAMPLES_PER_NOSE = 700
_BUMP_SPACING = 0.006
_BUMP_RADIUS = 0.028  # of the skin that a nose stands out from
_NOSES_APART = 0.018
_MATCHED = (-0.055, 0.035)  # heights in the head's frame: from the upper lip to above the brows
_MATCHED_SPACING = 0.0095
_ROLLS = 12
_STEPS = 10
_CULLS = (2, 4, 6, _STEPS - 1)  # the steps after which the worse half of the poses is dropped
_REACH = 0.02  # a point farther than this from the scan has no say
_LEVER = 0.05  # half a face, so that a turn and a shift are damped alike
_STEEPEST = 0.5  # cosine: a steeper slope is taken as this, when a height over it is turned into a depth
_FINALISTS = 12
_SAME_PLACE = 0.008  # between the landmarks of two poses that would end in one fit
_MISS = 0.008  # a point farther than this from the scan counts as this far, so that a hole or hair cannot dominate


@dataclass(frozen=True, eq=False)
class _Skin:
    """Even samples of a surface. The normals have either sign, as scans are wound either way."""

    tree: cKDTree
    normals: Floats

    @classmethod
    def of(cls, surface: Surface) -> "_Skin":
        fine = surface.samples(_SPACING)
        points = means(fine, one_per_voxel(fine, _SPACING)[1])
        tree = quick_tree(points)
        _, around = neighbours(tree, points, min(10, len(points)))
        patches = points[around]
        patches -= patches.mean(axis=1, keepdims=True)
        return cls(tree, np.linalg.eigh(patches.swapaxes(1, 2) @ patches).eigenvectors[..., 0])

    def nearest(self, points: Floats, within: float) -> tuple[Floats, Floats, Floats]:
        """The distance, at most `within`, to the nearest sample; that sample; and its normal."""
        distances, at = self.tree.query(points, distance_upper_bound=within)
        at = np.minimum(at, self.tree.n - 1)
        return np.minimum(distances, within), self.tree.data[at], self.normals[at]


def likely_poses(surface: Surface) -> list[Floats]:
    """A few different `scan_from_head` on a surface in metres, the likeliest first. None of them need be a face."""
    searched = _searchable(surface)
    if searched is None:
        return []
    skin = _Skin.of(searched)
    if skin.tree.n < _FEWEST_SAMPLES:
        return []
    face = average_face()
    lowest, highest = _MATCHED
    upper = face.points[(face.points[:, 1] > lowest) & (face.points[:, 1] < highest)]
    sparse = upper[one_per_voxel(upper * (1, 1, 0), _MATCHED_SPACING)[0]]
    guesses = _first_guesses(skin, nose=LANDMARKS[NAMES.index("nose_tip")])
    return _distinct(_settled(skin, sparse, guesses))


def _searchable(surface: Surface) -> Surface | None:
    """The surface; or only its finely meshed part, if it is as large as a room."""
    a, b, c = surface.vertices[surface.faces].transpose(1, 0, 2)
    areas = np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2
    if areas.sum() <= _MOST_AREA:
        return surface
    fine = areas < _LARGEST_FACET
    return surface.part(surface.faces[fine]) if 0 < areas[fine].sum() <= _MOST_AREA else None


def _distinct(poses: Floats) -> list[Floats]:
    kept: list[Floats] = []
    for each in poses:
        gaps = [np.linalg.norm(apply(each, LANDMARKS) - apply(other, LANDMARKS), axis=1).mean() for other in kept]
        if min(gaps, default=np.inf) > _SAME_PLACE:
            kept.append(each)
        if len(kept) == _FINALISTS:
            break
    return kept


def _first_guesses(skin: _Skin, nose: Floats) -> Floats:
    """(k, 4, 4) poses that put the nose on a bump: a place that stands far out from the middle of the skin round it."""
    chosen = one_per_voxel(skin.tree.data, _BUMP_SPACING)[0]
    points = skin.tree.data[chosen]
    normals = skin.normals[chosen]
    pairs = quick_tree(points).query_pairs(_BUMP_RADIUS, output_type="ndarray")
    own = np.arange(len(points))
    here = np.concatenate([pairs[:, 0], pairs[:, 1], own])
    there = np.concatenate([pairs[:, 1], pairs[:, 0], own])
    bulges = points - means(points[there], here)
    count = int(np.clip(skin.tree.n / _SAMPLES_PER_NOSE, *_NOSES))
    tips = _peaks(points, np.abs(np.sum(bulges * normals, axis=1)), count)
    any_way_across = np.array([0.6, 0.7, 0.39])  # along no axis, so that an upright scan is no special case
    facing = poses_along(points[tips], unit(bulges[tips] + 1e-9), any_way_across)
    rolls = np.array([pose(rotation_vector=(0, 0, turn)) for turn in np.arange(_ROLLS) * 2 * np.pi / _ROLLS])
    return np.asarray(facing[:, None] @ rolls @ pose(-nose)).reshape(-1, 4, 4)


def _peaks(points: Floats, heights: Floats, count: int) -> Ints:
    """The indices of the highest points, by non-maximum suppression."""
    peaks: list[int] = []
    while len(peaks) < count and heights.max() >= 0:
        peaks.append(int(heights.argmax()))
        heights = np.where(np.linalg.norm(points - points[peaks[-1]], axis=1) < _NOSES_APART, -1, heights)
    return np.array(peaks)


def _settled(skin: _Skin, face: Floats, poses: Floats) -> Floats:
    """All poses at once, by point-to-plane steps, dropping the worse half now and then. The best comes first."""
    for turn in range(_STEPS):
        placed = face @ poses[:, :3, :3].swapaxes(1, 2) + poses[:, None, :3, 3]
        distances, targets, normals = skin.nearest(placed, _REACH)
        is_near = distances < _REACH
        heights = np.sum((targets - placed) * normals, axis=2) * is_near
        centres = placed.mean(axis=1, keepdims=True)
        rows = np.concatenate([np.cross(placed - centres, normals) / _LEVER, normals], axis=2)
        steps = _solved(rows, heights, weights=is_near * 1.0, damping=0.5)
        turns = Rotation.from_rotvec(steps[:, :3] / _LEVER).as_matrix()
        poses[:, :3, 3] = (turns @ (poses[:, :3, 3] - centres[:, 0])[..., None])[..., 0] + centres[:, 0] + steps[:, 3:]
        poses[:, :3, :3] = turns @ poses[:, :3, :3]
        if turn in _CULLS:
            facing = np.sum(normals * poses[:, None, :3, 2], axis=2)
            depths = face[:, 2] + heights * facing / np.maximum(facing**2, _STEEPEST**2)
            faults = np.minimum(distances, _MISS).mean(axis=1) / _MISS - likenesses(face, depths.T)
            poses = poses[np.argsort(faults)[: len(poses) // 2]]
    return poses


def _solved(rows: Floats, wanted: Floats, weights: Floats, damping: float) -> Floats:
    """Weighted, damped least squares, over any leading axes."""
    weighted = (rows * weights[..., None]).swapaxes(-1, -2)
    return np.linalg.solve(weighted @ rows + damping * np.eye(rows.shape[-1]), weighted @ wanted[..., None])[..., 0]
