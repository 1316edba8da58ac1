import numpy as np
import pytest

from twin.errors import InputError
from twin.settings.cell import Cell
from twin.store.inputs.truth_file import read_truth, write_truth
from twin.truth.worlds import TruthSpec


def read(folder, text):
    (folder / "world.toml").write_text(text)
    return read_truth(folder / "world.toml")


def test_a_file_gives_absolute_values_and_the_rest_come_from_its_base(tmp_path):
    truth = read(tmp_path, 'base = "ideal"\n[camera]\nstamp_error = 0.016\nmount_error = [3e-4, 0, 0, 0, 0.002, 0]')
    camera = truth.draw(Cell(), 0).camera
    assert (camera.stamp_error, camera.latency, camera.mount_error[4]) == (0.016, 0.035, 0.002)
    assert read(tmp_path, "[arm]\nlag = 0").base == "typical"


@pytest.mark.parametrize("seed", range(6))
def test_a_written_truth_is_the_same_world_whatever_the_seed_and_the_cell(tmp_path, seed, job):
    truth = TruthSpec("hard").draw(Cell(), seed)
    write_truth(truth, job.face.surface, tmp_path)
    assert read_truth(tmp_path / "truth.toml").draw(Cell(arm={"servo_lag": 0.1}), 77) == truth


def test_an_error_map_is_found_beside_its_file_and_kept_with_the_run(tmp_path, job):
    errors = np.random.default_rng(0).normal(0, 0.15, (480, 848)).astype(np.float32)
    errors[:5] = np.nan
    np.save(tmp_path / "wall.npy", errors)
    truth = read(tmp_path, '[camera]\nerror_map = "wall.npy"').draw(Cell(), 0)
    assert truth.camera.noise == pytest.approx(0.15, rel=0.01)
    (run := tmp_path / "run").mkdir()
    write_truth(truth, job.face.surface, run)
    kept = read_truth(run / "truth.toml").draw(Cell(), 0).camera.error_map
    assert np.array_equal(kept.pixels, errors, equal_nan=True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('base = "harsh"', "ideal, typical, hard"),
        ("base = [1]", "ideal, typical, hard"),
        ("format = 2", "Upgrade twin"),
        ("seed = -1", "seed is -1"),
        ("camera = 3", "camera is 3"),
        ("[camera]\nstamp_eror = 0.01", "Did you mean stamp_error"),
        ("[camera]\nstamp_error = 16", "camera.stamp_error is 16"),
        ("[camera]\nlatency = nan", "camera.latency is nan"),
        ("[camera]\nmount_error = [0.001, 0, 0]", "camera.mount_error"),
        ("[camera]\nerror_map = 3", "path of a .npy"),
        ('[camera]\nerror_map = "absent.npy"', "absent.npy"),
        ("[arm]\nspeed_limit = 0", "arm.speed_limit"),
        ("[laser.delay]\nvalue = 1", "laser.delay"),
        ('[subject]\neyewear = "monocle"', "subject.eyewear"),
        ("[subject]\nshape = 3", "subject.shape must be a mesh's path"),
        ('[subject]\nshape = "smirk"', "no such mesh.*brows_up"),
        ("[subject]\nhead_trace = 3", "subject.head_trace must be the path"),
        ('[[expression]]\nshape = "smile"\nat = 1', r"expression\[1\].hold is missing"),
        ('[expression]\nshape = "smile"\nat = 1\nhold = 1', "expression"),
        ("[[finger]]\npoint = [20, 80, 100]\nat = 1\nlasts = 2", r"finger\[1\].point is not on the skin"),
    ],
)
def test_a_wrong_file_is_refused_with_its_cause(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("errors", "words"),
    [
        (np.ones((848, 480)), r"is \(480, 848\)"),
        (np.zeros((480, 848)), "0 pixels RMS"),
        (np.full((480, 848), 50.0), "less the true one"),
        (np.full((480, 848), np.nan), "holes"),
        (np.array([{}]), "numpy.save"),
    ],
)
def test_a_wrong_error_map_is_refused_and_a_pickle_never_loaded(tmp_path, errors, words):
    np.save(tmp_path / "wall.npy", errors)
    with pytest.raises(InputError, match=words):
        read(tmp_path, '[camera]\nerror_map = "wall.npy"')


def test_an_unknown_name_lists_the_worlds():
    with pytest.raises(InputError, match="ideal, typical, hard"):
        read_truth("typicall")
