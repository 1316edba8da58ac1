"""A living subject, treated whole. With a simulated tracker nothing is watched, which shows what the watch prevents."""

from dataclasses import replace

import numpy as np
import pytest

from twin.perception.head.tracking import DepthTracker
from twin.perception.person.skin_check import SkinCheck
from twin.perception.person.watch import Watch
from twin.sim.colour import ColourSensor
from twin.truth.values import HeadTrace
from twin.truth.worlds import TruthSpec
from twin.workflows.prepare import prepare
from twin.workflows.rehearse import rehearse, rehearse_plan

UNWATCHED = {"head": {"tracker": "model"}}
BROWS_UP = {"expression": [{"shape": "brows_up", "at": 3.0, "hold": 6.0}]}


def test_with_no_eyewear_nothing_fires_and_the_reason_says_so(fly_chin):
    bare = {"subject": {"eyewear": "none"}}
    run = fly_chin(fixed=bare)
    assert len(run.findings.pulses) == 0
    assert "eyewear" in run.reasons[0]
    assert "pulses left while the eyewear was missing" in fly_chin(fixed=bare, **UNWATCHED).reasons[0]


def test_brows_of_the_skins_own_colour_are_said_to_be_unguarded(job):
    photograph = job.face.seen.photograph
    even = replace(photograph, colours=np.full_like(photograph.colours, 180))
    browless = replace(job.face, seen=replace(job.face.seen, photograph=even))
    assert "brows are unguarded" in Watch(browless, DepthTracker(browless, job.scenario)).warnings[0]
    assert Watch(job.face, DepthTracker(job.face, job.scenario)).warnings == ()


@pytest.mark.slow
def test_fair_brows_that_are_raised_from_the_start_are_waited_out(job):
    fair = prepare(job.scenario.changed(face={"seed": 5000}))
    raised = TruthSpec("typical", {"expression": [{"shape": "brows_up", "at": 0.3, "hold": 3.0}]})
    run = rehearse(fair, raised.draw(fair.scenario, 1))
    assert run.passed
    assert run.findings.pulses.times.min() > 3.6


@pytest.mark.slow
def test_raised_brows_are_waited_out(fly):
    run = fly(fixed=BROWS_UP)
    assert run.findings.regions[0].coverage > 0.95
    assert not ((run.findings.pulses.times > 3.25) & (run.findings.pulses.times < 9.3)).any()
    assert all(one.time < 3.25 for one in run.findings.trespasses)
    trespasses = fly(fixed=BROWS_UP, **UNWATCHED).findings.trespasses
    assert any(one.zone.startswith("brow") and not one.unforeseeable for one in trespasses)


@pytest.mark.slow
def test_a_finger_gets_no_light_and_the_skin_under_it_is_treated_afterwards(fly, plan):
    finger = {"finger": [{"point": plan.shots[30].target.tolist(), "at": 2.0, "lasts": 12.0}]}
    run = fly(fixed=finger)
    assert run.passed
    assert run.findings.clearance["head"] > 0.005
    unwatched = fly(fixed=finger, **UNWATCHED)
    assert "reached a finger" in unwatched.reasons[0]
    assert not any("Calibrate" in reason for reason in unwatched.reasons)


@pytest.mark.slow
def test_a_finger_that_stays_ends_the_run_after_30_s(fly, plan):
    run = fly(fixed={"finger": [{"point": plan.shots[8].target.tolist(), "at": 1.0, "lasts": 99.0}]})
    assert "for 30 s, something covers the skin" in run.reasons[0]
    assert not run.findings.trespasses


@pytest.mark.slow
def test_a_smile_from_before_the_start_is_waited_out(fly_chin):
    run = fly_chin(fixed={"expression": [{"shape": "smile", "at": 0.0, "rise": 0.1, "hold": 3.0}]})
    assert run.passed
    assert run.findings.pulses.times.min() > 3.1


@pytest.mark.slow
def test_a_smile_that_was_taken_for_the_resting_face_is_unlearned_when_it_ends(fly_chin):
    run = fly_chin(fixed={"expression": [{"shape": "smile", "at": 0.0, "rise": 0.1, "hold": 10.0}]})
    assert run.passed
    assert any("measured again" in note for note in run.notes)


@pytest.mark.slow
def test_a_head_that_wanders_is_followed(fly):
    steps = np.random.default_rng(0).uniform(0, 0.003, 30)
    moves = np.zeros((30, 6))
    moves[:, 0] = np.abs((np.cumsum(steps) + 0.015) % 0.03 - 0.015)
    assert fly(fixed={"subject": {"head_trace": HeadTrace(0.8 * np.arange(30), moves)}}).passed


@pytest.mark.slow
def test_with_no_colours_the_report_says_what_is_unguarded(job, plan, run):
    plain = replace(job, face=replace(job.face, seen=replace(job.face.seen, photograph=None)))
    by_depth = rehearse_plan(plain, plan, TruthSpec().draw(job.scenario, 0))
    assert by_depth.passed
    assert any("by depth alone" in note and "brows" in note for note in by_depth.notes)
    assert not any("by depth alone" in note for note in run.notes)


def test_a_hold_on_raised_brows_does_not_end_when_the_colours_go_dark(job, plan, monkeypatch):
    read = ColourSensor.read
    monkeypatch.setattr(ColourSensor, "read", lambda *given: read(*given) * (given[-1] < 2.0))
    monkeypatch.setattr(SkinCheck, "_out_of_shape", lambda *_: None)  # as with brows that only slide
    monkeypatch.setattr(SkinCheck, "_reshaped", lambda *_: None)
    monkeypatch.setattr("twin.safety.supervisor.PATIENCE_WITH_SKIN", 3.0)
    raised = TruthSpec("typical", {"expression": [{"shape": "brows_up", "at": 1.3, "hold": 20.0}]})
    run = rehearse_plan(job, plan, raised.draw(job.scenario, 0))
    assert (run.findings.pulses.times < 1.6).all()
    assert "too dark" in run.log.stopped
