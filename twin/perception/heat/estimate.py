"""What the control loop and the perception of heat tell each other."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from twin.arrays import Floats

SETTLED = 0.12  # s after a pulse at which the loop tells of it: its spot has been corrected, or it has been struck


class Glimpse(NamedTuple):
    """One tick: `scan_from_tool` as measured at that `time`, or None unless the face is calm and surely tracked.

    `pulses` are those that have settled since the last tick, each as its time, `at_spot` and joules.
    """

    time: float
    scan_from_tool: Floats | None
    pulses: tuple[tuple[float, Floats, float], ...] = ()


class Absorption(NamedTuple):
    """What the thermal camera has measured. It last saw the skin answer a pulse as expected at the time `confirmed`.

    `melanin_ratio` is the skin's melanin over that of its stated type, and `most` the highest that the measurement's
    error allows. `gains` are how many times as much as that says each sample of `AnySkin` has been seen to warm, and
    NaN where that has not been seen.

    A `melanin_ratio` of NaN withdraws what was told before, since later frames do not bear it out.
    """

    confirmed: float
    melanin_ratio: float
    most: float
    gains: Floats


class HeatPerceiver(Protocol):
    """The perception of heat as the loop sees it: another process on a real cell, and in line in the twin."""

    def glimpse(self, glimpse: Glimpse) -> Sequence[Absorption]:
        """Once a tick. Returns the measurements that have been finished since the last call, and never waits."""
