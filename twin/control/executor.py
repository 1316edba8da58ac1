"""Run a queue of segments, and end a run that gets nowhere."""

from collections import deque
from collections.abc import Iterable

from twin.control.segment import Outlook, Segment

NO_HEADWAY = 45.0  # s: longer than any pause, or any wait for skin to cool
_STUCK = "the treatment has made no progress. Steady and straighten the head, or change couch.position"


class Executor:
    """The queue of a treatment's segments. The `current` one has the tool, and may put others before itself."""

    def __init__(self, segments: Iterable[Segment]) -> None:
        self._given = list(segments)
        self._queue = deque(self._given)
        self.current = self._queue[0]
        self._headway = -1.0
        self._since = 0.0

    @property
    def finished(self) -> bool:
        return self.current.finished and len(self._queue) == 1

    @property
    def progress(self) -> float:
        """From zero to one, for people to watch."""
        done = sum(min(segment.done, segment.expected) for segment in self._given)
        return done / (sum(segment.expected for segment in self._given) or 1.0)

    def again(self, shot: int) -> None:
        for segment in self._queue:
            segment.again(shot)

    def review(self, outlook: Outlook) -> None:
        """Once a tick."""
        self._queue.extendleft(reversed(self.current.review(outlook)))
        while self._queue[0].finished and len(self._queue) > 1:
            self._queue.popleft()
        self.current = self._queue[0]
        headway = len(outlook.forecaster.triggers) + sum([segment.done for segment in self._given])
        if headway > self._headway:
            self._headway = headway
            self._since = outlook.now
        elif outlook.now - self._since > NO_HEADWAY:
            outlook.supervisor.halt(f"for {NO_HEADWAY:.0f} s, {outlook.blocked or _STUCK}")
