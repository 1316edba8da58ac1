"""An earlier release's run and record. The cell file names no relay port, so a run that is let through ends there."""

import json
import shutil
from pathlib import Path

import pytest

from twin.cli.main import app
from twin.deploy.admission import check_camera, check_stated
from twin.errors import InputError
from twin.store.inputs.cell_file import read_cell

CELL = '[robot]\nhost = "127.0.0.9"\n[relay]\nboard = "deadman"\nport = "no-port"\nsingle_shot = true\n'
LET_THROUGH = "no-port|pyserial"
LIVE = ["deploy", "run", "--cell", "cell.toml", "--live"]


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """A folder with an earlier release's `run`, and its `record`, which was killed with seven rows in its journal."""
    shutil.unpack_archive(Path(__file__).parents[1] / "store/format_1.zip", tmp_path / "lab")
    monkeypatch.chdir(tmp_path / "lab")
    Path("cell.toml").write_text(CELL)
    return tmp_path / "lab"


def refusal(words):
    with pytest.raises(InputError) as error:
        app(words, standalone_mode=False)
    return str(error.value)


def let_through(words):
    with pytest.raises(InputError, match=LET_THROUGH):
        app(words, standalone_mode=False)


def end(record, *reasons):
    Path(record, "report.json").write_text(json.dumps({"reasons": reasons}))


def confirm():
    app(["confirm", "run", "--yes"], standalone_mode=False)


def test_it_dry_runs_and_resumes_once_a_person_has_confirmed_it(lab):
    resume = [*LIVE, "--resume", "--out", "record"]
    let_through(LIVE[:-1])
    for words in (LIVE, resume):
        said = refusal(words)
        assert "twin confirm run" in said and "skin type 3 where nobody chose" in said and "not looked for" in said
    confirm()
    let_through(resume)


@pytest.mark.parametrize("told_by", ["its own file", "an earlier release's report"])
def test_after_a_stuck_trigger_resuming_is_refused(lab, told_by):
    confirm()
    if told_by == "its own file":
        Path("record/stuck.txt").touch()
    else:
        end("record", "The run was stopped: the trigger contact is stuck closed. Switch the laser off.")
    assert "the trigger stuck" in refusal([*LIVE, "--resume", "--out", "record"])


def test_frames_that_are_not_of_this_couch_now_are_refused_for_a_live_run(lab):
    Path("cell.toml").write_text(CELL + '[depth]\nrecording = "face.db3"\n')
    assert "depth.recording" in refusal([*LIVE, "--out", "another"])
    let_through(LIVE[:-1])
    Path("cell.toml").write_text(CELL.replace("127.0.0.9", "robot.invalid") + '[depth]\nstream = "127.0.0.9:9"\n')
    with pytest.raises(InputError, match=r"depth\.stream"):
        check_camera(read_cell(Path("cell.toml")))


def test_a_real_laser_is_not_fired_on_the_twins_defaults(lab):
    real = CELL.replace("127.0.0.9", "robot.invalid")
    laser = "[laser]\npulse_energy = 0.1\nwavelength = 1064e-9\npulse_length = 1e-8\nspot_size = [0.01, 0.01]\n"
    (path := Path("cell.toml")).write_text(real + laser)
    with pytest.raises(InputError, match=r"never sets laser\.delay, tool\.flange_from_tool, camera\."):
        check_stated(read_cell(path), path)
    path.write_text(real.replace("single_shot = true", "") + laser + 'mode = "train"\nsensor = "sync"\n')
    with pytest.raises(InputError, match=r"laser\.release"):
        check_stated(read_cell(path), path)


@pytest.mark.parametrize(("folder", "told"), [("record", "cannot be replayed"), ("run", "holds no record")])
def test_what_cannot_be_replayed_is_refused(lab, folder, told):
    assert told in refusal(["replay", folder])
