"""The warming that one pulse causes, by distance and by time. The equations are linear, so pulses add."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline, PPoly

from twin.arrays import Floats, Ints
from twin.dosing.conduction import AGES, impulse_response
from twin.dosing.deposit import RADIAL_STEP, deposit, to_radii
from twin.dosing.optics import melanin_of
from twin.dosing.tissue import BELIEVED, Tissue
from twin.settings.scenario import Scenario
from twin.settings.spot import RoundSpot

FOLLOWED = 30.0  # seconds after a pulse over which its damage is counted
_SHORTEST_PULSE = 1e-6  # s. Heat moves a third of a micrometre in this time, so any shorter pulse is the same
# The warmest span starts some way into a long pulse. This many tries find it to 1 % if the two are equally long.
_SPAN_STARTS = 10


@dataclass(frozen=True, eq=False)
class RiseTable:
    """Kelvin per joule, (ages, radii). An age is the time since the pulse began. Outside the table, its edge holds."""

    ages: Floats
    rises: Floats

    def __call__(self, off_axis: Floats, ages: Floats) -> Floats:
        """At metres from the beam's axis and at ages, which broadcast together."""
        row, later = self._rows(ages)
        column, outwards = self._columns(off_axis)
        width = self.rises.shape[1]
        before = _between(self.rises, row * width + column, outwards)
        after = _between(self.rises, (row + 1) * width + column, outwards)
        return np.asarray(before + later * (after - before))

    def summed(self, off_axis: Floats, ages: Floats, joules: Floats | float = 1.0) -> Floats:
        """(moments, places) kelvin from several pulses, which is quicker than adding them up one by one.

        `off_axis` and `joules` are (pulses, places), and `ages` is (moments, pulses).
        """
        row, later = self._rows(ages)
        profiles = self.rises[row] + later[..., None] * (self.rises[row + 1] - self.rises[row])
        column, outwards = self._columns(off_axis)
        column += self.rises.shape[1] * np.arange(len(off_axis))[:, None]
        profiles = profiles.reshape(len(ages), -1)
        inner = profiles.take(column, axis=1)
        return np.asarray(np.sum(joules * (inner + outwards * (profiles.take(column + 1, axis=1) - inner)), axis=1))

    def _rows(self, ages: Floats) -> tuple[Ints, Floats]:
        """The row before each age, and the share of the way to the next."""
        place = np.interp(ages, self.ages, np.arange(len(self.ages)))
        row = np.minimum(place.astype(int), len(self.ages) - 2)
        return row, place - row

    def _columns(self, off_axis: Floats) -> tuple[Ints, Floats]:
        place = np.minimum(off_axis / RADIAL_STEP, self.rises.shape[1] - 1 - 1e-9)
        column = place.astype(int)
        return column, place - column


def _between(table: Floats, entries: Ints, shares: Floats) -> Floats:
    """Those shares of the way from entries of the flattened table to the next ones."""
    first = table.take(entries)
    return np.asarray(first + shares * (table.take(entries + 1) - first))


@dataclass(frozen=True, eq=False)
class PulseResponse:
    """How one skin answers one laser.

    `momentary` is the rise at an age, and `lasting` its mean over the `averaging_time` that starts at an age. The flash
    peaks at `length`, the pulse's end. The warmest span starts at one of `span_starts`. `sampled_ages` are close enough
    together to integrate a pulse's damage.
    """

    momentary: RiseTable
    lasting: RiseTable
    length: float
    averaging_time: float
    span_starts: Floats
    sampled_ages: Floats

    @property
    def reach(self) -> float:
        """Metres from the axis beyond which the pulse warms nothing."""
        return RADIAL_STEP * (len(self.momentary.rises[0]) - 1)

    @property
    def flash(self) -> float:
        """The highest momentary rise, in kelvin per joule."""
        return float(self.momentary.rises.max())

    @property
    def warmth(self) -> float:
        """The highest lasting rise, in kelvin per joule."""
        return float(self.lasting.rises.max())


def response_of(
    scenario: Scenario, melanin_ratio: float = 1.0, tissue: Tissue = BELIEVED, at_surface: bool = False
) -> PulseResponse:
    """For the scenario's laser, on skin with that many times the melanin of its type.

    Distances from the axis are those that `Spot.off_axis` gives. It is at the hottest depth, unless `at_surface`.
    """
    melanin = melanin_of(scenario.judged_skin_type) * melanin_ratio
    laser = scenario.laser
    light = (laser.spot.disc, laser.wavelength, laser.pulse_length)
    times = scenario.treatment.air_cooling, scenario.safety.averaging_time
    return _response(light, melanin, tissue, at_surface, *times)


@lru_cache(maxsize=128)
def _response(
    light: tuple[RoundSpot, float, float],
    melanin: float,
    tissue: Tissue,
    at_surface: bool,
    air_cooling: float,
    averaging_time: float,
) -> PulseResponse:
    disc, wavelength, pulse_length = light
    absorbed = deposit(wavelength, melanin, tissue).absorbed
    instant = impulse_response(absorbed, to_radii(disc), air_cooling, tissue, at_surface)
    return spread_in_time(instant, pulse_length, averaging_time)


def spread_in_time(instant: Floats, pulse_length: float, averaging_time: float) -> PulseResponse:
    """The response to a pulse of steady power, from the (AGES, radii) response to an instant one."""
    length = max(pulse_length, _SHORTEST_PULSE)
    spline = CubicSpline(AGES, np.column_stack([instant, np.zeros(len(AGES))]))
    during = length * np.linspace(0, 1, 25 if length > _SHORTEST_PULSE else 2)
    sampled_ages = np.r_[during, length + np.geomspace(1e-5, FOLLOWED, 48)]

    ages = np.r_[during, length + np.geomspace(1e-6, AGES[-1] - length - averaging_time, 109)]
    momentary = _over_pulse(spline.antiderivative(), ages, length)

    # A span's mean bends where either of its ends meets the pulse.
    starts = np.unique(np.r_[ages, ages[ages < 2 * averaging_time] - averaging_time])
    twice_integrated = spline.antiderivative(2)
    until_end = _over_pulse(twice_integrated, starts + averaging_time, length)
    lasting = (until_end - _over_pulse(twice_integrated, starts, length)) / averaging_time

    span_starts = np.linspace(0, length, 1 + int(_SPAN_STARTS * np.sqrt(length / averaging_time)))
    return PulseResponse(
        RiseTable(ages, momentary), RiseTable(starts, lasting), length, averaging_time, span_starts, sampled_ages
    )


def _over_pulse(integral: PPoly, ages: Floats, length: float) -> Floats:
    """The mean, over the pulse's length before each age, of what `integral` is the antiderivative of."""
    return np.asarray((integral(np.maximum(ages, 0)) - integral(np.maximum(ages - length, 0))) / length)
