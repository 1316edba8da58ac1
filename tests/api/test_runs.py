"""`twin.rehearse` and `twin.open_run`, as a researcher's program calls them."""

import io
import json
import logging
import pickle
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import twin
from twin.api.result import read_regions
from twin.resources import DEMOS
from twin.store.run.folder import write_run

FILES = Path(__file__).parents[1] / "store"
FACE = {"face": DEMOS / "synthetic_face.ply", "landmarks": DEMOS / "synthetic_face.landmarks.json"}
BRIEF = twin.Scenario("chin", head={"tracker": "model"})


@pytest.fixture(scope="module")
def folder(run, tmp_path_factory):
    write_run(run, path := tmp_path_factory.mktemp("run"))
    return path


@pytest.fixture(scope="module")
def result(folder):
    return twin.open_run(str(folder))


def joules_in(dose):
    return dose.fluence @ dose.areas


def test_a_result_holds_what_the_run_did(run, result):
    (dose,) = run.findings.regions
    assert (result.passed, result.verdict, result.reasons) == (True, "pass", ())
    (region,) = result.regions.values()
    assert (region.name, region.parts) == ("forehead", {})
    assert (region.area, region.coverage, region.overlap) == pytest.approx((dose.area, dose.coverage, dose.overlap))
    assert list(result.shots.regions) == ["forehead"] * len(result.shots)
    assert result.shots.spots == pytest.approx(run.findings.pulses.spots, abs=1e-9)
    assert result.shots.joints == pytest.approx(run.log.pulses.joints, abs=1e-9)
    assert result.joints.angles == pytest.approx(run.log.motion.joints, abs=1e-9)
    assert np.ptp(result.joints.times) == pytest.approx(result.treatment_time)


def test_the_dose_adds_up_to_the_energy_that_was_fired(result):
    dose = result.dose
    assert joules_in(dose) == pytest.approx(result.shots.energies.sum(), rel=0.02)
    to_spots = np.linalg.norm(dose.points[:, None] - result.shots.spots, axis=2)
    assert (dose.hits >= (to_spots < 0.0049).sum(axis=1)).all()
    assert (dose.hits <= (to_spots < 0.005 / np.cos(np.radians(35))).sum(axis=1)).all()


def test_the_fields_show_the_peaks_that_the_report_gives(result):
    (region,) = result.report["regions"]
    dose = result.dose
    inside = dose.regions == "forehead"
    assert dose.areas[inside].sum() == pytest.approx(region["area"], rel=1e-4)
    assert dose.fluence[inside].max() == pytest.approx(region["peak_fluence"], rel=1e-4)
    assert dose.cem43[inside].max() == pytest.approx(region["cem43"], rel=0.02)
    assert dose.areas[inside & (dose.fluence >= 0.9999 * region["fluence_95"])].sum() >= 0.95 * region["area"]
    assert dose.areas[inside & (dose.fluence > 1.0001 * region["fluence_5"])].sum() <= 0.05 * region["area"]
    flashes = [result.temperature(time + 2e-6)[inside].max() for time in result.shots.times]
    assert max(flashes) == pytest.approx(region["flash_temperature"], abs=0.01)
    assert result.temperature(0) == pytest.approx(34 + result.report["truth"]["skin"]["temperature_error"])


def test_a_notebook_is_shown_the_dose(result):
    picture = np.array(Image.open(io.BytesIO(result._repr_png_())).convert("RGB"), int)
    red, green, blue = picture[:, : int(0.85 * picture.shape[1])].T  # without the colour bar
    has_one_pulse = (green > red + 30) & (blue > red + 30)  # from blue to teal, which no skin is
    assert has_one_pulse.sum() * 0.0007**2 > 0.5 * result.regions["forehead"].area  # a pixel is about 0.7 mm
    assert repr(result).startswith("<twin.RunResult PASS: ")


def test_results_are_equal_by_what_they_hold(result):
    copy = pickle.loads(pickle.dumps(result))
    assert replace(copy, folder=None) == result
    copy.shots.spots[3, 0] += 1e-6
    assert copy != result


def test_a_region_keeps_its_parts():
    part = {"name": "nose", "area": 0.001, "coverage": 0.9, "overlap": 0.1}
    regions = read_regions([part | {"name": "face", "coverage": 0.95, "parts": [part]}])
    assert regions["face"].coverage == 0.95
    assert regions["face"].parts == {"nose": twin.RegionResult(**part, parts={})}


@pytest.mark.parametrize(("sample", "region", "shots"), [("format_1", "chin", 23), ("truth_1", "cheek_left", 54)])
def test_a_folder_of_an_earlier_release_opens(sample, region, shots, tmp_path):
    shutil.unpack_archive(FILES / f"{sample}.zip", tmp_path)
    old = twin.open_run(tmp_path / "run")
    (told,) = json.loads((tmp_path / "run/report.json").read_text())["regions"]
    assert old.passed and len(old.shots) == shots
    assert old.regions[region].coverage == told["coverage"]
    assert joules_in(old.dose) == pytest.approx(old.shots.energies.sum(), rel=0.05)


def test_a_folder_that_is_missing_altered_or_newer_is_refused(folder, tmp_path):
    with pytest.raises(twin.InputError, match="no complete run folder"):
        twin.open_run(tmp_path / "nowhere")
    copy = shutil.copytree(folder, tmp_path / "run")
    (copy / "shots.csv").write_text("t\n")
    with pytest.raises(twin.InputError, match=r"shots\.csv was altered"):
        twin.open_run(copy)
    (copy / "report.json").write_text('{"format": 99}')
    with pytest.raises(twin.InputError, match="Upgrade twin"):
        twin.open_run(copy)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"scenario": "forehed"}, "full_face"),
        ({"scenario": {"seed": 1}}, "twin.Scenario"),
        ({"regions": ["elbow"]}, "cheek_left"),
        ({"regions": []}, "treatment.regions"),
        ({"regions": 3}, "treatment.regions"),
        ({"face": "a.obj"}, "go together"),
        ({"face": "a.obj", "landmarks": "a.json"}, "no such file"),
        ({"face": np.zeros((4, 3)), "landmarks": "a.json"}, "face must be a path"),
        ({"skill": "a.json", "demo": "loops"}, "not both"),
        ({"skill": 3}, "skill must be"),
        ({"seed": -1}, "seed"),
        ({"seed": 1.5}, "seed"),
        ({"truth": "harsh"}, "typical"),
        ({"truth": twin.Truth(expression=[{"shape": "frown"}])}, r"expression\[1\].at is missing"),
        ({"policy": 3}, "policy must be"),
        ({"policy": "best"}, "raster"),
        ({"overwrite": "no"}, "True or False"),
    ],
)
def test_bad_input_raises_one_kind_of_error_and_writes_nothing(arguments, words, tmp_path):
    with pytest.raises(twin.InputError, match=words):
        twin.rehearse(**arguments, out=tmp_path / "run")
    assert not list(tmp_path.iterdir())


def test_a_folder_that_is_not_a_run_is_never_replaced(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    with pytest.raises(twin.InputError, match="not ours to overwrite"):
        twin.rehearse(out=tmp_path, overwrite=True)
    assert (tmp_path / "thesis.tex").read_text() == "mine"


def test_a_treatment_that_cannot_be_done_is_a_verdict_and_is_logged_not_printed(tmp_path, monkeypatch, capfd, caplog):
    monkeypatch.chdir(tmp_path)
    with caplog.at_level(logging.INFO, "twin"):
        failed = twin.rehearse("out_of_reach", regions="chin", **FACE)
    assert not failed.passed and "couch.position" in failed.reasons[0]
    assert (failed.shots.spots.shape, failed.joints.angles.shape) == ((0, 3), (0, 6))
    assert failed.folder is None and not failed.dose.fluence.any() and not list(tmp_path.iterdir())
    assert "There is no plan" in caplog.text and capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_python_and_the_command_give_the_same_run(tmp_path):
    run = twin.rehearse(**FACE, regions=["chin"], seed=np.int64(3), out=tmp_path / "python")
    options = [f"--{name}={path}" for name, path in FACE.items()]
    command = [sys.executable, "-m", "twin", "rehearse", *options, "--region=chin", "--seed=3", "--out=command", "-v"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "typical world with seed 3" in done.stderr and done.stdout.startswith("PASS")
    assert run.passed and (run.folder / "report.html").is_file()
    assert run == twin.open_run(tmp_path / "python")
    again = twin.open_run(tmp_path / "command")
    assert again.shots.spots == pytest.approx(run.shots.spots, abs=1e-6)


@pytest.mark.slow
def test_a_skill_and_a_truth_from_code_are_the_ones_that_run(tmp_path):
    times = np.arange(720) / 120
    turns = 2 * np.pi * times
    loops = np.column_stack([0.008 * np.cos(turns) + 0.007 * times, 0.015 * np.sin(turns), np.zeros(720)])
    askew = twin.Truth("ideal", tool={"beam_error": np.array([0.001, 0, 0, 0, 0, 0])})
    run = twin.rehearse(BRIEF, skill=twin.learn(times, loops), truth=askew, out=tmp_path / "run")
    assert json.loads((run.folder / "skill.json").read_text())["period"] == pytest.approx(1, rel=0.01)
    assert run.report["aim_error_95"] == pytest.approx(0.001, abs=0.0004)


@pytest.mark.slow
def test_a_closure_can_steer_and_its_error_is_blamed_on_it():
    actions = [[0, 0, -1]] * 5 + [[0, 0, 1]] + [[0, 0, -1]] * 2
    run = twin.rehearse(BRIEF, policy=lambda _: actions.pop(0) if actions else None, **FACE)
    assert len(run.shots) == 1 and not run.passed and "<lambda>" in run.report["policy"]
    with pytest.raises(twin.InputError, match="ZeroDivisionError"):
        twin.rehearse(BRIEF, policy=lambda _: 1 / 0, **FACE)
