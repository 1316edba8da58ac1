"""Carry the camera round a head of unknown shape, with the laser disabled."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.commissioning.moves import SKULL, LaserOffClock, Surroundings, paced
from twin.commissioning.views import Patch, StillView, steady
from twin.devices import DepthFrame, Devices
from twin.errors import InputError
from twin.face.landmarks import template
from twin.geometry.frames import apply, inverse, poses_along
from twin.hardware.ur.move import MoveStopped, follow, way_through
from twin.robot.handpiece import handpiece_of
from twin.robot.placement import kinematics_of, lying
from twin.settings.cell import Cell

STEP = 2  # one pixel in this many each way
_FRAMES = 16  # that are averaged in a view
_LEAST_VIEWS = 5
_LEAST_POINTS = 500
_HEAD = 0.14  # metres about the middle of the skull, of all that is kept
_LOWEST_KEPT = -0.03  # metres above the middle of the skull
_MISPLACED = 0.06  # metres from where the head is expected
_SETTLE = 0.15  # seconds
_PATIENCE = 5.0  # seconds
_STILL = 2e-4  # rad


class Station(NamedTuple):
    """A place to look from: the tool faces the skull's middle from `radius` metres, then slides so many along its x.

    Degrees: to the subject's `left`, `up` towards the crown, and its `roll` about the beam.
    """

    left: float
    up: float
    roll: float = 0.0
    radius: float = 0.175
    slide: float = 0.0


_OVERVIEW = Station(0, 0, radius=0.24)


@dataclass(frozen=True, eq=False)
class HeadViews:
    """What a survey saw: each view, and the head's part of it. `notes` say which stations were left out."""

    views: list[StillView]
    patches: list[Patch]
    notes: tuple[str, ...]
    surroundings: Surroundings

    @property
    def base_from_flanges(self) -> Floats:
        return np.array([view.base_from_flange for view in self.views])


def survey(
    cell: Cell, devices: Devices, stations: Sequence[Station], progress: Callable[[float], None], park: bool = False
) -> HeadViews:
    """Find the head from high above the couch, then look at it from each station that can be reached safely.

    Args:
        cell: The arm, its camera and where the couch is.
        devices: The open devices. The laser is kept disabled.
        stations: Where to look from, in order.
        progress: Told the share that is done, from 0 to 1.
        park: Whether the tool is to end high above the face, where it began.
    """
    tour = _Tour(cell, devices)
    views = []
    patches = []
    notes = []
    tour.find_head()
    for number, station in enumerate(stations):
        progress((number + 1) / (len(stations) + 1))
        try:
            path = tour.way_to(station)
        except InputError as error:
            notes.append(f"View {number + 1} was left out: {error}")
            continue
        view = tour.visit(station, path)
        patch = tour.head_in(view)
        if len(patch.points) < _LEAST_POINTS:
            notes.append(f"View {number + 1} was left out: too little of the head is in it.")
            continue
        views.append(view)
        patches.append(patch)
    if len(views) < _LEAST_VIEWS:
        raise InputError(f"only {len(views)} views could be taken, and {_LEAST_VIEWS} are needed. {' '.join(notes)}")
    if park:
        follow(devices.arm, LaserOffClock(devices), cell, tour.way_to(_OVERVIEW._replace(radius=0.2)))
    return HeadViews(views, patches, tuple(notes), tour.surroundings)


def look(cell: Cell, devices: Devices) -> StillView:
    """The mean of some frames that were taken with the arm at rest, less the scale that the cell file knows of."""
    clock = LaserOffClock(devices)
    frames: list[DepthFrame] = []
    joints = devices.arm.read().joints
    since = clock.now() + _SETTLE
    waited = 0.0
    while len(frames) < _FRAMES:
        before = clock.now()
        clock.wait()
        waited += min(clock.now() - before, cell.arm.max_age)
        reading = devices.arm.read()
        frame = devices.camera.poll()
        if reading.stopped:
            raise MoveStopped("the arm is in a safety stop. Clear its cause, then unlock it on the pendant.")
        is_at_rest = np.abs(reading.joints - joints).max() < _STILL
        if not is_at_rest:
            frames = []
            joints = reading.joints
            since = clock.now() + _SETTLE
        elif frame and frame.time > since and not _repeats(frame, frames):
            frames.append(frame)
        if waited > _PATIENCE + _FRAMES / cell.camera.rate:
            raise MoveStopped("too few fresh depth frames came with the arm at rest. Run `twin check`.")
    kinematics = kinematics_of(cell)
    base_from_flange = kinematics.forward(devices.arm.read().joints) @ inverse(kinematics.flange_from_tool)
    mean = steady(frames)
    return StillView(base_from_flange, replace(mean, depth=mean.depth / cell.camera.depth_scale))


class _Tour:
    """The arm's way from station to station, and what it has seen so far."""

    def __init__(self, cell: Cell, devices: Devices) -> None:
        self._cell = cell
        self._devices = devices
        self._kinematics = kinematics_of(cell)
        self._mount = np.array(cell.camera.flange_from_camera)
        base_from_head = lying(cell, np.eye(4))
        self._axes = base_from_head[:3, :3]
        self.surroundings = Surroundings(cell, apply(base_from_head, template.HEAD_CENTRE))
        self._station = _OVERVIEW

    def find_head(self) -> None:
        self._look()
        expected = self.surroundings.centre
        start = self._devices.arm.read().joints
        goal = self._joints(np.array([_OVERVIEW]), start)[0]
        view = self.visit(_OVERVIEW, self.surroundings.checked(way_through(self._cell, [start, goal])))
        points = self._in_base(view, self._beyond_tool(view))
        points = points[np.linalg.norm((points - expected)[:, :2], axis=1) < _HEAD]
        if len(points) < _LEAST_POINTS:
            raise InputError(
                "the camera sees no head at couch.position. Lay one there, face up, or correct that key. "
                "If it is a plain mannequin, run `twin check`."
            )
        top = np.quantile(points[:, 2], 0.998)
        upper_face = points[points[:, 2] > top - 0.05]
        centre = np.r_[np.median(upper_face[:, :2], axis=0), top - SKULL]
        off = math.dist(centre, expected)
        if off > _MISPLACED:
            raise InputError(
                f"the highest thing on the couch is {off * 1e3:.0f} mm from where a face would be. "
                "Clear the view, and set couch.position to the point between the eyes."
            )
        self.surroundings.centre = centre

    def way_to(self, station: Station) -> Floats:
        """(n, 6) checked joints at each tick of an arc round the head. A straight move would cut towards it."""
        start = self._devices.arm.read().joints
        shares = np.linspace(0, 1, 101)
        arc = self._joints(np.linspace(self._station, station, len(shares)), start)
        arc += np.outer(1 - shares, start - arc[0])  # the first arc starts about the expected centre, not the found
        return self.surroundings.checked(paced(self._cell, arc))

    def visit(self, station: Station, path: Floats) -> StillView:
        follow(self._devices.arm, LaserOffClock(self._devices), self._cell, path)
        self._station = station
        return self._look()

    def head_in(self, view: StillView) -> Patch:
        patch = self._beyond_tool(view)
        offsets = self._in_base(view, patch) - self.surroundings.centre
        return patch.part((np.linalg.norm(offsets, axis=1) < _HEAD) & (offsets[:, 2] > _LOWEST_KEPT))

    def _joints(self, stations: Floats, near: Floats) -> Floats:
        """(n, 6) joints for (n, 5) rows of a `Station`'s fields."""
        left, up, roll = np.radians(stations[:, :3]).T
        radii, slides = np.hsplit(stations[:, 3:], 2)
        outwards = np.column_stack([np.sin(left) * np.cos(up), np.sin(up), np.cos(left) * np.cos(up)]) @ self._axes.T
        camera_side = np.column_stack([np.sin(roll), -np.cos(roll), 0 * roll]) @ self._axes.T
        poses = poses_along(self.surroundings.centre + radii * outwards, -outwards, camera_side)
        poses[:, :3, 3] += slides * poses[:, :3, 0]
        joints = self._kinematics.inverse_many(poses, near)
        if not np.isfinite(joints).all():
            raise InputError("the arm cannot reach that side of the head. Move the couch, and correct couch.position.")
        return joints

    def _look(self) -> StillView:
        view = look(self._cell, self._devices)
        self.surroundings.remember(self._in_base(view, self._beyond_tool(view)))
        return view

    def _beyond_tool(self, view: StillView) -> Patch:
        return view.beyond(handpiece_of(self._cell))

    def _in_base(self, view: StillView, patch: Patch) -> Floats:
        return apply(view.base_from_flange @ self._mount, patch.points)


def _repeats(frame: DepthFrame, earlier: list[DepthFrame]) -> bool:
    """A frozen camera; but a view of nothing is the same every time."""
    return bool(earlier) and bool(frame.depth.any()) and np.array_equal(frame.depth, earlier[-1].depth)
