"""The arm's recent readings: where it was when a frame was exposed, and where it will be when a pulse leaves."""

from collections import deque

from twin.arrays import Floats
from twin.devices import ArmState

_MEMORY = 0.5  # seconds, more than any frame is late
_WIDEST_GAP = 0.05  # between two readings that are interpolated
_BASELINE = 0.012  # least seconds over which acceleration is measured


class ArmHistory:
    """The last half second of joint readings."""

    def __init__(self, first: ArmState) -> None:
        self._readings = deque([first])

    def note(self, reading: ArmState) -> None:
        if reading.time > self._readings[-1].time:
            self._readings.append(reading)
            while reading.time - self._readings[0].time > _MEMORY:
                self._readings.popleft()

    @property
    def newest(self) -> ArmState:
        return self._readings[-1]

    def past(self, time: float) -> Floats | None:
        """The joints at that time, or None if no readings are near it."""
        later = None
        for reading in reversed(self._readings):
            if reading.time <= time:
                if later is None:
                    return self.ahead(time) if time - reading.time < _BASELINE else None
                if later.time - reading.time > _WIDEST_GAP:
                    return None
                share = (time - reading.time) / (later.time - reading.time)
                return reading.joints + share * (later.joints - reading.joints)
            later = reading
        return None

    def ahead(self, time: float) -> Floats:
        """The joints shortly after the newest reading, if they keep their acceleration."""
        newest = self._readings[-1]
        span = time - newest.time
        for older in reversed(self._readings):
            if newest.time - older.time >= _BASELINE:
                gain = (newest.speeds - older.speeds) * (span / (newest.time - older.time) / 2)
                return newest.joints + (newest.speeds + gain) * span
        return newest.joints + newest.speeds * span
