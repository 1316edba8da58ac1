"""What the moves of commissioning share: their pace, the watch on the laser, and what they keep clear of."""

import math

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats
from twin.devices import Devices
from twin.errors import InputError
from twin.geometry.polygons import interpolate
from twin.geometry.surface import one_per_voxel
from twin.hardware.ur.move import SPEED, MoveStopped, check_way, top_speeds
from twin.robot import shape
from twin.robot.placement import kinematics_of
from twin.settings.cell import Cell

CLEARANCE = 0.03  # metres from anything seen, or from where the skull must be
SKULL = 0.105  # metres from its middle to the nose's tip
_VOXEL = 0.004  # metres between the seen points that are kept
_CHECKED_MOMENTS = 60  # of a move
_POINTS_ON_AXIS = 12  # of each capsule


class LaserOffClock:
    """The clock of a move with the laser off: at every tick it opens the enable contact, and checks the board."""

    def __init__(self, devices: Devices) -> None:
        self._devices = devices

    def now(self) -> float:
        return self._devices.clock.now()

    def wait(self) -> None:
        self._devices.laser.enable(False)
        state = self._devices.laser.poll()
        if state.may_have_fired_unasked or not state.connected:
            cause = "the laser has fired unasked" if state.connected else "the relay board does not answer"
            cause = "the trigger contact is stuck closed" if state.stuck else cause
            raise MoveStopped(f"{cause}. Switch the laser off, and run `twin check`.")
        self._devices.clock.wait()

    def rest(self, seconds: float) -> None:
        until = self.now() + seconds
        while self.now() < until:
            self.wait()


def paced(cell: Cell, joints: Floats, speed: float = SPEED) -> Floats:
    """(n, 6) joints at each tick along evenly spaced ones: from rest to rest, at up to `speed` in the middle."""
    kinematics = kinematics_of(cell)
    steps = np.linalg.norm(np.diff(kinematics.forward_many(joints)[:, :3, 3], axis=0), axis=1)
    tool_speed, joint_speed = top_speeds(cell, speed)
    largest_turn = np.abs(np.diff(joints, axis=0)).max()
    seconds = (len(joints) - 1) * max(steps.max() / tool_speed, largest_turn / joint_speed)
    phases = np.linspace(0, math.pi, math.ceil(math.pi / 2 * seconds * kinematics.robot.rate) + 2)
    return interpolate((1 - np.cos(phases)) / 2, np.linspace(0, 1, len(joints)), joints)


class Surroundings:
    """What is known to be on the couch: a skull about `centre`, and all that the camera has seen. In `base`."""

    def __init__(self, cell: Cell, centre: Floats) -> None:
        self._cell = cell
        self._kinematics = kinematics_of(cell)
        self.centre = centre
        self._seen: Floats = np.empty((0, 3))

    def remember(self, points: Floats) -> None:
        if len(points):
            self._seen = np.vstack([self._seen, points[one_per_voxel(points, _VOXEL)[0]]])

    def checked(self, path: Floats) -> Floats:
        """The (n, 6) joints, if they keep clear of this, the couch and the arm itself."""
        check_way(self._cell, path)
        gaps = self._gaps(path[np.linspace(0, len(path) - 1, _CHECKED_MOMENTS).astype(int)])
        # An arm that already stands too near may leave, but not come nearer.
        needed = np.minimum(gaps[:, 0] - 0.002, CLEARANCE)
        if not (gaps.min(axis=1) >= needed).all():
            raise InputError(
                f"the move would take the robot within {max(gaps.min(), 0) * 1e3:.0f} mm of the head or of something "
                "near it. Clear the couch, and bring the tool high above the face with the pendant."
            )
        return path

    def _gaps(self, joints: Floats) -> Floats:
        """(2, n) metres from the robot to the skull's ball, and to the nearest point seen so far."""
        capsules = shape.moving_capsules(self._kinematics.robot)
        ends = shape.capsule_ends(capsules, self._kinematics.frames(joints))
        on_axes = np.linspace(ends[:, :, 0], ends[:, :, 1], _POINTS_ON_AXIS)
        radii = np.array([capsule.radius for capsule in capsules])
        to_ball = np.linalg.norm(on_axes - self.centre, axis=-1) - SKULL
        to_seen = cKDTree(self._seen).query(on_axes, distance_upper_bound=CLEARANCE + radii.max() + 0.01)[0]
        gaps: Floats = (np.array([to_ball, to_seen]) - radii).min(axis=(1, 3))
        return gaps
