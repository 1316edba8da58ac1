import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from tests.command import started_anew
from twin.cli.main import app
from twin.deploy.admission import admit
from twin.formats.recordings import read_recording
from twin.resources import DEMOS
from twin.store.inputs.cell_file import read_cell
from twin.store.run.folder import read_run

ROOT = Path(__file__).parents[2]


def report_of(folder):
    return json.loads((folder / "report.json").read_text())


@pytest.mark.slow
def test_one_seed_gives_the_same_shots_twice_and_a_folder_is_replaced_only_when_asked(twin, tmp_path):
    command = "rehearse", "chin", "--head", "drift", "--seed", 3, "--out", tmp_path / "run"
    assert twin(*command).returncode == 0
    first = (tmp_path / "run/shots.csv").read_bytes()
    refused = twin(*command)
    assert refused.returncode == 2 and "--overwrite" in refused.stderr
    again = started_anew(*command, "--overwrite")
    assert again.stdout.startswith("PASS") and "100%" in again.stderr
    assert (tmp_path / "run/shots.csv").read_bytes() == first


def test_the_scenario_that_rightly_fails_exits_1_and_still_reports(twin, tmp_path):
    done = twin("rehearse", "out_of_reach", cwd=tmp_path)
    assert done.returncode == 1 and "couch.position" in done.stdout
    assert report_of(tmp_path / "runs/out_of_reach-1")["verdict"] == "fail"
    assert "couch.position" in (tmp_path / "runs/out_of_reach-1/report.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["forehed"], "full_face"),
        (["--region", "elbow"], "cheek_left"),
        (["--fault", "occlusion"], "camera_dropout@4"),
        (["--fault", "fire@2"], "relay_stuck"),
        (["--demo", "zigzg"], "zigzag"),
        (["--body", "Probe"], "Handpiece"),
        (["--skill", "a.json", "--body", "Probe"], "learned already"),
        ([DEMOS / "loops.csv"], "after --demo"),
        (["--face", "a.obj"], "--landmarks"),
        (["--skill", "a.json", "--demo", "b.csv"], "not both"),
        (["--demo", "[red]\x1b[2J.csv"], "[red]\\x1b[2J.csv"),
    ],
)
def test_bad_input_exits_2_with_the_remedy_and_writes_nothing(twin, arguments, words, tmp_path):
    done = twin("rehearse", *arguments, "--out", tmp_path / "run")
    assert done.returncode == 2 and words in done.stderr and "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_policy_that_covers_too_little_fails_with_its_own_remedy(twin, tmp_path):
    done = twin("rehearse", "chin", "--policy", "examples.nearest_skin:act", "--out", tmp_path / "run", cwd=ROOT)
    assert done.returncode == 1 and "of chin was covered" in done.stdout and "Improve the policy" in done.stdout


@pytest.mark.slow
def test_a_recording_with_no_unit_is_rehearsed_once_it_is_given_one(twin, tmp_path):
    spots = read_recording(DEMOS / "loops.csv").track(None).positions
    np.savetxt(tmp_path / "take.csv", np.column_stack([np.arange(len(spots)) / 120, spots * 1000]), delimiter=",")
    face = "--face", DEMOS / "synthetic_face.ply", "--landmarks", DEMOS / "synthetic_face.landmarks.json"
    refused = twin("rehearse", "chin", *face, "--demo", "take.csv", "--units", "m", cwd=tmp_path)
    assert refused.returncode == 2 and "--demo-units" in refused.stderr
    for how in ([*face, "--demo-units"], ["--units"]):
        assert twin("rehearse", "chin", "--demo", "take.csv", *how, "mm", cwd=tmp_path).returncode == 0


def test_a_video_without_ffmpeg_is_refused_before_the_rehearsal(twin, tmp_path):
    done = twin("rehearse", "--video", "--out", tmp_path / "run", env=os.environ | {"PATH": str(tmp_path)})
    assert done.returncode == 2 and "install ffmpeg" in done.stderr and "%" not in done.stderr


@pytest.mark.slow
def test_a_rehearsal_on_a_cell_takes_its_equipment_and_the_stricter_limits(twin, tmp_path):
    (tmp_path / "mine.toml").write_text(
        '[treatment]\nregions = ["chin"]\n[laser]\npulse_energy = 0.2\n[safety]\nmargin = 0.003'
    )
    (tmp_path / "cell.toml").write_text(
        '[robot]\nhost = "127.0.0.9"\n[relay]\nboard = "deadman"\nport = "none"\n'
        '[arm]\nmodel = "ur5e"\n[laser]\npulse_energy = 0.15\n[safety]\nmax_pulses = 4'
    )
    done = twin("rehearse", "mine.toml", "--cell", "cell.toml", "--out", "run", cwd=tmp_path)
    assert done.returncode == 0 and "laser.pulse_energy is the cell's 0.15, not the scenario's 0.2" in done.stderr
    job = admit(read_run(tmp_path / "run"), tmp_path / "run", read_cell(tmp_path / "cell.toml"), live=True)
    assert (job.scenario.arm.model, job.scenario.safety.margin, job.scenario.safety.max_pulses) == ("ur5e", 0.003, 3)


def test_the_command_keeps_linear_algebra_to_one_thread():
    code = (
        "import atexit, threadpoolctl, twin.cli.main\n"
        "atexit.register(lambda: print({pool['num_threads'] for pool in threadpoolctl.threadpool_info()}))\n"
        "twin.cli.main.main()"
    )
    command = [sys.executable, "-c", code, "inspect", ROOT / "assets/demos/loops.csv"]
    assert subprocess.check_output(command, env=os.environ | {"OPENBLAS_NUM_THREADS": "2"}).endswith(b"{1}\n")


@pytest.mark.parametrize("words", [["--verbose", "inspect"], ["inspect", "-v"], ["inspect"]])
def test_verbose_says_the_steps_apart_from_the_output_wherever_it_stands(words):
    done = CliRunner().invoke(app, [*words, str(DEMOS / "loops.csv"), "--json"])
    assert json.loads(done.stdout)["kind"] == "recording"
    assert ("Reading" in done.stderr) == (len(words) == 2)


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "twin", "--help"], capture_output=True, text=True, check=True
    )
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in imported and not imported & {"pybullet", "scipy", "trimesh", "plotly"}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cheek", "full_face", "mole", "fringe", "bad_day"])
def test_a_shipped_scenario_passes(twin, name, tmp_path):
    done = twin("rehearse", name, "--out", tmp_path / "run")
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.slow
def test_at_clinical_fluence_the_temperature_limit_binds(twin, tmp_path):
    shipped = (ROOT / "scenarios/clinical.toml").read_text().replace('"forehead"', '"chin"')
    shipped += '[head]\ntracker = "model"\n'
    for name, text in (("bound", shipped), ("lax", shipped.replace("= 43", "= 50"))):
        (tmp_path / f"{name}.toml").write_text(text)
        twin("rehearse", tmp_path / f"{name}.toml", "--out", tmp_path / name)
    bound, free = report_of(tmp_path / "bound"), report_of(tmp_path / "lax")
    assert bound["verdict"] == "pass"
    assert 40.5 < bound["peak_temperature"] <= 43
    assert free["peak_temperature"] > bound["peak_temperature"] + 0.5  # plans allow for darker skin than is drawn
    assert bound["peak_temperature"] + 8 < bound["flash_temperature"] < 58
    assert bound["treatment_time"] > 1.1 * free["treatment_time"]


@pytest.mark.slow
def test_fixed_firing_stays_behind_the_gate_and_overlaps_more(twin, tmp_path):
    assert twin("rehearse", "mole", "--firing", "fixed", "--out", tmp_path / "run").returncode == 1
    report = report_of(tmp_path / "run")
    assert report["keep_out_shots"] == 0 and report["regions"][0]["overlap"] > 0.3
    assert any("keep-out" in event["detail"] for event in report["events"] if event["kind"] == "refused")


@pytest.mark.slow
def test_a_window_and_a_video_show_the_run(require, tmp_path):
    require(shutil.which("xvfb-run") and shutil.which("ffprobe"), "Xvfb and ffmpeg")
    command = [sys.executable, "-m", "twin", "rehearse", "chin", "--fault", "protective_stop@1.5", "--gui", "--video"]
    done = subprocess.run(
        ["xvfb-run", "-a", *command, "--out", tmp_path / "run"], capture_output=True, text=True, check=False
    )
    assert done.returncode == 1 and "safety stop" in done.stdout, done.stderr
    probe = ["ffprobe", "-v", "error", "-show_entries", "format=duration", "-of", "csv=p=0"]
    seconds = float(subprocess.check_output([*probe, tmp_path / "run/replay.mp4"]))
    assert seconds == pytest.approx(report_of(tmp_path / "run")["treatment_time"], abs=0.2)


@pytest.mark.slow
def test_the_wheel_rehearses_away_from_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        capture_output=True,
        check=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site := tmp_path / "site")
    where = subprocess.run(
        [sys.executable, "-c", "import twin.resources as r; print(r.ASSETS)"],
        cwd=site,
        capture_output=True,
        text=True,
        check=True,
    )
    assert Path(where.stdout.strip()).is_relative_to(site)
    assert started_anew("rehearse", "chin", cwd=site).returncode == 0
