from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from twin.assessment.findings import assess
from twin.assessment.trials import Trials, patches_hit
from twin.assessment.unknowns import figures_of
from twin.log import Log
from twin.settings.scenario import Scenario
from twin.truth.worlds import TruthSpec

SCENARIO = Scenario()


def trials(count, fails=lambda row: False, aim=lambda row: 0.0004, harms=()):
    """Made-up outcomes in really drawn worlds."""
    rows = []
    for seed in range(count):
        row = {"seed": seed, **figures_of(TruthSpec("hard").draw(SCENARIO, seed))}
        failed = fails(row) or seed in harms
        row["verdict"] = "fail" if failed else "pass"
        row["reason"] = f"Only {seed} % was covered." * failed
        row["harm"] = "A pulse reached the lips." * (seed in harms)
        row["aim_error_95"] = aim(row)
        rows.append(row)
    return Trials(rows, SCENARIO)


def test_nine_in_ten_must_pass():
    enough = trials(20, fails=lambda row: row["seed"] < 2)
    assert enough.reasons == () and enough.shown["seed"] == 2
    too_few = trials(20, fails=lambda row: 4 < row["seed"] < 8)
    assert too_few.reasons[0].startswith("Only 17 of the 20 trials pass") and too_few.shown["seed"] == 5


def test_one_harm_in_a_hundred_fails_and_is_the_trial_shown():
    found = trials(100, fails=lambda row: row["seed"] == 3, harms=[61])
    assert found.reasons == ("1 of the 100 trials did harm. With seed 61: A pulse reached the lips.",)
    assert found.shown["seed"] == 61


def test_the_unknown_that_makes_trials_fail_is_named():
    found = trials(60, fails=lambda row: row["camera.latency"] > 0.055)
    assert found.advice.startswith("camera.latency matters most for whether a trial fails")
    assert [influence.is_clear for influence in found.influences[:2]] == [True, False]


def test_an_unknown_that_harms_the_aim_on_either_side_of_its_belief_is_named():
    rng = np.random.default_rng(0)
    found = trials(60, aim=lambda row: 0.16 * abs(row["laser.delay"] - 0.01) + rng.uniform(0, 3e-4))
    assert found.advice.startswith("laser.delay matters most for the error of aim")
    columns = [[abs(row["laser.delay"] - 0.01), row["aim_error_95"]] for row in found.rows]
    assert found.influences[0].correlation == pytest.approx(stats.spearmanr(columns).statistic)


def test_chance_is_not_passed_off_as_a_cause():
    rng = np.random.default_rng(0)
    assert sum("No unknown stands out" in trials(30, aim=lambda row: rng.random()).advice for _ in range(20)) >= 18
    assert "cannot tell" in trials(2).advice


def test_the_chance_of_a_miss_counts_the_trials_that_left_each_patch_bare(run):
    face = run.job.face
    scenario = run.job.scenario
    nothing = assess(Log(), face, scenario)
    pulses = run.findings.pulses
    again = np.tile(np.arange(len(pulses)), 3)
    thrice = replace(run.findings, pulses=pulses.only(again), passes=run.findings.passes[again])
    rows = [{"patches": patches_hit(one, face, scenario)} for one in (run.findings, run.findings, nothing, thrice)]
    chances = Trials(rows, scenario).chances(face.regions["forehead"])
    covered = run.findings.regions[0].coverage
    assert np.nanmin(chances.missed) == 0.25
    assert np.nanmean(chances.missed) == pytest.approx(0.25 + 0.75 * (1 - covered), abs=0.006)
    assert np.nanmean(chances.thrice) == pytest.approx(0.25 * covered, abs=0.01)
