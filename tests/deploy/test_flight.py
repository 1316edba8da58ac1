"""The flight recorder and the replay, on a treatment in the twin."""

import shutil
import signal
import time
from dataclasses import replace

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap_protobuf.decoder import DecoderFactory
from mcap_ros2.decoder import DecoderFactory as RosDecoderFactory

from tests.deploy.conftest import recording
from twin.deploy.account import History
from twin.deploy.flight import Start, read_flight, recorder
from twin.deploy.replay import replay
from twin.deploy.tick import Tick
from twin.errors import InputError
from twin.report.record_view import figures
from twin.safety import guards

UNTIL = 2.6  # s: after a few pulses
OCCLUSION = [{"name": "occlusion", "at": 2.4}]


@pytest.fixture(scope="module")
def recorded(treat, tmp_path_factory):
    path = tmp_path_factory.mktemp("flight") / "flight-1.mcap"
    return path, treat(until=UNTIL, path=path, fault=OCCLUSION)


@pytest.fixture
def start(chin):
    return Start(chin.plan, (), (), live=True, answers=False, frames=True)


def messages(path, topic):
    """By the library's own reader, through the file's index."""
    with path.open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory(), RosDecoderFactory()])
        return [message for *_, message in reader.iter_decoded_messages([topic])]


def test_another_reader_finds_the_true_joints_the_pulses_and_the_images(recorded):
    path, done = recorded
    last = messages(path, "/arm")[-1]
    assert list(last.joints) == pytest.approx(done.world.arm.joints_at(last.time), abs=3e-5)
    assert sum(decision.fired for decision in messages(path, "/decision")) == len(done.world.laser.times) > 2
    image = messages(path, "/camera/depth")[50]
    assert (image.header.frame_id, image.encoding, image.step) == ("camera", "32FC1", 4 * image.width)
    depth = np.frombuffer(image.data, "<f4").reshape(image.height, image.width)
    assert 0.1 < np.median(depth[depth > 0]) < 0.25


def test_a_replay_decides_the_same_and_measures_the_same(recorded, chin):
    path, done = recorded
    again = replay(chin.job, read_flight(path))
    assert (again.difference, again.agreed) == (None, len(done.ticks))
    assert again.log.measured == done.log.measured
    assert "paused" in [event.kind for event in again.log.events]


def test_a_controller_with_another_rule_is_found_out_at_the_first_pulse(recorded, chin, monkeypatch):
    path, done = recorded
    monkeypatch.setitem(guards.GATE, "speed", guards.Rule(lambda pulse, cell: False, "never"))
    again = replay(chin.job, read_flight(path))
    assert again.agreed == [tick.fired for tick in done.ticks].index(True)
    assert "does not fire, and did then" in again.difference


def test_the_tracker_is_run_on_the_recorded_frames(recorded, chin):
    flight = read_flight(recorded[0])
    for tick in flight.ticks[100:]:
        for estimate in tick.estimates:
            estimate.frame.depth[:] *= 1.002
    again = replay(chin.job, flight)
    assert again.difference and 100 <= again.agreed < 120


def test_the_figures_are_the_worlds_beside_the_cell_files(recorded, chin):
    done = recorded[1]
    truth = done.world.truth
    shown = {figure.name: figure for figure in figures(done.log, chin.job.scenario)}
    lag = shown["arm's lag behind its target"]
    noise = shown["noise of the depth"]
    age = shown["age of the newest frame"]
    assert (lag.assumed, noise.assumed, age.assumed) == ("34.0 ms", "0.10 px", "51.7 ms")
    assert float(lag.measured.split()[0]) == pytest.approx(1e3 * (truth.arm.dead_time + truth.arm.lag), abs=2)
    assert float(noise.measured.split()[0]) == pytest.approx(truth.camera.noise, rel=0.25)
    assert (
        1 / 180 < float(age.measured.split()[0]) / 1e3 - truth.camera.latency < 1 / 60 + 0.008
    )  # of a frame, or a beat


@pytest.mark.slow
def test_without_frames_no_image_is_kept_and_a_frozen_camera_still_replays(treat, chin, tmp_path):
    path = tmp_path / "flight-1.mcap"
    done = treat(until=UNTIL, path=path, frames=False, fault=[{"name": "camera_frozen", "at": 2.3}])
    assert messages(path, "/camera/depth") == []
    again = replay(chin.job, read_flight(path))
    assert (again.difference, again.agreed) == (None, len(done.ticks))
    assert "the camera repeats one frame" in [event.detail for event in again.log.events]


@pytest.mark.slow
def test_a_resumed_sitting_that_ends_in_an_exception_replays_up_to_it(recorded, treat, chin, tmp_path):
    def fails(world):
        poll = world.laser.poll
        world.laser.poll = lambda: poll() if len(world.laser.times) < 2 else 1 / 0

    earlier = tuple(replace(trigger, time=trigger.time - 30) for trigger in recorded[1].log.triggers)
    done = treat(fails, path=tmp_path / "flight-2.mcap", history=History(earlier, (len(earlier),)))
    assert done.error and done.log.triggers[-1].shot == len(earlier) + 2
    again = replay(chin.job, read_flight(tmp_path / "flight-2.mcap"))
    assert (again.difference, again.agreed) == (None, len(done.ticks) - 1)


def test_a_file_that_is_cut_anywhere_gives_its_whole_ticks(recorded, start, tmp_path):
    ticks = recorded[1].ticks[:30]
    with recording(tmp_path / "whole.mcap", start) as flight:
        heading = (tmp_path / "whole.mcap").stat().st_size
        for tick in ticks:
            flight.add(tick)
    content = (tmp_path / "whole.mcap").read_bytes()
    counts = []
    for size in [*range(heading, len(content), 997), len(content) - 3]:
        (tmp_path / "cut.mcap").write_bytes(content[:size])
        cut = read_flight(tmp_path / "cut.mcap")
        counts.append(len(cut.ticks))
        assert [tick.clock for tick in cut.ticks] == [tick.clock for tick in ticks[: len(cut.ticks)]]
    assert (counts[0], counts[-1]) == (0, 30)


def test_ticks_are_on_disk_while_it_runs_and_outlast_its_writer(recorded, start, tmp_path):
    path = tmp_path / "flight-1.mcap"
    with recording(path, start) as flight:
        deadline = time.monotonic() + 30
        while not read_flight(path).ticks:
            assert time.monotonic() < deadline
            flight.add(recorded[1].ticks[1])
        flight.process.kill()
        flight.process.wait()
        flight.add(recorded[1].ticks[1])
        assert "its writer failed" in flight.problem
    assert read_flight(path).ticks


@pytest.mark.parametrize("room", [recorder.MOST_BACKLOG, 100_000])
def test_a_stalled_disk_never_holds_up_a_tick(recorded, start, tmp_path, monkeypatch, room):
    monkeypatch.setattr(recorder, "MOST_BACKLOG", room)
    ticks = recorded[1].ticks  # many times what a pipe holds
    with recording(tmp_path / "flight-1.mcap", start) as flight:
        flight.process.send_signal(signal.SIGSTOP)
        for tick in ticks:
            flight.add(tick)
        flight.process.send_signal(signal.SIGCONT)
    kept = len(read_flight(tmp_path / "flight-1.mcap").ticks)
    if room == 100_000:
        assert 0 < kept < len(ticks)
        assert f"after {kept} ticks" in flight.problem
    else:
        assert (kept, flight.problem) == (len(ticks), None)


def test_a_reading_that_is_no_number_is_kept(recorded, start, tmp_path):
    reading = recorded[1].ticks[0].readings[0]._replace(joints=np.full(6, np.nan))
    with recording(tmp_path / "flight-1.mcap", start) as flight:
        flight.add(Tick(clock=[1.0], readings=[reading]))
    assert np.isnan(messages(tmp_path / "flight-1.mcap", "/arm")[0].joints).tolist() == [True] * 6
    assert np.isnan(read_flight(tmp_path / "flight-1.mcap").ticks[0].readings[0].joints).all()


def test_a_newer_a_damaged_and_a_foreign_file_are_refused(recorded, start, tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "FORMAT", 3)
    with recording(tmp_path / "newer.mcap", start):
        pass
    with shutil.copy(recorded[0], tmp_path / "damaged.mcap").open("r+b") as file:
        file.seek(recorded[0].stat().st_size * 3 // 4)
        file.write(bytes(range(256)) * 64)
    (tmp_path / "foreign.mcap").write_text("t,q1\n" * 50)
    (tmp_path / "empty.mcap").touch()
    for name, told in {
        "newer": "Upgrade twin",
        "damaged": "is damaged",
        "foreign": "foreign",
        "empty": "empty",
    }.items():
        with pytest.raises(InputError, match=told):
            read_flight(tmp_path / f"{name}.mcap")
