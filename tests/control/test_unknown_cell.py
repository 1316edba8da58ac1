"""The controller in cells that are not what it believes: it measures them and treats, or it names the true cause."""

import re

import numpy as np
import pytest
from scipy import ndimage

from twin.devices import D405
from twin.geometry.frames import pose
from twin.perception.head.stamp_error import StampError
from twin.perception.head.tracking import DepthTracker
from twin.settings.scenario import Scenario
from twin.sim.head_motion import HeadMotion
from twin.truth.values import ErrorMap
from twin.truth.worlds import TruthSpec
from twin.workflows.prepare import prepare
from twin.workflows.rehearse import rehearse


def foreign_error(noise):
    """A synthetic error with wider blotches and heavier tails than the twin's own, of `noise` pixels RMS."""
    white = np.random.default_rng(0).standard_normal((3, D405.height, D405.width))
    blurred = (ndimage.gaussian_filter(one, size) for one, size in zip(white, (4, 50, 20), strict=True))
    fine, wide, strength = (one / one.std() for one in blurred)
    errors = fine * np.exp(0.4 * strength) + wide
    return ErrorMap(noise * errors / errors.std())


def treats_well(run):
    assert run.passed, run.reasons
    assert run.findings.aim_error < 0.001
    assert run.findings.duration < 1.1 * (run.plan.duration + 0.4)
    assert not any(event.kind == "paused" for event in run.events)


def test_the_typical_cell_is_measured_while_it_treats(run):
    truth = run.truth
    found = run.log.measured
    assert found["camera.stamp_error"] == pytest.approx(truth.camera.stamp_error, abs=0.001)
    assert found["camera.latency"] == pytest.approx(truth.camera.latency, abs=0.003)
    assert found["camera.noise"] == pytest.approx(truth.camera.noise, rel=0.15)
    assert found["arm.dead_time"] == pytest.approx(truth.arm.dead_time, abs=0.003)
    assert found["arm.dead_time"] + found["arm.lag"] == pytest.approx(truth.arm.dead_time + truth.arm.lag, abs=0.001)
    treats_well(run)


def test_stamps_30_ms_late_with_more_noise(fly_chin):
    run = fly_chin(fixed={"camera": {"stamp_error": 0.03, "noise": 0.17}})
    treats_well(run)
    assert run.log.measured["camera.stamp_error"] == pytest.approx(0.03, abs=0.0015)


def test_with_the_stamps_error_not_measured_the_same_cell_cannot_treat(fly_chin, monkeypatch):
    monkeypatch.setattr("twin.perception.head.stamp_error._AT_FIRST", 1e-6)
    monkeypatch.setattr(StampError, "note", lambda *given: None)
    assert not fly_chin(fixed={"camera": {"stamp_error": 0.03}}, head={"tracker": "model"}).passed


@pytest.mark.parametrize(("dead_time", "lag"), [(0.016, 0.0), (0.045, 0.0), (0.0, 0.045)])
def test_an_arm_anywhere_from_16_to_45_ms_late(fly_chin, dead_time, lag):
    run = fly_chin(fixed={"arm": {"dead_time": dead_time, "lag": lag}})
    treats_well(run)
    assert not any(event.kind == "refused" for event in run.events)


def test_an_error_map_with_wider_blotches_and_heavier_tails_than_the_twins_own(fly_chin):
    treats_well(fly_chin(fixed={"camera": {"error_map": foreign_error(0.17)}}))


def test_depths_that_read_long_are_corrected(fly_chin):
    run = fly_chin(fixed={"camera": {"depth_scale": 1.014}})
    treats_well(run)
    assert run.findings.standoff_error < 0.0014  # uncorrected, the scale alone would add 2.1 mm


def test_a_robot_that_slows_itself_is_waited_for_and_named(fly_chin):
    run = fly_chin(fixed={"arm": {"speed_limit": 0.1}})
    assert run.passed and run.findings.aim_error < 0.001
    assert any("slows itself at 100 mm/s" in note for note in run.notes)


def flinching_early(fly_chin, at, seed):
    head = {"motion": "jerk", "jerk_at": at, "jerk_distance": 0.01, "jerk_angle": 0.05, "tracker": "model"}
    return fly_chin(fixed={"camera": {"stamp_error": 0.012}}, head=head, seed=seed)


@pytest.mark.parametrize("at", [0.45, 0.7, 2.0])
@pytest.mark.parametrize("seed", [1, 6])
def test_a_flinch_is_paused_for_and_not_learned_as_a_timing_error(fly_chin, at, seed):
    """The early ones come while the arm first moves, when nothing is known of the stamps yet."""
    run = flinching_early(fly_chin, at, seed)
    paused = next(event for event in run.events if event.kind == "paused")
    assert paused.detail == "the head is moving" and at < paused.t < at + 0.2
    assert run.log.measured["camera.stamp_error"] == pytest.approx(0.012, abs=0.0015)


@pytest.mark.parametrize("seed", [1, 6])
def test_a_flinch_as_the_arm_first_speeds_up_is_followed_before_the_laser_is_enabled(fly_chin, seed):
    """One that goes the way of the camera cannot be told from a late stamp then, so there may be no pause."""
    run = flinching_early(fly_chin, 0.3, seed)
    enabled = next(event.t for event in run.events if event.kind == "treating")
    unknown_to_it = np.linalg.norm(run.findings.pulses.spots[0] - run.log.triggers[0].spot)
    assert enabled > 0.8 and run.passed and unknown_to_it < 0.0004
    still = fly_chin(fixed={"camera": {"stamp_error": 0.012}}, head={"tracker": "model"}, seed=seed)
    assert run.findings.misses.mean() < still.findings.misses.mean() + 0.0001
    assert run.log.measured["camera.stamp_error"] == pytest.approx(0.012, abs=0.0015)


@pytest.mark.parametrize("seed", [7, pytest.param(9, marks=pytest.mark.slow)])
def test_following_an_early_flinch_does_not_make_the_frames_seem_old(fly_chin, seed):
    """The tool's chase gives the sharpest changes of velocity so far, which would outvote all earlier frames."""
    head = {"motion": "jerk", "jerk_at": 0.6, "jerk_speed": 0.1}
    run = fly_chin(fixed={"camera": {"stamp_error": 0.012}}, head=head, seed=seed)
    assert run.passed
    assert run.log.measured["camera.stamp_error"] == pytest.approx(0.012, abs=0.0015)


def test_a_trembling_head_is_learned_neither_as_noise_nor_as_a_timing_error(fly_chin, monkeypatch):
    def tremble(head, time):
        return pose((0, 0, 0.0012 * np.sin(2 * np.pi * 4 * time) * (time > 1.5))) @ head.start

    monkeypatch.setattr(HeadMotion, "at", tremble)
    run = fly_chin(fixed={"camera": {"stamp_error": 0.012}})
    assert "the head is moving" in run.log.stopped
    assert (run.findings.pulses.times < 1.75).all()
    assert run.log.measured["camera.stamp_error"] == pytest.approx(0.012, abs=0.002)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("camera", "cause"),
    [
        ({"latency": 0.115, "stamp_error": 0.0}, r"frames are 11\d ms old.*safety\.eye_margin = 0\.018"),
        ({"latency": 0.115, "stamp_error": 0.03}, r"frames are 11\d ms old"),
        ({"noise": 0.6}, r"noise is 0\.\d+ pixels.*Light the face"),
        ({"depth_scale": 1.04}, r"depths read [34]\.\d% long.*tare"),
        ({"mount_error": [0.0015, 0, 0, 0, 0, 0]}, "nozzle out of place. Calibrate"),
    ],
)
def test_a_cell_that_it_cannot_cope_with_is_stopped_on_its_true_cause(fly_chin, camera, cause):
    run = fly_chin(fixed={"camera": camera})
    assert re.search(cause, run.log.stopped), run.log.stopped
    assert len(run.findings.pulses) == 0


@pytest.mark.parametrize(
    ("rate", "believed", "latency"), [(30, 0.06, 0.072), (60, 0.06, 0.072), (90, 0.0, 0.072), (90, 0.0, 0.0)]
)
def test_a_fresher_camera_passes_where_a_slower_one_does(fly_chin, rate, believed, latency):
    treats_well(fly_chin(fixed={"camera": {"latency": latency}}, camera={"rate": rate, "latency": believed}))


@pytest.mark.slow
def test_the_advice_for_late_frames_works_at_once():
    late = TruthSpec("typical", {"camera": {"latency": 0.115}})
    job = prepare(Scenario().changed(treatment={"regions": ["chin"]}))
    margin = re.search(r"eye_margin = ([\d.]+)", rehearse(job, late.draw(job.scenario, 0)).log.stopped)[1]
    job = prepare(job.scenario.changed(safety={"eye_margin": float(margin)}))
    assert rehearse(job, late.draw(job.scenario, 0)).passed


def test_a_nozzle_that_the_camera_cannot_see_is_not_taken_to_be_in_place(fly_chin, monkeypatch):
    see = DepthTracker.see
    monkeypatch.setattr(DepthTracker, "see", lambda *given, **how: see(*given, **how)._replace(nozzle_offset=None))
    run = fly_chin()
    assert "the nozzle is not seen" in run.log.stopped
    assert len(run.findings.pulses) == 0


def test_the_verdict_judges_the_true_standoff_and_incidence_which_no_camera_sees(fly_chin):
    sunk = fly_chin(fixed={"tool": {"beam_error": [0, 0, -0.003, 0, 0, 0]}}, head={"tracker": "model"})
    assert "off the standoff" in sunk.reasons[0]
    pivoted = [-0.03 * np.sin(0.19), 0.03 * np.sin(0.19), 0.0, 0.19, 0.19, 0.0]  # about the spot
    askew = fly_chin(fixed={"tool": {"beam_error": pivoted}}, head={"tracker": "model"})
    assert any("30° is allowed" in reason for reason in askew.reasons)
