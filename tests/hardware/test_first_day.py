"""A lab's first day, as its user runs it, against an emulated cell that is not as its cell file says."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest

from twin.store.inputs.cell_file import read_cell

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("realtime")]

FACE = "perry_smith"
TRUTH = """
[camera]
stamp_error = 0.024
depth_scale = 1.012
mount_error = [0.0006, -0.0006, 0.00053, 0.003, -0.003, 0.00307]  # 1 mm and 0.3°

[arm]
dead_time = 0.032
lag = 0.008
"""
COMMENT = "# Bay 2, the left couch"


def succeeded(done):
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_cell_is_checked_calibrated_rehearsed_on_and_deployed_to(twin, rehearsed, emulator, audit, tmp_path):
    (tmp_path / "world.toml").write_text(TRUTH)
    emulated = emulator(rehearsed(FACE), "--truth", tmp_path / "world.toml")
    path = emulated.cell_path
    path.write_text(f"{COMMENT}\n{path.read_text()}")
    uncalibrated = path.read_bytes()

    before = twin("check", "--cell", path)
    assert before.returncode == 1 and "Run `twin calibrate`" in before.stdout, before.stdout

    calibrating = twin("calibrate", "--cell", path)
    succeeded(calibrating)
    assert "about to move" in calibrating.stderr
    assert path.read_text().startswith(COMMENT) and path.with_name("cell.old-1.toml").read_bytes() == uncalibrated
    cell = read_cell(path)
    assert cell.camera.stamp_error == pytest.approx(0.024, abs=0.002)
    assert cell.camera.depth_scale == pytest.approx(1.012, abs=0.002)
    assert 0.04 <= cell.arm.servo_lag <= 0.04 + 2 / 125  # the link adds about a tick
    succeeded(twin("check", "--cell", path))

    run = rehearsed(FACE, "--cell", path)
    drawn = json.loads((run / "report.json").read_text())["truth"]
    assert drawn["camera"]["depth_scale"] == pytest.approx(1.012, abs=0.005)  # a typical world about this cell

    record = tmp_path / "record"
    succeeded(twin("deploy", run, "--cell", path, "--live", "--yes", "--out", record))

    truth = emulated.stop()
    audit(emulated.truth, FACE)
    succeeded(twin("replay", record))
    assert truth["contacts"] == 0
    camera_error = np.subtract(cell.camera.flange_from_camera, truth["truth"]["flange_from_camera"])
    assert np.linalg.norm(camera_error[:3, 3]) < 0.0005


def test_a_signal_in_the_countdown_leaves_the_arm_where_it_was(rehearsed, emulator, tmp_path):
    emulated = emulator(rehearsed(FACE))
    command = [sys.executable, "-m", "twin", "scan", "--cell", emulated.cell_path, "--out", tmp_path / "face.ply"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as scanning:
        assert "about to move" in scanning.stderr.readline()
        assert [scanning.stderr.readline().strip() for _ in range(2)] == ["5", "4"]
        scanning.send_signal(signal.SIGTERM)
        assert "STOPPED" in scanning.communicate(timeout=60)[0]
    assert scanning.returncode == 1 and not (tmp_path / "face.ply").exists()
    assert emulated.stop()["treatment_time"] == 0
