import json
import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest

from twin.errors import InputError
from twin.planning.planner import schedule
from twin.store.folders import building
from twin.store.run.folder import read_run, write_run
from twin.store.single import check_free_file, write_whole


@pytest.fixture(scope="module")
def written(run, tmp_path_factory):
    write_run(run, folder := tmp_path_factory.mktemp("written"))
    return folder


@pytest.fixture
def moved(written, tmp_path):
    return shutil.copytree(written, tmp_path / "été 1")


def test_a_moved_folder_gives_the_same_plan_and_names_no_other_place(moved, written, plan):
    stored = read_run(moved)
    again = schedule(stored.legs, stored.job.face, stored.job.scenario, plan.base_from_scan)
    assert np.allclose(again.joints, plan.joints)
    assert [shot.time for shot in again.shots] == pytest.approx([shot.time for shot in plan.shots])
    assert not any(str(written).encode() in path.read_bytes() for path in moved.iterdir())


@pytest.mark.parametrize("name", ["scenario.toml", "plan.npz", "report.json", "face.ply"])
def test_an_altered_file_is_named(moved, name):
    with (moved / name).open("ab") as file:
        file.write(b" ")
    with pytest.raises(InputError, match=f"{name} was altered"):
        read_run(moved)


def test_a_newer_format_is_refused(moved):
    (moved / "report.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        read_run(moved)


def test_a_failure_while_overwriting_leaves_the_old_folder_and_no_litter(moved):
    before = {path.name: path.read_bytes() for path in moved.iterdir()}
    with pytest.raises(KeyboardInterrupt), building(moved, overwrite=True) as new:
        (new / "report.json").write_text("half")
        raise KeyboardInterrupt
    assert {path.name: path.read_bytes() for path in moved.iterdir()} == before
    assert list(moved.parent.iterdir()) == [moved]


@pytest.mark.parametrize("name", ["thesis.tex", "report.json", "trials.jsonl"])
def test_a_folder_that_is_not_a_run_is_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text('{"years": "of work"}')
    with pytest.raises(InputError, match="not ours to overwrite"), building(tmp_path, overwrite=True):
        pass


def make_record(folder):
    folder.mkdir(exist_ok=True)
    for name in ("deployment.json", "journal.csv"):
        (folder / name).write_text("a treatment")


def rewrite(folder, written, *more):
    with building(folder, overwrite=True) as new:
        shutil.copytree(written, new, dirs_exist_ok=True)
        for name in more:
            (new / name).write_text("new")


def test_overwriting_replaces_only_what_twin_wrote(moved, written):
    make_record(moved / "record")
    for name in ("notes.txt", "trials.csv", "replay.mp4", "shots.csv"):
        (moved / name).write_text("old")
    with pytest.raises(InputError, match=r"trials\.csv that twin did not write"):
        rewrite(moved, written, "trials.csv")
    rewrite(moved, written)
    assert read_run(moved).seal == read_run(written).seal and not (moved / "replay.mp4").exists()
    assert {(moved / name).read_text() for name in ("notes.txt", "trials.csv")} == {"old"}
    assert (moved / "record/journal.csv").read_text() == "a treatment"


def test_nothing_in_a_record_is_overwritten(moved, written):
    make_record(moved)
    shutil.copytree(written, moved / "rehearsal")
    for folder in (moved, moved / "rehearsal"):
        with pytest.raises(InputError, match="never replaced"):
            rewrite(folder, written)
    with pytest.raises(InputError, match="never replaced"):
        check_free_file(moved / "face.ply", overwrite=True)


def test_no_other_account_can_read_what_is_written(written, tmp_path):
    before = os.umask(0)
    try:
        rewrite(tmp_path / "run", written, "report.html")
        write_whole(tmp_path / "face.json", "landmarks")
    finally:
        os.umask(before)
    assert [path.name for path in tmp_path.rglob("*") if path.is_file() and path.stat().st_mode & 0o077] == []


KILLED = """
import os, pathlib
from twin.store.folders import building
with building(pathlib.Path("run")) as new:
    (new / "face.ply").write_text("a face")
    os.kill(os.getpid(), 9)
"""


def test_a_writer_that_is_killed_leaves_no_copy(tmp_path):
    assert subprocess.run([sys.executable, "-c", KILLED], cwd=tmp_path, check=False).returncode == -9
    deadline = time.monotonic() + 30
    while any(tmp_path.iterdir()) and time.monotonic() < deadline:
        time.sleep(0.02)
    assert list(tmp_path.iterdir()) == []
