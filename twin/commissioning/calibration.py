"""The camera's and the beam's pose on the flange, from views of any rigid and well-shaped object.

Only the true mount lays every view of the object on every other. The camera then places the nozzle.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from twin.arrays import Floats
from twin.commissioning.mount import LEVER, MountFit, fit_mount
from twin.commissioning.nozzle import NozzleFit, find_nozzle
from twin.commissioning.overlap import COARSE_TO_FINE, FINE, overlap, settle, shifts
from twin.commissioning.survey import HeadViews, Station
from twin.commissioning.views import steady
from twin.geometry.frames import pose
from twin.robot.handpiece import handpiece_of
from twin.settings.cell import Cell

# A turn says nothing of the camera's place along its own axis, so there are turns about all three. Turns about the head
# alone cannot tell an error of the depth's scale from a larger head, so the tool also slides across it.
STATIONS = (
    Station(0, 0, 0, slide=0.06),
    Station(0, -30, 0, slide=0.03),
    Station(-45, -15, 20, slide=-0.06),
    Station(-45, 15, 80, slide=0.04),
    Station(0, 0, 90, slide=-0.07),
    Station(0, 40, 45, slide=-0.04),
    Station(0, 20, -45, slide=-0.04),
    Station(0, 0, -90, slide=0.05),
    Station(45, 15, -80, slide=0.04),
    Station(45, -15, -20, slide=-0.06),
    Station(0, 0, 0, slide=-0.08),
)
# deviations: half of what the calibration is to be good to
_MOST_SHIFT = 0.0005
_MOST_TURN = math.radians(0.15)
_MOST_SCALE_DEVIATION = 0.001
_MOST_RMS = 0.0007
_MOST_DISAGREEMENT = 0.001
_MOST_NOZZLE_RMS = 0.0003
_MOST_RADIUS_ERROR = 0.0005
_MOST_END_ERROR = 0.001  # half of the usual tolerance of the standoff
_MOST_DEPTH_ERROR = 0.03  # twice a D405's stated error. One factor may not describe a camera that is so far off
_LEAST_GRIP = 0.08  # a head gives about 0.15. Noise lends some to any shape, so the deviations are judged too
_STEADY_SHARE = 0.7  # share of the views in which a pixel must keep one depth, to be of the handpiece


@dataclass(frozen=True, eq=False)
class Calibration:
    """The poses and their residuals, in metres and radians.

    `depth_scale` is the depth read over the true depth. `rms` is between views. `disagreements` is how far each view
    would move if it could. `grip` is how much the views part, per unit of the error in the mount that they show least.
    """

    mount: MountFit
    flange_from_tool: Floats
    depth_scale: float
    rms: float
    disagreements: Floats
    grip: float
    nozzle: NozzleFit

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why it must not be used."""
        return tuple(self._doubts())

    def _doubts(self) -> Iterator[str]:
        mount = self.mount
        nozzle = self.nozzle
        if not self.grip >= _LEAST_GRIP:
            yield "The object is too even to fix the camera's pose. Use a mannequin head, not a board."
        if not abs(self.depth_scale - 1) <= _MOST_DEPTH_ERROR:
            yield "The depths do not fit the arm's motion. Run the camera's own tare calibration."
        pose_is_firm = mount.shift_deviation <= _MOST_SHIFT and mount.turn_deviation <= _MOST_TURN
        views_agree = self.rms <= _MOST_RMS and self.disagreements.max() <= _MOST_DISAGREEMENT
        if not views_agree:
            yield (
                "The views disagree. Fix the object and the camera's bracket firmly, check arm.dh, and measure "
                "camera.flange_from_camera to within a centimetre."
            )
        elif not (pose_is_firm and mount.scale_deviation <= _MOST_SCALE_DEVIATION):
            yield "The result depends too much on single views. Use a patterned mannequin head, and check arm.dh."
        if not (nozzle.rms <= _MOST_NOZZLE_RMS and abs(nozzle.radius_error) <= _MOST_RADIUS_ERROR):
            yield "The nozzle is not as tool.nozzle_radius or tool.mesh describes it. Measure it, with its pattern on."
        elif not (nozzle.whole_rms <= _MOST_NOZZLE_RMS and abs(nozzle.end_error) <= _MOST_END_ERROR):
            yield (
                "What lies behind the nozzle is not as described. Measure tool.nozzle_length, tool.nozzle_taper and "
                "tool.barrel_radius, or correct tool.mesh."
            )


def solve(cell: Cell, seen: HeadViews) -> Calibration:
    """Calibrate from a survey's views. The cell's own poses are the first guess."""
    handpiece = handpiece_of(cell)
    mount = fit_mount(seen.patches, seen.base_from_flanges, np.array(cell.camera.flange_from_camera))
    cameras = seen.base_from_flanges @ mount.flange_from_camera
    found = overlap(mount.patches, cameras, FINE)
    nearest = min(float(np.median(patch.points[:, 2])) for patch in mount.patches)
    # Only the handpiece stays at one depth in most views.
    least_views = math.ceil(_STEADY_SHARE * len(seen.views))
    fixed = steady([view.frame for view in seen.views], least_views).points() / mount.depth_scale
    nozzle = find_nozzle(fixed, handpiece)
    before = handpiece.flange_from_tool @ handpiece.tool_from_nozzle
    flange_from_nozzle = _without_roll(mount.flange_from_camera @ nozzle.camera_from_nozzle, before)
    flange_from_tool = flange_from_nozzle @ handpiece.nozzle_from_tool
    settled = settle(mount.patches, cameras, COARSE_TO_FINE[-8:-4])
    stiffness, _ = found.shared()
    return Calibration(
        mount=mount,
        flange_from_tool=flange_from_tool,
        depth_scale=cell.camera.depth_scale * mount.depth_scale,
        rms=found.rms,
        disagreements=shifts(mount.patches, cameras, settled),
        grip=_grip(stiffness[:6, :6] / max(found.count, 1), nearest),
        nozzle=nozzle,
    )


def _grip(stiffness: Floats, depth: float) -> float:
    """Turns are taken about the object, and count by how far they move its edge."""
    about_object = np.eye(6)
    about_object[0, 4] = -depth
    about_object[1, 3] = depth
    scaled = about_object / LEVER
    return math.sqrt(max(np.linalg.eigvalsh(scaled.T @ stiffness @ scaled)[0], 0))


def _without_roll(found: Floats, before: Floats) -> Floats:
    """The found aperture and axis, turned as little as can be from `before`: a round nozzle's roll cannot be seen."""
    tilt = Rotation.align_vectors(found[None, :3, 2], before[None, :3, 2])[0]
    return pose(found[:3, 3], (tilt * Rotation.from_matrix(before[:3, :3])).as_rotvec())
