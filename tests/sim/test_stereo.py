"""The simulated frames against what was measured on eight public frames of two real D405s (docs/truth.md)."""

import numpy as np
import pytest

from twin.devices import D405
from twin.settings.cell import Cell
from twin.sim.stereo import StereoSensor
from twin.truth.values import ErrorMap
from twin.truth.worlds import TruthSpec

SEEN = np.s_[:, 120:]  # clear of the blind band


def frames(depth, count=8, lens=D405, **camera):
    truth = TruthSpec("typical", {"camera": {"noise": 0.1, "depth_scale": 1.0} | camera}).draw(Cell(), 0)
    sensor = StereoSensor(truth.camera, np.random.default_rng(0))
    depth = np.broadcast_to(depth, (lens.height, lens.width))
    return np.array([sensor.read(depth, lens, number / 30) for number in range(count)])


def correlation(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


def test_a_plane_at_153_mm_has_the_measured_error_and_its_blotches():
    errors = frames(0.153)[:, *SEEN] - 0.153
    found = {
        "rms": np.sqrt(np.mean(errors**2)) * 1e3,
        "next pixel": correlation(errors[..., 1:], errors[..., :-1]),
        "10 px across": correlation(errors[..., 10:], errors[..., :-10]),
        "10 px down": correlation(errors[:, 10:], errors[:, :-10]),
        "repeats": correlation(errors[1:], errors[:-1]),
    }
    print(found)
    assert found["rms"] == pytest.approx(0.30, abs=0.02)
    assert found["next pixel"] == pytest.approx(0.98, abs=0.01)
    assert found["10 px across"] == pytest.approx(0.70, abs=0.04)
    assert found["10 px down"] == pytest.approx(0.57, abs=0.04)
    assert found["repeats"] == pytest.approx(0.2, abs=0.05)


@pytest.mark.parametrize(
    ("depth", "noise", "rms", "holes"),
    [(0.153, 0.10, (0.28, 0.32), 0.0), (0.465, 0.12, (3.1, 3.7), 0.0014), (0.170, 0.26, (0.85, 1.1), 0.012)],
)
def test_error_and_holes_on_the_plane_the_table_and_the_forearm(depth, noise, rms, holes):
    seen = frames(depth, noise=noise)[:, *SEEN]
    error = np.sqrt(np.mean((seen[seen > 0] - depth) ** 2)) * 1e3
    print(error, np.mean(seen == 0))
    assert rms[0] <= error <= rms[1]
    assert np.mean(seen == 0) == pytest.approx(holes, rel=0.35)


def test_a_fifth_of_a_near_object_is_holes():
    holes = np.mean(frames(0.110)[:, *SEEN] == 0)
    print(holes)
    assert holes == pytest.approx(0.19, abs=0.02)


def test_the_left_62_columns_are_blind_but_for_a_few_false_pixels_metres_away():
    seen = frames(0.153, count=1)[0]
    false = seen[:, :62][seen[:, :62] > 0]
    assert (seen[:, 62:] > 0).all()
    assert 0 < len(false) < 0.01 * 62 * 480 and false.min() >= 1


def test_a_step_of_47_mm_shadows_21_pixels_on_one_side_and_holes_gather_at_its_edges():
    depth = np.full(848, 0.157)
    depth[400:600] = 0.110
    holes = np.mean(frames(depth) == 0, axis=(0, 1))
    assert np.flatnonzero(holes[120:] == 1).tolist() == list(range(400 - 21 - 120, 400 - 120))
    assert holes[600:604].mean() > 0.3 and holes[604:].max() == 0


def test_a_thinned_frame_and_a_strip_are_parts_of_the_full_one():
    full = frames(0.2, count=1)[0]
    assert np.array_equal(frames(0.2, 1, D405.thinned(16))[0, :, 8:], full[::16, 128::16])
    strip = D405._replace(height=20, cy=D405.cy - 100)
    assert np.array_equal(frames(0.2, 1, strip)[0][SEEN], full[100:120][SEEN])


def test_depths_are_read_at_the_true_scale():
    assert frames(0.2, depth_scale=1.014)[:, *SEEN].mean() == pytest.approx(0.2028, abs=1e-4)


def test_an_error_map_takes_the_noises_place_at_a_new_offset_in_each_frame():
    errors = np.zeros((480, 848))
    errors[:100, :100] = 1.0
    seen = frames(0.2, error_map=ErrorMap(errors), structure="independent")
    one_pixel_nearer = np.isclose(seen, 7.92 / (7.92 / 0.2 + 1), atol=1e-4)
    assert (one_pixel_nearer.sum(axis=(1, 2)) == 100 * 100).all()
    assert np.allclose(seen[~one_pixel_nearer], 0.2)
    assert len({frame.tobytes() for frame in seen}) == len(seen)
