import numpy as np
import pytest

from tests.dosing.flat_skin import heat_on_flat_skin
from twin.dosing.ledger import FIRING_DOUBT, Ledger
from twin.dosing.limits import largest_dose, refusal
from twin.dosing.response import response_of
from twin.geometry.frames import pose
from twin.settings.scenario import Scenario

CENTRE = np.zeros((1, 2))
SETTINGS = {
    "toning": {"treatment": {"skin_type": 4}},
    "narrow": {"laser": {"spot_diameter": 0.003, "max_rate": 20.0}, "treatment": {"skin_type": 1}},
    "green gaussian": {"laser": {"wavelength": 532e-9, "profile": "gaussian"}, "treatment": {"skin_type": 6}},
    "oblong": {"laser": {"spot_size": (0.006, 0.012), "wavelength": 532e-9}, "treatment": {"skin_type": 5}},
    "long": {"laser": {"wavelength": 810e-9, "pulse_length": 0.1}, "safety": {"averaging_time": 0.1}},
    "chilled": {"laser": {"wavelength": 755e-9, "pulse_length": 0.003}, "treatment": {"skin_temperature": 10.0}},
}
each_setting = pytest.mark.parametrize("changes", SETTINGS.values(), ids=SETTINGS)


def at_share_of_largest(changes, share):
    scenario = Scenario().changed(**changes)
    return scenario.changed(laser={"pulse_energy": share * largest_dose(scenario).pulse_energy})


@each_setting
def test_the_largest_dose_is_accepted_and_is_near_the_limit_that_it_names(changes):
    largest = at_share_of_largest(changes, 1)
    heat = heat_on_flat_skin(largest, [0], CENTRE, CENTRE, worst=True)
    assert refusal(largest) is None
    assert heat.peaks[0] <= 43 and heat.damage <= 0.53 / 3
    near_limit = {"lasting warmth": heat.peaks[0] > 42.2, "flash": heat.damage > 0.53 / 6}
    assert near_limit[largest_dose(largest).limited_by]
    assert f"to {largest.laser.pulse_energy:g} J" in refusal(at_share_of_largest(changes, 1.01))


@each_setting
@pytest.mark.parametrize("share", [0.9, 1.0])
def test_whatever_the_ledger_lets_through_keeps_both_limits_on_the_darkest_skin(changes, share):
    scenario = at_share_of_largest(changes, share)
    radius = scenario.laser.spot.disc.radius
    ledger = Ledger(scenario, FIRING_DOUBT)
    refused = 0
    for slot, spot in enumerate(
        np.random.default_rng(0).normal(0, 1, (120, 2)) * np.linspace(0.3, 1.3, 120)[:, None] * radius
    ):
        time = slot * scenario.laser.least_gap
        at_spot = pose((*spot, 0))
        if ledger.overheats(time, at_spot):
            refused += 1
        elif not ledger.exceeds(3, at_spot, 0):
            ledger.add(time, at_spot, 0)
    grid = 3 * radius * np.mgrid[-1:1:61j, -1:1:61j].reshape(2, -1).T
    heat = heat_on_flat_skin(scenario, ledger.times, ledger.poses[:, :2, 3], grid, worst=True)
    assert refused and len(ledger.times) > 3
    assert heat.peaks.max() <= 43 and heat.damage < 0.53


@pytest.mark.parametrize("gap", [0.104, 0.6, 1.5, 3.0, 10.0])
def test_on_one_spot_the_ledger_refuses_just_what_would_stay_too_warm(gap):
    scenario = Scenario().changed(laser={"pulse_energy": 1.6}, treatment={"skin_type": 4})
    ledger = Ledger(scenario, 0.0)
    ledger.add(0.0, np.eye(4), 0)
    heat = heat_on_flat_skin(scenario, [0, gap], np.zeros((2, 2)), CENTRE, worst=True)
    assert ledger.overheats(gap, np.eye(4)) == (heat.peaks[0] > 43)


def test_the_ledger_refuses_a_burning_flash_on_skin_that_is_cool_on_average():
    scenario = at_share_of_largest(SETTINGS["chilled"], 0.9)
    ledger = Ledger(scenario, 0.0)
    ledger.add(0.0, np.eye(4), 0)
    heat = heat_on_flat_skin(scenario, [0, 0.8], np.zeros((2, 2)), CENTRE, worst=True)
    assert heat.peaks[0] < 43 and heat.damage > 0.53
    assert ledger.overheats(0.8, np.eye(4))
    assert not ledger.overheats(60.0, np.eye(4))


@each_setting
def test_darker_skin_is_hotter_so_the_margin_covers_every_lighter_one(changes):
    responses = [response_of(Scenario().changed(**changes), ratio) for ratio in (0.7, 1.0, 1.3)]
    assert (np.diff([(response.flash, response.warmth) for response in responses], axis=0) > 0).all()


def test_five_joules_a_square_centimetre_of_green_would_burn_type_six():
    scenario = Scenario().changed(laser={"pulse_energy": 3.927, "wavelength": 532e-9}, treatment={"skin_type": 6})
    assert "5 J/cm² at 532 nm on skin of type 6 could burn" in refusal(scenario)


@pytest.mark.parametrize(
    ("laser", "told"), [({"wavelength": 532}, "532e-9"), ({"pulse_length": 0.1, "max_rate": 20.0}, "into each other")]
)
def test_a_laser_that_cannot_be_is_told_why(laser, told):
    with pytest.raises(ValueError, match=told):
        Scenario().changed(laser=laser)


def test_the_ledger_finds_the_deepest_overlap_that_a_fine_grid_does():
    rng, grid = np.random.default_rng(0), FINE[np.linalg.norm(FINE, axis=1) <= 0.005]
    for _ in range(40):
        ledger, spots = Ledger(Scenario(), 0.0), rng.uniform(-0.009, 0.009, (6, 2))
        for spot in spots:
            ledger.add(0.0, pose((*spot, 0)), 0)
        deepest = 1 + (np.linalg.norm(grid[:, None] - spots, axis=2) <= 0.005).sum(axis=1).max()
        assert ledger.exceeds(deepest - 1, np.eye(4), 0)
        assert not ledger.exceeds(deepest + 1, np.eye(4), 0)
        assert not ledger.exceeds(1, np.eye(4), pass_index=1)


def test_the_ledger_finds_the_deepest_overlap_of_turned_rectangles():
    scenario = Scenario().changed(laser={"spot_size": (0.01, 0.006)})
    rng = np.random.default_rng(0)
    grid = FINE[np.abs(FINE[:, 1]) <= 0.003]
    for _ in range(20):
        ledger = Ledger(scenario, 0.0)
        hits = np.ones(len(grid), int)
        for centre, roll in zip(rng.uniform(-0.008, 0.008, (6, 2)), rng.uniform(0, np.pi, 6), strict=True):
            at_spot = pose((*centre, 0), (0, 0, roll))
            ledger.add(0.0, at_spot, 0)
            hits += (np.abs((grid - centre) @ at_spot[:2, :2]) <= (0.005, 0.003)).all(axis=1)
        assert ledger.exceeds(hits.max() - 1, np.eye(4), 0)
        assert not ledger.exceeds(hits.max() + 1, np.eye(4), 0)


def test_a_regions_own_energy_is_what_warms_it():
    scenario = Scenario().changed(treatment={"skin_type": 4}, region={"chin": {"pulse_energy": 1.6}})
    ledger = Ledger(scenario, 0.0)
    ledger.add(0.0, np.eye(4), 0, "chin")
    assert ledger.overheats(0.104, np.eye(4), region="chin")
    assert not ledger.overheats(0.104, np.eye(4), region="forehead")


FINE = np.mgrid[-0.005:0.005:120j, -0.005:0.005:120j].reshape(2, -1).T
