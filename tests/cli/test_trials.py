"""`--truth` and `--trials`, as a user runs them."""

import csv
import json
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from twin.cli.main import app
from twin.errors import InputError
from twin.resources import DEMOS

QUICK = '[treatment]\nregions = ["chin"]\n[head]\ntracker = "model"\n'


@pytest.fixture
def quick(tmp_path):
    (tmp_path / "quick.toml").write_text(QUICK)
    return tmp_path / "quick.toml"


def times_and_spots(folder):
    return np.loadtxt(folder / "shots.csv", delimiter=",", skiprows=1, usecols=(0, 8, 9, 10))


def report_of(folder):
    return json.loads((folder / "report.json").read_text())


def trials_of(folder):
    with (folder / "trials.csv").open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--truth", "harsh"], "ideal, typical, hard"),
        (["--jobs", "2"], "Add --trials"),
        (["--trials", "2", "--jobs", "2", "--dask", "tcp://127.0.0.1:1"], "not both"),
    ],
)
def test_wrong_options_are_refused_before_any_work(options, words, tmp_path):
    with pytest.raises(InputError, match=words):
        app(["rehearse", *options, "--out", str(tmp_path / "run")])
    assert not (tmp_path / "run").exists()


def test_trials_never_write_into_a_folder_that_is_not_theirs(tmp_path):
    (tmp_path / "thesis.txt").write_text("precious")
    with pytest.raises(InputError, match="not ours"):
        app(["rehearse", "--trials", "2", "--out", str(tmp_path), "--overwrite"])


@pytest.mark.slow
@pytest.mark.parametrize("truth", ["hard", "world.toml"])
def test_a_run_folder_records_its_world_and_rehearses_again_to_the_same_result(twin, tmp_path, truth):
    (tmp_path / "world.toml").write_text("[camera]\nstamp_error = 0.021\n")
    first = twin("rehearse", "chin", "--truth", truth, "--seed", 1, "--out", "first", cwd=tmp_path)
    assert first.returncode == 0, first.stdout + first.stderr
    (tmp_path / "world.toml").unlink()
    moved = (tmp_path / "first").rename(tmp_path / "moved")
    assert twin("rehearse", moved / "scenario.toml", "--out", tmp_path / "again").returncode == 0
    then, now = report_of(moved), report_of(tmp_path / "again")
    assert then["truth"] == now["truth"]
    assert then["truth"]["camera"]["stamp_error"] == pytest.approx(0.021, abs=0.0005)
    assert then["truth"]["flange_from_tool"] != then["flange_from_tool"]
    # Rounding in the stored map moves a plan by micrometres. Another world moves each spot by tenths of a millimetre.
    assert times_and_spots(tmp_path / "again") == pytest.approx(times_and_spots(moved), abs=2e-5)
    assert now["regions"][0]["coverage"] == pytest.approx(then["regions"][0]["coverage"], abs=5e-4)


@pytest.mark.slow
def test_trials_resume_after_a_kill_and_match_those_run_on_two_cores(twin, quick, tmp_path, page):
    out = tmp_path / "run"
    command = ["rehearse", quick, "--trials", 5, "--seed", 10, "--out", out]
    with subprocess.Popen([sys.executable, "-m", "twin", *map(str, command)], stderr=subprocess.DEVNULL) as killed:
        progress = out / "trials.jsonl"
        while killed.poll() is None and not (progress.exists() and progress.read_text().count("\n") > 2):
            time.sleep(0.05)
        killed.send_signal(signal.SIGKILL)
    begun = progress.read_text().splitlines()[:3]
    assert not (out / "report.json").exists()
    other = twin(*command, "--truth", "hard")
    assert other.returncode == 2 and "other settings" in other.stderr

    done = twin(*command)
    assert done.returncode == 0 and "5 of 5 trials pass" in done.stdout, done.stdout + done.stderr
    assert progress.read_text().splitlines()[:3] == begun and len(progress.read_text().splitlines()) == 6
    rows = trials_of(out)
    assert [row["seed"] for row in rows] == ["10", "11", "12", "13", "14"]
    assert len({row["camera.stamp_error"] for row in rows}) == 5
    assert report_of(out)["trials"]["interval"] == pytest.approx([0.025**0.2, 1])

    assert twin(*command[:-1], tmp_path / "parallel", "--jobs", 2).returncode == 0
    assert trials_of(tmp_path / "parallel") == rows
    page.goto((out / "report.html").as_uri())
    assert "47.8 % to 100.0 %" in page.inner_text("#trials")
    assert page.evaluate("[...document.querySelectorAll('#trials img')].map(one => one.naturalWidth > 30)") == [1, 1]


@pytest.mark.slow
def test_more_trials_keep_the_users_files_and_none_of_an_older_demonstration(twin, quick, tmp_path):
    def trials(demo, count, out):
        shutil.copy(DEMOS / f"{demo}.csv", tmp_path / "take.csv")
        done = twin("rehearse", quick, "--demo", tmp_path / "take.csv", "--trials", count, "--out", tmp_path / out)
        assert done.returncode in (0, 1), done.stderr
        return trials_of(tmp_path / out)

    (first,) = trials("loops", 1, "run")
    (tmp_path / "run/notes.txt").write_text("precious")
    assert trials("zigzag", 2, "run")[0] != first
    assert (tmp_path / "run/notes.txt").read_text() == "precious"


@pytest.mark.slow
def test_trials_on_dask_fail_on_too_few_passes_and_name_the_cause(twin, quick, tmp_path):
    from distributed import LocalCluster

    quick.write_text(QUICK + "[camera]\nrate = 30\nlatency = 0.06\n")  # so slow that a hard world's can be too late
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        options = ["--truth", "hard", "--trials", 6, "--dask", cluster.scheduler_address]
        done = twin("rehearse", quick, *options, "--out", tmp_path / "run")
    assert done.returncode == 1, done.stdout + done.stderr
    reason = report_of(tmp_path / "run")["reasons"][0]
    assert "nine in ten" in reason and "ms old" in reason
    for row in trials_of(tmp_path / "run"):
        assert (row["verdict"] == "pass") == (float(row["camera.latency"]) < 0.0767)
