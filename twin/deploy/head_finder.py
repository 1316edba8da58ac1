"""Find the head on the couch with the arm at rest, and tell whether it is the one that was scanned."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.devices import D405_RANGE, D405_REPEATING, Camera, Clock, DepthFrame, depth_noise
from twin.errors import InputError
from twin.face.face import Face
from twin.geometry.frames import apply, inverse, pose
from twin.perception.head.tracking import MOST_NOISE, DepthTracker
from twin.perception.person.steady_difference import MOST_DIFFERENCE, is_firm
from twin.robot.placement import tool_from_camera
from twin.settings.cell import Cell

STEP = 5  # one pixel in this many, each way, is read
_ROUGH_STEP = 7  # and one in this many of those gives a first fit
MOST_MISFIT = 0.0007  # metres; docs/hardware.md says how the same face and others measure against it
MOST_FIRM_MISFIT = 0.00035  # of the forehead and nose alone, for a face whose soft parts differ by more
_LEAST_SEEN = 0.005  # m², about a third of a face from the front
_LEAST_FIRM = 0.003  # m²
FRAMES = 24
_PATIENCE = 8.0  # s for those frames to come
_NINE_TENTHS = 1.645  # deviations within which that much of a normal error lies
_SEARCHED = (0.0, -0.03, 0.03)  # metres from an expected place, each way along the couch, at which a fit starts
_NEAR = 0.03  # a point farther than this from the scan is of something else: the couch, a cap, a hand
_LOOK_AGAIN = "check couch.position, and that the tool points at the forehead from about 120 mm above it"


class Match(NamedTuple):
    """A fit of the scan to a view, whose skin fills `seen` m².

    Nine tenths of that skin lie within `misfit` metres of the scan, once the camera's own error is allowed for.
    `firm_misfit` is the same for the skin over bone, fitted alone.
    """

    base_from_scan: Floats
    misfit: float
    seen: float
    firm_misfit: float

    @property
    def is_the_scans(self) -> bool:
        has_settled = self.firm_misfit <= MOST_FIRM_MISFIT and self.misfit <= MOST_DIFFERENCE
        return self.seen >= _LEAST_SEEN and (self.misfit <= MOST_MISFIT or has_settled)


class StillFrame(NamedTuple):
    """The median of some frames, and the `noise` that is left in it, in pixels of disparity."""

    frame: DepthFrame
    noise: float


def still_frame(camera: Camera, clock: Clock) -> StillFrame:
    """Of a few new frames. It has less noise and fewer holes than any of them."""
    frames: list[DepthFrame] = []
    began = clock.now()
    while len(frames) < FRAMES:
        if (frame := camera.poll()) and frame.time >= began:
            frames.append(frame)
        elif clock.now() - began > _PATIENCE:
            raise InputError(f"the camera gave {len(frames)} frames in {_PATIENCE:.0f} s. Try `twin check`.")
        clock.wait()
    return median_frame(frames)


def median_frame(frames: list[DepthFrame]) -> StillFrame:
    depths = np.sort([frame.depth for frame in frames], axis=0)[::-1]  # holes, which are zero, come last
    valid = np.count_nonzero(depths, axis=0)
    depth = np.take_along_axis(depths, valid[None] // 2, axis=0)[0] * (2 * valid > len(frames))
    return StillFrame(DepthFrame(frames[-1].time, depth, frames[-1].lens), _noise_left(depths, depth))


def _noise_left(depths: Floats, median: Floats) -> float:
    """What changes between frames is measured. The part that repeats cannot be, and is taken to be a D405's share."""
    steady = (depths > 0).all(axis=0) & (median < D405_RANGE[1])
    if not steady.any():
        return 0.0
    spreads = depths[:, steady].std(axis=0, ddof=1) / depth_noise(median[steady], 1.0)
    changing = min(float(np.median(spreads)), MOST_NOISE)
    of_the_median = math.pi / 2 / len(depths)
    return changing * math.sqrt(of_the_median + D405_REPEATING / (1 - D405_REPEATING))


class HeadFinder:
    """The search for the scanned face in a still frame. Its `tracker` goes on to follow the treatment."""

    def __init__(self, face: Face, cell: Cell) -> None:
        self._face = face
        self.tracker = DepthTracker(face, cell)
        self._camera = tool_from_camera(cell)[:3, 3]

    def find(self, still: StillFrame, base_from_tool: Floats, expected: Sequence[Floats]) -> Floats:
        """`base_from_scan`, if the face is in view and is the scan's."""
        found = self.match(still, base_from_tool, expected)
        if found.seen < _LEAST_SEEN:
            raise InputError(f"too little of the face is in view. Uncover it, {_LOOK_AGAIN}.")
        if not found.is_the_scans:
            raise InputError(
                f"this is not the rehearsed face: it differs from the scan by {found.misfit * 1e3:.1f} mm, and "
                f"{MOST_MISFIT * 1e3:.1f} mm is allowed. If it is the right person, uncover the face, "
                f"{_LOOK_AGAIN}; or scan and rehearse again."
            )
        return found.base_from_scan

    def match(self, still: StillFrame, base_from_tool: Floats, expected: Sequence[Floats]) -> Match:
        """The first fit that is good enough, or else the best, of those that start around the `expected` poses."""
        points, depths, *_ = self.tracker.see(still.frame)
        areas = depths**2 / (still.frame.lens.fx * still.frame.lens.fy)
        # How far, and which way, one deviation of the camera's error moves each point.
        errors = (points - self._camera) * (depth_noise(depths, still.noise) / depths)[:, None]
        found = []
        for x, y, near in itertools.product(_SEARCHED, _SEARCHED, expected):
            guess = inverse(pose((x, y, 0)) @ near @ self._face.scan_from_head) @ base_from_tool
            rough = self.tracker.match(points[::_ROUGH_STEP], depths[::_ROUGH_STEP], guess).head_from_tool
            head_from_tool = self.tracker.match(points, depths, rough).head_from_tool
            misfit, seen = self._judged(head_from_tool, points, errors, areas)
            firm = is_firm(apply(head_from_tool, points))
            by_bone = self.tracker.match(points[firm], depths[firm], head_from_tool).head_from_tool
            firm_misfit, firm_seen = self._judged(by_bone, points[firm], errors[firm], areas[firm])
            best = head_from_tool if misfit <= MOST_MISFIT else by_bone
            base_from_scan = base_from_tool @ inverse(self._face.scan_from_head @ best)
            found.append(Match(base_from_scan, misfit, seen, firm_misfit if firm_seen >= _LEAST_FIRM else np.inf))
            if found[-1].is_the_scans:
                return found[-1]
        return min(found, key=lambda match: (match.seen < _LEAST_SEEN, match.misfit))

    def _judged(self, head_from_tool: Floats, points: Floats, errors: Floats, areas: Floats) -> tuple[float, float]:
        """The misfit of points in the tool frame, and the m² that they fill."""
        in_head = apply(head_from_tool, points)
        errors = errors @ head_from_tool[:3, :3].T
        face_map = self.tracker.map
        cells = face_map.cells(in_head)
        gaps = np.abs(np.einsum("ij,ij->i", in_head, face_map.normals[cells]) - face_map.offsets[cells])
        skin = face_map.usable[cells] & (gaps < _NEAR)
        if not skin.any():
            return np.inf, 0.0
        noise = np.einsum("ij,ij->i", errors[skin], face_map.normals[cells[skin]])
        beyond_noise = np.quantile(gaps[skin], 0.9) ** 2 - _NINE_TENTHS**2 * np.square(noise).mean()
        return math.sqrt(max(beyond_noise, 0)), float(areas[skin].sum())
