"""Whether the camera could have warned of what spoilt a pulse."""

import numpy as np

from twin.arrays import Floats
from twin.face.face import Face
from twin.geometry.frames import apply
from twin.log import Log
from twin.settings.laser import MOST_DOUBT
from twin.settings.scenario import Scenario
from twin.truth.subject import LivingSubject
from twin.truth.values import Truth

SHOWN = 0.001  # m: a smaller move is lost in one frame's noise
_RECENT = 0.3  # s before a frame, within which a move counts as the same flinch
_LOOKS_BACK = 8  # moments, since a head that shakes may be back where it was


class Foresight:
    """A pulse is unforeseeable only if its cause began after the newest frame that had arrived was exposed."""

    def __init__(self, log: Log, face: Face, subject: LivingSubject, scenario: Scenario, truth: Truth) -> None:
        self._log = log
        self._landmarks = face.landmarks.points
        self._subject = subject
        self._truth = truth
        laser = scenario.laser
        self._lead = laser.notice - MOST_DOUBT if laser.is_paced else truth.laser.delay - truth.laser.delay_jitter
        self._harmless = scenario.safety.margin / 2
        self._is_tracked = scenario.head.tracker != "off"

    def unforeseen_move(self, time: float, spot: Floats) -> float:
        """Metres that the skin under a pulse had moved with no frame to show it.

        Zero if one showed the move begin, or showed that skin already displaced by an expression.
        """
        exposed = self._newest_exposure(time)
        now, seen, before = (self._places(spot, at) for at in (time, exposed, exposed - _RECENT))
        had_begun = np.linalg.norm(seen - before, axis=1).max() > SHOWN
        was_grimacing = np.linalg.norm(self._subject.expressed(spot, exposed - self._log.subject_begins)) > SHOWN
        was_shown = had_begun or was_grimacing
        moved = float(np.linalg.norm(now[0] - seen[0]))
        return moved if moved > self._harmless and not was_shown else 0.0

    def unfollowed_move(self, time: float, spot: Floats) -> float:
        """Metres that the skin under a pulse had moved too lately for the tool to follow, seen or not."""
        since = self._newest_exposure(time) - _RECENT if self._is_tracked else self._log.motion.times[0]
        *before, now = (self._places(spot, at)[0] for at in np.linspace(since, time, _LOOKS_BACK))
        moved = float(np.linalg.norm(np.array(before) - now, axis=1).max())
        return moved if moved > SHOWN else 0.0

    def finger_was_unforeseen(self, time: float) -> bool:
        """Whether every finger that was there came after that frame."""
        now, seen = (
            self._subject.state(at - self._log.subject_begins).fingers for at in (time, self._newest_exposure(time))
        )
        return not any(there and was_there for there, was_there in zip(now, seen, strict=True))

    def _newest_exposure(self, time: float) -> float:
        """At the pulse's trigger. Where frames were not logged, the freshest that there can have been."""
        triggered = time - self._lead
        arrivals, exposures = self._log.frames.T
        arrived = exposures[arrivals <= triggered]
        return float(arrived[-1]) if len(arrived) else triggered - self._truth.camera.latency

    def _places(self, spot: Floats, time: float) -> Floats:
        """(10, 3) in the base's frame: that skin, and then the landmarks."""
        motion = self._log.motion
        after = int(np.clip(np.searchsorted(motion.times, time), 1, len(motion.times) - 1))
        share = np.interp(time, motion.times[after - 1 : after + 1], (0, 1))
        head = motion.heads[after - 1] + share * (motion.heads[after] - motion.heads[after - 1])
        skin = spot + self._subject.expressed(spot, time - self._log.subject_begins)
        return apply(head, np.vstack([skin, self._landmarks]))
