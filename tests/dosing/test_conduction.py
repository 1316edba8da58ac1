import numpy as np
import pytest
from scipy import integrate, linalg, special

from twin.dosing.conduction import AGES, impulse_response
from twin.dosing.deposit import WAVENUMBERS, cell_edges, deposit, radii, to_radii
from twin.dosing.response import spread_in_time
from twin.settings.laser import LaserSettings

CAPACITY = 1109 * 3391
ALPHA = 0.37 / CAPACITY
DEPTHS = cell_edges()
BROAD = LaserSettings(spot_diameter=0.02)
AXIS = np.zeros(1)


def unscattered(absorption):
    """Beer's law in one layer, at every wavenumber."""
    return np.outer(-np.diff(np.exp(-absorption * DEPTHS)), np.ones(len(WAVENUMBERS)))


def response(absorbed, laser=BROAD, length=1e-9, air=0.0, averaging=1.0):
    return spread_in_time(impulse_response(absorbed, to_radii(laser.spot), air), length, averaging)


def after_beers_law(absorption, ages):
    """Kelvin at an insulated surface per J/m²."""
    return absorption / CAPACITY * special.erfcx(absorption * np.sqrt(ALPHA * ages)) * np.exp(-0.002 * ages)


def test_an_instant_pulse_cools_as_the_closed_form_for_an_exponential_deposit():
    ages = np.array([1e-6, 0.01, 0.1, 1.0, 10.0])
    rises = response(unscattered(800)).momentary(AXIS, ages) * BROAD.spot.area
    assert rises == pytest.approx(after_beers_law(800, ages), rel=0.005)


@pytest.mark.parametrize("length", [0.001, 0.02, 0.1])
def test_a_long_pulse_peaks_as_the_closed_form_for_steady_power(length):
    depth = 8000 * np.sqrt(ALPHA * length)
    expected = (special.erfcx(depth) - 1 + 2 * depth / np.sqrt(np.pi)) / (0.37 * 8000 * length)
    assert response(unscattered(8000), length=length).flash * BROAD.spot.area == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("averaging", [0.1, 1.0])
def test_lasting_warmth_is_the_mean_of_the_closed_form(averaging):
    expected = integrate.quad(lambda age: after_beers_law(8000, age), 0, averaging)[0] / averaging
    warmth = response(unscattered(8000), averaging=averaging).warmth
    assert warmth * BROAD.spot.area == pytest.approx(expected, rel=0.005)


def test_the_centre_of_a_disc_cools_sideways_as_the_closed_form():
    ages = np.array([0.1, 10.0, 100.0])
    laser = LaserSettings(spot_diameter=0.005)
    expected = after_beers_law(800, ages) * (1 - np.exp(-(0.0025**2) / (4 * ALPHA * ages))) / laser.spot.area
    assert response(unscattered(800), laser).momentary(AXIS, ages) == pytest.approx(expected, rel=0.015)


@pytest.mark.parametrize("shape", ["top_hat", "gaussian"])
def test_an_unscattered_flash_has_the_beams_profile(shape):
    laser = LaserSettings(profile=shape)
    off_axis = np.array([0, 0.002, 0.0045, 0.0055, 0.007])
    rises = response(unscattered(800), laser).momentary(off_axis, np.array(1e-6))
    assert rises == pytest.approx(laser.spot.fluence(np.outer(off_axis, (1, 0))) * 800 / CAPACITY, rel=0.01, abs=1e-3)


@pytest.mark.parametrize("age", [0.05, 1.5, 30.0])
def test_spreading_sideways_keeps_the_heat(age):
    laser = LaserSettings()
    rises = response(unscattered(800), laser).momentary(radii(laser.spot), np.array(age))
    total = integrate.trapezoid(2 * np.pi * radii(laser.spot) * rises, radii(laser.spot))
    assert total == pytest.approx(after_beers_law(800, age), rel=0.005)


def finite_volumes(absorbed, splits, length, air, age):
    """The hottest cell of Pennes' equation in depth, with each cell of the deposit split, and no error in time."""
    edges = np.interp(np.arange(splits * (len(DEPTHS) - 1) + 1) / splits, np.arange(len(DEPTHS)), DEPTHS)
    widths = np.diff(edges)
    links = ALPHA / np.diff((edges[1:] + edges[:-1]) / 2)
    losses = np.r_[links, 0] + np.r_[air / CAPACITY, links] + 0.002 * widths
    rates, modes = linalg.eigh(np.diag(losses) - np.diag(links, 1) - np.diag(links, -1), np.diag(widths))
    laid = modes.T @ np.repeat(absorbed / splits, splits) / CAPACITY
    left = np.exp(-rates * (age - length)) * -np.expm1(-rates * length) / (rates * length)
    return (modes @ (laid * left)).max()


@pytest.mark.parametrize(("length", "air"), [(1e-6, 10.0), (0.003, 0.0), (0.1, 10.0), (0.02, 300.0), (0.1, 1000.0)])
@pytest.mark.parametrize(("wavelength", "melanin"), [(1064e-9, 0.05), (532e-9, 0.28)])
def test_scattered_light_long_pulses_and_air_agree_with_finite_volumes(wavelength, melanin, length, air):
    absorbed = deposit(wavelength, melanin).absorbed[:, 0]
    ages = length + np.array([0, 0.01, 0.3, 3.0])
    broad = response(np.outer(absorbed, np.ones(len(WAVENUMBERS))), length=length, air=air)
    expected = [finite_volumes(absorbed, 3, length, air, age) for age in ages]
    assert broad.momentary(AXIS, ages) * BROAD.spot.area == pytest.approx(expected, rel=0.02)


def test_a_jet_of_air_carries_heat_away():
    still, jet = (impulse_response(unscattered(8000), to_radii(BROAD.spot), air)[AGES > 5, 0] for air in (10.0, 300.0))
    assert (jet < 0.7 * still).all()
