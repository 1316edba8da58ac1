"""Take the walls, the floor and the couch out of a cloud. Each ends where it stops being flat."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from twin.arrays import Floats, Mask
from twin.face.scan.cloud_cleaning import OrientedPoints, quick_tree
from twin.geometry.surface import one_per_voxel

_THICKNESS = 0.005  # m either side of a plane
_SPREAD = 0.045  # m, the deviation along a wall's narrower side; no flat part of a head comes near it
_CUBE = 0.008  # m. A wall is in one piece if cubes of this side join it up, and its rim is as wide
_MOST_PLANES = 5
_VOTERS = 4000  # samples that vote on a plane
_CANDIDATES = 200  # of those, the ones whose tangent planes are voted on
_LEAST_VOTES = 0.08  # share of the voters
_PARALLEL = 0.9  # cosine between a plane's normal and that of a sample on it


class _Plane(NamedTuple):
    """A point of a plane, and its unit normal."""

    centre: Floats
    normal: Floats

    def is_near(self, samples: OrientedPoints) -> Mask:
        return np.asarray(np.abs((samples.points - self.centre) @ self.normal) < _THICKNESS)

    def holds(self, samples: OrientedPoints) -> Mask:
        return np.asarray(self.is_near(samples) & (np.abs(samples.normals @ self.normal) > _PARALLEL))


def without_walls(
    samples: OrientedPoints, is_person: Callable[[Floats], bool] = lambda _: False, seed: int = 0
) -> OrientedPoints:
    """Less each flat piece that is wider than a face, unless `is_person` says so of its (n, 3) points."""
    random = np.random.default_rng(seed)
    for _ in range(_MOST_PLANES):
        if len(samples.points) == 0:
            break
        for plane in _likely_planes(samples, random):
            walls = [piece for piece in _wide_pieces(samples.points[plane.holds(samples)]) if not is_person(piece)]
            if walls:
                gone = plane.is_near(samples)
                gone[gone] = quick_tree(np.vstack(walls)).query(samples.points[gone])[0] < 2 * _CUBE
                samples = samples.only(~gone)
                break
        else:
            break
    return samples


def _likely_planes(samples: OrientedPoints, random: np.random.Generator) -> Iterator[_Plane]:
    """By RANSAC: the tangent plane with most votes, refitted, and then the like among the voters that are left."""
    voters = samples.only(random.integers(len(samples.points), size=_VOTERS))
    candidates = voters.only(np.arange(_CANDIDATES))
    votes = np.array([_Plane(*one).holds(voters) for one in zip(candidates.points, candidates.normals, strict=True)])
    for _ in range(_MOST_PLANES):
        on = votes[votes.sum(axis=1).argmax()].copy()
        votes[:, on] = False
        for _ in range(4):
            if on.mean() < _LEAST_VOTES:
                return
            plane = _Plane(voters.points[on].mean(axis=0), np.linalg.eigh(np.cov(voters.points[on].T))[1][:, 0])
            on = plane.holds(voters)
        yield plane


def _wide_pieces(points: Floats) -> Iterator[Floats]:
    """The connected pieces of (n, 3) points on a plane that are wider than a face, with a point to each cube."""
    points = points[one_per_voxel(points, _CUBE)[0]]
    pairs = quick_tree(points).query_pairs(2 * _CUBE, output_type="ndarray")
    _, numbers = connected_components(coo_array((np.ones(len(pairs)), pairs.T), (len(points),) * 2), directed=False)
    for number in np.flatnonzero(np.bincount(numbers) * _CUBE**2 > _SPREAD**2):
        piece = points[numbers == number]
        if np.linalg.eigvalsh(np.cov(piece.T))[1] > _SPREAD**2:
            yield piece
