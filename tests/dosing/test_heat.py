import numpy as np
import pytest
from scipy import integrate, linalg, special

from twin.dosing.fluence import Exposure, Pulses
from twin.dosing.heat import Tissue, arrhenius, cem43, sideways
from twin.dosing.ledger import Ledger
from twin.dosing.temperature import Warming
from twin.face.regions import Skin
from twin.geometry.frames import pose
from twin.settings.laser import LaserSettings
from twin.settings.scenario import Scenario

CAPACITY = 1109 * 3391
ALPHA = 0.37 / CAPACITY
AGES = np.array([0.01, 0.1, 1.0, 10.0])


def test_the_first_rise_is_absorbed_energy_over_heat_capacity():
    absorption = 0.16 * 5500 + 0.84 * 24
    assert Tissue.of_type(4).rise(np.zeros(1))[0] == pytest.approx(absorption / CAPACITY, rel=1e-4)


def test_one_layer_cools_as_the_closed_form_for_an_exponential_deposit():
    expected = 800 / CAPACITY * np.exp(800**2 * ALPHA * AGES) * special.erfc(800 * np.sqrt(ALPHA * AGES))
    assert Tissue(800, 800, perfusion=0).rise(AGES) == pytest.approx(expected, rel=1e-9)


def finite_volumes(tissue, cells, age):
    """Pennes' equation in depth, on cells that grow downwards, with no error in time."""
    edges = np.r_[np.linspace(0, 1e-4, cells, endpoint=False), np.geomspace(1e-4, 0.012, 4 * cells + 1)]
    depth = tissue.epidermis_absorption * np.minimum(edges, 1e-4) + 24 * np.maximum(edges - 1e-4, 0)
    widths, links = np.diff(edges), ALPHA / np.diff((edges[1:] + edges[:-1]) / 2)
    flow = np.diag(links, 1) + np.diag(links, -1) - np.diag(np.r_[links, 0] + np.r_[0, links])
    start = -np.diff(np.exp(-depth)) / widths / CAPACITY
    return (linalg.expm(age * (flow / widths[:, None] - 0.002 * np.eye(len(widths)))) @ start)[0]


@pytest.mark.parametrize("age", AGES)
def test_a_numerical_solution_of_two_layers_converges_on_ours(age):
    tissue = Tissue.of_type(5)
    coarse, fine = (abs(finite_volumes(tissue, cells, age) / tissue.rise(np.array([age]))[0] - 1) for cells in (5, 20))
    assert fine < 0.002
    assert fine < coarse / 8


def test_the_centre_of_a_disc_cools_sideways_as_the_closed_form():
    ages = np.array([0.1, 10.0, 100.0])
    expected = (1 - np.exp(-(0.005**2) / (4 * ALPHA * ages))) / (np.pi * 0.005**2)
    assert sideways(LaserSettings(), np.zeros(3), ages) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("age", [0.05, 1.5, 30.0])
@pytest.mark.parametrize(("profile", "total"), [("top_hat", 1.0), ("gaussian", 1.011)])
def test_spreading_sideways_keeps_the_heat(profile, total, age):
    radii = np.linspace(0, 0.03, 6000)
    spread = sideways(LaserSettings(profile=profile), radii, np.full(len(radii), age))
    assert integrate.trapezoid(2 * np.pi * radii * spread, radii) == pytest.approx(total, rel=0.005)


@pytest.mark.parametrize(("celsius", "minutes"), [(43, 1), (45, 4), (41, 1 / 16)])
def test_a_steady_minute_gives_the_textbook_equivalent(celsius, minutes):
    assert cem43(np.array([0.0, 60.0]), np.full(2, float(celsius))) == pytest.approx(minutes)


def test_damage_at_a_steady_temperature_is_rate_times_time():
    assert arrhenius(np.array([0.0, 10.0]), np.full(2, 55.0)) == pytest.approx(10 * 3.1e98 * np.exp(-75000 / 328.15))


def warming(times, energy=2.2):
    count, down = len(times), pose((0, 0, 0.03), (np.pi, 0, 0))
    pulses = Pulses(np.array(times), np.full(count, energy), np.tile(down, (count, 1, 1)), np.zeros((count, 3)))
    skin = Skin(np.zeros((1, 3)), np.array([[0.0, 0.0, 1.0]]), np.ones(1))
    fluences = np.full(count, energy / (np.pi * 0.005**2))
    exposure = Exposure(1, np.zeros(count, int), np.arange(count), fluences, np.ones(count, bool))
    return Warming(skin, pulses, LaserSettings(), Tissue.of_type(4), 34.0), exposure


def test_pulses_add_and_the_thermal_doses_converge_in_time():
    model, exposure = warming([1.0, 1.104])
    usual, fine = model.heat(exposure), model.heat(exposure, steps=2000)
    rises = Tissue.of_type(4).rise(np.array([0, 0.104])) * exposure.fluences
    assert usual.peaks[0] == pytest.approx(34 + rises.sum(), abs=0.01)
    assert usual.history.max() == pytest.approx(usual.peaks[0], abs=0.01)
    assert (usual.cem43, usual.damage) == pytest.approx((fine.cem43, fine.damage), rel=0.02)


@pytest.mark.parametrize("gap", [0.104, 0.3, 0.6, 1.0, 3.0])
def test_the_ledger_never_allows_what_the_model_finds_too_hot(gap):
    ledger = Ledger(Scenario().changed(laser={"pulse_energy": 2.2}, treatment={"skin_type": 4}), 0.0005)
    ledger.add(0.0, np.zeros(3), 0)
    model, exposure = warming([0.0, gap], energy=2.2 * 1.06)
    assert ledger.overheats(gap, np.eye(4)) == (model.heat(exposure).peaks[0] > 43)


def test_the_ledger_finds_the_deepest_overlap_that_a_fine_grid_does():
    rng, grid = np.random.default_rng(0), FINE[np.linalg.norm(FINE, axis=1) <= 0.005]
    for _ in range(40):
        ledger, spots = Ledger(Scenario(), 0.0), rng.uniform(-0.009, 0.009, (6, 2))
        for spot in spots:
            ledger.add(0.0, np.r_[spot, 0], 0)
        deepest = 1 + (np.linalg.norm(grid[:, None] - spots, axis=2) <= 0.005).sum(axis=1).max()
        assert ledger.exceeds(deepest - 1, np.eye(4), 0)
        assert not ledger.exceeds(deepest + 1, np.eye(4), 0)
        assert not ledger.exceeds(1, np.eye(4), pass_index=1)


FINE = np.mgrid[-0.005:0.005:120j, -0.005:0.005:120j].reshape(2, -1).T
