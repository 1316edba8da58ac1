"""Scenarios and truths that are built in code."""

import subprocess
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import twin


def test_changes_are_merged_into_a_base_that_stays_as_it_was():
    base = twin.Scenario("chin", laser={"pulse_energy": 0.2})
    varied = twin.Scenario(base, laser={"spot_diameter": np.float32(0.0078125)}, region={"chin": {"smoothing": 2}})
    tables = varied.to_dict()
    assert (tables["laser"]["pulse_energy"], tables["laser"]["spot_diameter"]) == (0.2, 0.0078125)
    assert tables["region"]["chin"] == {"weights": [1, 10, 10, 1, 10, 10], "smoothing": 2}
    assert base.to_dict()["laser"]["spot_diameter"] == 0.01
    assert twin.Scenario(**tables).to_dict() == eval(repr(varied)).to_dict() == tables


def test_a_new_scan_or_recording_drops_what_described_the_old_one():
    old = twin.Scenario(
        face={"scan": "a.ply", "landmarks": "a.json", "units": "mm", "generated": True}, motion={"skill": "a.json"}
    )
    new = twin.Scenario(old, face={"scan": Path("b.ply"), "landmarks": "b.json"}, motion={"demo": "zigzag"}).to_dict()
    assert new["face"]["scan"] == "b.ply" and "units" not in new["face"] and not new["face"]["generated"]
    assert new["motion"] == {"demo": "zigzag", "tilt": True, "as_shown": False}


def test_a_cell_gives_the_equipment_and_changes_come_after_it(tmp_path, caplog):
    (cell := tmp_path / "cell.toml").write_text(
        '[robot]\nhost = "127.0.0.9"\n[relay]\nboard = "deadman"\nport = "none"\n[laser]\npulse_energy = 0.15'
    )
    laser = twin.Scenario("forehead", cell=cell, laser={"max_rate": 5}).to_dict()["laser"]
    assert (laser["pulse_energy"], laser["max_rate"]) == (0.15, 5)
    assert caplog.messages == ["laser.pulse_energy is the cell's 0.15, not the scenario's 0.1."]


@pytest.mark.parametrize(
    ("kind", "arguments", "words"),
    [
        (twin.Scenario, {"lazer": {}}, "Did you mean laser"),
        (twin.Scenario, {"laser": {"spot_diameter": 8}}, "laser.spot_diameter is 8"),
        (twin.Scenario, {"laser": {"pulse_energy": np.nan}}, "finite"),
        (twin.Scenario, {"laser": 0.1}, "laser is 0.1"),
        (twin.Scenario, {"laser": {1: 2}}, "laser"),
        (twin.Scenario, {"tool": {"mesh": "nowhere.stl"}}, "no such file"),
        (twin.Scenario, {"base": 3}, "base must be"),
        (twin.Scenario, {"cell": "nowhere.toml"}, "nowhere.toml"),
        (twin.Truth, {"base": "harsh"}, "typical"),
        (twin.Truth, {"camera": {"latncy": 0.1}}, "Did you mean latency"),
        (twin.Truth, {"camera": {"latency": 80}}, "camera.latency is 80"),
        (twin.Truth, {"camera": "slow"}, "camera is 'slow'"),
        (twin.Truth, {"seed": "one"}, "seed"),
    ],
)
def test_a_bad_value_is_refused_as_it_is_built(kind, arguments, words):
    with pytest.raises(twin.InputError, match=words):
        kind(**arguments)


def test_an_environment_takes_them_as_it_does_their_files():
    scenario = twin.Scenario(laser={"pulse_energy": 0.2})
    with gymnasium.make("LaserTreatment-v0", scenario=scenario, truth=twin.Truth("ideal")) as env:
        env.reset(seed=0, options={"region": "chin", "head": 0})
        drawn = env.unwrapped.episode.draw
    assert drawn.scenario.laser.pulse_energy == 0.2
    assert drawn.truth.arm.lag == pytest.approx(0.024)  # that of -v0, since the scenario does not mention the arm


def test_importing_twin_loads_nothing_heavy_and_the_command_knows_its_version():
    code = "import sys, twin; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "twin" in loaded and not loaded & {"matplotlib", "plotly", "pybullet", "pydantic", "scipy", "trimesh"}
    said = subprocess.check_output([sys.executable, "-m", "twin", "--version"], text=True)
    assert said == f"twin {twin.__version__}\n"
