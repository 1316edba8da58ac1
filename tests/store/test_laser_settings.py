import math

import pytest

import twin
from twin.errors import InputError
from twin.settings.scenario import Scenario
from twin.store.inputs.scenario_file import read_scenario, write_scenario

SPOT = math.pi * 0.5**2  # cm²


def energy(scenario):
    return scenario.to_dict()["laser"]["pulse_energy"]


@pytest.mark.parametrize("text", ["2.5 J/cm2", "2.5J/cm²", " 2500 mJ / cm^2", "0.025 J/mm2", "25000 J/m2"])
def test_a_fluence_gives_the_energy_for_the_spot(text):
    assert energy(twin.Scenario(laser={"fluence": text})) == pytest.approx(2.5 * SPOT)


def test_a_fluence_replaces_a_bases_energy_and_holds_for_another_spot():
    prescribed = twin.Scenario("clinical", laser={"fluence": "1 J/cm2"})
    assert energy(twin.Scenario(prescribed, laser={"spot_size": [0.01, 0.02]})) == pytest.approx(2)
    assert energy(twin.Scenario(prescribed, laser={"pulse_energy": 0.3})) == 0.3


def test_a_regions_fluence_holds_for_the_cells_spot_and_both_are_stored(tmp_path):
    scenario = Scenario().changed(laser={"fluence": "1 J/cm2"}, region={"chin": {"fluence": "0.5 J/cm2"}})
    write_scenario(scenario, tmp_path / "stored.toml")
    stored = read_scenario(tmp_path / "stored.toml")
    assert [stored.laser_in(name).fluence for name in ("forehead", "chin")] == pytest.approx([1e4, 0.5e4])
    on_cell = stored.on(Scenario().changed(laser={"spot_diameter": 0.005}))
    assert on_cell.laser_in("chin").pulse_energy == pytest.approx(0.5 * SPOT / 4)


@pytest.mark.parametrize(
    ("laser", "told"),
    [
        ({"fluence": 2.5}, "text with its unit"),
        ({"fluence": "2.5"}, "a unit"),
        ({"fluence": "2,5 J/cm2"}, "decimal point"),
        ({"fluence": "2.5 MJ/cm2"}, "a unit"),
        ({"fluence": "0 J/cm2"}, "above 0"),
        ({"fluence": "900 J/cm2"}, "100 J is the most"),
        ({"fluence": "1 J/cm2", "pulse_energy": 0.1}, "Give one"),
        ({"fluense": "1 J/cm2"}, "Did you mean fluence"),
        ({"delay": 0.2}, "only a train's"),
        ({"closing": 0.09}, "no time to open"),
        ({"mode": "train", "sensor": "none"}, "Set laser.sensor"),
        ({"mode": "train", "period": 0.09}, "Raise laser.max_rate"),
        ({"mode": "free_running", "max_rate": 20.0}, "the gate needs"),
    ],
)
def test_a_laser_that_cannot_be_driven_is_refused_with_the_remedy(laser, told):
    with pytest.raises(InputError, match=told):
        twin.Scenario(laser=laser)
