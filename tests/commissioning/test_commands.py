"""What `twin check`, `calibrate` and `scan` say of devices that are absent, faulty or sound."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from twin.cli.main import app
from twin.commissioning.pendant import judge_speed_limit, judge_version
from twin.devices import TRACKING_STEP, DepthFrame
from twin.errors import InputError
from twin.settings.cell import Cell
from twin.settings.cell_file import CellFile
from twin.store.inputs.cell_file import write_cell
from twin.store.single import keep_copy
from twin.truth.worlds import TruthSpec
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
    """Otherwise the world is as the cell believes, so that each has one cause."""
    faults = [{"name": name, "at": at} for at in np.arange(0, 8, 1.5).tolist()] if name else []
    return lab.world(step=TRACKING_STEP, truth=TruthSpec("ideal"), fault=faults, **changes)


@pytest.mark.parametrize(
    ("fault", "camera", "words"),
    [
        ("camera_dropout", {}, "do not come"),
        ("camera_frozen", {}, "repeats one frame"),
        ("calibration_error", {}, "from its calibrated place"),
        (None, {"rate": 10.0}, "10 frames a second.*USB 3"),
        (None, {"latency": 0.12}, "safety.eye_margin"),
        (None, {"holes": 0.9}, r"of the nozzle has a depth.*too little texture or light.*pattern\.png"),
        (None, {"noise": 0.4}, "px of noise.*too little texture or light"),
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
    assert judge_camera(lab.scenario, world.camera, world.now, world.wait).startswith("90 frames a second, 4")
    assert judge_arm(lab.scenario, world.arm, world).startswith("ur5, 125 readings a second, 8 ms old")


@pytest.mark.parametrize("seed", range(4))
def test_check_passes_a_typical_camera(lab, seed):
    world = lab.world(step=TRACKING_STEP, seed=seed)
    assert "The nozzle is seen" in judge_camera(lab.scenario, world.camera, world.now, world.wait)


def test_check_recognises_a_plain_mannequin_under_a_patterned_nozzle(lab):
    world = faulty(lab, None)
    rng = np.random.default_rng(0)

    def poll():
        if (frame := world.camera.poll()) is None:
            return None
        unmatched = (frame.depth > 0.14) & (rng.random(frame.depth.shape) < 0.5)
        return DepthFrame(frame.time, np.where(unmatched, 0, frame.depth), frame.lens)

    with pytest.raises(InputError, match=r"has a depth 4\d% of the time.*pattern\.png"):
        judge_camera(lab.scenario, SimpleNamespace(poll=poll), world.now, world.wait)


def test_check_fails_a_nozzle_of_which_a_treatment_would_see_too_little(lab):
    """This camera is so near that only the nozzle's last millimetres are in its range."""
    near = np.array(lab.scenario.camera.flange_from_camera)
    near[2, 3] += 0.058
    close_up = replace(lab, scenario=lab.scenario.changed(camera={"flange_from_camera": near.tolist()}))
    world = faulty(close_up, None)
    with pytest.raises(InputError, match="made out in only"):
        judge_camera(close_up.scenario, world.camera, world.now, world.wait)


def test_a_cb3_needs_150_mm_a_second_more_on_its_pendant():
    def limited(model, limit):
        return Cell.model_validate({"arm": {"model": model, "pendant_speed_limit": limit}})

    with pytest.raises(InputError, match=r"needs 400.*tool\.max_speed = 0\.1 "):
        judge_speed_limit(limited("ur5", 0.25))
    assert "allows 250 mm/s" in judge_speed_limit(limited("ur5", 0.4))
    assert "allows 250 mm/s" in judge_speed_limit(limited("ur5e", 0.25))
    assert "must be 400 mm/s" in judge_speed_limit(limited("ur5", None))


def test_polyscope_x_is_refused_before_10_10():
    with pytest.raises(InputError, match="Update PolyScope X"):
        judge_version((10, 9, 1))
    assert "Remote mode" in judge_version((10, 10, 0))
    assert judge_version((5, 11, 4)) == "PolyScope 5.11.4."
