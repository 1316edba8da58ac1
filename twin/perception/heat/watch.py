"""From each thermal frame, and the pulses so far, to how much this skin absorbs.

The camera's absolute reading drifts, and a face is not evenly warm. So each sample of skin is compared only with
itself, and each frame is levelled on the skin that the pulses have warmed least.
"""

import math
from bisect import bisect_left
from collections import deque

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from twin.arrays import Floats, Mask
from twin.dosing.any_skin import AnySkin
from twin.face.face import Face
from twin.perception.heat.estimate import SETTLED, Absorption, Glimpse
from twin.perception.heat.melanin import Change, MelaninFit
from twin.perception.heat.reading import Reader
from twin.robot.placement import tool_from_thermal
from twin.settings.scenario import Scenario
from twin.thermal import ThermalFrame

_BLUR = 0.003  # m
_BROAD = 0.022  # m
_UNSURE = (0.04, 0.06)  # s before and after a pulse, within which a stamp's error would matter
_PLACE_ERROR = 0.003  # m
_POSES_KEPT = 2.0  # s
_WIDEST_GAP = 0.25  # s between two poses that are interpolated
_COMPARED = 1.0  # s within which two readings of a sample are
_MOST_WAITING = 32  # frames
_MAD_TO_DEVIATION = 1.48
_MOMENT = 0.03  # s over which the way of the spot is taken
_LEAST_SAMPLES = 30
_COOL = 0.2  # K of modelled rise, under which a reading is one of skin at rest
_PLAIN = 1.1  # gain up to which the scan shows the person's own skin
_COVERED = 3.0  # K below what is expected, at which something else is in the way
_LEVEL_MEMORY = 1.5  # s
_LEVEL_ERROR = 0.7  # K, of a rise as the camera reads it
_GAINS = (0.6, 3.0)


class HeatWatch:
    """The same glimpses and frames give the same measurements, however late each frame comes."""

    def __init__(self, scenario: Scenario, face: Face) -> None:
        self._skin = skin = AnySkin(scenario, face)
        self._laser = scenario.laser
        self._spot = np.array([0, 0, scenario.tool.standoff, 1])
        self._distance = math.dist(tool_from_thermal(scenario)[:3, 3], self._spot[:3])
        self._noise = scenario.thermal.noise
        self._reader = Reader(scenario, face, skin.samples)
        self._warmth = skin.warmth(at_surface=True)
        self._fit = MelaninFit(skin)
        self._blur, self._slopes = _blur_over(skin.samples.points)
        self._smooth = _bumps_over(skin.samples.points)
        count = len(skin.gains)
        self._glimpses: deque[Glimpse] = deque()
        self._pulses: deque[tuple[float, Floats, float]] = deque()  # that have not been added to the warmth
        self._added: deque[tuple[float, Floats, float]] = deque(maxlen=4)
        self._frames: deque[ThermalFrame] = deque(maxlen=_MOST_WAITING)
        self._last_frame: ThermalFrame | None = None
        self._at_rest = np.full(count, np.nan)  # °C, as levelled
        self._rests = np.zeros(count)  # how many readings that is the mean of
        self._last = np.full((4, count), np.nan)  # the newest levelled reading, and the three skins' rises then
        self._last_time = np.full(count, -np.inf)
        self._levels = np.zeros((4, count))  # the recent mean of the rise as read, and of theirs
        self._confirmed = -math.inf
        self._is_belied = False
        self._is_told = False  # of a measurement that still stands

    def note(self, glimpse: Glimpse) -> None:
        self._glimpses.append(glimpse)
        self._pulses += glimpse.pulses
        while glimpse.time - self._glimpses[0].time > _POSES_KEPT:
            self._glimpses.popleft()

    def take(self, frame: ThermalFrame) -> None:
        """One that the shutter has frozen is dropped."""
        last = self._last_frame
        if last is None or (frame.time > last.time and not np.array_equal(frame.celsius, last.celsius)):
            self._frames.append(frame)
            self._last_frame = frame

    def measurements(self) -> list[Absorption]:
        """Of the frames whose pulses have all been told of, once the skin counts as measured."""
        found = []
        while self._frames and self._glimpses and self._frames[0].time + _UNSURE[0] + SETTLED < self._glimpses[-1].time:
            if self._see(self._frames.popleft()) and self._fit.ratio is not None:
                found.append(Absorption(self._confirmed, self._fit.ratio, self._fit.most, self._gains()))
                self._is_told = True
            elif self._is_told and self._fit.ratio is None:
                found.append(Absorption(-math.inf, math.nan, math.nan, np.empty(0)))
                self._is_told = False
        return found

    def _see(self, frame: ThermalFrame) -> bool:
        """Whether it was of use."""
        while self._pulses and self._pulses[0][0] + self._laser.pulse_length <= frame.time:
            self._added.append(self._pulses.popleft())
            self._warmth.add(*self._added[-1])
        if (scan_from_tool := self._pose_at(frame.time)) is None:
            return False
        readings = self._reader.read(frame, scan_from_tool)
        readings[self._in_a_flash(frame.time)] = np.nan
        modelled = self._warmth.rises(frame.time)
        # Reading between pixels blurs a mark, with a variance of a sixth of a pixel squared.
        modelled += (self._distance / frame.lens.fx / _BLUR) ** 2 / 6 * ((self._blur @ modelled.T).T - modelled)
        expected = self._fit.blend @ modelled
        if (offset := self._offset(readings - expected, expected)) is None:
            return False
        readings -= offset
        readings[readings - self._at_rest - _GAINS[0] * expected < -_COVERED] = np.nan
        now = np.vstack([readings, modelled])
        if change := self._change(now, frame.time, self._directions(frame.time, scan_from_tool)):
            verdict = self._fit.verdict_on(change)
            self._is_belied = self._is_belied if verdict is None else not verdict
            self._confirmed = frame.time if verdict else self._confirmed
            if not self._is_belied:
                self._fit.add(change)
        self._remember(now, expected, frame.time)
        return not self._is_belied

    def _pose_at(self, time: float) -> Floats | None:
        after = bisect_left(self._glimpses, time, key=lambda glimpse: glimpse.time)
        if not 0 < after < len(self._glimpses):
            return None
        first, second = self._glimpses[after - 1], self._glimpses[after]
        if first.scan_from_tool is None or second.scan_from_tool is None or second.time - first.time > _WIDEST_GAP:
            return None
        share = (time - first.time) / (second.time - first.time)
        return first.scan_from_tool + share * (second.scan_from_tool - first.scan_from_tool)

    def _directions(self, time: float, scan_from_tool: Floats) -> Floats:
        """(3, 3) the tool's x and y, and the way that its spot has just come."""
        before = self._pose_at(time - _MOMENT)
        way = np.zeros(3) if before is None else ((scan_from_tool - before) @ self._spot)[:3]
        return np.vstack([scan_from_tool[:3, :2].T, way])

    def _in_a_flash(self, time: float) -> Mask:
        points = self._skin.samples.points
        flashing = np.zeros(len(points), bool)
        for began, at_spot, _ in (*self._added, *self._pulses):
            if -_UNSURE[0] < time - began < self._laser.pulse_length + _UNSURE[1]:
                flashing |= self._laser.spot.lights((points - at_spot[:3, 3]).dot(at_spot[:3, :2]), _PLACE_ERROR)
        return flashing

    def _offset(self, unexplained: Floats, expected: Floats) -> float | None:
        """Kelvin by which the whole frame reads higher than the first did. None if too little skin is in view."""
        if not self._rests.any():
            return 0.0 if np.isfinite(unexplained).sum() >= _LEAST_SAMPLES else None
        (known,) = np.isfinite(unexplained - self._at_rest).nonzero()
        if len(known) < _LEAST_SAMPLES:
            return None
        coolest = known[expected[known] <= max(float(np.median(expected[known])), _COOL)]
        return float(np.median(unexplained[coolest] - self._at_rest[coolest]))

    def _change(self, now: Floats, time: float, directions: Floats) -> Change | None:
        """Since each sample's last reading."""
        usable = np.isfinite(now[0]) & (time - self._last_time < _COMPARED) & (self._skin.gains <= _PLAIN)
        if usable.sum() < _LEAST_SAMPLES:
            return None
        changes = np.where(usable, now - self._last, 0)
        smooth = self._smooth[usable]
        to_smooth = np.linalg.pinv(smooth.T @ smooth, hermitian=True)

        def marks_of(values: Floats) -> Floats:
            """Without what is broad: the image is uneven too, and the skin moves across it."""
            marks = np.zeros(values.shape)
            marks[..., usable] = values[..., usable] - values[..., usable] @ smooth @ to_smooth @ smooth.T
            return marks

        weights = marks_of(self._blur @ (self._blur @ (self._fit.blend @ changes[1:])))
        seen, *modelled = changes @ weights
        marks = marks_of(changes)
        expected = self._fit.blend @ marks[1:]
        noise = _MAD_TO_DEVIATION * float(np.median(np.abs(marks[0] - expected)[usable]))
        variance = 2 * max(noise, self._noise) ** 2 * float(weights @ weights)  # neighbours share pixels
        blurred = self._blur @ marks.T
        broad = blurred[:, 1:] @ self._fit.blend
        slopes = directions @ (self._slopes @ expected).reshape(3, -1)
        placing = np.vecdot(slopes, slopes), float(broad @ broad)
        return Change(seen, variance, np.array(modelled), np.vstack([broad, slopes]) @ blurred, *placing)

    def _remember(self, now: Floats, expected: Floats, time: float) -> None:
        seen = np.isfinite(now[0])
        if not self._is_belied:
            resting = seen & (expected < _COOL)
            self._rests += resting
            before = np.nan_to_num(self._at_rest[resting])
            self._at_rest[resting] = before + ((now[0] - expected)[resting] - before) / self._rests[resting]
            known = seen & (self._rests > 0)
            rises = now[:, known]
            rises[0] -= self._at_rest[known]
            fresh = -np.expm1(-np.minimum(time - self._last_time[known], _LEVEL_MEMORY) / _LEVEL_MEMORY)
            self._levels[:, known] += fresh * (rises - self._levels[:, known])
        self._last[:, seen] = now[:, seen]
        self._last_time[seen] = time

    def _gains(self) -> Floats:
        """A faint rise says little, so its gain stays near one."""
        read = self._blur @ self._levels[0]
        expected = self._blur @ (self._fit.blend @ self._levels[1:])
        gains = np.clip(1 + (read - expected) * expected / (expected**2 + _LEVEL_ERROR**2), *_GAINS)
        return np.where(expected > _LEVEL_ERROR, gains, np.nan).astype(np.float32).astype(float)


def _bumps_over(points: Floats) -> Floats:
    """(n, k) smooth bumps that overlap, and cover the points. Their sums are what is too broad to be a pulse's mark."""
    cubes = np.unique(np.floor((points - points.mean(axis=0)) / _BROAD), axis=0, return_inverse=True)[1].ravel()
    counts = np.bincount(cubes)
    centres = np.column_stack([np.bincount(cubes, along) / counts for along in points.T])[counts > counts.max() / 4]
    bumps = np.exp(-cdist(points, centres, "sqeuclidean") / (2 * _BROAD**2))
    return np.column_stack([bumps, np.ones(len(points))])


def _blur_over(points: Floats) -> tuple[sparse.csr_array, sparse.csr_array]:
    """(n, n) weights of a Gaussian mean round each point, and (3n, n) those of its slope along each axis."""
    tree = cKDTree(points)
    pairs = tree.sparse_distance_matrix(tree, 2.2 * _BLUR, output_type="ndarray")
    rows, columns = pairs["i"], pairs["j"]
    weights = np.exp(-((pairs["v"] / _BLUR) ** 2) / 2)
    weights /= np.bincount(rows, weights)[rows]
    blur = sparse.csr_array((weights, (rows, columns)), shape=(len(points), len(points)))
    offsets = (points[columns] - (blur @ points)[rows]) / _BLUR**2
    slopes = [sparse.csr_array((weights * along, (rows, columns)), shape=blur.shape) for along in offsets.T]
    return blur, sparse.vstack(slopes, format="csr")
