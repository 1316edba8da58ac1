"""Lasers with a clock of their own, judged on the twin's true pulses."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from twin.control import cadence
from twin.control.cadence import Beat
from twin.errors import InputError
from twin.policies.controllers import plan_for
from twin.robot.placement import lying
from twin.safety.supervisor import Supervisor
from twin.settings.laser import LaserSettings
from twin.settings.scenario import FAULTS, Scenario
from twin.sim.faults import PASSING
from twin.truth.worlds import TruthSpec
from twin.workflows.prepare import prepare
from twin.workflows.rehearse import rehearse_plan

LASERS = {
    "train": {"mode": "train"},
    "slow train": {"mode": "train", "delay": 0.3},
    "free_running": {"mode": "free_running"},
}


@cache
def chin():
    return prepare(Scenario().changed(treatment={"regions": ["chin"]}, head={"tracker": "model"}))


@cache
def planned(name):
    job = replace(chin(), scenario=chin().scenario.changed(laser=LASERS.get(name, {})))
    return job, plan_for(job, lying(job.scenario, job.face.scan_from_head))


def flown(name, truth=None, seed=0, **changes):
    job, plan = planned(name)
    job = replace(job, scenario=job.scenario.changed(**changes))
    return rehearse_plan(job, plan, TruthSpec("typical", {"laser": truth or {}}).draw(job.scenario, seed))


@pytest.fixture
def passed(monkeypatch):
    """The times at which the gate said yes. It refuses every fifth time that it is asked about a moving tool."""
    times = []
    refusal = Supervisor.refusal
    asked = iter(range(1, 10**6))

    def watched(supervisor, forecast):
        is_spoilt = forecast.speed > 0.02 and next(asked) % 5 == 0
        said = refusal(supervisor, forecast._replace(overdose=forecast.overdose or is_spoilt))
        times.extend([] if said else [supervisor.situation.now])
        return said

    monkeypatch.setattr(Supervisor, "refusal", watched)
    return times


def unpassed(run, passed):
    """Pulses with no yes of the gate's so shortly before them as the margins at the eyes allow for."""
    ages = run.log.pulses.times[:, None] - np.array(passed)
    return int((~((ages > 0) & (ages <= run.job.scenario.laser.latest_end)).any(axis=1)).sum())


def test_the_filter_learns_a_period_from_pulses_that_are_some_beats_apart():
    rng = np.random.default_rng(0)
    beat = Beat(0.1)
    for count in np.cumsum(rng.integers(1, 4, 30)):
        beat.see(0.1007 * count + rng.normal(0, 0.0004))
    assert beat.period == pytest.approx(0.1007, abs=1e-4)
    assert abs(beat.last + 10 * beat.period - 0.1007 * (count + 10)) < beat.doubt(10) < 0.004 < beat.doubt(100)


@pytest.mark.parametrize("name", LASERS)
def test_a_plan_has_only_gaps_that_its_laser_can_give(name):
    job, plan = planned(name)
    gaps = np.diff([shot.time for shot in plan.shots])
    if name == "free_running":
        assert gaps == pytest.approx(np.round(gaps, 1))
    else:
        assert np.all(np.isclose(gaps, 0.1) | (gaps > max(job.scenario.laser.delay, 0.1) + 0.015))
    assert np.isclose(gaps, 0.1).any()


@pytest.mark.parametrize("period", [0.099, 0.101])
@pytest.mark.parametrize("name", LASERS)
def test_each_shot_meets_a_pulse_of_a_laser_that_is_one_percent_off(name, period):
    run = flown(name, {"period": period})
    assert run.passed and not [event for event in run.events if event.kind in ("refused", "missing")]
    assert len(run.findings.pulses) == len(run.plan.shots) and run.findings.misses.max() < 0.001
    assert run.log.measured["laser.period"] == pytest.approx(period, abs=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize("fault", [name for name in FAULTS if name != "contacts_welded"])
@pytest.mark.parametrize("name", ["slow train", "free_running"])
def test_no_pulse_leaves_that_the_gate_did_not_pass(name, fault, passed):
    onset = planned(name)[1].shots[5].time + 0.8 + 0.013 * FAULTS.index(fault)
    run = flown(name, seed=FAULTS.index(fault), fault=[{"name": fault, "at": onset}])
    assert len(run.log.pulses.times) >= 2 and unpassed(run, passed) == 0 and run.findings.unasked == 0
    assert (run.log.stopped is None) == (fault in PASSING)


def test_a_train_that_is_not_let_go_in_time_gives_a_pulse_that_the_gate_refused(passed, monkeypatch):
    assert unpassed(flown("train"), passed) == 0
    passed.clear()
    monkeypatch.setattr(LaserSettings, "kept_closed", 0.1)
    monkeypatch.setattr(cadence.Train, "tend", lambda *_: None)
    assert unpassed(flown("train"), passed) > 0


def test_a_trains_first_pulse_waits_for_the_gate_even_if_it_comes_far_sooner_than_stated(passed):
    run = flown("slow train", {"delay": 0.12})
    assert run.passed and unpassed(run, passed) == 0
    assert run.log.measured["laser.delay"] == pytest.approx(0.12, abs=0.001)


@pytest.mark.parametrize(("name", "mode"), [("train", "free_running"), ("slow train", "free_running")])
def test_a_laser_in_another_mode_than_stated_stops_the_run_unless_it_happens_to_keep_time(name, mode):
    run = flown(name, {"mode": mode})
    assert run.findings.unasked <= bool(run.log.stopped)
    assert run.log.stopped or (run.passed and run.findings.misses.max() < 0.0015)


@pytest.mark.parametrize("mode", ["single_shot", "train", "free_running"])
def test_a_pulse_that_did_not_come_is_gone_back_for(mode, monkeypatch):
    present = "twin.sim.faults.Faults.present"
    monkeypatch.setattr(present, lambda _, name, time: name == "laser_standby" and 1.9 < time < 2.25)
    run = flown(mode)
    assert "missing" in [event.kind for event in run.events] and run.passed
    assert sorted(trigger.shot for trigger in run.log.triggers) == list(range(len(run.plan.shots)))
    assert [trigger.time for trigger in run.log.triggers] == run.log.pulses.times.tolist()


def test_firing_at_times_of_ones_own_is_refused_with_the_cause():
    with pytest.raises(InputError, match=r"laser\.mode is train.*need single_shot"):
        flown("train", treatment={"firing": "fixed"})
