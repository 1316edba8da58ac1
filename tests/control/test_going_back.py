"""Going back for gaps, in the twin and judged on the truth."""

import numpy as np
import pytest

from tests.safety.guardless import refuse
from twin.planning.replanner import Replanner
from twin.settings.scenario import Scenario
from twin.truth.worlds import as_believed
from twin.workflows.prepare import prepare
from twin.workflows.rehearse import rehearse

MODEL = {"tracker": "model"}


@pytest.fixture(scope="module")
def undisturbed(fly_chin):
    return fly_chin(head=MODEL)


def returns(run):
    return [event for event in run.events if event.kind == "going_back"]


def coverage(run):
    return run.findings.regions[0].coverage


def test_an_undisturbed_run_ends_as_its_plan_does(undisturbed):
    plan = undisturbed.plan
    ready = next(event.t for event in undisturbed.events if event.kind == "ready")
    assert [trigger.shot for trigger in undisturbed.log.triggers] == list(range(len(plan.shots)))
    assert undisturbed.findings.duration < ready + plan.duration + 0.2


def test_shots_that_were_refused_are_made_up_for_once(fly_chin, undisturbed, monkeypatch):
    planned = len(undisturbed.plan.shots)
    refuse(monkeypatch, {3, 9})
    run = fly_chin(head=MODEL)
    assert run.passed and len(returns(run)) == 2
    assert len(run.findings.pulses) == planned
    assert {trigger.shot for trigger in run.log.triggers[-2:]} == {planned + 3, planned + 9}
    assert coverage(run) > coverage(undisturbed) - 0.01


@pytest.mark.slow
def test_it_gives_up_where_every_pulse_is_refused(fly_chin, monkeypatch):
    refuse(monkeypatch, range(10, 1000))
    run = fly_chin(head=MODEL)
    assert (len(returns(run)), len(run.findings.pulses), run.log.stopped) == (3, 10, None)


@pytest.mark.slow
def test_a_pass_is_finished_before_the_next_begins(monkeypatch):
    job = prepare(Scenario().changed(head=MODEL, treatment={"regions": ["chin"], "passes": 2}))
    refuse(monkeypatch, {5})
    run = rehearse(job, as_believed(job.scenario))
    planned = len(run.plan.shots)
    first_pass = sum(shot.pass_index == 0 for shot in run.plan.shots)
    order = [*range(5), *range(6, first_pass), planned + 5, *range(first_pass, planned)]
    assert run.passed and [trigger.shot for trigger in run.log.triggers] == order


@pytest.mark.slow
def test_the_gap_of_an_unseen_flinch_is_filled_unless_the_overlap_forbids_it(fly_chin, undisturbed, monkeypatch):
    leaves = float(undisturbed.findings.pulses.times[10])
    head = MODEL | {"motion": "jerk", "jerk_at": leaves - 0.038, "jerk_speed": 0.3, "jerk_angle": np.radians(5)}
    roomy = {"max_overlap": 0.3}
    seed, run = next(
        (seed, run) for seed in range(8) if returns(run := fly_chin(head=head, seed=seed, treatment=roomy))
    )
    (dose,) = run.findings.regions
    tight = fly_chin(head=head, seed=seed, treatment={"max_overlap": 0.1})
    monkeypatch.setattr(Replanner, "next_visit", lambda *_: None)
    left = fly_chin(head=head, seed=seed, treatment=roomy)
    assert coverage(run) > coverage(left) + 0.008
    assert dose.most_pulses <= 3 and dose.pass_overlap <= 0.3
    assert len(tight.findings.pulses) == len(left.findings.pulses)
