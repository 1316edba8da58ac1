import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from twin.deploy.admission import admit
from twin.deploy.record import Record
from twin.errors import InputError
from twin.geometry.frames import pose
from twin.robot.models import ROBOTS
from twin.settings.cell import Cell
from twin.store.run.folder import read_run

RUN = Path("run")


@pytest.fixture(scope="module")
def stored(rehearsed):
    return read_run(rehearsed("perry_smith"))


def rehearsed_with(stored, **changes):
    return replace(stored, job=replace(stored.job, scenario=stored.job.scenario.changed(**changes)))


def tool(shift=(0, 0, 0), turn=(0, 0, 0)):
    return {"flange_from_tool": (pose((0, 0, 0.18)) @ pose(shift, turn)).tolist()}


def dh(longer):
    ur5 = ROBOTS["ur5"]
    return {"theta": ur5.theta, "d": ur5.d, "a": tuple(np.multiply(ur5.a, longer).tolist()), "alpha": ur5.alpha}


@pytest.mark.parametrize(
    ("cell", "told"),
    [
        ({"arm": {"model": "ur5e"}}, "arm.model was ur5, and is ur5e"),
        ({"laser": {"pulse_energy": 0.2}}, "laser.pulse_energy"),
        ({"laser": {"spot_diameter": 0.008}}, "laser.spot_diameter"),
        ({"laser": {"max_rate": 5.0}}, "laser.max_rate"),
        ({"laser": {"profile": "gaussian"}}, "laser.profile"),
        ({"laser": {"wavelength": 755e-9}}, "laser.wavelength"),
        ({"laser": {"pulse_length": 1e-4}}, "laser.pulse_length"),
        ({"tool": {"standoff": 0.04}}, "tool.standoff"),
        ({"tool": tool(shift=(0, 0, 0.01))}, "differs by 10.0 mm"),
        ({"tool": tool(turn=(0.1, 0, 0))}, "5.7°"),
    ],
)
def test_other_equipment_is_refused(stored, cell, told):
    with pytest.raises(InputError, match=told):
        admit(stored, RUN, Cell(**cell), live=False)


def test_a_rehearsal_from_before_pulses_had_a_length_is_admitted_for_any_short_one(stored):
    old = replace(stored, instant_pulse=True)
    assert admit(old, RUN, Cell(laser={"pulse_length": 6e-9}), live=True).scenario.laser.pulse_length == 6e-9
    with pytest.raises(InputError, match=r"laser\.pulse_length"):
        admit(old, RUN, Cell(laser={"pulse_length": 0.02}), live=True)


def test_a_dose_that_passed_without_scattering_is_refused_only_where_it_is_too_high(stored):
    def admitted(energy):
        laser = {"pulse_energy": energy}
        return admit(rehearsed_with(stored, laser=laser, treatment={"skin_type": 4}), RUN, Cell(laser=laser), live=True)

    assert admitted(2.0).scenario.laser.pulse_energy == 2.0
    with pytest.raises(InputError, match=r"too high for this cell.*could burn.*Lower laser\.pulse_energy"):
        admitted(2.7)


def test_a_calibration_is_the_same_equipment_and_is_planned_with(stored):
    cell = Cell(arm={"dh": dh(1.002)}, tool=tool((0.002, -0.001, 0.002), (0.01, 0, 0)), laser={"delay": 0.02})
    scenario = admit(stored, RUN, cell, live=True).scenario
    assert (scenario.arm, scenario.tool, scenario.laser) == (cell.arm, cell.tool, cell.laser)


def test_a_rehearsal_for_one_calibrated_arm_is_refused_on_another(stored):
    with pytest.raises(InputError, match="another robot"):
        admit(rehearsed_with(stored, arm={"dh": dh(1.002)}), RUN, Cell(arm={"dh": dh(0.998)}), live=False)


def test_the_rehearsals_make_believe_is_left_behind_and_the_stricter_limits_hold(stored):
    played = rehearsed_with(
        stored,
        head={"motion": "jerk", "tracker": "off"},
        fault=[{"name": "occlusion", "at": 1.0}],
        safety={"max_pulses": 5, "margin": 0.003},
    )
    played = replace(played, job=replace(played.job, face=replace(played.job.face, margin=0.003)))  # as if planned so
    scenario = admit(played, RUN, Cell(safety={"max_temperature": 45.0, "head_speed": 0.12}), live=True).scenario
    assert (scenario.head.motion, scenario.head.tracker, scenario.fault) == ("still", "depth", ())
    safety = scenario.safety
    assert (safety.max_pulses, safety.max_temperature, safety.margin, safety.head_speed) == (3, 43.0, 0.003, 0.12)


@pytest.mark.parametrize(
    ("report", "told"),
    [({"verdict": "fail", "reasons": ["Too hot."]}, "failed. Too hot."), ({"kind": "emulation"}, "is no rehearsal")],
)
def test_only_a_passed_rehearsal_is_admitted(stored, report, told):
    with pytest.raises(InputError, match=told):
        admit(replace(stored, report=stored.report | report), RUN, Cell(), live=False)


def test_an_altered_run_is_refused_before_any_device_is_opened(twin, rehearsed, tmp_path):
    run = shutil.copytree(rehearsed("perry_smith"), tmp_path / "run")
    (run / "scenario.toml").write_text((run / "scenario.toml").read_text().replace("max_pulses = 3", "max_pulses = 9"))
    (tmp_path / "cell.toml").write_text(
        '[robot]\nhost = "127.0.0.9"\n[relay]\nboard = "deadman"\nport = "none"\nsingle_shot = true\n'
    )
    done = twin("deploy", run, "--cell", "cell.toml", "--live", "--yes", cwd=tmp_path)
    assert done.returncode == 2
    assert "scenario.toml was altered" in done.stderr


@pytest.mark.parametrize(
    ("origin", "asked", "told"),
    [
        ({}, {"resume": False}, "exists. Choose another"),
        ({"rehearsal": "another"}, {}, "another rehearsal"),
        ({"live": False}, {}, "is a dry run"),
        ({}, {"live": False}, "Add --live"),
        ({"format": 3}, {}, "Upgrade twin"),
        ({"format": None}, {}, "no record to resume"),
    ],
)
def test_a_record_is_continued_only_by_its_own_treatment(tmp_path, origin, asked, told):
    record = Record(tmp_path / "record", "seal", live=True, resume=False)
    record.begin()
    record.close()
    path = tmp_path / "record/deployment.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | origin))
    with pytest.raises(InputError, match=told):
        Record(tmp_path / "record", "seal", **{"live": True, "resume": True} | asked)


def test_a_policy_is_refused_a_wider_margin_than_its_region_keeps(stored):
    steered = replace(stored, job=replace(stored.job, policy="raster"))
    assert admit(steered, RUN, Cell(), live=True, policy="raster").policy == "raster"
    with pytest.raises(InputError, match=r"safety\.margin is 5 mm"):
        admit(steered, RUN, Cell(safety={"margin": 0.005}), live=True, policy="raster")
