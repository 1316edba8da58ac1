"""The servo alone, on an arm that SciPy simulates."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal
from scipy.spatial import cKDTree

from twin.control.servo import Servo
from twin.geometry.frames import apply, pose, unit
from twin.perception.arm_response import Response
from twin.robot import shape
from twin.robot.placement import kinematics_of
from twin.settings.scenario import Scenario

START = np.array([0.2, -1.6, -1.7, -1.4, 1.57, -1.4])
DT = 0.008
FAR_HEAD = SimpleNamespace(obstacle=cKDTree([[5.0, 5.0, 5.0]]))
MOST_SLOWING = 0.51  # rad/s in one tick: the last, from a speed that is gentle enough to stop at once


def servo_at(joints, cell, head=FAR_HEAD):
    kinematics = kinematics_of(cell)
    return Servo(cell, kinematics, DT, head, joints, np.eye(4)), kinematics


def tips_reached(targets, lag, kinematics):
    gain = DT / (DT + lag)
    reached = START + signal.lfilter([gain], [1, gain - 1], targets - START, axis=0)
    return kinematics.forward_many(reached)[:, :3, 3]


def top_speed(tips):
    return np.linalg.norm(np.diff(tips, axis=0), axis=1).max() / DT


@pytest.mark.parametrize("lag", [0.006, 0.012, 0.03])
def test_a_leap_of_the_path_keeps_an_arm_that_lags_less_than_it_is_led_within_the_speed_limit(lag):
    servo, kinematics = servo_at(START, Scenario().changed(arm={"servo_lag": lag + 0.002, "dead_time": 0.002}))
    far = pose((0.05, 0, 0)) @ kinematics.forward(START)
    targets = np.array([START, *(servo.step(far, backing_away=False) for _ in range(60))])
    tips = tips_reached(targets, lag, kinematics)
    assert 0.23 < top_speed(tips) <= 0.25
    assert tips[-1] == pytest.approx(far[:3, 3], abs=1e-4)


def test_a_path_that_speeds_up_just_after_the_lead_has_grown_keeps_within_the_speed_limit():
    servo, kinematics = servo_at(START, Scenario().changed(arm={"servo_lag": 0.004, "dead_time": 0.0}))
    targets = [START]
    for tick, distance in enumerate(np.cumsum([0.215] * 34 + [0.243] * 12) * DT):
        if tick == 20:
            servo.respond_to(Response(0.0, 0.024))
        targets.append(servo.step(pose((distance, 0, 0)) @ kinematics.forward(START), backing_away=False))
    assert 0.23 < top_speed(tips_reached(np.array(targets), 0.024, kinematics)) <= 0.25


def roll_into_the_arm(ticks_per_turn):
    """The servo once a roll is held, and its path's joints. The tip and the wrist stay where they are."""
    cell = Scenario()
    kinematics = kinematics_of(cell)
    roll = np.outer(np.linspace(0, 2 * np.pi, ticks_per_turn), np.eye(6)[5])
    turn = START - 2.0 * np.eye(6)[3] + roll
    gaps = shape.self_clearance(kinematics.robot, kinematics.frames(turn))
    assert gaps.min() < 0 < 0.01 < gaps.max()
    turn = turn[gaps.argmax()] + roll
    servo, _ = servo_at(turn[0], cell)
    path = []
    for base_from_tool in kinematics.forward_many(turn):
        servo.step(base_from_tool, backing_away=False)
        path.append(servo.joints)
        if servo.blocked:
            break
    return servo, np.array(path)


def joint_speeds(path):
    return np.abs(np.diff(path, axis=0)).max(axis=1) / DT


def test_a_roll_that_would_swing_the_camera_into_the_arm_is_held():
    servo, path = roll_into_the_arm(400)
    kinematics = kinematics_of(Scenario())
    assert "touch itself" in servo.blocked
    assert 0.002 < shape.self_clearance(kinematics.robot, kinematics.frames(path[-1:]))[0] < 0.005


def test_a_fast_arm_slows_before_the_fence_holds_it():
    speeds = joint_speeds(roll_into_the_arm(330)[1])
    assert speeds.max() > 2.3
    assert speeds[-1] == 0
    assert np.diff(speeds).min() > -MOST_SLOWING


def test_a_fast_arm_whose_pose_goes_out_of_reach_coasts_to_rest():
    servo, kinematics = servo_at(START, Scenario())
    rolling = kinematics.forward_many(START + np.outer(np.arange(20) * 2.0 * DT, np.eye(6)[5]))
    out_of_reach = [pose((2.0, 0, 0))] * 12
    path = []
    for base_from_tool in [*rolling, *out_of_reach]:
        servo.step(base_from_tool, backing_away=False)
        path.append(servo.joints)
    speeds = joint_speeds(path)
    assert "reach" in servo.blocked
    assert speeds.max() == pytest.approx(2.0, rel=0.01)
    assert speeds[-1] == 0
    assert np.diff(speeds).min() > -MOST_SLOWING


@pytest.mark.parametrize("speed", [0.1, 0.15])
def test_an_arm_that_is_led_out_of_reach_never_swings_its_elbow_through_straight(speed):
    start = np.array([0.2, -2.3, -0.6, -1.8, 1.57, -1.4])
    servo, kinematics = servo_at(start, Scenario())
    first = kinematics.forward(start)
    shoulder, wrist = kinematics.frames(start[None])[0, [1, 3], :3, 3]
    elbows = []
    for out in np.arange(0, 0.15, speed * DT):
        servo.step(pose(out * unit(wrist - shoulder)) @ first, backing_away=False)
        elbows.append(servo.joints[2])
    assert "reach" in servo.blocked
    assert max(elbows) < -0.1
    for _ in range(80):
        servo.step(first, backing_away=False)
    assert servo.joints == pytest.approx(start, abs=1e-6)


def test_the_wrist_is_held_short_of_straight():
    start = START - 1.2 * np.eye(6)[4]
    servo, kinematics = servo_at(start, Scenario())
    wrists = []
    for base_from_tool in kinematics.forward_many(start - np.outer(np.arange(0, 0.36, 0.004), np.eye(6)[4])):
        servo.step(base_from_tool, backing_away=False)
        wrists.append(servo.joints[4])
    assert "reach" in servo.blocked
    assert min(wrists) > 0.1


def test_the_speed_limit_goes_by_the_true_tip_while_a_turned_head_is_caught_up_with():
    servo, kinematics = servo_at(START, Scenario())
    tool = kinematics.forward(START)
    pivot = tool @ pose((0, 0, 0.1))
    servo.follow(pivot @ pose((0, 0, 0), (0.25, 0, 0)) @ np.linalg.inv(pivot))
    for _ in range(30):
        servo.step(tool, backing_away=False)
        assert servo.tip == pytest.approx(kinematics.forward(servo.joints)[:3, 3], abs=1e-6)


def wall_at(kinematics, distance):
    """A flat head, that far down the beam."""
    across = np.stack(np.meshgrid(*[np.arange(-0.1, 0.1, 0.002)] * 2, [distance]), axis=-1).reshape(-1, 3)
    return SimpleNamespace(obstacle=cKDTree(apply(kinematics.forward(START), across)))


def test_a_tool_that_is_led_into_the_head_is_held_short_of_it():
    kinematics = kinematics_of(Scenario())
    servo, _ = servo_at(START, Scenario(), wall_at(kinematics, 0.03))
    tool = kinematics.forward(START)
    for down in np.arange(0, 0.05, 0.1 * DT):
        servo.step(tool @ pose((0, 0, down)), backing_away=False)
    assert "touch the head" in servo.blocked
    assert 0.003 < 0.03 - np.linalg.norm(servo.tip - tool[:3, 3]) < 0.012


def test_a_head_that_has_come_too_near_does_not_keep_the_tool_from_backing_away():
    kinematics = kinematics_of(Scenario())
    servo, _ = servo_at(START, Scenario(), wall_at(kinematics, 0.001))
    tool = kinematics.forward(START)
    for _ in range(60):
        servo.step(tool, backing_away=True)
    assert np.linalg.norm(servo.tip - tool[:3, 3]) == pytest.approx(0.03, abs=1e-4)
