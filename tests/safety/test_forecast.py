from dataclasses import replace

import numpy as np
import pytest

from twin.devices import ArmState
from twin.log import Wish
from twin.perception.arm_history import ArmHistory
from twin.perception.head.tracking import Sighting
from twin.robot.placement import kinematics_of
from twin.safety.forecast import Forecaster


def test_a_long_pulse_must_clear_the_eyes_for_as_long_as_it_lasts(job, plan):
    kinematics = kinematics_of(job.scenario)
    tick = round(plan.shots[20].time / plan.dt)
    speeds = (plan.joints[tick + 1] - plan.joints[tick]) / plan.dt
    arm = ArmHistory(ArmState(1.0, plan.joints[tick], speeds))
    speed = np.linalg.norm(plan.poses[tick + 1, :3, 3] - plan.poses[tick, :3, 3]) / plan.dt
    face = replace(job.face, eye_margin=0.06)  # gaps are measured only a little past the margin

    def forecast(pulse_length):
        scenario = job.scenario.changed(laser={"pulse_length": pulse_length})
        forecaster = Forecaster(scenario, face, kinematics, Sighting(0.94, plan.base_from_scan))
        return forecaster.forecast(Wish("forehead"), arm, 1.0, 1.01)[0]

    short, long = forecast(1e-6), forecast(0.05)
    assert speed > 0.02
    assert long.unseen - short.unseen == pytest.approx(0.05, abs=1e-5)
    assert short.eye_gap - long.eye_gap == pytest.approx(0.05 * speed, rel=0.1)
