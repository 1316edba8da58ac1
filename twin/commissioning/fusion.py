"""One mesh from several views of a face."""

from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Floats
from twin.commissioning.colouring import coloured
from twin.commissioning.overlap import COARSE_TO_FINE, overlap, settle, shifts
from twin.commissioning.survey import HeadViews, Station
from twin.commissioning.views import joined
from twin.face.scan.cloud_cleaning import OrientedPoints, means
from twin.face.scan.cloud_meshing import heights_over, meshed
from twin.geometry.frames import unit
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
_STEP = 0.0015  # metres between vertices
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
    cube = np.unique(cloud.points // _STEP, axis=0, return_inverse=True)[1].ravel()  # to average views that overlap
    samples = OrientedPoints(
        means(cloud.points, cube), unit(means(cloud.normals, cube)), np.full(cube.max() + 1, _SUPPORT)
    )
    mesh = meshed(samples, _STEP, face_outwards=True).without_fragments(np.empty((0, 3)), gap=1e-6)[0]
    return FaceScan(
        surface=replace(mesh, colours=coloured(mesh, [view.frame for view in seen.views], poses)),
        shifts=shifts(seen.patches, measured, poses),
        agreement=np.array([np.sum(np.abs(some) < _AGREES) / max(len(some), 1) for some in misfits]),
        rms=float(np.sqrt(np.mean(heights_over(samples, cloud.points[::5]) ** 2))),
    )
