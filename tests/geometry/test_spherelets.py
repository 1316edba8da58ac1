import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from twin.errors import InputError
from twin.geometry.spherelets import Spherelets

U, V = (axis.ravel() for axis in np.meshgrid(np.linspace(-0.7, 0.7, 41), np.linspace(-0.4, 0.4, 25)))
CAP = np.column_stack([np.sin(U) * np.cos(V), np.sin(V), np.cos(U) * np.cos(V)])
CYLINDER = np.column_stack([np.sin(U), V, np.cos(U)])
UNROLLED = np.hypot(U - U[0], V - V[0])


@pytest.mark.parametrize(
    ("points", "exact", "tolerance"),
    [
        (np.column_stack([U, V, 0 * U]), UNROLLED, 1e-9),
        (CAP, np.arccos(np.clip(CAP @ CAP[0], -1, 1)), 3e-3),
        (CAP * [1, 1, -1], np.arccos(np.clip(CAP @ CAP[0], -1, 1)), 3e-3),
        (CYLINDER, UNROLLED, 3e-3),
    ],
    ids=["plane", "dome", "hollow", "cylinder"],
)
@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_distances_match_closed_forms_in_any_unit_and_pose(points, exact, tolerance, unit):
    placed = unit * (Rotation.from_rotvec([1, 2, 0.5]).apply(points) + 40)
    assert Spherelets.fit(placed).distance(placed[0], placed[1:]) == pytest.approx(unit * exact[1:], rel=tolerance)


def test_a_saddle_is_followed_and_its_straight_lines_stay_straight():
    saddle = np.column_stack([U, V, U * V])
    surface = Spherelets.fit(saddle)
    assert surface.residual < 2e-3
    assert surface.distance(saddle[0], saddle[40]) == pytest.approx(np.linalg.norm(saddle[40] - saddle[0]), rel=1e-3)


def test_distance_is_symmetric_and_zero_from_a_point_to_itself():
    surface = Spherelets.fit(CYLINDER)
    assert surface.distance(CYLINDER, CYLINDER[::-1]) == pytest.approx(
        surface.distance(CYLINDER[::-1], CYLINDER), rel=1e-3
    )
    assert not surface.distance(CYLINDER, CYLINDER).any()


def test_projection_goes_along_the_normal():
    inner = CAP[(np.abs(U) < 0.6) & (np.abs(V) < 0.3)]
    assert Spherelets.fit(CAP).project(1.03 * inner) == pytest.approx(inner, abs=3e-4)


def test_the_residual_is_the_roughness():
    rough = CAP * (1 + np.random.default_rng(0).normal(0, 0.004, (len(CAP), 1)))
    assert Spherelets.fit(rough).residual == pytest.approx(0.004, rel=0.2)


def test_vertices_that_no_face_uses_are_ignored():
    square = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [9, 9, 9]]
    assert Spherelets.fit(square, [[0, 1, 2], [0, 2, 3]]).distance(square[0], [square[2]]) == pytest.approx([2**0.5])


def test_the_mean_minimises_the_surfaces_own_squared_distances():
    surface, points = Spherelets.fit(CYLINDER), CYLINDER[[130, 400, 520, 770, 890]]
    weights = np.array([0.5, 0.4, -0.2, 0.1, 0.2])

    def place(uv):
        return np.array([np.sin(uv[0]), uv[1], np.cos(uv[0])])

    best = minimize(lambda uv: weights @ surface.distance(place(uv), points) ** 2, [0.1, 0.1], method="Nelder-Mead").x
    assert surface.mean(points, weights[None])[0][0] == pytest.approx(place(best), abs=3e-3)


def test_a_line_continued_far_past_the_patch_neither_jumps_nor_turns_back():
    shares = np.linspace(-15, 15, 3000)
    means, found = Spherelets.fit(CAP).mean(CAP[[507, 517]], np.column_stack([1 - shares, shares]))
    steps = np.diff(means[:, 0]) / (0.01 * (CAP[517, 0] - CAP[507, 0]))
    assert found.all()
    assert 0.5 < steps.min() < steps.max() < 1.6


def test_a_mean_high_over_a_hollow_does_not_jump_from_wall_to_wall():
    furrowed = np.column_stack([U, V, 0.5 * U**2 + 0.04 * np.cos(12 * U)])
    shares = np.linspace(-2, 12, 3000)
    means, found = Spherelets.fit(furrowed).mean(furrowed[[494, 499]], np.column_stack([1 - shares, shares]))
    assert found.all()
    assert np.abs(np.diff(means[:, 0])).max() < 3 * (14 / 3000) * (U[499] - U[494])


@pytest.mark.parametrize(
    ("vertices", "faces", "message"),
    [
        (np.ones((5, 3)), None, "not all the same"),
        (CAP[:, :2], None, r"shape \(n, 3\)"),
        (np.vstack([CAP, [np.nan] * 3]), None, "finite"),
        (CAP, [[0, 1, 5000]], "number the vertices"),
        (CAP, [[0, 1, 2, 3]], "Triangulate"),
    ],
)
def test_bad_input_is_refused(vertices, faces, message):
    with pytest.raises(InputError, match=message):
        Spherelets.fit(vertices, faces)
