import numpy as np
import pytest

from tests.dosing.flat_skin import heat_on_flat_skin
from twin.dosing.damage import arrhenius, cem43
from twin.dosing.response import response_of
from twin.settings.scenario import Scenario


@pytest.mark.parametrize(("celsius", "minutes"), [(43, 1), (45, 4), (41, 1 / 16)])
def test_a_steady_minute_gives_the_textbook_equivalent(celsius, minutes):
    assert cem43(np.array([0.0, 60.0]), np.full(2, float(celsius))) == pytest.approx(minutes)


def test_damage_at_a_steady_temperature_is_rate_times_time():
    assert arrhenius(np.array([0.0, 10.0]), np.full(2, 55.0)) == pytest.approx(10 * 3.1e98 * np.exp(-75000 / 328.15))


@pytest.mark.parametrize(("length", "averaging"), [(1e-8, 1.0), (1e-8, 0.1), (0.005, 1.0), (0.1, 1.0), (0.1, 0.1)])
def test_peaks_and_doses_are_those_of_a_finely_sampled_history(length, averaging):
    laser = {"pulse_energy": 1.5, "pulse_length": length}
    scenario = Scenario().changed(laser=laser, treatment={"skin_type": 4}, safety={"averaging_time": averaging})
    times = np.array([1.0, 1.104, 1.9, 2.3])
    off_axis = np.array([0.003, 0.0, 0.0045, 0.001])
    heat = heat_on_flat_skin(scenario, times, np.outer(off_axis, [1, 0]), np.zeros((1, 2)))

    step = 2e-5
    clock = np.arange(0, 5, step) + 2e-6
    celsius = 34 + 1.5 * response_of(scenario).momentary(off_axis, clock[:, None] - times).sum(axis=1)
    span = round(averaging / step)
    running = np.cumsum(celsius)
    assert heat.flashes[0] - 34 == pytest.approx(celsius.max() - 34, rel=0.005)
    assert heat.peaks[0] - 34 == pytest.approx((running[span:] - running[:-span]).max() / span - 34, rel=0.01)
    assert heat.cem43 == pytest.approx(cem43(clock, celsius), rel=0.05)
    assert heat.damage == pytest.approx(arrhenius(clock, celsius), rel=0.05)
    assert heat.damage_with_margin > 3 * heat.damage
