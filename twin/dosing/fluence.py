"""What light each patch of skin gets."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats, Ints, Mask
from twin.dosing.beam import profile, rays
from twin.face.regions import Skin
from twin.face.surface import Target, hits
from twin.settings.laser import LaserSettings

_SELF_SHADOW = 0.0005  # a ray that ends this near its sample has reached it


@dataclass(frozen=True, eq=False)
class Pulses:
    """(n,) times and energies, (n, 4, 4) `scan_from_tool`, and the (n, 3) spots, which are NaN for a miss."""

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
    """A row for each pair of a skin sample and a pulse whose light reached it."""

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


def near_beams(points: Floats, spots: Floats, beams: Floats, reach: float) -> tuple[Ints, Ints, Floats]:
    """Pairs of a point and a beam whose axis passes within `reach` of it near its spot, and that distance."""
    landed = np.flatnonzero(np.isfinite(spots).all(axis=1))
    trees = cKDTree(points, balanced_tree=False), cKDTree(spots[landed])
    pairs = trees[0].sparse_distance_matrix(trees[1], 1.6 * reach, output_type="ndarray")
    point, beam = pairs["i"], landed[pairs["j"]]
    along = np.einsum("ij,ij->i", points[point] - spots[beam], beams[beam])
    off_axis = np.sqrt(np.maximum(pairs["v"] ** 2 - along**2, 0))
    within = off_axis <= reach
    return point[within], beam[within], off_axis[within]


def expose(skin: Skin, pulses: Pulses, laser: LaserSettings, surface: Target) -> Exposure:
    """Fluence by the beam's profile and the cosine of incidence, wherever `surface` casts no shadow."""
    beams, apertures = pulses.poses[:, :3, 2], pulses.poses[:, :3, 3]
    sample, pulse, off_axis = near_beams(skin.points, pulses.spots, beams, laser.reach)
    ways, points = beams[pulse], skin.points[sample]
    depths = np.einsum("ij,ij->i", points - apertures[pulse], ways)
    lit = surface.ranges(points - depths[:, None] * ways, ways) > depths - _SELF_SHADOW
    cosines = np.abs(np.einsum("ij,ij->i", skin.normals[sample], ways))
    fluences = pulses.energies[pulse] * profile(laser, off_axis) * cosines
    return Exposure(len(skin.points), sample[lit], pulse[lit], fluences[lit], off_axis[lit] <= laser.radius)


def beam_rays(scan_from_tool: Floats, laser: LaserSettings, count: int = 300) -> tuple[Floats, Floats, Floats]:
    """For (n, 4, 4) poses, the (n, rays, 3) origins and directions of each beam's rays; and each ray's share of it."""
    starts, shares = rays(laser, count)
    origins = np.einsum("nij,rj->nri", scan_from_tool[:, :3, :3], starts) + scan_from_tool[:, None, :3, 3]
    return origins, np.broadcast_to(scan_from_tool[:, None, :3, 2], origins.shape), shares


def landings(pulses: Pulses, laser: LaserSettings, surface: Target, count: int = 300) -> tuple[Floats, Floats]:
    """Where the rays of each pulse land, (n, rays, 3) with NaN for a miss, and the (n, rays) joules of each."""
    origins, ways, shares = beam_rays(pulses.poses, laser, count)
    points = hits(surface, origins.reshape(-1, 3), ways.reshape(-1, 3))
    return points.reshape(origins.shape), pulses.energies[:, None] * shares
