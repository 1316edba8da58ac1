"""Put a device's timestamps on this machine's clock."""

import math

_DRIFT = 2e-4  # s/s by which two quartz clocks may part


class RemoteClock:
    """A message can be held up but never hurried, so the quickest one gives the offset between the clocks.

    The offset creeps upwards between quick messages, which lets it follow a drift either way.
    """

    def __init__(self) -> None:
        self._offset, self._last = math.inf, 0.0

    def local(self, stamp: float, arrived: float) -> float:
        """The local time of a `stamp` whose message `arrived` at that local time. Never later than the arrival."""
        self._offset = min(self._offset + _DRIFT * max(stamp - self._last, 0.0), arrived - stamp)
        self._last = stamp
        return stamp + self._offset
