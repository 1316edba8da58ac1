import numpy as np
import pybullet
import pytest
import trimesh
from PIL import Image
from scipy.spatial.transform import Rotation

from tools.build_assets import build
from twin.resources import ASSETS
from twin.robot.kinematics import Kinematics

FLANGE, HANDPIECE = 6, 7
REACHING = (2.9, -1.4, 1.7, -1.9, -1.5, 1.3)


@pytest.fixture
def arm(bullet, robot):
    body = bullet.loadURDF(str(ASSETS / f"{robot.name}.urdf"), flags=pybullet.URDF_USE_INERTIA_FROM_FILE)
    bullet.resetJointStatesMultiDof(body, range(6), np.array(REACHING)[:, None])
    return body


def content(path):
    return np.array(Image.open(path)).tobytes() if path.suffix == ".png" else path.read_text()


def test_the_committed_assets_are_what_the_tool_builds(tmp_path):
    build(tmp_path)
    built = {path.relative_to(tmp_path) for path in tmp_path.rglob("*.*")}
    stale = sorted(str(name) for name in built if content(tmp_path / name) != content(ASSETS / name))
    assert stale == [], "run `python -m tools.build_assets`"
    assert {path.relative_to(ASSETS) for path in (ASSETS / "meshes").iterdir()} <= built


def test_pybullet_puts_the_flange_and_tool_where_the_kinematics_do(bullet, robot, arm):
    q = np.random.default_rng(2).uniform(-6, 6, (20, 6))
    for joints, frames in zip(q, Kinematics(robot, robot.handpiece.flange_from_tool).frames(q), strict=True):
        bullet.resetJointStatesMultiDof(arm, range(6), joints[:, None])
        for link in (FLANGE, HANDPIECE):
            position, turn = bullet.getLinkState(arm, link, computeForwardKinematics=True)[4:6]
            np.testing.assert_allclose(position, frames[link, :3, 3], atol=1e-6)
            np.testing.assert_allclose(Rotation.from_quat(turn).as_matrix(), frames[link, :3, :3], atol=1e-6)


def test_names_masses_and_limits_are_the_robots(bullet, robot, arm):
    joints = [bullet.getJointInfo(arm, i) for i in range(bullet.getNumJoints(arm))]
    names = [joint[1].decode().removesuffix("_joint") for joint in joints[:6]]
    assert names == ["shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3"]
    assert [joint[12] for joint in joints[6:]] == [b"flange", b"handpiece"]
    limits = [(-2 * np.pi, 2 * np.pi, torque, np.pi) for torque in (150, 150, 150, 28, 28, 28)]
    limits[2] = (-np.pi, np.pi, 150, np.pi)
    np.testing.assert_allclose([joint[8:12] for joint in joints[:6]], limits)
    np.testing.assert_allclose([bullet.getDynamicsInfo(arm, i)[0] for i in range(8)], [*robot.masses, 0, 0.6])


def test_inertias_are_those_of_real_bodies(bullet, arm):
    for link in (*range(6), HANDPIECE):
        mass, _, moments = bullet.getDynamicsInfo(arm, link)[:3]
        assert 2 * max(moments) <= sum(moments)
        assert 0.015**2 < min(moments) / mass <= max(moments) / mass < 0.25**2


def test_the_motors_hold_the_arm_against_gravity(bullet, robot, arm):
    bullet.setGravity(0, 0, -9.81)
    bullet.setJointMotorControlArray(arm, range(6), pybullet.POSITION_CONTROL, REACHING, forces=robot.max_torques)
    for _ in range(240):
        bullet.stepSimulation()
    states = bullet.getJointStates(arm, range(6))
    np.testing.assert_allclose([state[0] for state in states], REACHING, atol=1e-4)
    assert 10 < abs(states[1][3]) < 60  # N m: some 15 kg, a few tenths of a metre out
    assert bullet.getBasePositionAndOrientation(arm)[0] == (0, 0, 0)


def test_the_arm_is_drawn_with_blue_caps(bullet, arm):
    view = bullet.computeViewMatrix((0.3, 1.5, 0.8), (0.3, 0, 0.3), (0, 0, 1))
    _, _, colours, _, bodies = bullet.getCameraImage(160, 160, view, bullet.computeProjectionMatrixFOV(40, 1, 0.1, 5))
    red, _, blue, _ = np.reshape(colours, (-1, 4))[np.ravel(bodies) == arm].T
    assert 0.05 < np.mean(blue > 1.4 * red) < 0.4


def test_the_eye_shield_is_a_closed_outward_dome_of_its_stated_size():
    shield = trimesh.load_mesh(ASSETS / "eye_shield.obj")
    assert shield.is_volume
    np.testing.assert_allclose(shield.bounds, [(-0.018, -0.012, -0.006), (0.018, 0.012, 0.005)])
    assert shield.volume == pytest.approx(np.pi * 0.018 * 0.012 * (0.006 + 2 / 3 * 0.005), rel=0.05)


def test_the_pattern_is_half_black_with_specks_that_the_camera_resolves_and_no_repeat():
    image = Image.open(ASSETS / "pattern.png")
    dot = 0.0254 / image.info["dpi"][0]
    ink = np.array(image) - 0.5
    assert abs(ink.mean()) < 0.02
    likeness = np.fft.irfft2(np.abs(np.fft.rfft2(ink)) ** 2, ink.shape) / np.square(ink).sum()
    far = round(0.005 / dot)
    assert likeness[0, round(0.00034 / dot)] > 0.5  # a pixel, at 150 mm
    assert likeness[:, far:-far].max() < 0.05


def test_the_pedestal_reaches_from_the_base_to_the_floor(bullet):
    low, high = bullet.getAABB(bullet.loadURDF(str(ASSETS / "pedestal.urdf")))
    np.testing.assert_allclose((low[2], high[2]), (-0.85, 0), atol=0.004)
