"""What light each patch of skin gets."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats, Ints, Mask
from twin.face.regions.region import Skin
from twin.geometry.surface import Target, hits
from twin.settings.laser import LaserSettings
from twin.settings.spot import Spot

_SELF_SHADOW = 0.0005  # a ray that ends this near its sample has reached it
_MOST_SPREAD = 1.6  # times its reach that a spot is followed over sloping skin
_GRAZING = 0.1  # the cosine of an incidence at which skin gets next to no light
_EDGE_RAYS = 48
_ONES = np.ones(3)


@dataclass(frozen=True, eq=False)
class Pulses:
    """Pulses that left: (n,) times and energies, (n, 4, 4) `scan_from_tool`, and (n, 3) spots, NaN for a miss."""

    times: Floats
    energies: Floats
    poses: Floats
    spots: Floats

    def __len__(self) -> int:
        return len(self.times)

    @property
    def at_spots(self) -> Floats:
        """(n, 4, 4) poses, each moved down its beam to its spot."""
        at_spots = self.poses.copy()
        at_spots[:, :3, 3] = self.spots
        return at_spots

    def only(self, which: Mask | Ints) -> "Pulses":
        return Pulses(self.times[which], self.energies[which], self.poses[which], self.spots[which])


@dataclass(frozen=True, eq=False)
class Exposure:
    """The light on `size` samples of skin: a row for each pair of a sample and a pulse that reached it."""

    size: int
    samples: Ints
    pulses: Ints
    fluences: Floats
    in_spot: Mask

    @property
    def fluence(self) -> Floats:
        """J/m² at each sample, summed over the pulses."""
        return np.bincount(self.samples, self.fluences, self.size).astype(float)

    def counts(self, of_pulses: Mask | None = None) -> Ints:
        """How many spots reached each sample."""
        rows = self.in_spot if of_pulses is None else self.in_spot & of_pulses[self.pulses]
        return np.bincount(self.samples[rows], minlength=self.size)


class Lit(NamedTuple):
    """Each pair of a point and a pulse that lights it: their (k,) numbers, and the (k, 2) place `across` the beam."""

    points: Ints
    pulses: Ints
    across: Floats


def lit_by(
    points: Floats | cKDTree, at_spots: Floats, spot: Spot, normals: Floats | None = None, wider: float = 0.0
) -> Lit:
    """The one test of what pulses light, among (n, 3) points of skin or a tree of them.

    `at_spots` are (m, 4, 4) poses of the tool, each moved down its beam to the skin, or to NaN for a miss. Each spot is
    taken `wider` metres wider all round. Given its `normals`, skin that faces away from a beam is not lit by it.
    """
    spots = at_spots[:, :3, 3]
    places = points.data if isinstance(points, cKDTree) else points
    farthest = _MOST_SPREAD * max(spot.reach, spot.rim_reach(wider))
    if len(spots) == 1:  # for which no tree pays
        offsets = places - spots
        (point,) = (np.square(offsets).dot(_ONES) <= farthest**2).nonzero()
        pulse = np.zeros(len(point), int)
        across = offsets.take(point, axis=0).dot(at_spots[0, :3, :2])
    else:
        landed = np.flatnonzero(np.isfinite(spots).all(axis=1))
        tree = points if isinstance(points, cKDTree) else cKDTree(points, balanced_tree=False)
        pairs = tree.sparse_distance_matrix(cKDTree(spots[landed]), farthest, output_type="ndarray")
        point, pulse = pairs["i"], landed[pairs["j"]]
        across = np.einsum("ni,nij->nj", places[point] - spots[pulse], at_spots[:, :3, :2].take(pulse, axis=0))
    (lit,) = spot.lights(across, wider).nonzero()
    if normals is not None:
        lit = lit[faces(normals.take(point[lit], axis=0), at_spots[:, :3, 2].take(pulse[lit], axis=0))]
    return Lit(point[lit], pulse[lit], across.take(lit, axis=0))


def faces(normals: Floats, beams: Floats) -> Mask:
    """Whether skin with each of the (n, 3) normals faces its beam, which the far side of the nose does not."""
    return np.asarray(-np.vecdot(normals, beams) > _GRAZING)


def times_hit(points: Floats | cKDTree, at_spots: Floats, spot: Spot, normals: Floats | None = None) -> Ints:
    """(n,) how many pulses light each point, by `lit_by`."""
    count = points.n if isinstance(points, cKDTree) else len(points)
    return np.bincount(lit_by(points, at_spots, spot, normals).points, minlength=count)


def expose(skin: Skin, pulses: Pulses, laser: LaserSettings, surface: Target) -> Exposure:
    """Fluence by the beam's profile and the cosine of incidence, wherever `surface` casts no shadow."""
    spot = laser.spot
    sample, pulse, across = lit_by(skin.points, pulses.at_spots, spot, wider=spot.least_reach - spot.radius)
    ways = pulses.poses[pulse, :3, 2]
    points = skin.points[sample]
    depths = np.einsum("ij,ij->i", points - pulses.poses[pulse, :3, 3], ways)
    lit = surface.ranges(points - depths[:, None] * ways, ways) > depths - _SELF_SHADOW
    cosines = np.abs(np.einsum("ij,ij->i", skin.normals[sample], ways))
    fluences = pulses.energies[pulse] * spot.fluence(across) * cosines
    return Exposure(len(skin.points), sample[lit], pulse[lit], fluences[lit], spot.lights(across[lit]))


def beam_rays(scan_from_tool: Floats, laser: LaserSettings, count: int = 300) -> tuple[Floats, Floats, Floats]:
    """For (n, 4, 4) poses, the (n, rays, 3) origins and directions of each beam's rays; and each ray's share of it."""
    starts, shares = ray_starts(laser.spot, count)
    origins = starts @ scan_from_tool[:, :3, :2].swapaxes(1, 2) + scan_from_tool[:, None, :3, 3]
    return origins, np.broadcast_to(scan_from_tool[:, None, :3, 2], origins.shape), shares


@cache
def ray_starts(spot: Spot, count: int) -> tuple[Floats, Floats]:
    """(n, 2) starts across the beam, and each ray's share of the energy. A ring with no share marks the very edge."""
    inner = spot.samples(count)
    shares = spot.fluence(inner)
    return np.vstack([inner, spot.rim(_EDGE_RAYS)]), np.pad(shares / shares.sum(), (0, _EDGE_RAYS))


def landings(pulses: Pulses, laser: LaserSettings, surface: Target, count: int = 300) -> tuple[Floats, Floats]:
    """Where the rays of each pulse land, (n, rays, 3) with NaN for a miss, and the (n, rays) joules of each."""
    origins, ways, shares = beam_rays(pulses.poses, laser, count)
    points = hits(surface, origins.reshape(-1, 3), ways.reshape(-1, 3))
    return points.reshape(origins.shape), pulses.energies[:, None] * shares
