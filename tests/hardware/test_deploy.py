"""`twin emulate` and `twin deploy` as two processes, judged on the emulator's truth."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap_protobuf.decoder import DecoderFactory
from scipy.spatial.distance import cdist, pdist

from twin.deploy.flight import read_flight
from twin.robot.placement import kinematics_of

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("realtime")]

FACE = "perry_smith"
SAME_SPOT = 0.002  # planned shots are at least twice as far apart


@pytest.fixture
def run(rehearsed):
    return rehearsed(FACE)


@pytest.fixture
def record(tmp_path):
    return tmp_path / "record"


@pytest.fixture
def deploy(run, record, tmp_path):
    """deploy(*options): the command in the background. `program` is what Python runs."""
    started = []

    def start(*options, program=("-m", "twin"), run=run):
        arguments = ["deploy", run, "--cell", tmp_path / "cell.toml", "--out", record, *options]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        started.append(subprocess.Popen([sys.executable, *program, *map(str, arguments)], text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


def ended(process, status, typed=""):
    said = process.communicate(typed, timeout=600)[0]
    assert process.returncode == status, said
    return said


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def numbers(table, *names):
    return np.array([[float(row[name]) for name in names] for row in table])


def report(folder):
    return json.loads((folder / "report.json").read_text())


def kinds(found):
    return [event["kind"] for event in found["events"]]


def replayed(twin, record, *options, **how):
    done = twin("replay", record, *options, **how)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def recorded(path, topic):
    """Through the file's index, as a viewer reads it."""
    with path.open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        return [message for *_, message in reader.iter_decoded_messages([topic])]


def await_pulses(process, record, more):
    wanted, deadline = len(rows(record / "triggers.csv")) + more, time.monotonic() + 300
    while len(rows(record / "triggers.csv")) < wanted:
        assert process.poll() is None, process.stdout.read()
        assert time.monotonic() < deadline
        time.sleep(0.02)


def stall(process, seconds):
    process.send_signal(signal.SIGSTOP)
    time.sleep(seconds)
    process.send_signal(signal.SIGCONT)


def test_a_live_run_passes_the_audit_on_the_truth_and_replays(emulator, deploy, run, record, audit, twin):
    cell = emulator(run, "--head", "drift")
    said = ended(deploy("--live", "--yes", "--watch", "--subject", "S-7", "--operator", "O-2"), 0)
    assert "which show the face" in said and "Watch at http://127.0.0.1:" in said
    assert said.index("Moving") < said.index("pulses  Treating") < said.index("PASS")
    truth = cell.stop()
    replayed(twin, record.rename(record.with_name("at a desk")))
    record.with_name("at a desk").rename(record)
    audit(cell.truth, FACE)
    true_spots = numbers(cell.rows("shots.csv"), *"xyz")
    assert len(rows(record / "journal.csv")) == len(true_spots)
    assert np.median(np.linalg.norm(numbers(rows(record / "shots.csv"), *"xyz") - true_spots, axis=1)) < 0.001
    assert report(record)["estimated"]
    page = (record / "report.html").read_text()
    assert "Spots and doses are estimates" in page
    assert "<dd>S-7</dd>" in page and "<dd>O-2</dd>" in page and "answered yes to each question" in page
    assert "Age of the newest frame" in page and f"{len(true_spots)} fired" in page
    # A target waits for the robot's next tick, and no longer.
    lag = report(record)["measured"]["arm.dead_time"] + report(record)["measured"]["arm.lag"]
    assert 0 < lag - truth["truth"]["arm"]["dead_time"] - truth["truth"]["arm"]["lag"] < 0.011
    # The head did not lie where it was rehearsed, and was found.
    forehead = np.r_[true_spots.mean(axis=0), 1]
    rehearsed_at, found_at, lay_at = (
        np.array(one["base_from_scan"]) @ forehead for one in (report(run), report(record), truth)
    )
    assert np.linalg.norm(found_at - lay_at) < 0.0005 < 0.002 < np.linalg.norm(rehearsed_at - lay_at)


def test_kill_9_leaves_no_later_pulse_and_a_stopped_arm_and_resume_completes(
    emulator, deploy, run, record, audit, twin
):
    cell = emulator(run)
    first = deploy("--live", "--yes")
    await_pulses(first, record, 45)
    first.kill()
    first.wait()
    killed, triggers, journal = time.time(), rows(record / "triggers.csv"), (record / "journal.csv").read_text()
    (record / "journal.csv").write_text(journal + "1700000000.000,foreh")
    time.sleep(1)
    repeated = twin("deploy", run, "--cell", cell.cell_path, "--live", "--yes", cwd=cell.truth.parent.parent)
    assert repeated.returncode == 2 and f"--resume --out {record}" in repeated.stderr
    ended(deploy("--live", "--yes", "--resume"), 0)
    truth = cell.stop()
    orders = sum(tick.fired for tick in recorded(record / "flight-1.mcap", "/decision"))
    assert orders >= len(triggers) - 1
    assert replayed(twin, record).count("ticks agree") == 2
    audit(cell.truth, FACE)
    shots, motion = cell.rows("shots.csv"), numbers(cell.rows("joints.csv"), "t", *(f"q{n}" for n in range(1, 7)))
    assert pdist(numbers(shots, *"xyz")).min() > SAME_SPOT
    assert len(shots) >= report(run)["shots"] - 2
    assert (record / "journal.csv").read_text().startswith(journal)

    # The first pulse sets the truth's clock against this one.
    times = numbers(shots, "t")[:, 0]
    killed += times[0] - float(triggers[0]["unix_time"])
    resumed = max(event["t"] for event in truth["events"] if event["kind"] == "program_started")
    assert len(triggers) - 1 <= np.sum(times < resumed) <= len(triggers)
    assert times[times < resumed].max() < killed + 0.03
    assert "watchdog" in kinds(truth)
    idle = motion[(motion[:, 0] > killed + 0.3) & (motion[:, 0] < resumed), 1:]
    assert len(idle) > 50
    assert np.ptp(idle, axis=0).max() < 1e-4


def test_an_unconfirmed_run_and_a_dry_run_fire_nothing(emulator, deploy, run, record, twin):
    cell = emulator(run, "--relay", "numato")
    declined = ended(deploy("--live"), 1, typed="y\n")
    assert "not confirmed" in declined
    assert declined.index("set to 100 mJ") < declined.index("the computer dies") < declined.index("Type fire")
    assert not record.exists()
    said = ended(deploy("--no-frames"), 0)
    truth = cell.stop()
    assert recorded(record / "flight-1.mcap", "/camera/depth") == []
    assert "no frames" in replayed(twin, record)
    assert truth["shots"] == 0
    assert truth["treatment_time"] > report(run)["treatment_time"] * 0.9
    assert rows(record / "journal.csv") == []
    assert report(record)["kind"] == "dry run"
    assert f"nothing was fired. Those {report(record)['shots']} pulses" in said


FAILS_AFTER_THREE = """
from twin.cli.main import main
from twin.hardware.relays import Relay
fire, poll, fired = Relay.fire, Relay.poll, []
Relay.fire = lambda relay, window: fired.append(fire(relay, window))
Relay.poll = lambda relay: poll(relay) if len(fired) < 3 else 1 / 0
main()
"""


def test_stalls_only_pause_and_every_other_ending_can_be_resumed(emulator, deploy, run, record, twin):
    cell = emulator(run, "--fault", "protective_stop@4")
    assert "protective stop" in ended(deploy("--live"), 1, typed="fire\n")
    time.sleep(1.5)  # the operator walks to the pendant

    process = deploy("--live", "--yes", "--resume")
    for stalled, seconds in ((process, 0.7), (cell.process, 0.3), (process, 0.03), (cell.process, 0.03)):
        await_pulses(process, record, 2)
        stall(stalled, seconds)
    await_pulses(process, record, 2)
    process.send_signal(signal.SIGINT)
    assert "interrupted by SIGINT" in ended(process, 1)
    assert kinds(report(record)).count("paused") >= 2

    process = deploy("--live", "--yes", "--resume")
    await_pulses(process, record, 2)
    process.terminate()
    assert "interrupted by SIGTERM" in ended(process, 1)

    assert "ZeroDivisionError" in ended(deploy("--live", "--yes", "--resume", program=("-c", FAILS_AFTER_THREE)), 1)
    assert "division by zero" in report(record)["reasons"][0]

    assert "protective stop" in json.loads((record / "report.old-1.json").read_text())["reasons"][0]

    truth = cell.stop()
    assert replayed(twin, record).count("ticks agree") == 4
    spots, planned = numbers(cell.rows("shots.csv"), *"xyz"), numbers(rows(record / "journal.csv"), *"xyz")
    # The pulse in flight at the exception is on record, though the opening enable contact may have cut it off.
    assert len(planned) - 2 <= len(spots) <= len(planned)
    assert cdist(spots, planned).min(axis=1).max() < 0.003
    assert pdist(spots).min() > SAME_SPOT
    assert (truth["keep_out_shots"], truth["contacts"]) == (0, 0)
    assert truth["tool_speed"] <= 0.25
    assert "watchdog" not in kinds(truth)
    assert [e["detail"] for e in truth["events"] if e["kind"] == "unlocked"] == ["by the operator, on the pendant"]


def test_after_a_stuck_trigger_nothing_more_is_fired_at_that_face(emulator, twin, rehearsed, tmp_path):
    run = shutil.copytree(rehearsed(FACE, "chin"), tmp_path / "run")
    cell = emulator(run, "--fault", "relay_stuck@5")
    command = "deploy", run, "--cell", cell.cell_path, "--live", "--out"
    stuck = twin(*command, tmp_path / "record", "--yes")
    assert stuck.returncode == 1 and "in no journal" in stuck.stdout and "--resume" not in stuck.stdout
    assert "the trigger stuck" in twin(*command, tmp_path / "record", "--yes", "--resume").stderr
    assert "its dose is not known" in twin(*command, tmp_path / "another", "--yes", "--again").stderr


def test_a_real_scan_is_refused_confirmed_treated_and_refused_again(emulator, twin, shared, tmp_path, state_folder):
    def command(status, *words, typed=""):
        done = twin(*words, cwd=tmp_path, input=typed)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    def rehearse(name, *options):
        scan = shared / f"data/{name}.obj"
        face = "--face", scan, "--landmarks", scan.with_suffix(".landmarks.json")
        return command(0, "rehearse", *face, "--region", "chin", "--out", "run", *options)

    assert "Not cleared" in rehearse("faces/perry_smith")
    cell = emulator(tmp_path / "run")
    live = "deploy", "run", "--cell", "cell.toml", "--live", "--yes"
    assert "not looked for" in command(2, *live)
    command(0, "confirm", "run", typed="yes\nyes\n")
    command(0, *live, "--subject", "Ada", "--out", "record")
    pulses = len(rows(tmp_path / "record/journal.csv"))
    assert time.strftime("%Y-%m-%d") in command(2, *live)

    # Neither a new rehearsal nor the loss of the record hides it.
    (tmp_path / "record").rename(tmp_path / "renamed")
    rehearse("faces/perry_smith", "--overwrite", "--seed", 1)
    assert "not cleared" in command(2, *live)
    command(0, "confirm", "run", "--yes")
    assert "as Ada" in command(2, *live)
    (listed,) = json.loads(command(0, "history", "--cell", "cell.toml", "--json"))
    assert (listed["subject"], listed["pulses"], listed["finished"]) == ("Ada", pulses, True)

    assert "Is it right to treat that skin again" in command(0, *live, "--again", "--out", "again")
    assert cell.stop()["shots"] == pulses + len(rows(tmp_path / "again/journal.csv"))
    written = [tmp_path / "renamed", tmp_path / "run", Path(cell.cell.history)]
    assert not [path for top in written for path in (top, *top.rglob("*")) if path.stat().st_mode & 0o077]
    assert not state_folder.exists()


def test_another_face_is_refused_before_the_arm_moves(emulator, deploy, run, record, shared):
    other = shared / "data/faces/ict.obj"
    cell = emulator(run, "--face", other, "--landmarks", other.with_suffix(".landmarks.json"))
    assert "not the rehearsed face" in ended(deploy("--live", "--yes"), 2)
    assert cell.stop()["treatment_time"] == 0
    assert not record.exists()


POLICY = """
class Row:
    pulses = 0

    def __call__(self, observation):
        fired = int(observation["status"][1])  # a busy machine can be too late with a pulse, so it asks again
        self.pulses += fired
        return [0.9 * fired, 0, 1] if self.pulses < 4 else None
"""


def test_a_users_policy_runs_on_the_cell_after_its_own_rehearsal(emulator, twin, record, tmp_path):
    (tmp_path / "mine.py").write_text(POLICY)
    (tmp_path / "row.toml").write_text("[treatment]\nmin_coverage = 0")
    assert twin("rehearse", "row.toml", "--policy", "mine:Row", "--out", "run", cwd=tmp_path).returncode == 0
    cell = emulator(tmp_path / "run")
    command = "deploy", "run", "--cell", "cell.toml", "--live", "--yes", "--out", record
    unnamed = twin(*command, cwd=tmp_path)
    assert unnamed.returncode == 2 and "Pass --policy mine:Row" in unnamed.stderr
    done = twin(*command, "--policy", "mine:Row", cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    cell.stop()
    assert "Pass --policy mine:Row" in twin("replay", record, cwd=tmp_path).stderr
    replayed(twin, record, "--policy", "mine:Row", cwd=tmp_path)
    spots, journal = numbers(cell.rows("shots.csv"), *"xyz"), numbers(rows(record / "journal.csv"), *"xyz")
    assert 0 < len(spots) <= len(journal) <= 4, report(record)["events"]  # a pause can cut off a triggered pulse
    assert cdist(spots, journal).min(axis=1).max() < 0.003


STALLS_ITS_DISK = """
import os, pathlib, time
from twin.cli.main import main
fsync, order = os.fsync, pathlib.Path({order!r})
def stalled(descriptor):
    if order.exists():
        order.unlink()
        time.sleep(0.2)
    fsync(descriptor)
os.fsync = stalled
main()
"""


def beside(process, module):
    """The id of the deployment's own process that runs that module."""
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    return next(int(child) for child in children if module in Path(f"/proc/{child}/cmdline").read_text())


def test_no_stalled_camera_policy_or_disk_holds_up_a_tick(emulator, twin, deploy, record, tmp_path):
    (tmp_path / "lenient.toml").write_text("[treatment]\nmin_coverage = 0.5\nmax_overlap = 0.5")
    assert twin("rehearse", "lenient.toml", "--policy", "raster", "--out", "run", cwd=tmp_path).returncode == 0
    cell = emulator(tmp_path / "run")
    program = "-c", STALLS_ITS_DISK.format(order=str(tmp_path / "stall"))
    process = deploy("--live", "--yes", "--policy", "raster", program=program, run=tmp_path / "run")
    for module in ("perceiving", "controllers"):
        await_pulses(process, record, 5)
        os.kill(stalled := beside(process, module), signal.SIGSTOP)
        time.sleep(0.3)  # a policy may just have answered, and is asked again within 0.1 s
        os.kill(stalled, signal.SIGCONT)
    await_pulses(process, record, 5)
    (tmp_path / "stall").touch()
    ended(process, 0)
    truth = cell.stop()
    replayed(twin, record, "--policy", "raster")
    ticks = read_flight(record / "flight-1.mcap").ticks[:-1]
    times = np.array([tick.clock[0] for tick in ticks])
    tips = kinematics_of(cell.cell).forward_many(np.array([tick.target for tick in ticks]))
    for cause in ("no fresh depth frame", "the policy is slow", "disk is slow"):
        first = next(number for number, tick in enumerate(ticks) if cause in tick.reason and tick.state == "paused")
        during = np.flatnonzero(np.abs(times - times[first]) < 0.3)
        assert len(during) > 0.8 * 0.6 * 125
        assert (tips[first, :3, 3] - tips[during[-1], :3, 3]) @ tips[first, :3, 2] > 0.01
        assert not any(tick.fired or tick.enabled for tick in ticks[first : first + 20])
    assert (truth["keep_out_shots"], truth["contacts"]) == (0, 0)
