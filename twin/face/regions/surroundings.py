"""Samples of all the skin near some points, whichever region it belongs to."""

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats
from twin.face.face import Face
from twin.face.regions.region import Skin
from twin.geometry.frames import unit
from twin.geometry.surface import Surface

_COARSE = 0.004  # m between the points that stand for a region


def round_regions(face: Face, reach: float, spacing: float) -> Skin:
    """On the face's regions, and about `reach` metres round them."""
    regions = face.regions.values()
    inner = [region.skin(face.surface, _COARSE).points for region in regions]
    return skin_near(face.surface, np.vstack([*inner, *(region.outline for region in regions)]), reach, spacing)


def skin_near(surface: Surface, points: Floats, reach: float, spacing: float) -> Skin:
    """Within `reach` of the (n, 3) points: one sample for each cube of that side, with all the area that is in it."""
    tree = cKDTree(points)
    corners = surface.vertices[surface.faces]
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    near = tree.query(corners.mean(axis=1), distance_upper_bound=reach + sides.max())[0] < reach + sides
    corners = corners[near]
    spans = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
    cuts = np.ceil(sides[near] / (0.7 * spacing)).astype(int)
    pieces = [np.empty((0, 3))]
    of_pieces = [np.empty((0, 3))]
    for count in np.unique(cuts[cuts > 0]):
        pieces.append((_middles(count) @ corners[cuts == count]).reshape(-1, 3))
        of_pieces.append(np.repeat(spans[cuts == count] / count**2, count**2, axis=0))
    middles, spans = np.vstack(pieces), np.vstack(of_pieces)
    areas = np.linalg.norm(spans, axis=1)
    cubes = np.floor((middles - points[:1].sum(axis=0)) / spacing).astype(np.int64) @ [1 << 40, 1 << 20, 1]
    cube = np.unique(cubes, return_inverse=True)[1]
    sums = np.column_stack([np.bincount(cube, column) for column in (*(middles.T * areas), *spans.T, areas)])
    sums = sums[np.linalg.norm(sums[:, 3:6], axis=1) > 0]
    centres = sums[:, :3] / sums[:, 6:]
    kept = np.isfinite(tree.query(centres, distance_upper_bound=reach)[0])
    return Skin(centres[kept], unit(sums[kept, 3:6]), sums[kept, 6])


def _middles(cuts: int) -> Floats:
    """(cuts², 3) barycentric middles of the equal triangles that one is cut into."""
    upright = [(i + 1 / 3, j + 1 / 3) for i in range(cuts) for j in range(cuts - i)]
    inverted = [(i + 2 / 3, j + 2 / 3) for i in range(cuts) for j in range(cuts - i - 1)]
    shares = np.array(upright + inverted) / cuts
    return np.column_stack([shares, 1 - shares.sum(axis=1)])
