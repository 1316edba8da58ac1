"""On arms that SciPy simulates, so that the fit is not checked against the twin's own model."""

import numpy as np
import pytest
from scipy import signal

from twin.devices import ArmState
from twin.perception.arm_response import ArmResponse
from twin.robot.placement import kinematics_of
from twin.settings.scenario import Scenario

START = np.array([0.2, -1.6, -1.7, -1.4, 1.57, -1.4])


def measured(system, dead_time, model="ur5", size=0.02):
    """Targets are held for a tick, as a robot holds them."""
    cell = Scenario().changed(arm={"model": model})
    kinematics = kinematics_of(cell)
    every = round(1000 / kinematics.robot.rate)
    fine = np.arange(2000) / 1000
    turns = size * (1 - np.cos(9 * fine)) * np.sin(5 * fine)
    held = np.interp(fine - dead_time, fine, turns[::every].repeat(every))
    reached = signal.lsim(system, held, fine, interp=False)[1]
    response = ArmResponse(cell, kinematics)
    for time, turn, joint in zip(fine[::every], turns[::every], reached[::every], strict=True):
        tip = kinematics.forward(START + turn)[:3, 3].tolist()
        response.note(ArmState(time, START + joint, np.zeros(6)), time, START + turn, tip)
    return response


def first_order_in_ticks(seconds, dt):
    """What a continuous lag is, beyond the tick that any target takes."""
    return dt / np.expm1(dt / seconds)


@pytest.mark.parametrize(("model", "dt"), [("ur5", 0.008), ("ur5e", 0.002)])
@pytest.mark.parametrize(("dead_time", "lag"), [(0.0, 0.03), (0.016, 0.016), (0.04, 0.005)])
def test_dead_time_and_lag_are_told_apart(model, dt, dead_time, lag):
    found = measured(([1], [lag, 1]), dead_time, model)
    assert found.dead_time == pytest.approx(dead_time, abs=0.002)
    assert found.dead_time + found.lag == pytest.approx(dead_time + first_order_in_ticks(lag, dt), abs=0.0005)
    assert found.speed_limit is None


def test_a_second_order_servo_is_found_as_late_as_it_is():
    found = measured(([1], [0.012**2, 2 * 0.012, 1]), 0.01)
    assert found.dead_time + found.lag == pytest.approx(0.01 + 0.024 - 0.004, abs=0.001)


def test_an_arm_at_rest_leaves_the_belief_as_it_was():
    found = measured(([1], [0.01, 1]), 0.05, size=0.0)
    assert found.measured == {}
    assert (found.dead_time, found.lag) == pytest.approx((0.028, 0.006))
