"""`twin check`, `calibrate` and `scan` as a user runs them, against `twin emulate` in another process."""

import signal
import subprocess
import sys

import numpy as np
import pytest

from twin.cli.main import app
from twin.control.devices import TRACKING_STEP
from twin.errors import InputError
from twin.files.cell_file import read_cell, write_cell
from twin.files.single import keep_copy
from twin.settings.cell_file import CellFile
from twin.workflows.check import judge_arm, judge_camera


def verdicts(done):
    return {line.split()[0]: line.split(maxsplit=1)[1] for line in done.stdout.splitlines()}


@pytest.fixture
def unplugged(tmp_path, host):
    """The file of a cell with nothing connected."""
    relay = {"board": "deadman", "port": str(tmp_path / "port"), "single_shot": True}
    links = {"robot": {"host": host}, "depth": {"stream": f"{host}:30004"}, "relay": relay}
    write_cell(CellFile.model_validate(links), tmp_path / "unplugged.toml")
    return tmp_path / "unplugged.toml"


@pytest.mark.slow
@pytest.mark.xdist_group("realtime")
def test_calibrate_mends_a_cell_file_that_check_finds_wrong(twin, rehearsed, emulator, mismeasured, errors):
    emulated = emulator(rehearsed("perry_smith"))
    path, true = emulated.cell_path, emulated.cell
    # How quick the frames are depends on this machine's load, and is judged on the twin's own clock below.
    write_cell(mismeasured(true.model_copy(update={"camera": true.camera.model_copy(update={"patience": 4.0})})), path)
    wrong = path.read_bytes()
    before = twin("check", "--cell", path)
    assert before.returncode == 1 and "twin calibrate" in verdicts(before)["camera"]

    done = twin("calibrate", "--cell", path)
    assert done.returncode == 0 and "Residuals" in done.stdout, done.stdout + done.stderr
    assert path.with_name("cell.old-1.toml").read_bytes() == wrong

    after = twin("check", "--cell", path)
    assert after.returncode == 0 and list(verdicts(after)) == ["relay", "camera", "arm"], after.stdout

    command = [sys.executable, "-m", "twin", "scan", "--cell", path, "--out", path.with_name("face.ply")]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as scanning:
        assert "will now move" in scanning.stderr.readline()
        scanning.send_signal(signal.SIGTERM)
        assert "STOPPED" in scanning.communicate(timeout=60)[0]
    assert scanning.returncode == 1 and not path.with_name("face.ply").exists()

    happened = emulated.stop()
    assert happened["contacts"] == 0 and emulated.rows("shots.csv") == []
    camera = true.camera.model_copy(update={"flange_from_camera": happened["truth"]["flange_from_camera"]})
    assert (errors(read_cell(path), true.model_copy(update={"camera": camera})) < (1.0, 0.3, 1.0, 0.3)).all()


def test_check_names_the_remedy_for_each_absent_device(twin, drivers, unplugged):
    done = twin("check", "--cell", unplugged)
    found = verdicts(done)
    assert done.returncode == 1 and all(words.startswith("FAIL") for words in found.values())
    assert "Plug the board in" in found["relay"] and "twin emulate" in found["camera"] and "robot.host" in found["arm"]


@pytest.mark.parametrize(
    ("command", "out", "words"),
    [("scan", "face.obj", ".ply"), ("scan", "taken.ply", "--overwrite"), ("calibrate", "taken.ply", "--overwrite")],
)
def test_a_bad_out_is_refused_before_any_device_is_opened(unplugged, command, out, words):
    (taken := unplugged.with_name("taken.ply")).write_text("precious")
    with pytest.raises(InputError, match=words):
        app([command, "--cell", str(unplugged), "--out", str(unplugged.with_name(out))])
    assert taken.read_text() == "precious"


def test_every_old_cell_file_is_kept(tmp_path):
    copies = []
    for text in ("first", "second"):
        (tmp_path / "cell.toml").write_text(text)
        copies.append(keep_copy(tmp_path / "cell.toml"))
    assert [copy.read_text() for copy in copies] == ["first", "second"]


def faulty(lab, name, **changes):
    faults = [{"name": name, "at": at} for at in np.arange(0, 8, 1.5).tolist()] if name else []
    return lab.world(step=TRACKING_STEP, fault=faults, **changes)


@pytest.mark.parametrize(
    ("fault", "camera", "words"),
    [
        ("camera_dropout", {}, "do not come"),
        ("camera_frozen", {}, "repeats one frame"),
        ("calibration_error", {}, "from its calibrated place"),
        (None, {"rate": 10.0}, "10 frames a second.*USB 3"),
        (None, {"latency": 0.12}, "camera.latency"),
        (None, {"holes": 0.9}, "not in sight"),
    ],
)
def test_check_says_what_is_wrong_with_a_camera(lab, fault, camera, words):
    world = faulty(lab, fault, camera=camera)
    with pytest.raises(InputError, match=words):
        judge_camera(lab.scenario, world.camera, world.now, world.wait)


@pytest.mark.parametrize(("fault", "words"), [("protective_stop", "unlock it"), ("arm_stale", "ms old")])
def test_check_says_what_is_wrong_with_an_arm(lab, fault, words):
    world = faulty(lab, fault)
    with pytest.raises(InputError, match=words):
        judge_arm(lab.scenario, world.arm, world)


def test_check_measures_a_sound_camera_and_arm(lab):
    world = faulty(lab, None)
    assert judge_camera(lab.scenario, world.camera, world.now, world.wait).startswith("30 frames a second, 6")
    assert judge_arm(lab.scenario, world.arm, world).startswith("ur5, 125 readings a second, 8 ms old")
