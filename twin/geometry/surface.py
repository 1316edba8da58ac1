"""A triangle mesh that rays can be cast at."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from embreex import mesh_construction, rtcore_scene
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from twin.arrays import Floats, Ints, Mask
from twin.geometry.frames import unit
from twin.geometry.texture import Texture


@dataclass(frozen=True, eq=False)
class Surface:
    """A triangle mesh: (n, 3) vertices in metres, (m, 3) faces, and optionally (n, 3) colours from 0 to 255.

    With a `texture`, the colours are what it shows at the vertices.
    """

    vertices: Floats
    faces: Ints
    colours: Ints | None = None
    texture: Texture | None = None

    def __reduce__(self) -> tuple[type["Surface"], tuple[Floats, Ints, Ints | None]]:
        """A copy for another process leaves the texture behind, and builds its own index for Embree."""
        return Surface, (self.vertices, self.faces, self.colours)

    @cached_property
    def _embree(self) -> tuple[rtcore_scene.EmbreeScene, Floats]:
        # Embree works in single precision, so a scan far from its origin is centred first.
        centre = self.vertices.mean(axis=0)
        scene = rtcore_scene.EmbreeScene(robust=True)
        mesh_construction.TriangleMesh(scene, (self.vertices - centre).astype(np.float32), self.faces.astype(np.int32))
        return scene, centre

    def ranges(self, origins: Floats, directions: Floats) -> Floats:
        """(n,) multiples of each direction to its first hit, infinite for a miss. Either argument may be one vector."""
        scene, starts, ways = self._rays(origins, directions)
        found = scene.run(starts, ways, query="DISTANCE").astype(float)
        found[found > 1e30] = np.inf
        return np.asarray(found)

    def cast(self, origins: Floats, directions: Floats) -> tuple[Floats, Floats]:
        """Where each ray first hits, and the unit normal there on the ray's side. Both are NaN for a miss."""
        scene, starts, ways = self._rays(origins, directions)
        found = scene.run(starts, ways, output=1)
        hit = (found["primID"] >= 0)[:, None]
        normals = unit(np.where(hit, found["Ng"], np.nan).astype(float))
        normals *= -np.sign(np.sum(normals * ways, axis=1, keepdims=True))
        return origins + np.where(hit, found["tfar"][:, None], np.nan) * directions, normals

    def dropped(self, points: Floats, normal: Floats, within: float) -> Floats:
        """The (n, 3) points, moved along the normal onto the surface wherever that is `within` so many metres."""
        landed, _ = self.cast(points + within * normal, -normal)
        return np.where((np.linalg.norm(landed - points, axis=1) < within)[:, None], landed, points)

    def triangles_hit(self, origins: Floats, directions: Floats) -> tuple[Floats, Ints, Floats]:
        """The `ranges`, the (n,) triangles that are hit, and the (n, 3) barycentric shares of their corners there."""
        scene, starts, ways = self._rays(origins, directions)
        found = scene.run(starts, ways, output=1)
        hit = found["primID"] >= 0
        u, v = (np.where(hit, found[key], 0) for key in ("u", "v"))
        return np.where(hit, found["tfar"], np.inf), np.maximum(found["primID"], 0), np.column_stack([1 - u - v, u, v])

    def colours_hit(self, origins: Floats, directions: Floats) -> tuple[Floats, Floats]:
        """The `ranges`, and the (n, 3) colours there from 0 to 255. Those are NaN for a miss, or if it has none."""
        ranges, triangles, shares = self.triangles_hit(origins, directions)
        colours = np.full((len(ranges), 3), np.nan, np.float32)
        if self.colours is None:
            return ranges, colours
        hit = np.isfinite(ranges)
        triangles = triangles[hit]
        shares = shares[hit]
        corners = self.colours.take(self.faces.take(triangles, axis=0), axis=0).astype(np.float32)
        seen = (shares[:, None] @ corners)[:, 0]
        if self.texture is not None:
            self.texture.paint(seen, triangles, shares)
        colours[hit] = seen
        return ranges, colours

    def _rays(self, origins: Floats, directions: Floats) -> tuple[rtcore_scene.EmbreeScene, Floats, Floats]:
        scene, centre = self._embree
        rays = np.empty((2, max(origins.size, directions.size) // 3 if origins.size else 0, 3), np.float32)
        rays[0] = origins - centre
        rays[1] = directions
        return scene, rays[0], rays[1]

    def distance_from(self, points: Floats) -> Floats:
        """(n,) metres from a few points to the surface, to about 2 %: the shortest of rays in all directions."""
        heights = np.linspace(-1, 1, 200)
        angles = np.arange(200) * np.pi * (3 - 5**0.5)
        across = np.sqrt(1 - heights**2)
        ways = np.tile(np.column_stack([across * np.cos(angles), across * np.sin(angles), heights]), (len(points), 1))
        back = 1e-4  # so that a point exactly on the surface still hits it
        ranges = self.ranges(np.repeat(points, 200, axis=0) - back * ways, ways)
        nearest: Floats = np.maximum(ranges.reshape(len(points), -1).min(axis=1) - back, 0)
        return nearest

    def vertex_normals(self) -> Floats:
        """(n, 3) unit normals, from the triangles round each vertex by their areas. Zero where there are none."""
        first, second, third = self.vertices[self.faces].transpose(1, 0, 2)
        sums = np.zeros(self.vertices.shape)
        np.add.at(sums, self.faces, np.cross(second - first, third - first)[:, None])
        return np.asarray(sums / np.linalg.norm(sums, axis=1, keepdims=True).clip(1e-30))

    def joined(self, other: "Surface") -> "Surface":
        """Both surfaces as one, without colours."""
        faces = np.vstack([self.faces, other.faces + len(self.vertices)])
        return Surface(np.vstack([self.vertices, other.vertices]), faces)

    def samples(self, spacing: float) -> Floats:
        """Points that leave none of the surface farther than about `spacing` from one, however it is meshed."""
        corners = self.vertices[self.faces]
        longest = np.sqrt(np.square(corners - np.roll(corners, 1, axis=1)).sum(axis=2).max(axis=1))
        cuts = np.minimum(np.ceil(longest / (1.5 * spacing)), 64).astype(int)
        points = [self.vertices]
        for count in np.unique(cuts[cuts > 1]):
            shares = np.array([(i, j, count - i - j) for i in range(count) for j in range(count + 1 - i)]) / count
            points.append((shares @ corners[cuts == count]).reshape(-1, 3))
        every = np.vstack(points)
        return every[one_per_voxel(every, spacing / 2)[0]]

    def without_fragments(self, anchors: Floats, gap: float = 0.004) -> tuple["Surface", int]:
        """The surface less its small loose pieces, and their number.

        A piece stays if it comes within `gap` of a large one (lashes, eyeballs) or is nearest to one of the anchors.
        """
        _, welded = one_per_voxel(self.vertices, 1e-5)
        corners = welded[self.faces]
        edges = coo_array(
            (np.ones(2 * len(corners), bool), (np.repeat(corners[:, 0], 2), corners[:, 1:].ravel())),
            shape=(welded.max() + 1,) * 2,
        )
        count, labels = connected_components(edges, directed=False)
        piece = labels[welded]
        if count == 1:
            return self, 0
        a, b, c = self.vertices[self.faces].transpose(1, 0, 2)
        areas = np.bincount(piece[self.faces[:, 0]], np.linalg.norm(np.cross(b - a, c - a), axis=1), count)
        kept = areas > 0.05 * areas.max()
        kept[[piece[np.square(self.vertices - anchor).sum(axis=1).argmin()] for anchor in anchors]] = True
        loose = ~kept[piece]
        near = cKDTree(self.vertices[~loose]).query(self.vertices[loose], distance_upper_bound=gap)[0] < gap
        kept[piece[loose][near]] = True
        return self.only(kept[piece[self.faces[:, 0]]]), int(np.sum(~kept & (areas > 0)))

    def only(self, kept: Mask) -> "Surface":
        """The marked faces, with their part of the texture."""
        texture = None if self.texture is None else self.texture.only(np.flatnonzero(kept))
        return replace(self.part(self.faces[kept]), texture=texture)

    def part(self, faces: Ints) -> "Surface":
        """The given faces, with only the vertices that they use, and no texture."""
        used = np.zeros(len(self.vertices), bool)
        used[faces] = True
        renumbered = (np.cumsum(used) - 1)[faces]
        colours = None if self.colours is None else self.colours[used]
        return Surface(self.vertices[used], renumbered.reshape(-1, 3), colours)

    def coarsened(self, most_faces: int) -> "Surface":
        """For display: neighbouring vertices merged until at most that many faces are left."""
        surface = self
        voxel = 0.0012
        while len(surface.faces) > most_faces:
            first, merged = one_per_voxel(self.vertices, voxel)
            sums = np.column_stack([np.bincount(merged, axis) for axis in self.vertices.T])
            faces = merged[self.faces]
            faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
            colours = None if self.colours is None else self.colours[first]
            surface = Surface(sums / np.bincount(merged)[:, None], faces, colours)
            voxel = voxel * 1.4
        return surface


def one_per_voxel(points: Floats, size: float) -> tuple[Ints, Ints]:
    """The index of one point in each occupied cube, and each point's cube."""
    cells = np.floor((points - points.min(axis=0)) / size).astype(np.int64) & (2**21 - 1)
    keys = (cells[:, 0] << 42) | (cells[:, 1] << 21) | cells[:, 2]
    _, first, cube = np.unique(keys, return_index=True, return_inverse=True)
    return first, cube


@dataclass(frozen=True, eq=False)
class Covered:
    """A surface with another on top. Rays go to each in turn, which spares building the large one's index twice."""

    under: Surface
    over: Surface

    def ranges(self, origins: Floats, directions: Floats) -> Floats:
        """As `Surface.ranges`."""
        return np.asarray(np.minimum(self.under.ranges(origins, directions), self.over.ranges(origins, directions)))


class Target(Protocol):
    """What stops a ray."""

    def ranges(self, origins: Floats, directions: Floats) -> Floats: ...


def hits(target: Target, origins: Floats, directions: Floats) -> Floats:
    """(n, 3) points where the rays first hit, NaN for a miss."""
    ranges = target.ranges(origins, directions)
    return np.asarray(origins + np.where(np.isfinite(ranges), ranges, np.nan)[:, None] * directions)
