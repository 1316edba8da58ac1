from dataclasses import replace

import pytest

import twin
from twin.assessment.run import Run


def as_if_asked(run, **treatment):
    """The forehead's pulses, on a face that has no room for any other."""
    job = replace(run.job, scenario=run.job.scenario.changed(treatment=treatment))
    return Run.judged("rehearsal", job, run.base_from_scan, run.plan, run.log, run.truth)


@pytest.mark.parametrize("regions", [["forehead", "chin"], ["face", "chin"]])
def test_a_region_that_was_named_and_got_no_pulse_fails(run, regions):
    (reason,) = as_if_asked(run, regions=regions, min_coverage=0).reasons
    assert "chin was asked for, and got no pulse" in reason


def test_a_part_of_the_whole_face_may_be_left_out(run):
    assert as_if_asked(run, regions=["face"]).passed


def test_a_small_spot_that_is_aimed_badly_is_not_told_to_shrink():
    small, unfollowed = {"spot_diameter": 0.006, "pulse_energy": 0.03}, {"motion": "drift", "tracker": "off"}
    run = twin.rehearse(twin.Scenario("chin", laser=small, head=unfollowed))
    (reason,) = [reason for reason in run.reasons if "was covered" in reason]
    assert "Use a larger spot, calibrate" in reason


def off_standoff(truth, folder, **changes):
    (folder / "truth.toml").write_text(f'base = "ideal"\n{truth}')
    run = twin.rehearse(twin.Scenario("chin", **changes), truth=folder / "truth.toml")
    return [reason for reason in run.reasons if "off the standoff" in reason]


@pytest.mark.slow
def test_a_pulse_off_its_standoff_is_blamed_on_the_head_if_that_moved(tmp_path):
    (tmp_path / "head.csv").write_text("t,x,y,z,rx,ry,rz\n0,0,0,0,0,0,0\n2,0,0,0,0,0,0\n3,0,0,-0.004,0,0,0\n")
    (reason,) = off_standoff('[subject]\nhead_trace = "head.csv"', tmp_path, head={"tracker": "off"})
    assert "The head moved" in reason and "Calibrate" not in reason


@pytest.mark.slow
def test_and_on_the_calibration_if_the_head_kept_still(tmp_path):
    (reason,) = off_standoff("[tool]\nbeam_error = [0, 0, 0.003, 0, 0, 0]", tmp_path)
    assert "Calibrate the camera's mount" in reason and "head" not in reason
