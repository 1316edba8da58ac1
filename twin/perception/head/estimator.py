"""Where the head is and whether it is moving, from frames that are late, noisy and wrongly stamped."""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from twin.arrays import Floats
from twin.devices import DepthFrame
from twin.face.face import Face
from twin.geometry.frames import inverse, pose, sensitivities, twist
from twin.perception.arm_history import ArmHistory
from twin.perception.beat import Beat
from twin.perception.head.pose_scatter import PoseScatter
from twin.perception.head.stamp_error import StampError
from twin.perception.head.tracking import MOST_DEVIATION, Sighting, Tracker
from twin.perception.look import Look
from twin.perception.recent import RecentMedian
from twin.robot.kinematics import Kinematics
from twin.settings.cell import Cell

MEMORY = 0.093  # s, of the recent average
_MOST_WEIGHT = 0.3  # of one frame in it, however slow the camera is
AVERAGE_VARIANCE = _MOST_WEIGHT / (2 - _MOST_WEIGHT)  # of that average, over one frame's, at most
NOISE_BOUND = 3.0  # deviations that are put down to noise, in each direction, in one frame a beat
_VELOCITY_SPAN = 0.004  # s
_NEIGHBOURS = 0.11  # s: frames farther apart than this are not compared
_WELL_KNOWN = 0.0005  # s, of the deviation of the stamps' error
_QUIET = 0.3  # s of stillness before noise is learned, since a tremor passes through its mean twice a cycle
_FLINCH = 0.001  # m of shift. The tool then follows the head, so the head's own steps look like late stamps
_ANY_ERROR = 0.05  # s of the stamps. A shift that so much cannot explain is the head's own too
_LATENCY_MEMORY = 0.5  # s


@dataclass(frozen=True, eq=False)
class _HeadView:
    """A `base_from_head` that was seen, and the camera's (6,) velocity then, in the head's frame."""

    stamp: float
    base_from_head: Floats
    velocity: Floats

    def earlier_by(self, seconds: float) -> "_HeadView":
        """As it would have been seen, had its exposure been taken as that much earlier."""
        return replace(self, base_from_head=_moved(self.base_from_head, -seconds * self.velocity))


class HeadEstimator:
    """A filter over the tracker's sightings, which measures the stamps' error and its own noise as it goes.

    `sighting` is the last pose that could be trusted, at the time of its exposure; `doubt` and
    `newest_look` are of the newest frame.
    `shift` is how far the face has moved from its recent average, beyond the noise. `slips` are the nozzle's in the
    last frames.
    """

    def __init__(
        self, tracker: Tracker, cell: Cell, face: Face, kinematics: Kinematics, base_from_scan: Floats
    ) -> None:
        self._tracker = tracker
        self._kinematics = kinematics
        self._most_shift = cell.camera.head_shift
        self._scan_from_head = face.scan_from_head
        self._head_from_scan = inverse(face.scan_from_head)
        landmarks = face.landmarks.in_head
        self._moves = sensitivities(landmarks.repeat(3, axis=0), np.tile(np.eye(3), (len(landmarks), 1)))
        # In these coordinates the length of a shift and turn is how far it moves the landmarks, RMS.
        self._to_metres = np.linalg.cholesky(self._moves.T @ self._moves / len(landmarks)).T
        self._from_metres = np.linalg.inv(self._to_metres)
        self._stamp_error = StampError(cell.camera.stamp_error)
        self._beat = Beat(cell.camera.rate)
        # More frames are more chances of a false alarm, of which a fresher camera must not give more in a second.
        deviations = -float(ndtri(ndtr(-NOISE_BOUND) / (self._beat.period * cell.camera.rate)))
        self._bound = deviations * math.sqrt(1 + AVERAGE_VARIANCE)
        self._scatter = PoseScatter(self._beat)
        self._waits = RecentMedian(self._beat.within(_LATENCY_MEMORY))
        self._average: _HeadView | None = None
        self._unpaired: deque[_HeadView] = deque()
        self._last_moved = -math.inf
        self._last_flinched = -math.inf
        self.frame: DepthFrame | None = None
        self.sighting = Sighting(-np.inf, base_from_scan)
        self.doubt: str | None = None
        self.newest_look: Look | None = None
        self.frozen = False
        self.shift = 0.0
        self.slips: deque[float] = deque([0.0] * 3, maxlen=3)

    @property
    def exposed(self) -> float:
        """When the newest frame was."""
        return self.frame.time - self._stamp_error.seconds if self.frame else -math.inf

    @property
    def latency(self) -> float:
        """Seconds from exposure to arrival, of late."""
        return self._waits.value + self._stamp_error.seconds

    @property
    def is_learning(self) -> bool:
        """Whether every frame is of use, since the stamps' error is not well known yet."""
        return self._stamp_error.deviation > _WELL_KNOWN

    @property
    def measured(self) -> dict[str, float]:
        timing = {"camera.latency": self.latency}
        if self._stamp_error.is_measured:
            timing["camera.stamp_error"] = self._stamp_error.seconds
        return timing | self._tracker.measured if self.frame else {}

    def look(self, frame: DepthFrame, arrived: float, arm: ArmHistory | None) -> None:
        """Take a new frame."""
        # Sensor noise never repeats, so the same pixels twice are a stuck stream, whatever their timestamps say.
        self.frozen = bool(self.frame and frame.depth.tobytes() == self.frame.depth.tobytes() and frame.depth.any())
        self.frame = frame
        self.newest_look = None
        self._waits.add(arrived - frame.time)
        if self.frozen:
            return
        joints = arm.past(self.exposed) if arm else None
        if arm is None or joints is None:
            self.doubt = "the arm's pose at the frame's exposure is not known"
            return
        base_from_tool = self._kinematics.forward(joints)
        sighting = self._tracker.locate(frame, base_from_tool, self.sighting.base_from_scan)
        self.doubt = sighting.doubt
        self.newest_look = sighting.look
        if sighting.doubt is not None:
            return
        if sighting.slip is not None:  # only now: whatever hides the face may also be taken for the nozzle
            self.slips.append(sighting.slip)
        found = sighting.base_from_scan
        if sighting.covariance is not None:
            base_from_head = found @ self._scan_from_head
            view = _HeadView(frame.time, base_from_head, self._velocity(arm, base_from_tool, base_from_head))
            found = self._filtered(view, sighting.covariance) @ self._head_from_scan
        self.sighting = Sighting(self.exposed, found)

    def _velocity(self, arm: ArmHistory, base_from_tool: Floats, base_from_head: Floats) -> Floats:
        before = arm.past(self.exposed - _VELOCITY_SPAN)
        if before is None:
            return np.zeros(6)
        move = base_from_tool @ inverse(self._kinematics.forward(before))
        return twist(inverse(base_from_head) @ move @ base_from_head) / _VELOCITY_SPAN

    def _filtered(self, view: _HeadView, covariance: Floats) -> Floats:
        """`base_from_head`: the recent average, and at once any move from it that is beyond the noise."""
        variances, axes = np.linalg.eigh(self._to_metres @ covariance @ self._to_metres.T)
        deviations = self._scatter.factors * np.sqrt(variances)
        # A shift and turn, to and from deviations of this frame's noise in each of its six principal directions.
        whiten = (axes.T @ self._to_metres) / deviations[:, None]
        unwhiten = (self._from_metres @ axes) * deviations
        view, step = self._retimed(view, whiten)
        average = self._average or view
        weight = min(1 - math.exp(-abs(view.stamp - average.stamp) / MEMORY), _MOST_WEIGHT)
        move = twist(inverse(average.base_from_head) @ view.base_from_head)
        velocity_change = view.velocity - average.velocity
        seen = whiten @ move, whiten @ velocity_change
        sizes = _less_timing(*seen, NOISE_BOUND * self._stamp_error.deviation)
        self.shift = self._shift(sizes, unwhiten)
        if self.shift > self._most_shift:
            self._last_moved = view.stamp
            if self.shift > _FLINCH or self._shift(_less_timing(*seen, _ANY_ERROR), unwhiten) > self._most_shift:
                self._last_flinched = view.stamp
        if step is not None and view.stamp - self._last_moved > _QUIET:
            self._scatter.note(step)
        if math.sqrt(AVERAGE_VARIANCE * float(deviations @ deviations)) > MOST_DEVIATION:
            self.doubt = "the depth is too noisy to fix the head's pose to 1 mm. Light the face evenly"
        self._average = _HeadView(
            view.stamp,
            _moved(average.base_from_head, weight * move),
            average.velocity + weight * velocity_change,
        )
        sure = sizes * np.maximum(1 - self._bound**2 / (sizes**2 + 1e-12), 0)  # all of a large move, no noise
        return _moved(self._average.base_from_head, (1 - weight) * (unwhiten @ sure))

    def _retimed(self, view: _HeadView, whiten: Floats) -> tuple[_HeadView, Floats | None]:
        """Learn the stamps' error from the step since a beat ago. Returns the view and the step, corrected."""
        unpaired = self._unpaired
        if not (self._beat.comes(view.stamp) or self.is_learning):
            return view, None
        unpaired.append(view)
        while view.stamp - unpaired[0].stamp > _NEIGHBOURS:
            unpaired.popleft()
        if self._average is None or not self._beat.parts(unpaired[0].stamp, view.stamp):
            return view, None
        last = unpaired.popleft()
        of_two_frames = whiten / math.sqrt(2)
        step = of_two_frames @ twist(inverse(last.base_from_head) @ view.base_from_head)
        velocity_change = of_two_frames @ (view.velocity - last.velocity)
        before = self._stamp_error.seconds
        has_settled = view.stamp - self._last_flinched > _QUIET
        if has_settled:
            self._stamp_error.note(step, velocity_change, -self._waits.value)
        if more := self._stamp_error.seconds - before:
            self._average = self._average.earlier_by(more)
            self._unpaired = deque(each.earlier_by(more) for each in unpaired)
        return self._unpaired[-1], step - more * velocity_change

    def _shift(self, sizes: Floats, unwhiten: Floats) -> float:
        """Metres that the landmark which moves most is moved by as much of `sizes` as is beyond the noise."""
        move = unwhiten @ (sizes - np.minimum(np.maximum(sizes, -self._bound), self._bound))
        return math.sqrt(np.square(self._moves @ move).reshape(-1, 3).sum(axis=1).max())


def _less_timing(move: Floats, velocity_change: Floats, most: float) -> Floats:
    """The move, less as much of it as an error of at `most` seconds in the stamps could explain."""
    seconds = float(velocity_change @ move) / (float(velocity_change @ velocity_change) + 1e-12)
    return move - min(max(seconds, -most), most) * velocity_change


def _moved(base_from_head: Floats, move: Floats) -> Floats:
    return base_from_head @ pose(move[:3], move[3:])
