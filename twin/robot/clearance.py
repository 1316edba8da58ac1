"""How near a motion brings the robot to the head, the couch and itself."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats, Ints, Mask
from twin.geometry.frames import inverse
from twin.robot import shape
from twin.robot.models import Robot
from twin.robot.placement import base_from_couch, kinematics_of, robot_of
from twin.settings.cell import Cell

FAR = 0.04  # clearance to the head is measured up to here
_STRIDE = 4  # moments between measurements, where nothing is near
_SPHERE_SPACING = 0.7  # of a capsule's radius, at most, between the spheres that stand in for it


class HeadObstacle(Protocol):
    """A head that the robot must keep clear of: the scan's face, or the living one."""

    @property
    def obstacle(self) -> cKDTree:
        """Samples of all that can be touched, in the scan frame."""


@dataclass(frozen=True, eq=False)
class Clearances:
    """The robot's clearance in metres at each moment of a motion, by obstacle: `head`, `couch` and `self`."""

    by_obstacle: dict[str, Floats]

    @property
    def least(self) -> dict[str, float]:
        return {name: float(gaps.min()) for name, gaps in self.by_obstacle.items()}

    def contacts(self) -> list[tuple[int, str]]:
        """The index at which each contact begins, and with what."""
        return sorted(
            (int(index), name)
            for name, gaps in self.by_obstacle.items()
            for index in np.flatnonzero(np.diff((gaps <= 0).astype(int), prepend=0) == 1)
        )


def clearances(cell: Cell, face: HeadObstacle, joints: Floats, base_from_scan: Floats) -> Clearances:
    """Measure a motion's clearances.

    Every moment is measured where the robot could be within the cell's least clearance; elsewhere one in four is.

    Args:
        cell: The arm, the handpiece, the couch and the least clearance.
        face: What can be touched of the head.
        joints: (n, 6) radians.
        base_from_scan: Where the head is, in metres: one pose, or (n, 4, 4).
    """
    robot = robot_of(cell)
    frames = kinematics_of(cell).frames(joints)
    in_scan = inverse(base_from_scan).reshape(-1, 1, 4, 4) @ frames
    measures: dict[str, tuple[Floats, Callable[[Floats], Floats]]] = {
        "head": (in_scan, lambda some: head_clearance(robot, some, face)),
        "couch": (frames, lambda some: shape.couch_clearance(robot, some, base_from_couch(cell))),
        "self": (frames, lambda some: shape.self_clearance(robot, some)),
    }
    near = cell.safety.least_clearance
    return Clearances({name: _refined(robot, *measure, near) for name, measure in measures.items()})


def _refined(robot: Robot, frames: Floats, measure: Callable[[Floats], Floats], near: float) -> Floats:
    """Measure every `_STRIDE`th moment, and then those that have moved enough since to be within `near`."""
    last_measured = (len(frames) - 1) // _STRIDE
    nearest = np.minimum(np.round(np.arange(len(frames)) / _STRIDE).astype(int), last_measured)
    gaps: Floats = measure(frames[::_STRIDE])[nearest]
    ends = shape.capsule_ends(shape.capsules(robot), frames)
    travel = np.linalg.norm(ends - ends[nearest * _STRIDE], axis=-1).max(axis=(1, 2))
    doubtful = gaps - 2 * travel < near
    if doubtful.any():
        gaps[doubtful] = measure(frames[doubtful])
    return gaps


def head_clearance(
    robot: Robot, frames: Floats, face: HeadObstacle, among: Mask | None = None, up_to: float = FAR
) -> Floats:
    """(n,) metres to the shielded face, at most `up_to`, for (n, 8, 4, 4) frames in the scan's coordinates.

    It goes by the `enclosing_spheres`, or by some `among` them.
    """
    carriers, local, radii = enclosing_spheres(robot)
    centres = np.einsum("nbij,bj->nbi", frames[:, carriers, :3], local)
    outside_box = np.maximum(np.maximum(face.obstacle.mins - centres, centres - face.obstacle.maxes), 0)
    close = np.linalg.norm(outside_box, axis=-1) - radii < up_to
    if among is not None:
        close &= among
    gaps = np.full(close.shape, up_to)
    for radius in np.unique(radii[close.any(axis=0)]):
        some = close & (radii == radius)
        gaps[some] = face.obstacle.query(centres[some], distance_upper_bound=up_to + radius)[0] - radius
    least: Floats = np.minimum(gaps.min(axis=1), up_to)
    return least


@cache
def enclosing_spheres(robot: Robot) -> tuple[Ints, Floats, Floats]:
    """Spheres that enclose the moving capsules: (b,) frames, (b, 4) homogeneous centres and (b,) radii."""
    spheres = []
    for capsule in shape.moving_capsules(robot):
        length = float(np.linalg.norm(np.subtract(capsule.end, capsule.start)))
        steps = int(np.ceil(length / (_SPHERE_SPACING * capsule.radius)))
        radius = np.hypot(capsule.radius, length / steps / 2)
        spheres += [(capsule.frame, (*at, 1), radius) for at in np.linspace(capsule.start, capsule.end, steps + 1)]
    carriers, local, radii = map(np.array, zip(*spheres, strict=True))
    return carriers, local, radii
