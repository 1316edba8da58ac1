"""From the arm's motion and each frame to an estimate."""

from twin.arrays import Floats
from twin.devices import DepthFrame
from twin.face.face import Face
from twin.perception.arm_history import ArmHistory
from twin.perception.arm_response import ArmResponse
from twin.perception.beat import Beat
from twin.perception.estimate import Estimate, Motion
from twin.perception.head.estimator import HeadEstimator
from twin.perception.head.tracking import DepthTracker, Tracker
from twin.perception.person.watch import OPENING, Watch, Watched, Watcher
from twin.robot.placement import kinematics_of
from twin.settings.cell import Cell


class Perception:
    """The tracker, the watch and the measurement of the arm's response. The same input gives the same estimates.

    With no `watch`, the eyewear and the skin are taken on trust. Only a simulated tracker gives it nothing to watch.
    """

    def __init__(self, cell: Cell, face: Face, base_from_scan: Floats, tracker: Tracker, watch: Watcher | None) -> None:
        kinematics = kinematics_of(cell)
        self._head = HeadEstimator(tracker, cell, face, kinematics, base_from_scan)
        self._watch = watch
        self._response = ArmResponse(cell, kinematics)
        self._arm: ArmHistory | None = None
        self._beat = Beat(cell.camera.rate)
        self._watches = False
        self._eager = False
        self.motions = 0

    @classmethod
    def real(cls, cell: Cell, face: Face, base_from_scan: Floats, live: bool = True) -> "Perception":
        """Unless it is `live`, missing eyewear and missing colours are only warned of."""
        tracker = DepthTracker(face, cell)
        return cls(cell, face, base_from_scan, tracker, Watch(face, tracker, live))

    def note(self, motion: Motion) -> None:
        self.motions += 1
        self._arm = self._arm or ArmHistory(motion.reading)
        self._arm.note(motion.reading)
        self._response.note(motion.reading, motion.sent, motion.target, motion.tip)
        self._watches = motion.watched
        self._eager = motion.eager

    def wants(self, stamp: float) -> bool:
        """Whether to `see` the newest frame, which has that stamp. It may be wanted later, if none comes after it."""
        return self._eager or self._head.is_learning or self._beat.is_due(stamp)

    def see(self, frame: DepthFrame, arrived: float) -> Estimate:
        head = self._head
        self._beat.comes(frame.time)
        head.look(frame, arrived, self._arm)
        watched, heights = OPENING if self._watch else Watched(), None
        if self._watch and self._watches:
            watched, heights = self._watch.see(head.newest_look, head.doubt is None and not head.frozen, self._eager)
        return Estimate(
            exposed=head.exposed,
            arrived=arrived,
            sighting=head.sighting,
            response=self._response.response,
            watched=watched,
            measured=head.measured | self._response.measured,
            doubt=head.doubt,
            frozen=head.frozen,
            shift=head.shift,
            slips=tuple(head.slips),
            latency=head.latency,
            heights=heights,
            warnings=self._watch.warnings if self._watch else (),
            frame=frame,
            motions=self.motions,
        )
