"""The handpiece as the camera sees it.

It is in every frame, so it must be masked, and its nozzle shows whether the camera is where it was calibrated.
"""

from functools import cache

import numpy as np

from twin.arrays import Floats, Ints, Mask
from twin.devices import D405, D405_RANGE, TRACKING_STEP, Lens, pixel_rays
from twin.geometry.frames import apply
from twin.robot.handpiece import Handpiece, handpiece_of
from twin.settings.cell import Cell

NOZZLE_SLIP = 0.0008  # m by which the nozzle may be seen out of place
NOZZLE_MIDDLE = np.array([0.0, 0.0, -0.032])  # of the part that is measured, in the tool frame
_HALF_LENGTH = 0.028
_MASK = (0.009, 0.003)  # metres round the handpiece and past its end, for noise and for a camera that was knocked
_SEARCH = 0.012  # metres outside the nozzle
# The nozzle is seen if this share of its tracked pixels have a depth. A thin one has so few that a fixed count fails.
_LEAST_SHARE = 0.4
_LEAST_POINTS = (4, 8)  # however thin it is, since there are three unknowns; and however thick
_DAMPING = 0.05 * np.eye(3)  # holds at zero a direction that no point shows


def separate_handpiece(points: Floats, cell: Cell, with_nozzle: bool = True) -> tuple[Ints, Floats | None]:
    """Which of a frame's (n, 3) points, in the tool frame, lie beyond the handpiece; and the nozzle's offset.

    The offset is the (3,) metres from its place at which the nozzle is seen, or None if it is not seen.
    """
    handpiece = handpiece_of(cell)
    masked = near_handpiece(points, handpiece, *_MASK)
    return np.flatnonzero(~masked), _nozzle_offset(points[masked], handpiece) if with_nozzle else None


def near_handpiece(points: Floats, handpiece: Handpiece, around: float, ahead: float) -> Mask:
    """Which of the (n, 3) points, in the tool frame, are within so many metres round it and past its end."""
    radius, end = handpiece.extent
    return (points[:, 0] ** 2 + points[:, 1] ** 2 <= (radius + around) ** 2) & (points[:, 2] <= end + ahead)


def along_nozzle(points: Floats) -> Mask:
    """Which of the (n, 3) points are level with the part that is measured."""
    return np.asarray(np.abs(points[:, 2] - NOZZLE_MIDDLE[2]) < _HALF_LENGTH)


def pixels_on_nozzle(handpiece: Handpiece, lens: Lens) -> int:
    """How many pixels look at the part that is measured, from far enough to have a depth."""
    mount = handpiece.tool_from_camera
    rays = pixel_rays(lens)
    depths = handpiece.surface.ranges(mount[:3, 3], rays @ mount[:3, :3].T)
    in_range = (depths >= D405_RANGE[0]) & np.isfinite(depths)
    return int(np.count_nonzero(along_nozzle(apply(mount, rays[in_range] * depths[in_range, None]))))


@cache
def _points_needed(handpiece: Handpiece) -> int:
    tracked = pixels_on_nozzle(handpiece, D405.thinned(TRACKING_STEP))
    return int(np.clip(round(_LEAST_SHARE * tracked), *_LEAST_POINTS))


def _nozzle_offset(points: Floats, handpiece: Handpiece) -> Floats | None:
    """A cylinder shows a shift sideways, and a cone or a shoulder one along the beam."""
    misfits, rows = handpiece.misfits(apply(handpiece.nozzle_from_tool, points[along_nozzle(points)]))
    on_it = misfits < _SEARCH
    if np.count_nonzero(on_it) < _points_needed(handpiece):
        return None
    rows = rows[on_it]
    return np.linalg.solve(rows.T @ rows + _DAMPING, rows.T @ misfits[on_it])
