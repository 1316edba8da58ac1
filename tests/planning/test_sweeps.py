from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from twin.assessment.dose import region_dose
from twin.dosing.fluence import landings
from twin.dosing.limits import MELANIN_MARGIN
from twin.planning.plan import Infeasible
from twin.planning.planner import plan_treatment, schedule
from twin.robot.placement import lying
from twin.settings.scenario import Scenario
from twin.store.run.folder import read_run, write_run
from twin.truth.heat import TrueHeat
from twin.truth.thermal import SkinTruth
from twin.truth.worlds import TruthSpec
from twin.workflows.prepare import prepare
from twin.workflows.rehearse import rehearse_plan


@pytest.fixture(scope="module")
def chin():
    treatment = {"regions": ["chin"], "skin_type": 4, "passes": 2}
    return prepare(Scenario().changed(laser={"pulse_energy": 1.6}, treatment=treatment, head={"tracker": "off"}))


def planned(job, **changes):
    scenario = job.scenario.changed(**changes)
    return plan_treatment(job.skill, job.face, scenario, lying(scenario, job.face.scan_from_head))


@pytest.fixture(scope="module")
def swept(chin):
    return rehearse_plan(chin, planned(chin), TruthSpec("ideal").draw(chin.scenario, 0))


def test_moving_on_fires_the_same_shots_sooner_and_keeps_the_passes_in_order(chin, swept):
    waiting = planned(chin, treatment={"while_cooling": "wait"})
    shots = [Counter((shot.pass_index, *shot.target) for shot in plan.shots) for plan in (swept.plan, waiting)]
    assert shots[0] == shots[1]
    assert swept.plan.duration < 0.75 * waiting.duration
    assert (np.diff([shot.pass_index for shot in swept.plan.shots]) >= 0).all()


def test_the_gate_refuses_no_planned_shot_and_the_darkest_skin_keeps_the_limits(chin, swept):
    pulses = swept.findings.pulses
    assert swept.passed and len(pulses) == len(swept.plan.shots)
    assert not [event for event in swept.events if event.kind == "refused"]
    passes = np.array([shot.pass_index for shot in swept.plan.shots])
    landed = landings(pulses, chin.scenario.laser, chin.face.shielded)
    everything = np.ones(len(pulses), bool)
    darkest = region_dose(
        chin.face.regions["chin"],
        chin.face,
        chin.scenario,
        pulses,
        passes,
        everything,
        landed,
        TrueHeat(chin.scenario, chin.face, SkinTruth(melanin_ratio=MELANIN_MARGIN)),
    ).heat
    assert swept.findings.peak_temperature + 0.7 < darkest.peaks.max() <= 43
    assert darkest.damage < 0.53


def test_stored_sweeps_are_timed_again_as_they_were(swept, tmp_path):
    write_run(swept, tmp_path)
    stored = read_run(tmp_path)
    again = schedule(stored.legs, stored.job.face, stored.job.scenario, swept.base_from_scan)
    assert [shot.time for shot in again.shots] == pytest.approx([shot.time for shot in swept.plan.shots])


def test_where_heat_does_not_set_the_pace_the_choice_changes_nothing(chin):
    plans = [
        planned(chin, laser={"pulse_energy": 0.1}, treatment={"while_cooling": way}) for way in ("move_on", "wait")
    ]
    assert np.array_equal(plans[0].joints, plans[1].joints)


@pytest.mark.parametrize("length", [0.01, 0.1])
def test_the_spot_all_but_stands_still_while_a_long_pulse_lasts(chin, length):
    plan = planned(chin, laser={"pulse_energy": 0.1, "pulse_length": length}, treatment={"passes": 1})
    spots = plan.poses[:, :3, 3] + 0.03 * plan.poses[:, :3, 2]
    travelled = np.r_[0, np.cumsum(np.linalg.norm(np.diff(spots, axis=0), axis=1))]
    times = np.array([shot.time for shot in plan.shots])
    begins, ends = np.interp([times, times + length], plan.dt * np.arange(len(spots)), travelled)
    assert (ends - begins).max() < 0.0006


@pytest.mark.parametrize("firing", ["planned", "fixed"])
def test_a_pulse_that_would_burn_is_refused_however_it_is_fired(chin, swept, firing):
    green = chin.scenario.changed(laser={"wavelength": 532e-9}, treatment={"firing": firing})
    with pytest.raises(Infeasible, match="could burn"):
        planned(replace(chin, scenario=green))
    with pytest.raises(Infeasible, match="could burn"):
        schedule(swept.plan.legs, chin.face, green, swept.base_from_scan)
