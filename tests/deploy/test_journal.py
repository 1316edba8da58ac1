import csv
import os
import shutil
import threading
import time
from contextlib import closing

import numpy as np
import pytest

from tests.deploy.conftest import finish_writing
from twin.deploy.growing_table import GrowingTable
from twin.deploy.journal import FileJournal
from twin.errors import InputError
from twin.geometry.frames import pose
from twin.log import Trigger, Wish

HEAD = pose((0.5, 0, 0.1), (0.1, 3.0, 0))


def trigger(shot):
    return Trigger(time.monotonic(), np.arange(6) / 10, HEAD, np.array([0.01, 0.02, 0.03]), "forehead", 0, shot)


@pytest.fixture(autouse=True)
def on_a_busy_machine(monkeypatch):
    monkeypatch.setattr("twin.deploy.journal._APPENDING", 60)


def expect(journal, number):
    journal.expect(Wish("forehead", 0, number, np.zeros(3)))
    finish_writing(journal)


def fire(journal, *shots):
    """The row of the shot after them is written ahead."""
    for shot in shots:
        expect(journal, shot)
        assert journal.write(trigger(shot))
    expect(journal, shots[-1] + 1)


def listed(folder):
    return [row["shot"] for row in csv.DictReader((folder / "journal.csv").read_text().splitlines())]


@pytest.fixture
def killed(tmp_path):
    """The files as a process leaves them that is killed after three pulses."""
    (tmp_path / "running").mkdir()
    with closing(FileJournal(tmp_path / "running")) as journal:
        fire(journal, 0, 1, 2)
        while len(listed(tmp_path / "running")) < 4:
            time.sleep(0.001)
        return shutil.copytree(tmp_path / "running", tmp_path / "killed")


@pytest.mark.parametrize("shot", [0, 3, None])
def test_a_pulse_is_refused_at_once_until_its_row_is_on_disk(tmp_path, monkeypatch, shot):
    disk_answers = threading.Event()
    with closing(FileJournal(tmp_path)) as journal:
        monkeypatch.setattr(os, "fsync", lambda _: disk_answers.wait(60))
        journal.expect(Wish("forehead", 0, shot, np.zeros(3)))
        assert not journal.write(trigger(shot))
        assert journal.waited() > 0
        disk_answers.set()
        finish_writing(journal)
        assert journal.write(trigger(shot))
    assert listed(tmp_path) == ["" if shot is None else str(shot)]


def test_a_trigger_whose_own_row_stalls_is_refused_and_leaves_none(tmp_path, monkeypatch):
    disk_answers = threading.Event()
    append = GrowingTable.append
    with closing(FileJournal(tmp_path)) as journal:
        expect(journal, 0)
        monkeypatch.setattr("twin.deploy.journal._APPENDING", 0.001)
        monkeypatch.setattr(GrowingTable, "append", lambda *row: disk_answers.wait(60) and append(*row))
        assert not journal.write(trigger(0))
        disk_answers.set()
    with closing(FileJournal(tmp_path)) as journal:
        assert (journal.given, listed(tmp_path)) == (set(), [])


def test_a_closed_journal_has_a_row_for_each_pulse_and_no_other(tmp_path):
    with closing(FileJournal(tmp_path)) as journal:
        fire(journal, 0, 1)
        journal.withdraw()
        fire(journal, 1, 3, 4)
        journal.withdraw()
    assert listed(tmp_path) == ["0", "1", "3"]
    with closing(FileJournal(tmp_path)) as journal:
        assert (journal.given, journal.doubtful) == ({0, 1, 3}, set())


def test_after_a_kill_the_pulses_come_back_and_the_row_written_ahead_is_used(killed):
    with closing(FileJournal(killed)) as journal:
        assert journal.given == {0, 1, 2}
        assert journal.earlier[-1].base_from_scan == pytest.approx(HEAD, abs=1e-8)
        assert 0 <= time.monotonic() - journal.earlier[-1].time + 0.001 < 30
        fire(journal, 3)
    assert listed(killed) == ["0", "1", "2", "3"]


def test_after_a_restart_every_row_counts_as_fired(killed):
    text = (killed / "journal.csv").read_text()
    (killed / "journal.csv").write_text(text.replace(text.strip().rsplit(",", 1)[1] + "\n", "earlier\n"))
    with closing(FileJournal(killed)) as journal:
        assert (journal.given, journal.doubtful) == ({0, 1, 2, 3}, {3})


def test_without_the_triggers_every_row_counts_as_fired(killed):
    (killed / "triggers.csv").unlink()
    with closing(FileJournal(killed)) as journal:
        assert journal.given == {0, 1, 2, 3}


@pytest.mark.parametrize("name", ["journal.csv", "triggers.csv"])
def test_a_torn_last_line_never_frees_a_fired_shot(killed, name):
    (killed / name).write_bytes((killed / name).read_bytes()[:-20])
    with closing(FileJournal(killed)) as journal:
        assert journal.given == {0, 1, 2}
        fire(journal, 3)
    assert listed(killed) == ["0", "1", "2", "3"]


@pytest.mark.parametrize("name", ["journal.csv", "triggers.csv"])
def test_damage_elsewhere_is_refused(killed, name):
    (killed / name).write_text((killed / name).read_text().replace("forehead,0,1,", "forehead,0,?,"))
    with pytest.raises(InputError, match=f"{name}: is damaged after 1 rows"):
        FileJournal(killed)


def test_two_deployments_cannot_share_a_record(tmp_path):
    with closing(FileJournal(tmp_path)), pytest.raises(InputError, match="another `twin deploy`"):
        FileJournal(tmp_path)


def test_a_clinicians_own_area_resumes_and_a_name_that_no_area_can_have_is_damage(killed):
    triggers = killed / "triggers.csv"
    triggers.write_text(triggers.read_text().replace("forehead", "scar_2"))
    with closing(FileJournal(killed)) as journal:
        assert [pulse.region for pulse in journal.earlier] == ["scar_2"] * 3
    triggers.write_text(triggers.read_text().replace("scar_2", "=scar"))
    with pytest.raises(InputError, match=r"triggers\.csv"):
        FileJournal(killed)
