"""What version 1 of the recording stored must always open whole. Never write `flight_1.zip` again: add another.

It is the record of `format_1.zip`'s synthetic run on the emulator, killed after two pulses, less its copy of that run.
A later controller may decide otherwise, so a replay need only run.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
import typer

from twin.cli.commands.replay import replay
from twin.deploy.flight import read_flight
from twin.deploy.replay import replay_record


@pytest.fixture
def record(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format_1.zip"), tmp_path / "old")
    shutil.unpack_archive(Path(__file__).with_name("flight_1.zip"), tmp_path / "record")
    (tmp_path / "old/run").rename(tmp_path / "record/rehearsal")
    return tmp_path / "record"


def test_it_holds_the_pulses_of_its_journal_and_the_frames(record):
    flight = read_flight(record / "flight-1.mcap")
    triggered = np.loadtxt(record / "triggers.csv", delimiter=",", skiprows=1, usecols=range(5, 11))
    fired = [tick.readings[-1].joints for tick in flight.ticks if tick.fired]
    assert len(flight.ticks) == 134
    assert np.array(fired) == pytest.approx(triggered, abs=0.01)
    assert {one.frame.depth.shape for tick in flight.ticks for one in tick.estimates} == {(30, 53)}


def test_it_replays(record):
    ((path, sitting),) = replay_record(record)
    assert path.name == "flight-1.mcap" and sitting.agreed > 5


def test_a_replay_under_other_settings_exits_with_one_and_says_where_it_differs(record, capsys):
    cell = record / "cell-1.toml"
    cell.write_text(cell.read_text().replace("servo_lag = 0.024", "servo_lag = 0.1\ndead_time = 0.0"))
    with pytest.raises(typer.Exit) as ended:
        replay(record)
    assert ended.value.exit_code == 1
    assert "The first difference is at tick" in capsys.readouterr().out
