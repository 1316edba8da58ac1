"""The camera's and the beam's pose on the flange, from views of any rigid and well-shaped object.

Only the true mount lays every view of the object on every other. The camera then places the nozzle.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from twin.arrays import Floats
from twin.geometry.frames import inverse, pose, rotation_vector
from twin.hardware.commissioning.nozzle import Nozzle, find_nozzle
from twin.hardware.commissioning.overlap import COARSE_TO_FINE, FINE, overlap, settle, shifts
from twin.hardware.commissioning.survey import Station, Survey
from twin.hardware.commissioning.views import Patch, steady
from twin.robot.placement import tool_from_camera
from twin.settings.cell import Cell

# A turn says nothing of the camera's place along its own axis, so there are turns about all three. Only a change of
# distance tells an error of the depth's scale from a larger object.
STATIONS = (
    Station(0, 15, 15, 0.26),
    Station(0, 35, 40),
    Station(-35, 15, 65),
    Station(-30, -15, 35, 0.23),
    Station(0, -25, -5),
    Station(35, -15, -45),
    Station(30, 20, -65, 0.24),
    Station(10, 15, -35),
    Station(0, 0),
)
_MOST_SHIFT, _MOST_TURN = 0.0005, math.radians(0.15)  # deviations: half of what the calibration is to be good to
_MOST_RMS, _MOST_DISAGREEMENT = 0.0007, 0.001
_MOST_NOZZLE_RMS, _MOST_RADIUS_ERROR = 0.0003, 0.0005
_MOST_DEPTH_ERROR = 0.005  # a treatment does not correct it, and this much is 0.75 mm of standoff
_SCALE_REACH = 0.005  # with looser matches, shrinking the object would look like a better fit
_LEAST_GRIP = 0.08  # a head gives about 0.15, and a ball half of this
_LEVER = np.array([1, 1, 1, 0.08, 0.08, 0.08])
_DAMPING = 1e-3 * np.diag([*_LEVER**2, 0.04])


@dataclass(frozen=True, eq=False)
class Calibration:
    """The poses and their residuals, in metres and radians.

    `rms` is between views. `disagreements` is how far each view would move if it could. `deviation` is the camera's,
    as a shift and a turn, from leaving out each view in turn. `grip` is how much the views part, per unit of the
    error in the mount that they show least. `depth_error` is the share by which the depths are too long.
    """

    flange_from_camera: Floats
    flange_from_tool: Floats
    rms: float
    disagreements: Floats
    deviation: tuple[float, float]
    grip: float
    depth_error: float
    nozzle: Nozzle
    radius_error: float

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why it must not be used."""
        return tuple(self._doubts())

    def _doubts(self) -> Iterator[str]:
        if not self.grip >= _LEAST_GRIP:
            yield "The object is too even to fix the camera's pose. Use a mannequin head, not a ball or a board."
        if not abs(self.depth_error) <= _MOST_DEPTH_ERROR:
            yield "The depths do not fit the arm's motion. Run the camera's own tare calibration."
        if not (self.rms <= _MOST_RMS and self.disagreements.max() <= _MOST_DISAGREEMENT):
            yield (
                "The views disagree. Fix the object and the camera's bracket firmly, check arm.dh, and measure "
                "camera.flange_from_camera to within a centimetre."
            )
        elif not (self.deviation[0] <= _MOST_SHIFT and self.deviation[1] <= _MOST_TURN):
            yield "The camera's pose depends too much on single views. Use a matt object, and check arm.dh."
        if not (self.nozzle.rms <= _MOST_NOZZLE_RMS and abs(self.radius_error) <= _MOST_RADIUS_ERROR):
            yield "The nozzle is not the cylinder that tool.nozzle_radius describes. Measure it, or make it matt."


def solve(cell: Cell, seen: Survey) -> Calibration:
    """The cell's own poses are the first guess."""
    flanges, guess = seen.base_from_flanges, np.array(cell.camera.flange_from_camera)
    mount, scale = _mount(seen.patches, flanges, guess, COARSE_TO_FINE)
    patches = [patch.scaled(scale) for patch in seen.patches]
    found = overlap(patches, flanges @ mount, FINE)
    nearest = min(float(np.median(patch.points[:, 2])) for patch in patches)
    # Only the handpiece stays at one depth in most views.
    fixed = steady([view.frame for view in seen.views], least=math.ceil(0.7 * len(seen.views))).points()
    nozzle = find_nozzle(scale * fixed, inverse(tool_from_camera(cell)), cell.tool.nozzle_radius)
    return Calibration(
        mount,
        _without_roll(mount @ nozzle.camera_from_tool, np.array(cell.tool.flange_from_tool)),
        found.rms,
        shifts(patches, flanges @ mount, settle(patches, flanges @ mount, COARSE_TO_FINE[-8:-2])),
        _jackknife(patches, flanges, mount),
        _grip(found.shared()[0][:6, :6] / max(found.count, 1), nearest),
        1 / scale - 1,
        nozzle,
        nozzle.radius - cell.tool.nozzle_radius,
    )


def _mount(patches: Sequence[Patch], flanges: Floats, mount: Floats, reaches: Sequence[float]) -> tuple[Floats, float]:
    """With the factor that corrects the depths. Left out, each 0.1 % of it would put the camera 0.3 mm wrong."""
    scale = 1.0
    for reach in reaches:
        stiffness, pull = overlap([patch.scaled(scale) for patch in patches], flanges @ mount, reach).shared()
        free = 7 if reach <= _SCALE_REACH else 6
        step = np.linalg.solve((stiffness + _DAMPING)[:free, :free], pull[:free])
        mount, scale = mount @ pose(step[:3], step[3:6]), scale * math.exp(step[6:].sum())
    return mount, scale


def _jackknife(patches: list[Patch], flanges: Floats, mount: Floats) -> tuple[float, float]:
    count = len(patches)
    others = ((patches[:k] + patches[k + 1 :], np.delete(flanges, k, axis=0)) for k in range(count))
    changes = inverse(mount) @ np.array([_mount(*rest, mount, [FINE] * 2)[0] for rest in others])
    shift, turn = ((count - 1) * values.var(axis=0).sum() for values in (changes[:, :3, 3], rotation_vector(changes)))
    return math.sqrt(shift), math.sqrt(turn)


def _grip(stiffness: Floats, depth: float) -> float:
    """Turns are taken about the object, and count by how far they move its edge."""
    about_object = np.eye(6)
    about_object[0, 4], about_object[1, 3] = -depth, depth
    scaled = about_object / _LEVER
    return math.sqrt(max(np.linalg.eigvalsh(scaled.T @ stiffness @ scaled)[0], 0))


def _without_roll(found: Floats, before: Floats) -> Floats:
    """The found aperture and beam, turned as little as can be from `before`: a round beam's roll cannot be seen."""
    tilt = Rotation.align_vectors(found[None, :3, 2], before[None, :3, 2])[0]
    return pose(found[:3, 3], (tilt * Rotation.from_matrix(before[:3, :3])).as_rotvec())
