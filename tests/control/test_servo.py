"""The servo alone, on an arm that SciPy simulates."""

import numpy as np
import pytest
from scipy import signal

from twin.control.arm_response import ArmResponse
from twin.control.servo import Servo
from twin.geometry.frames import pose
from twin.robot import shape
from twin.robot.placement import kinematics_of
from twin.settings.scenario import Scenario

START = np.array([0.2, -1.6, -1.7, -1.4, 1.57, -1.4])
DT = 0.008


def servo_at(joints, cell):
    kinematics = kinematics_of(cell)
    return Servo(cell, kinematics, ArmResponse(cell, kinematics), joints, np.eye(4)), kinematics


@pytest.mark.parametrize("lag", [0.006, 0.012, 0.03])
def test_a_leap_of_the_path_keeps_an_arm_that_lags_less_than_it_is_led_within_the_speed_limit(lag):
    servo, kinematics = servo_at(START, Scenario().changed(arm={"servo_lag": lag + 0.002, "dead_time": 0.002}))
    far = pose((0.05, 0, 0)) @ kinematics.forward(START)
    targets = np.array([START, *(servo.step(far, backing_away=False) for _ in range(60))])
    gain = DT / (DT + lag)
    reached = START + signal.lfilter([gain], [1, gain - 1], targets - START, axis=0)
    tips = kinematics.forward_many(reached)[:, :3, 3]
    assert 0.24 < np.linalg.norm(np.diff(tips, axis=0), axis=1).max() / DT <= 0.25
    assert tips[-1] == pytest.approx(far[:3, 3], abs=1e-4)


def test_a_roll_that_would_swing_the_camera_into_the_arm_is_held():
    """The tip and the wrist stay where they are."""
    cell = Scenario()
    folded = START - 2.0 * np.eye(6)[3]
    turn = folded + np.outer(np.linspace(0, 2 * np.pi, 400), np.eye(6)[5])
    kinematics = kinematics_of(cell)
    gaps = shape.self_clearance(kinematics.robot, kinematics.frames(turn))
    assert gaps.min() < 0 < 0.01 < gaps.max()
    turn = turn[gaps.argmax()] + np.outer(np.linspace(0, 2 * np.pi, 400), np.eye(6)[5])
    servo, _ = servo_at(turn[0], cell)
    for base_from_tool in kinematics.forward_many(turn):
        servo.step(base_from_tool, backing_away=False)
        if servo.blocked:
            break
    assert "touch itself" in servo.blocked
    assert shape.self_clearance(kinematics.robot, kinematics.frames(servo.joints[None]))[0] > 0.002
