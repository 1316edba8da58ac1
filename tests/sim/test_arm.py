import numpy as np
import pytest

from twin.robot.placement import kinematics_of, robot_of
from twin.settings.cell import Cell
from twin.sim.arm import SimArm
from twin.sim.faults import Faults
from twin.sim.scene import Scene
from twin.truth.values import ArmTruth
from twin.truth.worlds import as_believed

START = np.array([0.2, -1.6, -1.7, -1.4, 1.57, -1.4])
DT = 0.008


def followed(truth, turns):
    """The joints at each tick, when the base is sent those turns from the start."""
    scene = Scene(robot_of(Cell()))
    arm = SimArm(scene, truth, kinematics_of(Cell()), START, Faults([]), np.random.default_rng(0))
    for tick, turn in enumerate(turns, start=1):
        arm.servo(START + np.eye(6)[0] * turn)
        arm.step(tick * DT)
    scene.close()
    return np.array(arm.joints[1:])


def response(truth, hertz):
    """The share of a sine's amplitude that the arm keeps, and the seconds by which it is late."""
    phases = 2 * np.pi * hertz * DT * np.arange(375)
    turns = followed(truth, 0.002 * np.sin(phases))[:, 0] - START[0]
    gain = 2 * np.mean((turns * 1j * np.exp(-1j * phases))[125:]) / 0.002
    return abs(gain), -np.angle(gain) / (2 * np.pi * hertz)


def test_the_default_arm_is_34_ms_late_and_nearly_a_pure_delay():
    kept, late = response(as_believed(Cell()).arm, 4)
    assert kept > 0.95 and late == pytest.approx(0.034, abs=0.001)


def test_a_lag_loses_amplitude_as_a_first_order_one_does():
    kept, _ = response(ArmTruth(dead_time=0.0, lag=0.024, speed_limit=None), 4)
    assert kept == pytest.approx(1 / abs(1 + 3 * (1 - np.exp(-2j * np.pi * 4 * DT))), abs=0.005)


def test_nothing_moves_during_the_dead_time():
    turns = followed(ArmTruth(dead_time=0.036, lag=0.0, speed_limit=None), [0.0002] * 8)[:, 0] - START[0]
    assert turns == pytest.approx([0, 0, 0, 0, 0.0001, 0.0002, 0.0002, 0.0002], abs=1e-5)


def test_a_robot_that_slows_itself_keeps_its_tool_to_the_limit():
    joints = followed(ArmTruth(dead_time=0.02, lag=0.01, speed_limit=0.1), 0.004 * np.arange(60))
    speeds = np.linalg.norm(np.diff(kinematics_of(Cell()).forward_many(joints)[:, :3, 3], axis=0), axis=1) / DT
    assert speeds.max() < 0.1005 and speeds[-30:].min() > 0.099
