"""Point-to-plane matching between every two views at once."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from twin.arrays import Floats
from twin.commissioning.views import Patch
from twin.geometry.frames import apply, inverse, pose, sensitivities

# Metres within which points are matched, from a first guess to the last digit.
COARSE_TO_FINE = (0.025, 0.02, 0.015, 0.012, 0.009, 0.007, 0.005, 0.004, 0.003, 0.002, 0.002, 0.002, 0.002, 0.002)
FINE = COARSE_TO_FINE[-1]
_SAMPLES = 800  # of each view, matched against the whole of each other
_ALIKE = 0.7  # least cosine between matched normals
_SCALES = [6, 13]  # the columns of two views' depth scales
_STAY = np.diag([1, 1, 1, 0.04, 0.04, 0.04]) * 0.01  # holds a view that nothing else does


class Matches(NamedTuple):
    """Pairs of points of two views: (n, 14) sensitivities to their unknowns, and (n,) misfits in metres.

    The (n, 3) `points` and `partners` are each in their own camera's frame.
    """

    rows: Floats
    misfits: Floats
    points: Floats
    partners: Floats


@dataclass(frozen=True, eq=False)
class Overlap:
    """The weighted normal equations of v views, with seven unknowns each: shift, turn and depth scale of its camera.

    `stiffness` is (v, 7, v, 7) and `pull` (v, 7). `misfits` holds the metres by which each view's matches miss.
    """

    stiffness: Floats
    pull: Floats
    misfits: list[Floats]

    @property
    def count(self) -> int:
        return sum(map(len, self.misfits))

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(np.concatenate(self.misfits) ** 2))) if self.count else np.inf

    def shared(self) -> tuple[Floats, Floats]:
        """The equations if every camera makes the same move, as when its mount is corrected."""
        return self.stiffness.sum(axis=(0, 2)), self.pull.sum(axis=0)


def overlap(patches: Sequence[Patch], base_from_cameras: Floats, reach: float) -> Overlap:
    """The equations of v views at (v, 4, 4) poses, from the points that lie within `reach` metres of each other."""
    count = len(patches)
    stiffness = np.zeros((count, 7, count, 7))
    pull = np.zeros((count, 7))
    found: list[list[Floats]] = [[np.empty(0)] for _ in patches]
    for one, other in itertools.permutations(range(count), 2):
        other_from_one = inverse(base_from_cameras[other]) @ base_from_cameras[one]
        rows, misfits, _, _ = matches(patches[one], patches[other], other_from_one, reach)
        weighted = rows.T / (1 + (4 * misfits / reach) ** 2)
        both = [one, other]
        each = range(7)
        stiffness[np.ix_(both, each, both, each)] += (weighted @ rows).reshape(2, 7, 2, 7)
        pull[both] -= (weighted @ misfits).reshape(2, 7)
        found[one].append(misfits)
    return Overlap(stiffness, pull, [np.concatenate(misfits) for misfits in found])


def settle(patches: Sequence[Patch], base_from_cameras: Floats, reaches: Sequence[float]) -> Floats:
    """(v, 4, 4) poses, each moved on its own until the views agree, about where they were on the whole."""
    count = len(patches)
    poses = base_from_cameras
    for reach in reaches:
        found = overlap(patches, poses, reach)
        stiffness = found.stiffness[:, :6, :, :6].reshape(6 * count, -1) + np.kron(np.eye(count), _STAY)
        steps = np.linalg.solve(stiffness, found.pull[:, :6].ravel()).reshape(count, 6)
        poses = poses @ np.array([pose(step[:3], step[3:]) for step in steps])
    return _best_move(_placed(patches, poses), _placed(patches, base_from_cameras)) @ poses


def shifts(patches: Sequence[Patch], before: Floats, after: Floats) -> Floats:
    """(v,) root-mean-square metres that each view's points move between two sets of poses."""
    moves = (
        apply(b, patch.points) - apply(a, patch.points) for patch, a, b in zip(patches, before, after, strict=True)
    )
    return np.array([np.sqrt(np.square(move).sum(axis=1).mean()) for move in moves])


def _placed(patches: Sequence[Patch], poses: Floats) -> Floats:
    return np.vstack([apply(placed, patch.points) for patch, placed in zip(patches, poses, strict=True)])


def _best_move(source: Floats, target: Floats) -> Floats:
    """The rigid move that best takes (n, 3) points to others."""
    start = source.mean(axis=0)
    end = target.mean(axis=0)
    turn = Rotation.align_vectors(target - end, source - start)[0]
    return pose(end - turn.apply(start), turn.as_rotvec())


def matches(one: Patch, other: Patch, other_from_one: Floats, reach: float) -> Matches:
    """Of a sample of one view's points, each with the nearest of the other's within `reach`."""
    some = one.part(np.linspace(0, len(one.points) - 1, min(len(one.points), _SAMPLES)).astype(int))
    turn = other_from_one[:3, :3]
    moved = apply(other_from_one, some.points)
    gaps, nearest = map(np.asarray, other.tree.query(moved, distance_upper_bound=reach))
    in_reach = gaps <= reach
    partners = other.part(np.where(in_reach, nearest, 0))
    face_alike = np.sum(partners.normals * (some.normals @ turn.T), axis=1) > _ALIKE
    kept = in_reach & face_alike
    points = some.points[kept]
    moved = moved[kept]
    partners = partners.part(kept)
    rows = np.hstack([_with_scale(points, partners.normals @ turn), -_with_scale(moved, partners.normals)])
    misfits = np.sum((moved - partners.points) * partners.normals, axis=1)
    # Shorter depths also shrink the noise, which is no better fit. So a misfit counts against its own two scales.
    rows[:, _SCALES] -= misfits[:, None] / 2
    return Matches(rows, misfits, points, partners.points)


def _with_scale(points: Floats, normals: Floats) -> Floats:
    """(n, 7): the `sensitivities` to a shift and a turn, and then to the depth's scale."""
    return np.column_stack([sensitivities(points, normals), np.sum(points * normals, axis=1)])
