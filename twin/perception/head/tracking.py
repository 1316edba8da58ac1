"""Find the head in a depth frame, by point-to-plane matching against the scan."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from twin.arrays import Floats, Ints
from twin.devices import D405, D405_NOISE, D405_RANGE, DepthFrame, Lens, depth_noise
from twin.face.face import Face
from twin.geometry.frames import apply, inverse, pose, sensitivities
from twin.perception.beat import Beat
from twin.perception.head.depth_correction import DepthCorrection
from twin.perception.head.face_map import FaceMap
from twin.perception.head.nozzle import separate_handpiece
from twin.perception.look import Look, Matched
from twin.perception.recent import MEDIAN_OF_NORMAL, RecentMedian, middle
from twin.settings.cell import Cell

MOST_DEVIATION = 0.001  # m, of the spot and the eyes
_MOST_DEVIATION_LIFTED = 0.003
_SKIN_RELIEF = 0.02  # m by which the skin beside the nozzle may lie farther off than the spot
_LEAST_POINTS = 60
_AGREES = 3.0  # deviations within which a point agrees with the scan
_LEAST_AGREEING = 0.8  # share of the points
_LEAST_TOLERANCE = 2.0  # deviations of misfit at which a point has half its weight
_SCAN_ERROR = 0.0003  # m by which a scan may differ from the living face
MOST_NOISE = 0.35  # px. Beyond it, a face that does not fit its scan could pass for a noisy camera
_MOST_SCALE_ERROR = 0.025
_STANDARD_LENS = D405.thinned(10)
_NOISE_MEMORY = 1.5  # s
_NOZZLE_PATIENCE = 0.27  # s for which the last sight of the nozzle stands
_SETTLED = 0.0003  # m of a Gauss-Newton step
_MOST_ROUNDS = 20
_SWING_DAMPING = 0.7
_LEVER = np.array([1, 1, 1, 0.08, 0.08, 0.08])  # a turn counts by how far it moves the edge of a face
_DAMPING = np.diag((_LEVER / 0.02) ** 2)


@dataclass(frozen=True, eq=False)
class Sighting:
    """The head's pose when a frame was exposed. `doubt` says why it cannot be trusted, if so.

    `slip` is the metres from its calibrated place at which the nozzle is seen, if that was measured. `covariance` is
    that of a shift and a turn in the head's frame, were each pixel's error its own. A tracker that matches points
    gives its `look`.
    """

    time: float
    base_from_scan: Floats
    doubt: str | None = None
    slip: float | None = None
    covariance: Floats | None = None
    look: Look | None = None


class Tracker(Protocol):
    """Whatever finds the head in a frame: the real tracker, a model of it, or a recording."""

    def locate(self, frame: DepthFrame, base_from_tool: Floats, expected: Floats) -> Sighting:
        """From the tool's pose at the exposure, and the last `base_from_scan` that was believed."""

    @property
    def measured(self) -> dict[str, float]:
        """What it has found out about the camera, by the names of a truth file's keys."""


class Seen(NamedTuple):
    """A frame with the handpiece taken out.

    The nozzle, and all beyond the handpiece: (n, 3) points in the tool frame, with their depths and pixels.
    """

    points: Floats
    depths: Floats
    pixels: Ints
    nozzle_offset: Floats | None


class Fit(NamedTuple):
    """The scan laid on a frame's points.

    `noise` is what is left over, in pixels of disparity. `growth` is the share by which the face in view is larger
    than the scan. `looseness` is the deviation in metres of the spot and the eyes that this view would leave in a good
    image, and NaN unless it fits. `height` is that of the tool above the nearest skin in view.
    """

    head_from_tool: Floats
    doubt: str | None
    covariance: Floats | None = None
    noise: float = math.nan
    growth: float = math.nan
    looseness: float = math.nan
    height: float = math.nan
    matched: Matched | None = None


class DepthTracker:
    """The head tracker. It measures the camera's noise and the depth's scale on the frames that it matches."""

    def __init__(self, face: Face, cell: Cell) -> None:
        self.cell = cell
        self._beat = Beat(cell.camera.rate)
        self.map = FaceMap(face)
        self._scan_from_head = face.scan_from_head
        self._head_from_scan = inverse(face.scan_from_head)
        self._eye_moves = sensitivities(face.landmarks.in_head[[0, 3]].repeat(3, axis=0), np.tile(np.eye(3), (2, 1)))
        self._correction = DepthCorrection(cell)
        self._noises = RecentMedian(self._beat.within(_NOISE_MEMORY), [cell.camera.noise])
        self.noise = cell.camera.noise
        self._has_found = False
        self._nozzle_seen = -math.inf
        self._lasting_doubt: str | None = None

    @property
    def measured(self) -> dict[str, float]:
        return {"camera.noise": self.noise, "camera.depth_scale": self._correction.scale}

    def locate(self, frame: DepthFrame, base_from_tool: Floats, expected: Floats) -> Sighting:
        on_the_beat = self._beat.comes(frame.time)
        seen = self.see(frame, with_nozzle=on_the_beat)
        guess = inverse(expected @ self._scan_from_head) @ base_from_tool
        fit = self.match(seen.points, seen.depths, guess, measures=on_the_beat)
        slip = self._measure(fit, seen, frame) if on_the_beat else None
        look = None
        if fit.matched:
            look = Look(frame, fit.head_from_tool, apply(fit.head_from_tool, seen.points), seen.pixels, fit.matched)
        if doubt := self._lasting_doubt or fit.doubt:
            return Sighting(frame.time, expected, doubt, look=look)
        if doubt := self._doubt_of_nozzle(frame.time) or self._doubt_of_scale():
            return Sighting(frame.time, expected, doubt)
        found = base_from_tool @ inverse(fit.head_from_tool) @ self._head_from_scan
        return Sighting(frame.time, found, None, slip, fit.covariance, look)

    def _measure(self, fit: Fit, seen: Seen, frame: DepthFrame) -> float | None:
        """What changes slowly: the noise, the view and the depth's scale. Returns the nozzle's slip, if it is known."""
        # Once the face has been found, what hides it must not be learned as noise. Until then, noise may be why not.
        if fit.covariance is not None and not (fit.doubt and self._has_found):
            self._noises.add(fit.noise)
            self.noise = self._noises.value
        self._lasting_doubt = self._doubt_of_noise() or self._doubt_of_shape(fit, frame.lens)
        if self._lasting_doubt or fit.doubt:
            return None
        self._has_found = True
        if seen.nozzle_offset is None:
            return None
        self._nozzle_seen = frame.time
        return self._correction.note(fit.growth, seen.nozzle_offset, self.noise / D405_NOISE)

    def reshape(self, moves_at: Callable[[Floats], Floats]) -> None:
        """Match against the scan as moved by a field in the head's frame. The depth's scale is then measured anew."""
        self.map.offsets += np.einsum("ij,ij->i", moves_at(self.map.points), self.map.normals)
        self._correction = DepthCorrection(self.cell)

    def see(self, frame: DepthFrame, with_nozzle: bool = True) -> Seen:
        pixels = frame.valid(farthest=D405_RANGE[1])
        in_camera = frame.points_at(pixels)
        points = self._correction.in_tool(in_camera)
        beyond, nozzle = separate_handpiece(points, self.cell, with_nozzle)
        return Seen(points.take(beyond, axis=0), in_camera[:, 2].take(beyond), pixels.take(beyond), nozzle)

    def match(self, points: Floats, depths: Floats, head_from_tool: Floats, measures: bool = True) -> Fit:
        """Gauss-Newton from a guess, for (n, 3) points in the tool frame at (n,) depths.

        Unless it `measures`, the fit has no noise, growth, looseness or height.
        """
        per_pixel = depth_noise(depths, 1.0)
        errors = _errors(per_pixel, min(self.noise, MOST_NOISE))
        step = np.zeros(6)
        gain = 1.0
        for _ in range(_MOST_ROUNDS):
            moved = apply(head_from_tool, points)
            cells = self.map.cells(moved)
            on_face = np.flatnonzero(self.map.usable[cells])
            if len(on_face) < _LEAST_POINTS:
                return Fit(head_from_tool, "too little of the face is in view")
            cells = cells[on_face]
            expected = errors[on_face]
            normals = self.map.normals.take(cells, axis=0)
            moved = moved.take(on_face, axis=0)
            heights = np.einsum("ij,ij->i", moved, normals)
            misfits = (heights - self.map.offsets[cells]) / expected
            # The tolerance shrinks with the misfit, so one loop serves for a flinch and for a breath.
            tolerance = max(_LEAST_TOLERANCE, 2 * middle(np.abs(misfits)))
            weights = 1 / (1 + (misfits / tolerance) ** 2)
            rows = sensitivities(moved, normals) / expected[:, None]
            weighted = rows.T * weights
            covariance = np.linalg.inv(weighted @ rows + _DAMPING)
            wanted = -covariance @ (weighted @ misfits)
            # Points that cross the edge of a mask can swing the pose to and fro for ever.
            swings_back = (wanted * _LEVER) @ (step * _LEVER) < 0
            gain *= _SWING_DAMPING if swings_back else 1
            step = gain * wanted
            matched_at = head_from_tool
            head_from_tool = pose(step[:3], step[3:]) @ head_from_tool
            if settled := np.square(step * _LEVER).sum() < _SETTLED**2:
                break
        left = misfits + rows @ step
        per_pixel = per_pixel[on_face]
        # A depth that is too long by some share moves its point along its ray, and so this far along its normal.
        stretches = (heights - normals @ apply(matched_at, self._correction.camera)) / expected
        fits = np.count_nonzero(np.abs(left) < _AGREES) >= _LEAST_AGREEING * len(left)
        doubt = None if settled and fits else "what is in view does not fit the scan"
        in_metres = stretches * expected
        one_pixel = per_pixel * np.abs(in_metres) / depths[on_face]  # of disparity, along the normal
        left_in_metres = left * expected
        matched = Matched(on_face, cells, normals, left_in_metres, min(self.noise, MOST_NOISE) * one_pixel, in_metres)
        if not measures:
            return Fit(head_from_tool, doubt, covariance, matched=matched)
        noise = middle(np.abs(left_in_metres) / one_pixel) / MEDIAN_OF_NORMAL
        of_size = stretches - rows @ (covariance @ (weighted @ stretches))  # what no move of the head could do
        growth = float((weights * of_size) @ left / ((weights * of_size) @ of_size + 1))
        in_a_good_image = float((_errors(per_pixel, D405_NOISE) / expected).sum()) / len(expected)
        looseness = in_a_good_image * self._deviation(covariance, head_from_tool) if fits else math.nan
        on_skin = points.take(on_face, axis=0)
        height = float(on_skin[(on_skin[:, 0] ** 2 + on_skin[:, 1] ** 2).argmin(), 2])
        return Fit(head_from_tool, doubt, covariance, noise, growth, looseness, height, matched)

    def _deviation(self, covariance: Floats, head_from_tool: Floats) -> float:
        x, y, z, _ = (head_from_tool @ (0, 0, self.cell.tool.standoff, 1)).tolist()
        spot_moves = ((1, 0, 0, 0, z, -y), (0, 1, 0, -z, 0, x), (0, 0, 1, y, -x, 0))
        rows = np.concatenate([self._eye_moves, spot_moves])
        variances = ((rows @ covariance) * rows).reshape(3, -1).sum(axis=1)
        return math.sqrt(variances.max())

    def _doubt_of_shape(self, fit: Fit, lens: Lens) -> str | None:
        """Of the skin's shape alone, so at one density of pixels. What noise adds is for the filter to judge.

        A tool that has backed away sees less well, and cannot fire. It needs only a pose good enough to come back by.
        """
        is_lifted = fit.height > self.cell.tool.standoff + _SKIN_RELIEF
        allowed = _MOST_DEVIATION_LIFTED if is_lifted else MOST_DEVIATION
        too_loose = fit.looseness * lens.fx / _STANDARD_LENS.fx >= allowed
        return "the skin in view is too smooth to fix the head's pose" if too_loose else None

    def _doubt_of_noise(self) -> str | None:
        if self.noise <= MOST_NOISE:
            return None
        return (
            f"the depth's noise is {self.noise:.2f} pixels against the scan, and {MOST_NOISE} is allowed. "
            "Light the face evenly, uncover it, or scan it again"
        )

    def _doubt_of_nozzle(self, time: float) -> str | None:
        if time - self._nozzle_seen <= _NOZZLE_PATIENCE:
            return None
        return (
            "the nozzle is not seen, so the camera's place cannot be checked. "
            "Light the nozzle, and give it a matt, patterned surface"
        )

    def _doubt_of_scale(self) -> str | None:
        error = self._correction.scale / self.cell.camera.depth_scale - 1
        if abs(error) <= _MOST_SCALE_ERROR:
            return None
        return (
            f"the depth's scale is off: depths read {abs(error):.1%} {'long' if error > 0 else 'short'}. "
            "Run the camera's own tare calibration, and check the scan's unit"
        )


def _errors(per_pixel: Floats, noise: float) -> Floats:
    """Deviations in metres of points from the scan, given how far a pixel of disparity moves each."""
    return np.sqrt((noise * per_pixel) ** 2 + _SCAN_ERROR**2)
