"""`twin calibrate --marks` on the twin's own devices. The marks are measured where the true beam met the paper."""

from contextlib import nullcontext
from itertools import chain

import numpy as np
import pytest
from typer.testing import CliRunner

from twin.cli import commissioning, marks
from twin.cli.main import app
from twin.commissioning.marks import MarkBurner
from twin.devices import TRACKING_STEP
from twin.errors import InputError
from twin.geometry.frames import inverse
from twin.hardware import connect
from twin.hardware.ur.move import MoveStopped
from twin.store.inputs.cell_file import read_cell
from twin.truth.worlds import TruthSpec

CELL = '[robot]\nhost = "127.0.0.9"  # ours\n[relay]\nboard = "deadman"\nport = "unused"\nsingle_shot = true\n'
AS_CALIBRATED = {"stamp_error": 0.0, "depth_scale": 1.0, "mount_error": [0] * 6}
ASKEW = {"tool": {"beam_error": [0.0006, -0.0004, 0, 0.006, 0.01, 0]}, "laser": {"delay": 0.019}}
WORLD = TruthSpec("typical", {"camera": AS_CALIBRATED, **ASKEW})


def over_paper(lab, **changes):
    return lab.world(lab.paper, step=TRACKING_STEP, truth=WORLD, **changes)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "cell.toml").write_text(CELL)
    return tmp_path / "cell.toml"


@pytest.fixture
def run_marks(path, monkeypatch):
    def run(world, answers):
        monkeypatch.setattr(connect, "open_devices", lambda cell, step: nullcontext(world.devices))
        monkeypatch.setattr(commissioning, "_COUNTDOWN", 1)
        monkeypatch.setattr(marks, "answer", lambda question: next(answers))
        return CliRunner().invoke(app, ["calibrate", "--marks", "--cell", str(path)])

    return run


@pytest.mark.slow
def test_a_calliper_finds_the_beam_and_the_delay(lab, path, run_marks):
    world = over_paper(lab)

    def answers():
        yield "fire"
        yield from ("2.5", "a quarter")  # each is asked for again
        yield from (f"{1000 * apart:.1f} mm" for apart in lab.marks_apart(world))

    done = run_marks(world, answers())
    assert done.exit_code == 0, done.output
    assert len(world.laser.times) == 10 and "# ours" in path.read_text()
    cell = read_cell(path)
    spot = (0, 0, cell.tool.standoff, 1)
    true = world.truth.flange_from_tool(lab.scenario)
    before, after = (np.hypot(*(inverse(true) @ one.tool.flange_from_tool @ spot)[:2]) for one in (lab.scenario, cell))
    print(f"spot {before * 1e3:.2f} → {after * 1e3:.2f} mm, delay {cell.laser.delay * 1e3:.1f} ms")
    assert after < 0.0001 < 0.001 < before
    assert cell.laser.delay == pytest.approx(0.019, abs=0.0015)
    assert cell.tool.beam_offset[:2] == pytest.approx((0.0006, -0.0004), abs=0.0001)


@pytest.mark.parametrize("typed", ["", "yes"])
def test_nothing_moves_or_fires_without_the_word(lab, path, run_marks, typed):
    world = over_paper(lab)
    assert run_marks(world, iter([typed])).exit_code == 1
    assert world.now() == 0 and path.read_text() == CELL


def test_nothing_fires_by_a_recording(lab, path, run_marks):
    path.write_text(CELL + '[depth]\nrecording = "paper.bag"\n')
    world = over_paper(lab)
    assert "depth.recording" in str(run_marks(world, iter(["fire"])).exception)
    assert world.now() == 0


def test_a_face_is_not_taken_for_paper(lab):
    world = lab.world(step=TRACKING_STEP)
    with pytest.raises(InputError, match="no wide flat board"):
        MarkBurner(lab.scenario, world.devices)
    assert world.laser.times == []


@pytest.mark.parametrize("fault", ["occlusion", "calibration_error", "camera_frozen", "camera_dropout"])
def test_nothing_fires_at_a_hand_or_by_a_faulty_camera(lab, fault):
    world = over_paper(lab, fault=[{"name": fault, "at": at} for at in np.arange(2, 22, 0.5).tolist()])
    burner = MarkBurner(lab.scenario, world.devices)
    with pytest.raises(MoveStopped):
        burner.burn()
    assert world.laser.times == []


@pytest.mark.slow
def test_a_laser_with_a_clock_burns_its_marks_at_rest_and_keeps_its_delay(lab, path, run_marks):
    path.write_text(CELL + '[laser]\nmode = "train"\nsensor = "sync"\ndelay = 0.02\n')
    world = over_paper(lab, laser={"mode": "train", "delay": 0.02})
    done = run_marks(world, chain(["fire"], (f"{1000 * lab.marks_apart(world)[row]:.1f}" for row in range(5))))
    assert done.exit_code == 0, done.output
    cell = read_cell(path)
    assert (len(world.laser.times), cell.laser.delay) == (10, 0.02)
    assert cell.tool.beam_offset[:2] == pytest.approx((0.0006, -0.0004), abs=0.0001)
