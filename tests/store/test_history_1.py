"""Version 1 of the history and of a confirmation, and version 2 of a record, a recording and a job's progress.

They must always open whole. Never write `history_1.zip` again: add another. It holds a synthetic nose's two treatments
on the emulator, and the record of the second, which was given with `--again` and killed after one pulse.
"""

import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from twin.deploy.flight import read_flight
from twin.deploy.history.entry import entries_in
from twin.deploy.history.likeness import Likeness
from twin.deploy.record import Record
from twin.errors import InputError
from twin.store.progress import ProgressFile
from twin.store.run.folder import read_run


@pytest.fixture
def stored(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("history_1.zip"), tmp_path)
    return tmp_path


def test_the_history_has_its_pulses_and_knows_the_face(stored):
    first, second = entries_in(stored / "history")
    assert (first.facts.subject, len(first.rows), first.facts.finished) == ("Mannequin", 15, True)
    assert not second.facts.finished
    face = read_run(stored / "record/rehearsal").job.face
    assert first.likeness.laid_over(Likeness.of(face.seen, face.landmarks)).agrees


def test_the_record_resumes_and_its_recording_has_the_recent_pulses(stored):
    seal = read_run(stored / "record/rehearsal").seal
    with closing(Record(stored / "record", seal, live=True, resume=True)) as record:
        assert record.origin.treatment == "c7c6ffa9" and 0 in record.journal.given
    assert len(read_flight(stored / "record/flight-1.mcap").start.recent) == 15


def test_the_run_stays_cleared(stored):
    assert read_run(stored / "record/rehearsal").report["cleared"]


def test_the_progress_says_what_its_row_came_from(stored):
    path = stored / "evaluation/progress.jsonl"
    assert ProgressFile(path, json.loads(path.read_text().splitlines()[0])["settings"]).sources["raster 0"]


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("history/c7c6ffa9/treatment.json", lambda stored: entries_in(stored / "history")),
        ("record/rehearsal/confirmation.json", lambda stored: read_run(stored / "record/rehearsal")),
    ],
)
def test_a_newer_format_is_refused(stored, name, read):
    (stored / name).write_text('{"format": 2}')
    with pytest.raises(InputError, match="Upgrade twin"):
        read(stored)
