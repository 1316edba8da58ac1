import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from twin.errors import InputError
from twin.robot.kinematics import Kinematics
from twin.robot.models import ROBOTS
from twin.robot.placement import robot_of
from twin.settings.cell import Cell

# One UR5's public factory calibration.
FACTORY = {
    "theta": (
        -9.62699668632896e-06,
        -1.43707039992005,
        2.02543119975016,
        -0.588254688694989,
        4.13647390228702e-05,
        8.1737464953645e-06,
    ),
    "a": (0.000279332356195598, -0.0566854832098269, -0.32646702272051, 1.49388687216263e-05, 2.23692592990586e-07, 0),
    "d": (
        0.0888794492754001,
        574.241384579456,
        -507.363402098168,
        -66.7676839353205,
        0.0949734691141216,
        0.0825625014554953,
    ),
    "alpha": (1.57033858830411, -0.000733893428160216, 0.00325607356326439, 1.57040005185553, -1.57101000328584, 0),
}
ARMS = {**ROBOTS, "calibrated": ROBOTS["ur5"].calibrated(**FACTORY)}
ELBOW_UP = np.array([2.9, -1.6, 1.5, -1.4, -1.5, 0.3])


def pose(rotvec=(0, 0, 0), xyz=(0, 0, 0)):
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = Rotation.from_rotvec(rotvec).as_matrix(), xyz
    return matrix


TOOL = pose((0.1, -0.2, 0.3), (0.01, -0.02, 0.18))


def dh_product(robot, q):
    frames = [np.eye(4)]
    for angle, theta, d, a, alpha in zip(q, robot.theta, robot.d, robot.a, robot.alpha, strict=True):
        frames.append(frames[-1] @ pose((0, 0, angle + theta), (0, 0, d)) @ pose((alpha, 0, 0), (a, 0, 0)))
    return np.array(frames)


@pytest.fixture(params=ARMS)
def arm(request):
    return Kinematics(ARMS[request.param], TOOL)


def regular_joints(arm, count):
    q = np.random.default_rng(0).uniform(-6, 6, (4 * count, 6)) * (1, 1, 0.5, 1, 1, 1)
    return q[(arm.singularity_margins(q) > (0.2, 0.3, 0.03)).all(axis=1)][:count]


def test_the_elbow_never_passes_half_a_turn(arm):
    folded = np.array([0.3, -1.2, 2.6, -1.0, 1.2, 0.4])
    a_turn_back = folded - (0, 0, 2 * np.pi, 0, 0, 0)
    goal = arm.forward(folded)
    np.testing.assert_allclose(arm.inverse(goal, folded), folded, atol=1e-5)
    assert arm.inverse(goal, a_turn_back) is None
    assert np.isnan(arm.inverse_many(goal[None], a_turn_back)).all()


def test_forward_is_the_product_of_the_dh_matrices(arm):
    q = regular_joints(arm, 10)
    expected = [dh_product(arm.robot, row)[6] @ TOOL for row in q]
    np.testing.assert_allclose([arm.forward(row) for row in q], expected, atol=1e-11)
    np.testing.assert_allclose(arm.forward_many(q), expected, atol=1e-11)
    np.testing.assert_allclose(arm.frames(q)[:, 7], expected, atol=1e-11)


@pytest.mark.parametrize("count", [1, 3])
def test_link_frames_are_nominal_even_on_a_calibrated_arm(arm, count):
    q = regular_joints(arm, 10)[:count]
    np.testing.assert_allclose(arm.frames(q)[:, :7], [dh_product(ROBOTS[arm.robot.name], row) for row in q], atol=1e-12)


def test_the_factory_calibration_moves_the_flange_by_millimetres():
    q = np.random.default_rng(0).uniform(-np.pi, np.pi, (500, 6))
    drawn, built = (Kinematics(ARMS[name], np.eye(4)).forward_many(q)[:, :3, 3] for name in ("ur5", "calibrated"))
    assert np.median(np.linalg.norm(built - drawn, axis=1)) == pytest.approx(0.0018, abs=0.0002)
    assert ARMS["calibrated"].is_calibrated
    assert not ARMS["ur5"].is_calibrated


@pytest.mark.parametrize("column", [(0.0,) * 5, (0, 0, 0, 0, 0, np.nan)])
def test_a_broken_calibration_is_refused_by_name(column):
    with pytest.raises(InputError, match="alpha"):
        ROBOTS["ur5"].calibrated(**{**FACTORY, "alpha": column})


def test_inverse_returns_to_the_joints_on_every_branch_and_turn(arm):
    for q in regular_joints(arm, 200):
        found = arm.inverse(arm.forward(q), q + 0.02)
        np.testing.assert_allclose(found, q, atol=1e-6)
        np.testing.assert_allclose(arm.forward(found), arm.forward(q), atol=1e-8)


@pytest.mark.parametrize("xyz", [(1.5, 0, 0), (0, 0, 0.5), (np.nan, 0, 0)], ids=["far", "over the base", "NaN"])
def test_a_pose_out_of_reach_has_no_solution(arm, xyz):
    target = pose(xyz=xyz) @ TOOL
    assert arm.inverse(target, ELBOW_UP) is None
    assert np.isnan(arm.inverse_many(target[None], ELBOW_UP)).all()
    assert arm.solutions(target).shape == (0, 6)


def test_inverse_does_not_pass_a_joint_limit(arm):
    near, beyond = np.append(ELBOW_UP[:5], 6.2), np.append(ELBOW_UP[:5], 6.4)
    assert arm.inverse(arm.forward(beyond), near) is None
    assert np.isnan(arm.inverse_many(arm.forward(beyond)[None], near)).all()


def test_refining_near_a_singularity_never_changes_branch():
    arm = Kinematics(ARMS["calibrated"], TOOL)
    q = np.random.default_rng(0).uniform(-1, 1, (300, 6)) * (3, 3, 0.03, 3, 3, 3)
    found = [(row, arm.inverse(arm.forward(row), row)) for row in q]
    same_elbow = [row[2] * joints[2] > 0 for row, joints in found if joints is not None]
    assert len(same_elbow) > 100
    assert all(same_elbow)


def test_a_straight_wrist_keeps_its_last_joint():
    arm, q = Kinematics(ROBOTS["ur5"], TOOL), np.array([0.3, -1.2, 1.4, -0.5, 0.0, 0.8])
    found = arm.inverse(arm.forward(q), q)
    np.testing.assert_allclose(found, q, atol=1e-2)
    np.testing.assert_allclose(arm.forward(found), arm.forward(q), atol=1e-9)


def test_a_path_is_unwrapped_through_whole_turns_and_across_gaps(arm):
    path = np.linspace((-5, -1.6, 1.5, -4, -1.5, 6), (5, -1.2, 0.9, 4, -0.8, -6), 200)
    poses = arm.forward_many(path)
    poses[50:55, 0, 3], path[50:55] = 3.0, np.nan
    np.testing.assert_allclose(arm.inverse_many(poses, path[0]), path, atol=1e-6)


def test_solutions_are_eight_different_ways_to_one_pose(arm):
    target = arm.forward(ELBOW_UP)
    found = arm.solutions(target)
    assert len(np.unique(found.round(3), axis=0)) == 8
    assert np.abs(found - ELBOW_UP).max(axis=1).min() < 1e-6
    np.testing.assert_allclose(arm.forward_many(found), [target] * 8, atol=1e-8)


def test_the_jacobian_matches_finite_differences(arm):
    after, before = (arm.forward_many(ELBOW_UP + step * np.eye(6)) for step in (1e-5, -1e-5))
    turns = Rotation.from_matrix(after[:, :3, :3] @ before[:, :3, :3].swapaxes(1, 2)).as_rotvec()
    expected = np.hstack([after[:, :3, 3] - before[:, :3, 3], turns]).T / 2e-5
    np.testing.assert_allclose(arm.jacobian(ELBOW_UP), expected, atol=1e-6)


LEAN = np.arcsin(0.425 / 0.39225 * np.sin(0.4))  # of a forearm that brings the wrist back over the shoulder


@pytest.mark.parametrize(
    ("margin", "q"),
    [
        (0, (0, -1, 1, 1, 0, 0)),
        (1, (0, -1, 0, 1, 1, 0)),
        (2, (0, -np.pi / 2 - 0.4, 0.4 + LEAN, np.pi / 2 - LEAN, 1, 0)),
    ],
    ids=["wrist", "elbow", "shoulder"],
)
def test_each_margin_vanishes_where_the_jacobian_loses_rank(margin, q):
    arm = Kinematics(ROBOTS["ur5"], TOOL)
    assert np.linalg.matrix_rank(arm.jacobian(q), tol=1e-9) == 5
    assert np.flatnonzero(arm.singularity_margins([q])[0] < 1e-9).tolist() == [margin]


def test_the_shoulder_margin_is_the_wrist_centres_distance_from_the_cylinder(arm):
    robot = ROBOTS[arm.robot.name]
    expected = np.hypot(*dh_product(robot, ELBOW_UP)[5, :2, 3]) - robot.d[3]
    assert arm.singularity_margins(ELBOW_UP[None])[0, 2] == pytest.approx(expected)


def test_spare_reach_is_how_much_farther_a_straight_elbow_puts_the_wrist(arm):
    straight = ELBOW_UP * (np.arange(6) != 2)
    frames = [dh_product(ROBOTS[arm.robot.name], q) for q in (straight, ELBOW_UP)]
    longest, now = (np.linalg.norm(each[3, :3, 3] - each[1, :3, 3]) for each in frames)
    assert arm.spare_reach([straight, ELBOW_UP]) == pytest.approx([0, longest - now])


def test_the_dimensions_of_a_ur10e_are_no_calibration_of_a_ur5e():
    ur10e = {"d": [0.1807, 0, 0, 0.17415, 0.11985, 0.11655], "a": [0, -0.6127, -0.57155, 0, 0, 0]}
    dh = ur10e | {"theta": [0] * 6, "alpha": list(ROBOTS["ur5e"].alpha)}
    with pytest.raises(InputError, match="no calibration of a ur5e"):
        robot_of(Cell(arm={"model": "ur5e", "dh": dh}))
