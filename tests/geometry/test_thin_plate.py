import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RBFInterpolator
from scipy.spatial.transform import Rotation

from twin.errors import InputError
from twin.geometry.thin_plate import register


def landmarks(seed=0, thickness=0.5):
    random = np.random.default_rng(seed)
    source = random.normal(size=(9, 3)) * [1, 1, thickness]
    return source, source + random.normal(0, 0.15, (9, 3)), random.normal(size=(30, 3))


@given(st.integers(0, 200), st.floats(0, 5))
def test_scalar_weights_give_scipys_smoothing_spline(seed, smoothing):
    source, target, probes = landmarks(seed)
    weights = np.random.default_rng(seed).uniform(0.2, 100, 9)
    centre, radius = source.mean(axis=0), np.sqrt(((source - source.mean(axis=0)) ** 2).sum(axis=1).mean())
    scipys = RBFInterpolator(
        (source - centre) / radius, target, kernel="linear", degree=1, smoothing=smoothing / weights
    )
    assert register(source, target, weights, smoothing)(probes) == pytest.approx(
        scipys((probes - centre) / radius), abs=1e-9
    )


@pytest.mark.parametrize("thickness", [0.5, 0.01, 0.0])
def test_no_smoothing_passes_through_the_landmarks(thickness):
    source, target, _ = landmarks(thickness=thickness)
    assert register(source, target, smoothing=0)(source) == pytest.approx(target, abs=1e-9)


@pytest.mark.parametrize("thickness", [0.5, 0.01])
def test_the_warp_is_the_same_in_any_unit_and_frame(thickness):
    source, target, probes = landmarks(thickness=thickness)

    def elsewhere(points):
        return 1000 * Rotation.from_rotvec([0.3, -1, 2]).apply(points) + 500

    moved = register(elsewhere(source), elsewhere(target))(elsewhere(probes))
    assert moved == pytest.approx(elsewhere(register(source, target)(probes)), abs=1e-6)


def test_off_the_plane_of_coplanar_landmarks_it_turns_and_scales_with_them():
    source, _, probes = landmarks(thickness=0)
    turn = Rotation.from_rotvec([1, 0.5, 0])
    assert register(source, 2 * turn.apply(source))(probes) == pytest.approx(2 * turn.apply(probes), abs=1e-8)


@pytest.mark.parametrize("thickness", [1e-9, 1e-4, 1e-2])
def test_errors_in_nearly_coplanar_landmarks_are_not_magnified_off_the_plane(thickness):
    source, target, _ = landmarks(thickness=thickness)
    assert np.linalg.norm(register(source, target)([0, 0, 1]) - [0, 0, 1]) < 0.3


def test_landmarks_on_a_line_shift_space_without_rolling_it():
    line = np.outer([0, 1, 2, 4], [1, 2, 3])
    assert register(line, line + 1)([[5, 0, 0]]) == pytest.approx(np.array([[6, 1, 1]]), abs=1e-2)


def miss_of_first(weight):
    source, target, _ = landmarks()
    weights = np.tile(np.eye(3), (9, 1, 1))
    weights[0] = weight
    return register(source, target, weights)(source[0]) - target[0]


def test_a_heavier_weight_pulls_closer():
    misses = [np.linalg.norm(miss_of_first(weight * np.eye(3))) for weight in (0, 1, 20, 1e12)]
    assert misses == sorted(misses, reverse=True)
    assert misses[-1] < 1e-9


def test_an_anisotropic_weight_pulls_only_along_its_own_axis():
    axes = Rotation.from_rotvec([0.4, 0.9, -0.2]).as_matrix()
    plain, pulled = (miss_of_first(axes @ np.diag([weight, 1, 1]) @ axes.T) @ axes for weight in (1, 1000))
    assert abs(pulled[0]) < abs(plain[0]) / 100
    assert pulled[1:] == pytest.approx(plain[1:], abs=1e-10)


def test_a_landmark_given_twice_settles_between_its_targets():
    source, target, _ = landmarks()
    warp = register([*source, source[0]], [*target, target[0] + 0.2], smoothing=0)
    assert warp(source[0]) == pytest.approx(target[0] + 0.1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"target": np.zeros((8, 3))}, "9 landmarks and target has 8"),
        ({"source": np.ones((9, 3))}, "3 distinct"),
        ({"source": np.ones((9, 2))}, r"shape \(n, 3\)"),
        ({"target": np.full((9, 3), np.nan)}, "finite"),
        ({"weights": -np.ones(9)}, r"weights\[0\]"),
        ({"weights": np.tile(np.tri(3), (9, 1, 1))}, "symmetric"),
        ({"weights": np.ones(4)}, "shape"),
        ({"smoothing": -1}, "smoothing"),
    ],
)
def test_bad_input_is_refused(change, message):
    source, target, _ = landmarks()
    with pytest.raises(InputError, match=message):
        register(**{"source": source, "target": target} | change)
