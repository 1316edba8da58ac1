"""Repeating a command. The cell file names no relay port, so a run that is let through ends there, with no device."""

import json
import shlex
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from twin.cli.main import app
from twin.deploy.earlier import earlier_records, note_record
from twin.deploy.record import Record
from twin.errors import InputError
from twin.store.run.folder import read_run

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


@pytest.fixture
def seal(lab):
    return json.loads(Path("record/deployment.json").read_text())["rehearsal"]


def refusal(words):
    with pytest.raises(InputError) as error:
        app(words, standalone_mode=False)
    return str(error.value)


def let_through(words):
    with pytest.raises(InputError, match=LET_THROUGH):
        app(words, standalone_mode=False)


def end(record, *reasons):
    Path(record, "report.json").write_text(json.dumps({"reasons": reasons}))


def test_a_repeated_command_is_refused_with_one_that_resumes(lab, capsys):
    Path("runs").mkdir()
    stopped = Path("record").rename("runs/it's 1").resolve()
    said = refusal(LIVE)
    assert "unfinished" in said and "7 pulses" in said
    printed = shlex.split(next(line for line in said.splitlines() if line.startswith("  twin")))
    assert printed[1:] == [*LIVE, "--resume", "--out", str(stopped)]
    let_through(printed[1:])
    assert "warning" not in capsys.readouterr().out
    assert [path.name for path in Path("runs").iterdir()] == ["it's 1"]


def test_a_new_record_is_let_through_with_a_warning_and_a_dry_run_without(lab, capsys):
    let_through(LIVE[:-1])
    assert "warning" not in capsys.readouterr().out
    let_through([*LIVE, "--out", "another"])
    assert "would treat that skin a second time" in capsys.readouterr().out


def test_resuming_after_a_later_record_has_fired_is_warned_of(lab, capsys):
    journal = shutil.copytree("record", "later") / Path("journal.csv")
    journal.write_text(journal.read_text().replace("\n1", "\n2"))  # its Unix times
    end("later")
    let_through([*LIVE, "--resume", "--out", "record"])
    assert "later is a later live record" in capsys.readouterr().out


def test_a_record_elsewhere_is_found_from_its_run_folder(lab, seal, tmp_path):
    (tmp_path / "far").mkdir()
    far = Path("record").rename(tmp_path / "far/record")
    assert earlier_records(Path("run"), seal, None) == []
    note_record(Path("run"), far)
    assert [record.folder for record in earlier_records(Path("run"), seal, None)] == [far]
    assert read_run(Path("run")).seal == seal
    assert earlier_records(Path("run"), "another rehearsal", None) == []


def test_a_record_is_unfinished_if_it_was_stopped_or_a_later_sitting_has_begun(lab, seal):
    def finished():
        return earlier_records(Path("run"), seal, None)[0].finished

    end("record", "The run was stopped: it was interrupted by SIGINT.")
    assert not finished()
    end("record", "Only 90.0% of chin was covered")
    assert finished()
    with closing(Record(Path("record"), seal, live=True, resume=True)) as record:
        record.begin()
    assert not finished()
    assert "90.0%" in Path("record/report.json").read_text()  # the earlier report is still there


@pytest.mark.parametrize("told_by", ["its own file", "an earlier release's report"])
def test_after_a_stuck_trigger_resuming_is_neither_offered_nor_allowed(lab, told_by):
    if told_by == "its own file":
        Path("record/stuck.txt").touch()
    else:
        end("record", "The run was stopped: the trigger contact is stuck closed. Switch the laser off.")
    assert "--resume" not in refusal(LIVE)
    assert "the trigger stuck" in refusal([*LIVE, "--resume", "--out", "record"])


def test_a_damaged_journal_still_stands_in_the_way(lab):
    Path("record/journal.csv").write_text("nonsense\n")
    said = refusal(LIVE)
    assert "a damaged journal" in said and "--resume" not in said


def test_frames_that_are_not_of_this_couch_now_are_refused_for_a_live_run(lab):
    Path("cell.toml").write_text(CELL + '[depth]\nrecording = "face.db3"\n')
    assert "depth.recording" in refusal([*LIVE, "--out", "another"])
    let_through(LIVE[:-1])
    Path("cell.toml").write_text(CELL.replace("127.0.0.9", "robot.invalid") + '[depth]\nstream = "127.0.0.9:9"\n')
    assert "depth.stream" in refusal([*LIVE, "--out", "another"])


@pytest.mark.parametrize(("folder", "told"), [("record", "Older versions recorded none"), ("run", "holds no record")])
def test_what_cannot_be_replayed_is_refused(lab, folder, told):
    assert told in refusal(["replay", folder])
