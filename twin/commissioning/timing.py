"""The camera's and the arm's delays, and the camera's noise, from a sweep over an object that has been surveyed.

A frame that is stamped late is paired with a later pose of the arm, so the object seems to lie ahead of its place on
every stroke, whichever way the tool is going.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.commissioning.picture import TEXTURE_REMEDY
from twin.commissioning.sweep import Sweep
from twin.commissioning.views import Patch, joined
from twin.devices import D405_RANGE, depth_noise
from twin.errors import InputError
from twin.geometry.frames import apply, pose, sensitivities, unit
from twin.geometry.polygons import interpolate
from twin.perception.arm_response import ArmResponse
from twin.perception.head.nozzle import separate_handpiece
from twin.perception.head.tracking import MOST_NOISE
from twin.perception.recent import MEDIAN_OF_NORMAL
from twin.robot.kinematics import Kinematics
from twin.robot.placement import kinematics_of, robot_of, tool_from_camera
from twin.settings.cell import Cell

# Metres within which points are matched. The first finds a stamp that is 0.1 s off.
_REACHES = (0.02, 0.015, 0.01, 0.006, 0.004, 0.003, 0.003, 0.003)
_MOST_STAMP_ERROR = 0.1  # s; this and the next two are the bounds of the cell file's keys
_MOST_LATENCY = 0.3
_MOST_SERVO_LAG = 0.2
_MOST_STAMP_DEVIATION = 0.001
_LEAST_FRAMES = 20
_LEAST_MATCHES = 2000
_PARTS = 6  # of the sweep, whose separate answers give the deviation
_VELOCITY_SPAN = 0.008  # s either side
_NOISE_SAMPLES = 10_000
_NEIGHBOURS = 24  # about two from each view
_FOOT_ROUNDS = 3
_BESIDE = 0.001  # m from the middle of its neighbours, beyond which a foot is off the edge of what was surveyed
_SQUARELY = 0.8  # cosine; on steeper skin a misfit says more of the match than of the depth


@dataclass(frozen=True)
class Delays:
    """The camera's and the arm's delays, in seconds and under the cell file's names. `noise` is in pixels of disparity.

    `speed_limit` is the m/s at which the robot was seen to slow itself, if it was.
    """

    stamp_error: float
    stamp_deviation: float
    latency: float
    noise: float
    dead_time: float
    servo_lag: float
    speed_limit: float | None

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why it must not be used."""
        return tuple(self._doubts())

    def _doubts(self) -> Iterator[str]:
        if not self.stamp_deviation <= _MOST_STAMP_DEVIATION:
            yield "The stamps' error changes from stroke to stroke. Fix the object firmly, and close other programs."
        elif not (abs(self.stamp_error) <= _MOST_STAMP_ERROR and 0 <= self.latency <= _MOST_LATENCY):
            yield "The frames come too late, or are stamped too wrongly, to treat on. Use a USB 3 port with no hub."
        if not self.noise <= MOST_NOISE:
            yield f"The depth's noise is above the {MOST_NOISE} pixels that a treatment allows. {TEXTURE_REMEDY}"
        if not self.servo_lag <= _MOST_SERVO_LAG:
            yield "The arm follows too late, or hardly moved. Set the speed slider to 100 %, and lower robot.lookahead."


def measure_timing(cell: Cell, swept: Sweep, patches: Sequence[Patch], base_from_flanges: Floats) -> Delays:
    """Measure the delays that a sweep shows.

    Args:
        cell: With the calibrated poses and depth scale.
        swept: What the devices said during the sweep.
        patches: The survey's v corrected views of the object.
        base_from_flanges: The (v, 4, 4) poses from which they were seen, in metres.
    """
    surveyed = joined(patches, base_from_flanges @ np.array(cell.camera.flange_from_camera))
    stamp_error, deviation, noise = _fit_stamp_error(cell, swept, surveyed)
    waits = np.subtract(swept.arrivals, [frame.time for frame in swept.frames])
    response = _arm_response(cell, swept)
    servo_lag = response.dead_time + response.lag if "arm.lag" in response.measured else math.inf
    latency = float(np.median(waits)) + stamp_error
    return Delays(stamp_error, deviation, latency, noise, response.dead_time, servo_lag, response.speed_limit)


def _arm_response(cell: Cell, swept: Sweep) -> ArmResponse:
    """As a treatment measures it."""
    kinematics = kinematics_of(cell)
    response = ArmResponse(cell, kinematics)
    for reading, sent, target in swept.targets:
        response.note(reading, sent, target, kinematics.forward(target)[:3, 3].tolist())
    return response


class _Frames:
    """The points of all the frames that show more than the handpiece, and where the arm held the camera when."""

    def __init__(self, cell: Cell, swept: Sweep) -> None:
        self._camera = Kinematics(robot_of(cell), np.array(cell.camera.flange_from_camera))
        self._times = np.array([reading.time for reading in swept.readings])
        self._joints = np.array([reading.joints for reading in swept.readings])
        clouds = [frame.points(D405_RANGE[1]) / cell.camera.depth_scale for frame in swept.frames]
        mount = tool_from_camera(cell)
        clouds = [points[separate_handpiece(apply(mount, points), cell)[0]] for points in clouds]
        self._stamps = np.array([frame.time for frame in swept.frames])
        self.in_camera = np.vstack(clouds)
        self.numbers = np.repeat(np.arange(len(clouds)), [len(points) for points in clouds])

    def in_base(self, stamp_error: float) -> tuple[Floats, Floats]:
        """(n, 3) points, and (n, 3) rays to them from the camera."""
        poses = self._camera.forward_many(interpolate(self._stamps - stamp_error, self._times, self._joints))
        rays = np.einsum("nij,nj->ni", poses[self.numbers, :3, :3], self.in_camera)
        return rays + poses[self.numbers, :3, 3], rays


def _fit_stamp_error(cell: Cell, swept: Sweep, surveyed: Patch) -> tuple[float, float, float]:
    """With its deviation, and the noise that is left. The object may shift as a whole, which no delay could do."""
    if len(swept.frames) < _LEAST_FRAMES:
        raise InputError(f"only {len(swept.frames)} depth frames came while the arm moved. Run `twin check`.")
    frames = _Frames(cell, swept)
    stamp_error = cell.camera.stamp_error
    shift = np.eye(4)
    for reach in _REACHES:
        points, rays = frames.in_base(stamp_error)
        points = apply(shift, points)
        gaps, nearest = map(np.asarray, surveyed.tree.query(points, distance_upper_bound=reach))
        matched = np.flatnonzero(gaps <= reach)
        if len(matched) < _LEAST_MATCHES:
            raise InputError(f"the camera saw too little of the head while the arm moved. {TEXTURE_REMEDY}")
        partners = surveyed.part(nearest[matched])
        misfits = np.einsum("ij,ij->i", points[matched] - partners.points, partners.normals)
        later, earlier = (frames.in_base(stamp_error + span)[0] for span in (_VELOCITY_SPAN, -_VELOCITY_SPAN))
        by_stamp = np.einsum("ij,ij->i", (later - earlier)[matched], partners.normals) / (2 * _VELOCITY_SPAN)
        weights = 1 / np.hypot(1, 3 * misfits / reach)
        rows = np.column_stack([by_stamp, sensitivities(points[matched], partners.normals)]) * weights[:, None]
        step = np.linalg.lstsq(rows, -misfits * weights)[0]
        stamp_error += float(step[0])
        shift = pose(step[1:4], step[4:]) @ shift
    left = misfits * weights + rows @ step
    parts = np.array_split(np.arange(len(left)), _PARTS)
    answers = [rows[part, 0] @ left[part] / (rows[part, 0] @ rows[part, 0] + 1e-12) for part in parts]
    deviation = math.hypot(np.std(answers, ddof=1) / math.sqrt(len(parts)), step[0])
    some = np.linspace(0, len(points) - 1, min(len(points), _NOISE_SAMPLES)).astype(int)
    return stamp_error, deviation, _noise(points[some], rays[some], frames.in_camera[some, 2], surveyed)


def _noise(points: Floats, rays: Floats, depths: Floats, surveyed: Patch) -> float:
    """In pixels of disparity, of (n, 3) points that were seen along (n, 3) rays at (n,) depths.

    The nearest surveyed point is the one whose own error is most like the point's, and would hide much of it. So the
    surface is the mean of those round the point's foot.
    """
    feet = points
    for _ in range(_FOOT_ROUNDS):
        around = surveyed.tree.query(feet, _NEIGHBOURS)[1]
        centres = surveyed.points[around].mean(axis=1)
        normals = unit(surveyed.normals[around].mean(axis=1))
        heights = np.einsum("ij,ij->i", points - centres, normals)
        feet = points - heights[:, None] * normals
    on_survey = (np.linalg.norm(feet - centres, axis=1) < _BESIDE) & (np.abs(heights) < _REACHES[0])
    kept = on_survey & (np.abs(np.einsum("ij,ij->i", unit(rays), normals)) > _SQUARELY)
    shares_of_depth = heights[kept] / np.einsum("ij,ij->i", rays, normals)[kept]
    in_pixels = shares_of_depth * depths[kept] / depth_noise(depths[kept], 1.0)
    return float(np.median(np.abs(in_pixels))) / MEDIAN_OF_NORMAL
