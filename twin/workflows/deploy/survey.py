"""Find the head on the couch with the arm at rest, and tell whether it is the one that was scanned."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.control.devices import Camera, Clock, DepthFrame
from twin.control.tracking import DepthTracker
from twin.errors import InputError
from twin.face.face import Face
from twin.geometry.frames import apply, inverse, pose
from twin.settings.cell import Cell

STEP = 5
MOST_MISFIT = 0.001  # metres; docs/hardware.md says how the same face and others measure against it
_LEAST_SEEN = 0.005  # m², about a third of a face from the front
_FRAMES, _PATIENCE = 9, 5.0
_SEARCHED = (0.0, -0.03, 0.03)  # metres from an expected place, each way along the couch, at which a fit starts
_NEAR = 0.03  # a point farther than this from the scan is of something else: the couch, a cap, a hand
_LOOK_AGAIN = "check couch.position, and that the tool points at the forehead from about 120 mm above it"


class Match(NamedTuple):
    """Nine tenths of the skin in view lie within `misfit` metres of the scan, and it fills `seen` m² of the view."""

    base_from_scan: Floats
    misfit: float
    seen: float


def still_frame(camera: Camera, clock: Clock) -> DepthFrame:
    """The median of a few new frames, which has less noise and fewer holes than any of them."""
    frames: list[DepthFrame] = []
    began = clock.now()
    while len(frames) < _FRAMES:
        if (frame := camera.poll()) and frame.time >= began:
            frames.append(frame)
        elif clock.now() - began > _PATIENCE:
            raise InputError(f"the camera gave {len(frames)} frames in {_PATIENCE:.0f} s. Try `twin check`.")
        clock.wait()
    return median_frame(frames)


def median_frame(frames: list[DepthFrame]) -> DepthFrame:
    depths = np.sort([frame.depth for frame in frames], axis=0)[::-1]  # holes, which are zero, come last
    valid = np.count_nonzero(depths, axis=0)
    depth = np.take_along_axis(depths, valid[None] // 2, axis=0)[0] * (2 * valid > len(frames))
    return DepthFrame(frames[-1].time, depth, frames[-1].lens)


class Survey:
    def __init__(self, face: Face, cell: Cell) -> None:
        self._face, self.tracker = face, DepthTracker(face, cell)

    def find(self, frame: DepthFrame, base_from_tool: Floats, expected: Sequence[Floats]) -> Floats:
        """`base_from_scan`, if the face is in view and is the scan's."""
        found = self.match(frame, base_from_tool, expected)
        if found.seen < _LEAST_SEEN:
            raise InputError(f"too little of the face is in view. Uncover it, {_LOOK_AGAIN}.")
        if not found.misfit <= MOST_MISFIT:
            raise InputError(
                f"this is not the rehearsed face: it differs from the scan by {found.misfit * 1e3:.1f} mm, and "
                f"{MOST_MISFIT * 1e3:.1f} mm is allowed. If it is the right person, uncover the face, "
                f"{_LOOK_AGAIN}; or scan and rehearse again."
            )
        return found.base_from_scan

    def match(self, frame: DepthFrame, base_from_tool: Floats, expected: Sequence[Floats]) -> Match:
        """The first fit that is good enough, or else the best, of those that start around the `expected` poses."""
        points, depths, errors, _ = self.tracker.see(frame)
        areas, found = depths**2 / (frame.lens.fx * frame.lens.fy), []
        for x, y, near in itertools.product(_SEARCHED, _SEARCHED, expected):
            guess = inverse(pose((x, y, 0)) @ near @ self._face.scan_from_head) @ base_from_tool
            rough = self.tracker.match(points[::7], errors[::7], guess)[0]
            head_from_tool = self.tracker.match(points, errors, rough)[0]
            base_from_scan = base_from_tool @ inverse(self._face.scan_from_head @ head_from_tool)
            found.append(Match(base_from_scan, *self._judged(apply(head_from_tool, points), areas)))
            if found[-1].seen >= _LEAST_SEEN and found[-1].misfit <= MOST_MISFIT:
                break
        return min(found, key=lambda match: (match.seen < _LEAST_SEEN, match.misfit))

    def _judged(self, in_head: Floats, areas: Floats) -> tuple[float, float]:
        face_map, cells = self.tracker.map, self.tracker.map.cells(in_head)
        gaps = np.abs(np.einsum("ij,ij->i", in_head, face_map.normals[cells]) - face_map.offsets[cells])
        skin = face_map.usable[cells] & (gaps < _NEAR)
        return float(np.quantile(gaps[skin], 0.9)) if skin.any() else np.inf, float(areas[skin].sum())
