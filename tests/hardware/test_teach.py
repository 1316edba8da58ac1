"""`twin teach` against the emulator, whose synthetic hand guides the arm through ur_rtde's own freedrive calls."""

import os
import pty
import select
import signal
import subprocess
import sys

import numpy as np
import pytest

from twin.formats.recordings import read_recording
from twin.learning.fit import learn
from twin.sim.emulators import hand

pytestmark = pytest.mark.slow


@pytest.fixture
def relay_port():
    """A pseudo-terminal's name, and a function that says whether anything was sent to it."""
    ours, theirs = pty.openpty()
    yield os.ttyname(theirs), lambda: bool(select.select([ours], [], [], 0)[0])
    os.close(ours)
    os.close(theirs)


def test_a_take_taught_by_hand_passes_a_rehearsal_and_the_relay_hears_nothing(
    emulator, rehearsed, twin, relay_port, tmp_path
):
    emulated = emulator(rehearsed("perry_smith"))
    port, was_written_to = relay_port
    cell = tmp_path / "teaching.toml"
    cell.write_text(emulated.cell_path.read_text().replace(emulated.cell.relay.port, port))
    assert port in cell.read_text()
    take = tmp_path / "take.csv"
    done = twin("teach", "--cell", cell, "--out", take, "--seconds", 9)
    assert done.returncode == 0, done.stdout + done.stderr
    assert not was_written_to()
    kinds = [event["kind"] for event in emulated.stop()["events"]]
    assert kinds == ["program_started", "freedrive", "freedrive_ended"]
    assert emulated.rows("shots.csv") == []

    recording = read_recording(take)
    track = recording.track(None)
    in_the_tools_axes = (track.positions - track.positions[0]) @ track.rotations[0]
    assert recording.synthetic
    assert recording.rate == pytest.approx(125, rel=0.02)
    assert np.ptp(in_the_tools_axes[:, 1:], axis=0) == pytest.approx([hand.LOOP_SIZE[1], 0], abs=0.002)

    assert learn(recording.times, track.positions).period == pytest.approx(hand.PERIOD, rel=0.06)
    done = twin("rehearse", "--demo", take, "--out", tmp_path / "run")
    assert done.returncode == 0, done.stdout + done.stderr


def test_ctrl_c_ends_a_take_well(emulator, rehearsed, twin, tmp_path):
    emulated = emulator(rehearsed("perry_smith"))
    command = ["teach", "--cell", emulated.cell_path, "--out"]
    first = tmp_path / "first.csv"
    with subprocess.Popen(
        [sys.executable, "-m", "twin", *command, first], stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            assert "Freedrive" in process.stdout.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(1.5)
            process.send_signal(signal.SIGINT)
            assert process.wait(10) == 0
        finally:
            process.kill()
    assert read_recording(first).times[-1] == pytest.approx(1.5, abs=0.5)
    assert "already exists" in twin(*command, first).stderr


def test_a_protective_stop_keeps_what_came_before_it(emulator, rehearsed, twin, tmp_path):
    emulated = emulator(rehearsed("perry_smith"), "--fault", "protective_stop@1")
    done = twin("teach", "--cell", emulated.cell_path, "--out", tmp_path / "take.csv")
    assert done.returncode == 1
    assert "protective stop" in done.stdout
    assert 1 < read_recording(tmp_path / "take.csv").times[-1] < 3
