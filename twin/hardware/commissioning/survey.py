"""Carry the camera round a head of unknown shape, with the laser disabled."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats
from twin.control.devices import DepthFrame, Devices
from twin.errors import InputError
from twin.face import template
from twin.face.surface import one_per_voxel
from twin.geometry.frames import apply, inverse, poses_along
from twin.geometry.polygons import interpolate
from twin.hardware.commissioning.views import Patch, View, steady
from twin.hardware.ur.move import SPEED, MoveStopped, check_way, follow, way_through
from twin.robot import shape
from twin.robot.placement import kinematics_of, lying, tool_from_camera
from twin.settings.cell import Cell

STEP = 2  # one pixel in this many each way
CLEARANCE = 0.03  # metres from anything seen, or from where the skull must be
_FRAMES, _LEAST_VIEWS, _LEAST_POINTS = 16, 5, 500
_SKULL, _HEAD = 0.105, 0.14  # radii about the middle of the skull: to the nose's tip, and of all that is kept
_JOINT_SPEED = 0.6
_MISPLACED = 0.06
_SETTLE, _PATIENCE, _STILL = 0.15, 5.0, 2e-4  # s, s and rad


class Station(NamedTuple):
    """The tool aims at the middle of the skull from `radius` metres.

    Degrees: to the subject's `left`, `up` towards the crown, and its `roll` about the beam.
    """

    left: float
    up: float
    roll: float = 0.0
    radius: float = 0.175


_OVERVIEW = Station(0, 0, radius=0.24)


@dataclass(frozen=True, eq=False)
class Survey:
    """Each view and the head's part of it. `notes` say which stations were left out."""

    views: list[View]
    patches: list[Patch]
    notes: tuple[str, ...]

    @property
    def base_from_flanges(self) -> Floats:
        return np.array([view.base_from_flange for view in self.views])


def survey(cell: Cell, devices: Devices, stations: Sequence[Station], progress: Callable[[float], None]) -> Survey:
    """Find the head from high above the couch, then look at it from each station that can be reached safely."""
    tour, views, patches, notes = _Tour(cell, devices), [], [], []
    tour.find_head()
    for number, station in enumerate(stations):
        progress((number + 1) / (len(stations) + 1))
        try:
            path = tour.way_to(station)
        except InputError as error:
            notes.append(f"View {number + 1} was left out: {error}")
            continue
        view = tour.visit(station, path)
        if len((patch := tour.head_in(view)).points) < _LEAST_POINTS:
            notes.append(f"View {number + 1} was left out: too little of the head is in it.")
            continue
        views.append(view)
        patches.append(patch)
    if len(views) < _LEAST_VIEWS:
        raise InputError(f"only {len(views)} views could be taken, and {_LEAST_VIEWS} are needed. {' '.join(notes)}")
    return Survey(views, patches, tuple(notes))


class _Tour:
    """Also the clock of its moves, so that the laser is watched at every tick."""

    def __init__(self, cell: Cell, devices: Devices) -> None:
        self._cell, self._devices, self._kinematics = cell, devices, kinematics_of(cell)
        self._mount = np.array(cell.camera.flange_from_camera)
        base_from_head = lying(cell, np.eye(4))
        self._axes, self._centre = base_from_head[:3, :3], apply(base_from_head, template.HEAD_CENTRE)
        self._seen: Floats = np.empty((0, 3))
        self._station = _OVERVIEW

    def now(self) -> float:
        return self._devices.clock.now()

    def wait(self) -> None:
        self._devices.laser.enable(False)
        state = self._devices.laser.poll()
        if state.stuck or not state.connected:
            cause = "the trigger contact is stuck closed" if state.stuck else "the relay board does not answer"
            raise MoveStopped(f"{cause}. Switch the laser off, and run `twin check`.")
        self._devices.clock.wait()

    def find_head(self) -> None:
        self._look()
        start = self._devices.arm.read().joints
        goal = self._joints(np.array([_OVERVIEW]), start)[0]
        view = self.visit(_OVERVIEW, self._checked(way_through(self._cell, [start, goal])))
        points = self._in_base(view, self._beyond_tool(view))
        points = points[np.linalg.norm((points - self._centre)[:, :2], axis=1) < _HEAD]
        if len(points) < _LEAST_POINTS:
            raise InputError("the camera sees no head at couch.position. Lay one there, face up, or correct that key.")
        top = np.quantile(points[:, 2], 0.998)
        centre = np.r_[np.median(points[points[:, 2] > top - 0.05, :2], axis=0), top - _SKULL]
        if (off := math.dist(centre, self._centre)) > _MISPLACED:
            raise InputError(
                f"the highest thing on the couch is {off * 1e3:.0f} mm from where a face would be. "
                "Clear the view, and set couch.position to the point between the eyes."
            )
        self._centre = centre

    def way_to(self, station: Station) -> Floats:
        """(n, 6) checked joints at each tick of an arc round the head. A straight move would cut towards it."""
        start, shares = self._devices.arm.read().joints, np.linspace(0, 1, 101)
        arc = self._joints(np.linspace(self._station, station, len(shares)), start)
        arc += np.outer(1 - shares, start - arc[0])  # the first arc starts about the expected centre, not the found
        steps = np.linalg.norm(np.diff(self._kinematics.forward_many(arc)[:, :3, 3], axis=0), axis=1)
        seconds = (len(arc) - 1) * max(
            steps.max() / min(SPEED, 0.8 * self._cell.tool.max_speed),
            np.abs(np.diff(arc, axis=0)).max() / min(_JOINT_SPEED, self._cell.arm.max_joint_speed),
        )
        phases = np.linspace(0, math.pi, math.ceil(math.pi / 2 * seconds * self._kinematics.robot.rate) + 2)
        return self._checked(interpolate((1 - np.cos(phases)) / 2, shares, arc))

    def visit(self, station: Station, path: Floats) -> View:
        follow(self._devices.arm, self, self._cell, path)
        self._station = station
        return self._look()

    def _joints(self, stations: Floats, near: Floats) -> Floats:
        (left, up, roll), radii = np.radians(stations[:, :3]).T, stations[:, 3:]
        outwards = np.column_stack([np.sin(left) * np.cos(up), np.sin(up), np.cos(left) * np.cos(up)]) @ self._axes.T
        camera_side = np.column_stack([np.sin(roll), -np.cos(roll), 0 * roll]) @ self._axes.T
        poses = poses_along(self._centre + radii * outwards, -outwards, camera_side)
        joints = self._kinematics.inverse_many(poses, near)
        if not np.isfinite(joints).all():
            raise InputError("the arm cannot reach that side of the head. Move the couch, and correct couch.position.")
        return joints

    def _checked(self, path: Floats) -> Floats:
        check_way(self._cell, path)
        gaps = self._gaps(path[np.linspace(0, len(path) - 1, 60).astype(int)])
        # An arm that already stands too near may leave, but not come nearer.
        if not (gaps.min(axis=1) >= np.minimum(gaps[:, 0] - 0.002, CLEARANCE)).all():
            raise InputError(
                f"the move would take the robot within {max(gaps.min(), 0) * 1e3:.0f} mm of the head or of something "
                "near it. Clear the couch, and bring the tool high above the face with the pendant."
            )
        return path

    def head_in(self, view: View) -> Patch:
        patch = self._beyond_tool(view)
        offsets = self._in_base(view, patch) - self._centre
        return patch.part((np.linalg.norm(offsets, axis=1) < _HEAD) & (offsets[:, 2] > -0.03))

    def _look(self) -> View:
        frames: list[DepthFrame] = []
        joints, since, waited = self._devices.arm.read().joints, self.now() + _SETTLE, 0.0
        while len(frames) < _FRAMES:
            before = self.now()
            self.wait()
            waited += min(self.now() - before, self._cell.arm.max_age)
            reading, frame = self._devices.arm.read(), self._devices.camera.poll()
            if reading.stopped:
                raise MoveStopped("the arm is in a safety stop. Clear its cause, then unlock it on the pendant.")
            if not np.abs(reading.joints - joints).max() < _STILL:
                frames, joints, since = [], reading.joints, self.now() + _SETTLE
            elif frame and frame.time > since and not _repeats(frame, frames):
                frames.append(frame)
            if waited > _PATIENCE + _FRAMES / self._cell.camera.rate:
                raise MoveStopped("too few fresh depth frames came with the arm at rest. Run `twin check`.")
        base_from_tool = self._kinematics.forward(self._devices.arm.read().joints)
        view = View(base_from_tool @ inverse(self._kinematics.flange_from_tool), steady(frames))
        self._remember(self._in_base(view, self._beyond_tool(view)))
        return view

    def _remember(self, points: Floats) -> None:
        if len(points):
            self._seen = np.vstack([self._seen, points[one_per_voxel(points, 0.004)[0]]])

    def _beyond_tool(self, view: View) -> Patch:
        return view.beyond_tool(tool_from_camera(self._cell))

    def _in_base(self, view: View, patch: Patch) -> Floats:
        return apply(view.base_from_flange @ self._mount, patch.points)

    def _gaps(self, joints: Floats) -> Floats:
        """(2, n) metres from the robot to the skull's ball, and to the nearest point seen so far."""
        capsules = shape.capsules(self._kinematics.robot)[1:]
        ends = shape.capsule_ends(capsules, self._kinematics.frames(joints))
        beads = np.linspace(ends[:, :, 0], ends[:, :, 1], 12)
        radii = np.array([capsule.radius for capsule in capsules])
        to_ball = np.linalg.norm(beads - self._centre, axis=-1) - _SKULL
        to_seen = cKDTree(self._seen).query(beads, distance_upper_bound=CLEARANCE + radii.max() + 0.01)[0]
        gaps: Floats = (np.array([to_ball, to_seen]) - radii).min(axis=(1, 3))
        return gaps


def _repeats(frame: DepthFrame, earlier: list[DepthFrame]) -> bool:
    """A frozen camera; but a view of nothing is the same every time."""
    return bool(earlier) and bool(frame.depth.any()) and np.array_equal(frame.depth, earlier[-1].depth)
