"""Only a pulse needs the very newest frame, for a flinch or a finger. All else is slower, and is done on a beat."""

import math

_BEAT = 1 / 30  # s


class Beat:
    """Picks one frame in each `period` seconds, from a camera of that `rate`."""

    def __init__(self, rate: float) -> None:
        self.period = max(math.floor(rate * _BEAT + 1e-6), 1) / rate
        self._shortest = self.period - 0.5 / rate
        self._last = -math.inf

    def parts(self, earlier: float, later: float) -> bool:
        """Whether two frames are a beat or more apart."""
        return not 0 <= later - earlier < self._shortest

    def is_due(self, time: float) -> bool:
        """Whether the frame of that time would be one."""
        return self.parts(self._last, time)

    def comes(self, time: float) -> bool:
        """The same, for a frame that is taken."""
        if is_due := self.is_due(time):
            self._last = time
        return is_due

    def within(self, seconds: float) -> int:
        """How many beats there are in that time, and at least one."""
        return max(round(seconds / self.period), 1)

    def keeps(self, memory: float) -> float:
        """The share that one beat keeps of what fades by 1/e in `memory` seconds."""
        return math.exp(-self.period / memory)
