"""Propose a face's landmarks from its shape alone, by fitting the generated average head to the scan.

Every sharp bump is tried as the nose, at every roll. The best few poses are refined, and the head is then bent onto
the scan, which carries its landmarks along.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from twin.arrays import Floats, Ints
from twin.face.cloud_cleaning import means, neighbours, quick_tree
from twin.face.generated import generate_head
from twin.face.landmarks import NAMES
from twin.face.surface import Surface, one_per_voxel
from twin.geometry.frames import apply, pose, poses_along, unit

MOST_MISFIT = 0.0034  # real faces leave about 2 mm; the back of a head, or an egg, over 4
_SPACING = 0.003
_MOST_AREA = 8.0  # m²: four whole bodies. More is a wrong unit, and would take gigabytes to search
_NOSES, _ROLLS, _FINALISTS = 40, 12, 8
_MISS = 0.008  # a point farther than this from the scan counts as this far, so that a hole or hair cannot dominate


@dataclass(frozen=True, eq=False)
class Fit:
    """(9, 3) landmarks on the scan, the pose of the head's frame, and the root mean square metres left between them."""

    points: Floats
    scan_from_head: Floats
    misfit: float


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
        patches = points[neighbours(tree, points, min(10, len(points)))[1]]
        patches -= patches.mean(axis=1, keepdims=True)
        return cls(tree, np.linalg.eigh(patches.swapaxes(1, 2) @ patches)[1][..., 0])

    def nearest(self, points: Floats, within: float) -> tuple[Floats, Floats, Floats]:
        """The distance, at most `within`, to the nearest sample; that sample; and its normal."""
        distances, at = self.tree.query(points, distance_upper_bound=within)
        at = np.minimum(at, self.tree.n - 1)
        return np.minimum(distances, within), self.tree.data[at], self.normals[at]


@cache
def _average_face() -> tuple[Floats, Floats]:
    """(n, 3) even points of the average head's face as seen from the front, and its (9, 3) landmarks."""
    head = generate_head(0)
    x, y = (grid.ravel() for grid in np.mgrid[-0.06:0.0601:0.003, -0.111:0.055:0.003])
    oval = np.square(x / 0.062) + np.square(np.minimum(y + 0.02, 0) / 0.092) < 1
    starts = np.column_stack([x, y, np.full(len(x), 0.2)])[oval]
    surface, inwards = Surface(head.vertices, head.faces), np.array([0.0, 0.0, -1.0])
    points = surface.cast(starts, inwards)[0]
    # The generated head marks the chin's most forward point. People pick gnathion, where it turns under.
    chin = surface.cast(head.landmarks["chin"] + (0, -0.008, 0.1), inwards)[0][0]
    return points[points[:, 2] > -0.025], np.array([(head.landmarks | {"chin": chin})[name] for name in NAMES])


def fit_head(surface: Surface) -> Fit | None:
    """The best fit to a surface in metres, in any pose. It is a face only if `misfit` is under `MOST_MISFIT`."""
    a, b, c = surface.vertices[surface.faces].transpose(1, 0, 2)
    if np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2 > _MOST_AREA:
        return None
    skin, (face, landmarks) = _Skin.of(surface), _average_face()
    if skin.tree.n < 500:
        return None
    sparse = face[one_per_voxel(face, 0.014)[0]]
    poses, misfits = _settled(skin, sparse, _first_guesses(skin, landmarks[NAMES.index("nose_tip")]))
    refined = [_refined(skin, face[::3], poses[at]) for at in np.argsort(misfits)[:_FINALISTS]]
    scan_from_head, size, misfit = min(refined, key=lambda each: each[2])
    points = _bent(skin, apply(scan_from_head, face * size), apply(scan_from_head, landmarks * size))
    return Fit(on_skin(surface, points, scan_from_head[:3, 2]), scan_from_head, misfit)


def on_skin(surface: Surface, points: Floats, outwards: Floats) -> Floats:
    """Each point on the skin just before or behind it, under any lashes; or failing that on the nearest vertex."""
    hits = surface.cast(points + 0.004 * outwards, -outwards)[0]
    for at in np.flatnonzero(~(np.linalg.norm(hits - points, axis=1) < 0.006)):
        hits[at] = surface.vertices[np.square(surface.vertices - points[at]).sum(axis=1).argmin()]
    return hits


def _first_guesses(skin: _Skin, nose: Floats) -> Floats:
    """(k, 4, 4) poses that put the nose on a bump: a place that stands far out from the middle of the skin round it."""
    chosen = one_per_voxel(skin.tree.data, 0.006)[0]
    points, normals = skin.tree.data[chosen], skin.normals[chosen]
    pairs = quick_tree(points).query_pairs(0.028, output_type="ndarray")
    own = np.arange(len(points))
    here, there = np.concatenate([pairs[:, 0], pairs[:, 1], own]), np.concatenate([pairs[:, 1], pairs[:, 0], own])
    bulges = points - means(points[there], here)
    tips = _peaks(points, np.abs(np.sum(bulges * normals, axis=1)))
    facing = poses_along(points[tips], unit(bulges[tips] + 1e-9), np.array([0.6, 0.7, 0.39]))
    rolls = np.array([pose(rotation_vector=(0, 0, turn)) for turn in np.arange(_ROLLS) * 2 * np.pi / _ROLLS])
    return np.asarray(facing[:, None] @ rolls @ pose(-nose)).reshape(-1, 4, 4)


def _peaks(points: Floats, heights: Floats) -> Ints:
    peaks: list[int] = []
    while len(peaks) < _NOSES and heights.max() >= 0:
        peaks.append(int(heights.argmax()))
        heights = np.where(np.linalg.norm(points - points[peaks[-1]], axis=1) < 0.018, -1, heights)
    return np.array(peaks)


def _settled(skin: _Skin, face: Floats, poses: Floats) -> tuple[Floats, Floats]:
    """All poses at once, by point-to-plane steps, dropping the worse half now and then. Also their misfits."""
    for turn in range(10):
        placed = face @ poses[:, :3, :3].swapaxes(1, 2) + poses[:, None, :3, 3]
        distances, targets, normals = skin.nearest(placed, 0.02)
        misfits = np.minimum(distances, _MISS).mean(axis=1)
        centres = placed.mean(axis=1, keepdims=True)
        rows = np.concatenate([np.cross(placed - centres, normals) / 0.05, normals], axis=2)
        steps = _solved(rows, np.sum((targets - placed) * normals, axis=2), (distances < 0.02) * 1.0, 0.5)
        turns = Rotation.from_rotvec(steps[:, :3] / 0.05).as_matrix()
        poses[:, :3, 3] = (turns @ (poses[:, :3, 3] - centres[:, 0])[..., None])[..., 0] + centres[:, 0] + steps[:, 3:]
        poses[:, :3, :3] = turns @ poses[:, :3, :3]
        if turn in (2, 4, 6):
            better = np.argsort(misfits)[: max(len(poses) // 2, _FINALISTS)]
            poses = poses[better]
    return poses, misfits


def _solved(rows: Floats, wanted: Floats, weights: Floats, damping: float) -> Floats:
    """Weighted, damped least squares, over any leading axes."""
    weighted = (rows * weights[..., None]).swapaxes(-1, -2)
    return np.linalg.solve(weighted @ rows + damping * np.eye(rows.shape[-1]), weighted @ wanted[..., None])[..., 0]


def _refined(skin: _Skin, face: Floats, scan_from_head: Floats) -> tuple[Floats, Floats, float]:
    """The pose, the head's size along each of its axes, and the misfit."""
    size = np.ones(3)
    for _ in range(20):
        local = face * size
        distances, targets, normals = skin.nearest(placed := apply(scan_from_head, local), 0.015)
        heights, normals = np.sum((targets - placed) * normals, axis=1), normals @ scan_from_head[:3, :3]
        rows = np.hstack([np.cross(local, normals) / 0.05, normals, face * normals / 0.05])
        step = _solved(rows, heights, (distances < 0.015) / (1 + np.square(heights / 0.004)), 0.5)
        scan_from_head = scan_from_head @ pose(step[3:6], step[:3] / 0.05)
        size = np.clip(size + step[6:] / 0.05, 0.8, 1.25)
    misses = np.where(distances > 1.5 * _SPACING, np.minimum(distances, _MISS), heights)
    return scan_from_head, size, float(np.sqrt(np.mean(np.square(misses))))


def _bent(skin: _Skin, face: Floats, landmarks: Floats) -> Floats:
    """The landmarks, after a smooth warp of the face onto the scan that grows less stiff as it closes in."""
    knots = face[one_per_voxel(face, 0.018)[0]]
    on_face, on_marks = (np.exp(-np.square((at[:, None] - knots) / 0.028).sum(axis=2)) for at in (face, landmarks))
    moves: Floats = np.zeros((len(knots), 3))
    for stiffness in np.geomspace(30, 1, 12):
        distances, targets, normals = skin.nearest(placed := face + on_face @ moves, 0.012)
        trust = (distances < 0.012) / (1 + np.square(np.sum((targets - placed) * normals, axis=1) / 0.003))
        rows = (on_face[:, :, None] * normals[:, None]).reshape(len(face), -1)
        moves = _solved(rows, np.sum((targets - face) * normals, axis=1), trust, stiffness).reshape(-1, 3)
    return np.asarray(landmarks + on_marks @ moves)
