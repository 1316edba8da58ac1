import numpy as np
import pytest
from scipy.optimize import minimize

from twin.errors import InputError
from twin.geometry.sphere import Sphere

X, Y, Z = np.eye(3)


def test_distance_is_the_arc_however_short():
    angles = np.array([1e-12, 0.3, np.pi])
    points = [1, 2, 3] + 2 * np.column_stack([np.cos(angles), np.sin(angles), np.zeros(3)])
    assert Sphere((1, 2, 3), 2).distance([3, 2, 3], points) == pytest.approx(2 * angles, rel=1e-3)


def test_a_quarter_turn_has_the_known_log_and_exp():
    sphere = Sphere(radius=2)
    assert sphere.log(2 * X, 2 * Y) == pytest.approx(np.pi * Y)
    assert sphere.exp(2 * X, np.pi * Y) == pytest.approx(2 * Y)
    assert sphere.log(2 * X, 2 * X) == pytest.approx(np.zeros(3))


def test_transport_round_an_octant_turns_a_vector_by_a_right_angle():
    vector = Y
    for start, end in ((X, Y), (Y, Z), (Z, X)):
        vector = Sphere().transport(start, end, vector)
    assert vector == pytest.approx(Z)


def test_the_mean_minimises_squared_arcs_even_with_negative_weights():
    points = Sphere().project(Z + np.random.default_rng(0).normal(0, 0.3, (6, 3)))
    weights = np.array([0.9, -0.4, 0.3, 0.5, -0.5, 0.2])
    best = minimize(lambda p: weights @ np.arccos(points @ p / np.linalg.norm(p)) ** 2, Z, tol=1e-10).x
    means, found = Sphere().mean(points, weights[None])
    assert found.all()
    assert means[0] == pytest.approx(best / np.linalg.norm(best), abs=1e-5)


def test_opposite_points_have_no_log():
    with pytest.raises(InputError, match="opposite"):
        Sphere().log(X, -X)


def test_a_sphere_needs_a_radius():
    with pytest.raises(InputError, match="radius above 0"):
        Sphere(radius=0)
