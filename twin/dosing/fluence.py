"""What light each patch of skin gets."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats, Ints, Mask
from twin.face.regions.region import Skin
from twin.geometry.surface import Target, hits
from twin.settings.laser import LaserSettings
from twin.settings.spot import Spot

_SELF_SHADOW = 0.0005  # a ray that ends this near its sample has reached it
_MOST_SPREAD = 1.6  # times its reach that a spot is followed over sloping skin
_EDGE_RAYS = 48


@dataclass(frozen=True, eq=False)
class Pulses:
    """Pulses that left: (n,) times and energies, (n, 4, 4) `scan_from_tool`, and (n, 3) spots, NaN for a miss."""

    times: Floats
    energies: Floats
    poses: Floats
    spots: Floats

    def __len__(self) -> int:
        return len(self.times)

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


def near_beams(points: Floats, spots: Floats, axes: Floats, reach: float) -> tuple[Ints, Ints, Floats]:
    """Pairs of a point and a beam whose light may reach it, and the point's (k, 2) place across that beam.

    The beams land at (m, 3) `spots`, and have (m, 3, 2) `axes` across them.
    """
    landed = np.flatnonzero(np.isfinite(spots).all(axis=1))
    tree = cKDTree(points, balanced_tree=False)
    pairs = tree.sparse_distance_matrix(cKDTree(spots[landed]), _MOST_SPREAD * reach, output_type="ndarray")
    point = pairs["i"]
    beam = landed[pairs["j"]]
    return point, beam, np.einsum("ni,nij->nj", points[point] - spots[beam], axes[beam])


def times_hit(points: Floats, at_spots: Floats, spot: Spot) -> Ints:
    """How many spots hold each of the (n, 3) points, shadows aside. `at_spots` are (m, 4, 4) poses of the tool."""
    point, _, across = near_beams(points, at_spots[:, :3, 3], at_spots[:, :3, :2], spot.reach)
    return np.bincount(point[spot.lights(across)], minlength=len(points))


def expose(skin: Skin, pulses: Pulses, laser: LaserSettings, surface: Target) -> Exposure:
    """Fluence by the beam's profile and the cosine of incidence, wherever `surface` casts no shadow."""
    spot = laser.spot
    sample, pulse, across = near_beams(skin.points, pulses.spots, pulses.poses[:, :3, :2], spot.reach)
    in_beam = spot.fluence(across) > 0
    sample = sample[in_beam]
    pulse = pulse[in_beam]
    across = across[in_beam]
    ways = pulses.poses[pulse, :3, 2]
    points = skin.points[sample]
    depths = np.einsum("ij,ij->i", points - pulses.poses[pulse, :3, 3], ways)
    lit = surface.ranges(points - depths[:, None] * ways, ways) > depths - _SELF_SHADOW
    cosines = np.abs(np.einsum("ij,ij->i", skin.normals[sample], ways))
    fluences = pulses.energies[pulse] * spot.fluence(across) * cosines
    return Exposure(len(skin.points), sample[lit], pulse[lit], fluences[lit], spot.lights(across[lit]))


def beam_rays(scan_from_tool: Floats, laser: LaserSettings, count: int = 300) -> tuple[Floats, Floats, Floats]:
    """For (n, 4, 4) poses, the (n, rays, 3) origins and directions of each beam's rays; and each ray's share of it."""
    starts, shares = _rays(laser.spot, count)
    origins = np.einsum("nij,rj->nri", scan_from_tool[:, :3, :2], starts) + scan_from_tool[:, None, :3, 3]
    return origins, np.broadcast_to(scan_from_tool[:, None, :3, 2], origins.shape), shares


@cache
def _rays(spot: Spot, count: int) -> tuple[Floats, Floats]:
    """(n, 2) starts across the beam, and each ray's share of the energy. A ring with no share marks the very edge."""
    inner = spot.samples(count)
    shares = spot.fluence(inner)
    return np.vstack([inner, spot.rim(_EDGE_RAYS)]), np.pad(shares / shares.sum(), (0, _EDGE_RAYS))


def landings(pulses: Pulses, laser: LaserSettings, surface: Target, count: int = 300) -> tuple[Floats, Floats]:
    """Where the rays of each pulse land, (n, rays, 3) with NaN for a miss, and the (n, rays) joules of each."""
    origins, ways, shares = beam_rays(pulses.poses, laser, count)
    points = hits(surface, origins.reshape(-1, 3), ways.reshape(-1, 3))
    return points.reshape(origins.shape), pulses.energies[:, None] * shares
