"""One mesh from several views of a face."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree
from skimage.measure import marching_cubes

from twin.arrays import Floats
from twin.commissioning.colouring import coloured
from twin.commissioning.overlap import COARSE_TO_FINE, overlap, settle, shifts
from twin.commissioning.survey import HeadViews, Station
from twin.commissioning.views import joined
from twin.geometry.surface import Surface
from twin.settings.cell import Cell

# The handpiece hides a strip of each view, towards the crown. The rolls turn that strip off the forehead.
STATIONS = (
    Station(0, 42),
    Station(-48, 38, 55),
    Station(-48, 8, 20),
    Station(-38, -20),
    Station(0, -28),
    Station(38, -20),
    Station(48, 8, -20),
    Station(48, 38, -55),
    Station(0, 10),
)
_VOXEL = 0.0015  # metres
_BLEND = 0.0011  # metres: the σ of the weights on a place's neighbours
_NEIGHBOURS = 12
_SUPPORT = 0.0025  # metres from a measured point, beyond which no skin is made up
_COMPARED = 0.005  # metres within which two views' points count as overlapping
_AGREES = 0.001  # and as agreeing
_LEAST_AGREEING = 0.85  # share of each view's overlap


@dataclass(frozen=True, eq=False)
class FaceScan:
    """A fused scan, with its `surface` in `base`.

    For each view, `shifts` are the metres that it was moved to fit the others, and `agreement` the share of its overlap
    with them that then agrees. `rms` is the metres between the measured points and the surface.
    """

    surface: Surface
    shifts: Floats
    agreement: Floats
    rms: float

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why it must not be used."""
        if (self.agreement >= _LEAST_AGREEING).all():
            return ()
        return ("The views do not show one shape. Ask the subject to lie still, clear the view, and scan again.",)


def fuse(cell: Cell, seen: HeadViews) -> FaceScan:
    """Each view is fitted to the others first, since a living head does not keep still between them."""
    measured = seen.base_from_flanges @ np.array(cell.camera.flange_from_camera)
    poses = settle(seen.patches, measured, COARSE_TO_FINE[2:])
    misfits = overlap(seen.patches, poses, _COMPARED).misfits
    cloud = joined(seen.patches, poses)
    skin = _Skin(cloud.points, cloud.normals)
    mesh = skin.mesh()
    return FaceScan(
        surface=replace(mesh, colours=coloured(mesh, [view.frame for view in seen.views], poses)),
        shifts=shifts(seen.patches, measured, poses),
        agreement=np.array([np.sum(np.abs(some) < _AGREES) / max(len(some), 1) for some in misfits]),
        rms=float(np.sqrt(np.mean(skin.height(skin.points[::5]) ** 2))),
    )


class _Skin:
    """The surface of (n, 3) points with normals, by implicit moving least squares."""

    def __init__(self, points: Floats, normals: Floats) -> None:
        self.points = points
        self._normals = normals
        self._tree = cKDTree(points)

    def height(self, places: Floats) -> Floats:
        """(n,) metres above the skin: a blend of the heights above the nearest points' planes."""
        gaps, nearest = map(np.asarray, self._tree.query(places, _NEIGHBOURS))
        heights = np.einsum("nkj,nkj->nk", places[:, None] - self.points[nearest], self._normals[nearest])
        weights = np.exp((gaps[:, :1] ** 2 - gaps**2) / (2 * _BLEND**2))
        return np.asarray(np.average(heights, axis=1, weights=weights))

    def mesh(self) -> Surface:
        """Outward triangles, with a hole wherever no view saw skin."""
        corner = self.points.min(axis=0) - 5 * _VOXEL
        cells = np.rint((self.points - corner) / _VOXEL).astype(int)
        band = np.zeros(cells.max(axis=0) + 6, bool)
        band[tuple(cells.T)] = True
        band = ndimage.maximum_filter(band, 7)
        # Where the band's inner side meets this filling lies a false surface, which has no support.
        volume = np.full(band.shape, _VOXEL, np.float32)
        places = corner + _VOXEL * np.argwhere(band)
        volume[band] = np.concatenate([self.height(some) for some in np.array_split(places, 16)])
        vertices, faces, _, _ = marching_cubes(volume, 0.0, allow_degenerate=False)
        whole = Surface(corner + _VOXEL * vertices.astype(float), faces)
        supported = np.asarray(self._tree.query(whole.vertices)[0]) < _SUPPORT
        skin = whole.part(faces[supported[faces].all(axis=1)])
        return skin.without_fragments(np.empty((0, 3)), gap=1e-6)[0]
