"""The sum of decays against the tables that it was fitted to, and what is built on it."""

import numpy as np
import pytest
from scipy.integrate import trapezoid

from twin.dosing.fluence import Pulses
from twin.dosing.histogram import Histogram
from twin.dosing.holding import RecentMean, held_share, wants_pulse
from twin.dosing.response import response_of
from twin.dosing.temperature import History, Warming
from twin.dosing.tissue import BELIEVED
from twin.dosing.warmth import Warmth
from twin.face.regions.region import Skin
from twin.geometry.frames import pose
from twin.settings.scenario import Scenario

SCENARIO = Scenario().changed(treatment={"skin_type": 3})
POINTS = np.column_stack([np.linspace(-0.012, 0.012, 13), np.zeros((13, 2))])
SKIN = Skin(POINTS, np.tile([0.0, 0.0, 1.0], (13, 1)), np.ones(13))
TIMES = 0.3 * np.arange(100)
SPOTS = np.column_stack([np.random.default_rng(0).uniform(-0.003, 0.003, (100, 2)), np.zeros(100)])
PULSES = Pulses(TIMES, np.full(100, 0.2), np.tile(pose((0, 0, 0.03), (np.pi, 0, 0)), (100, 1, 1)), SPOTS)


def warming(scenario=SCENARIO):
    response = response_of(scenario)
    return Warming(SKIN, PULSES, scenario.laser.spot, response, response, 34.0, np.ones(13))


def by_the_tables(time, scenario=SCENARIO):
    off_axis = np.linalg.norm(POINTS[:, None] - SPOTS, axis=2)
    return 34 + 0.2 * response_of(scenario).momentary(off_axis, time - TIMES).sum(axis=1)


@pytest.mark.parametrize("laser", [{}, {"wavelength": 532e-9}, {"wavelength": 755e-9, "pulse_length": 0.05}])
def test_a_history_is_the_sum_of_its_pulses_in_any_order_of_asking(laser):
    scenario = SCENARIO.changed(laser=laser)
    history = History(warming(scenario))
    for time in (-1, 0.31, 29.8, 90, 12.0005, 3.02):
        expected = by_the_tables(time, scenario)
        assert history.at(time) == pytest.approx(expected, abs=0.015 * (expected.max() - 34) + 1e-9)


def test_a_held_temperature_is_the_mean_of_the_five_seconds_before():
    clock = np.linspace(15, 20, 2001)
    mean = trapezoid([by_the_tables(time) for time in clock], clock, axis=0) / 5
    lowest, highest = warming().held(20, 25)
    assert lowest == pytest.approx(mean, abs=0.1) and highest[6] > lowest[6] + 0.3

    warmth, recent = Warmth(SKIN, SCENARIO.laser.spot, response_of(SCENARIO)), RecentMean()
    for time, at_spot in zip(TIMES[:67], PULSES.at_spots, strict=False):
        recent.note(time, warmth.integral(time))
        warmth.add(time, at_spot, 0.2)
    assert 34 + recent.note(20, warmth.integral(20)) == pytest.approx(mean, abs=0.1)


def test_the_thermal_dose_of_every_sample_is_that_of_its_history():
    clock = np.arange(0.001, 59.7, 0.004)
    celsius = np.array([by_the_tables(time) for time in clock]).T
    minutes = trapezoid(np.where(celsius < 43, 0.25, 0.5) ** (43 - celsius), clock) / 60
    assert warming().thermal_doses()[0] == pytest.approx(minutes, rel=0.08)


def test_skin_is_held_only_if_it_never_leaves_the_band():
    means = np.array([[39, 37.6, 39, 39], [39, 40.4, 40.6, 37.4]])
    assert held_share(means, np.array([1.0, 2, 3, 4]), 39) == pytest.approx(0.3)


@pytest.mark.parametrize(("coming", "wanted"), [([38.4, 38.4], True), ([38.6, 38.6], False), ([36, 40], True)])
def test_a_pulse_is_wanted_if_it_lowers_the_squared_error(coming, wanted):
    assert wants_pulse(np.array(coming), np.ones(2), 39) is wanted


def test_each_figure_of_the_tissue_acts_as_physics_says():
    def response(**tissue):
        return response_of(SCENARIO, tissue=BELIEVED._replace(**tissue))

    usual = response()
    assert response(epidermis=0.5e-4).flash == pytest.approx(
        2 * usual.flash, rel=0.05
    )  # the same heat in half the skin
    late = np.zeros(1), np.array(1.0)
    assert (
        0.5 < response(conductivity=4 * 0.37).momentary(*late) / usual.momentary(*late) < 0.7
    )  # 1 / √k for the epidermis alone
    assert response(blood=0.05).momentary(np.zeros(1), np.array(20.0)) > usual.momentary(np.zeros(1), np.array(20.0))


def test_a_histogram_goes_by_area():
    histogram = Histogram.joined(
        [Histogram.of(np.array([1.0, 3]), np.array([90.0, 6])), Histogram.of(np.zeros(1), np.full(1, 4.0))]
    )
    assert histogram.reached_by(np.array([0, 0.05, 0.07, 0.95, 0.97, 1])).tolist() == [3, 3, 1, 1, 0, 0]
