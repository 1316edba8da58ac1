"""The thermal camera and the servo, in whole rehearsals."""

import numpy as np
import pytest

import twin
from tests.conftest import flying
from twin.dosing.limits import refusal
from twin.errors import InputError
from twin.policies.controllers import plan_for
from twin.robot.placement import lying
from twin.settings.scenario import Scenario
from twin.sim.thermal_camera import SimThermalCamera
from twin.store.run.folder import write_run
from twin.store.run.summary import summary
from twin.workflows.prepare import prepare

TABLES = {"thermal": {"enabled": True}, "head": {"tracker": "model"}}


def flights(**treatment):
    job = prepare(Scenario().changed(**TABLES, treatment={"skin_type": 3} | treatment))
    return flying(job, plan_for(job, lying(job.scenario, job.face.scan_from_head)))


@pytest.fixture(scope="module")
def cheek():
    return flights(regions=["cheek_left"])


@pytest.fixture(scope="module")
def chin():
    return flights(regions=["chin"])


def skin(ratio, **thermal):
    return {"skin": {"melanin_ratio": ratio}, "thermal": thermal}


@pytest.mark.parametrize("ratio", [0.4, 2.8])
def test_gentle_pulses_on_a_cheek_measure_its_melanin_and_its_largest_dose(cheek, ratio):
    report = summary(cheek(fixed=skin(ratio, shutter_at=3.0)))
    assert report["measured"]["skin.melanin_ratio"] == pytest.approx(ratio, rel=0.25)
    assert report["measured"]["skin.most_melanin_ratio"] > ratio
    assert (report["largest_dose"]["fluence"] > report["largest_dose_for_type"]["fluence"]) == (ratio < 1)


@pytest.mark.parametrize(
    "error", [{"mount_error": [0, 0.008, 0, 0, 0, 0]}, {"stamp_error": 0.06}, {"gain": 0.0}, {"lost_at": 0.0}]
)
def test_a_camera_that_is_far_off_never_passes_skin_as_paler_than_it_is(chin, error):
    run = chin(fixed=skin(1.0, **error), laser={"pulse_energy": 0.6})
    assert run.log.measured.get("skin.most_melanin_ratio", np.inf) > 1
    assert run.measured_skin or any("did not measure" in note for note in run.notes)


def test_a_dose_that_is_too_high_for_the_measured_skin_stops_the_run_after_its_first_pulse(chin):
    strong = {"laser": {"pulse_energy": 2.2}}
    run = chin(fixed=skin(2.8), **strong)
    assert "too high" in run.log.stopped and len(run.findings.pulses) == 1
    assert len(chin(fixed=skin(2.8), thermal={"enabled": False}, **strong).findings.pulses) > 5
    assert chin(fixed=skin(0.7), **strong).log.stopped is None


HOLD = {"laser": {"pulse_energy": 0.6}, "treatment": {"target_temperature": 38.0, "hold_time": 5.0}}


@pytest.mark.slow
def test_the_servo_holds_darker_skin_than_was_stated_only_with_the_camera(chin, tmp_path):
    run = chin(fixed=skin(2.8), **HOLD)
    blind = chin(fixed=skin(2.8), thermal={"enabled": False}, **HOLD)
    assert run.passed and run.findings.totals[0].held_share >= 0.8
    assert blind.findings.totals[0].held_share < 0.5 and any("stayed within" in reason for reason in blind.reasons)

    write_run(run, tmp_path)
    result = twin.open_run(tmp_path)
    inside = result.dose.regions == "chin"
    clock = result.shots.times[-1] - np.arange(10, 0, -0.01)
    celsius = np.cumsum([result.temperature(time)[inside] for time in clock], axis=0)
    is_held = (np.abs((celsius[500:] - celsius[:-500]) / 500 - 38) <= 1.5).all(axis=0)
    assert np.average(is_held, weights=result.dose.areas[inside]) == pytest.approx(
        result.regions["chin"].held_share, abs=0.02
    )


@pytest.mark.slow
def test_a_shutter_that_sticks_is_not_taken_for_pale_skin(chin, monkeypatch):
    scene = SimThermalCamera._scene
    monkeypatch.setattr(SimThermalCamera, "_scene", lambda camera, time: np.where(time < 5, scene(camera, time), 30.0))
    run = chin(fixed=skin(2.0), **HOLD)
    assert run.log.measured["skin.melanin_ratio"] == pytest.approx(2.0, rel=0.25)
    assert run.findings.peak_temperature < 43 and any("stopped showing" in note for note in run.notes)


@pytest.mark.parametrize(
    ("treatment", "words"),
    [
        ({"target_temperature": 30.0}, "not above"),
        ({"target_temperature": 39.0, "passes": 2}, "Leave out"),
    ],
)
def test_a_target_that_cannot_be_meant_is_refused(treatment, words):
    with pytest.raises(InputError, match=words):
        twin.Scenario(treatment=treatment)


def test_a_target_at_the_limit_is_refused_before_anything_moves():
    assert "Lower treatment.target_temperature" in refusal(Scenario().changed(treatment={"target_temperature": 43.0}))
