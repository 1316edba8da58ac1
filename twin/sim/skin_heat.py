"""The true temperature of the skin, as a world's pulses leave."""

from collections.abc import Callable

from twin.arrays import Floats
from twin.dosing.holding import RecentMean
from twin.face.regions.region import Skin
from twin.truth.heat import TrueHeat

Pulse = tuple[float, Floats, float]  # its time, `at_spot` and joules


class TrueTemperature:
    """On some samples of skin. `pulse` gives a world's by its number, or None if it has not left yet.

    The times that it is asked about must not go back.
    """

    def __init__(
        self, heat: TrueHeat, samples: Skin, pulse: Callable[[int], Pulse | None], at_surface: bool = False
    ) -> None:
        self.resting = heat.resting
        self._warmth = heat.warmth(samples, at_surface)
        self._length = heat.scenario.laser.pulse_length
        self._pulse = pulse
        self._count = 0
        self._recent = RecentMean()

    def at(self, time: float) -> Floats:
        """(n,) °C, which just after a pulse is its flash."""
        self._catch_up(time)
        return self.resting + self._warmth.rises(time)

    def lasting(self, time: float, span: float) -> Floats:
        """(n,) mean °C over the `span` seconds to come, with no more pulses."""
        self._catch_up(time)
        return self.resting + self._warmth.means(time, span)

    def recent_mean(self, time: float) -> Floats:
        """(n,) °C as `held_share` takes them. It must be asked at every step, from before the first pulse."""
        self._catch_up(time)
        return self.resting + self._recent.note(time, self._warmth.integral(time))

    def _catch_up(self, time: float) -> None:
        while (pulse := self._pulse(self._count)) and pulse[0] + self._length <= time:
            self._warmth.add(*pulse)
            self._count += 1
