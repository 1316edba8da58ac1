"""A cell's stricter limit holds for a run that was rehearsed without it: by a refusal, or in the pulses that leave."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from twin.deploy.admission import admit
from twin.errors import InputError
from twin.planning.planner import schedule
from twin.robot.placement import lying
from twin.settings.cell import Cell
from twin.settings.safety import SafetySettings
from twin.store.run.folder import read_run
from twin.workflows.rehearse import rehearse_again

pytestmark = pytest.mark.slow

SPOT_RADIUS = 0.005


@pytest.fixture(scope="module")
def folder(rehearsed):
    return rehearsed("perry_smith")


@pytest.fixture(scope="module")
def stored(folder):
    return read_run(folder)


@pytest.fixture(scope="module")
def rehearsed_spots(folder):
    return np.loadtxt(folder / "shots.csv", delimiter=",", skiprows=1, usecols=(8, 9, 10))


@pytest.fixture(scope="module")
def deployed(stored, folder):
    """deployed(**tables): the second rehearsal, which must pass before `twin deploy` moves."""

    def run(**tables):
        job = admit(stored, folder, Cell(**tables), live=True)
        plan = schedule(stored.legs, job.face, job.scenario, lying(job.scenario, job.face.scan_from_head))
        return rehearse_again(job, plan)

    return run


def gaps(spots, distance):
    return distance(spots) - SPOT_RADIUS


def test_every_safety_limit_has_a_test_here():
    tested = {"eye_margin", "margin", "head_speed", "least_clearance", "max_pulses", "max_temperature"}
    assert set(SafetySettings.model_fields) == tested | {"averaging_time"}


@pytest.mark.parametrize(("key", "zones"), [("eye_margin", "to_eyes"), ("margin", "to_others")])
def test_a_margin_that_the_planned_light_would_enter_is_refused_by_name(stored, folder, rehearsed_spots, key, zones):
    nearest = float(gaps(rehearsed_spots, getattr(stored.job.face.skin, zones)).min())
    with pytest.raises(InputError, match=rf"safety\.{key} is"):
        admit(stored, folder, Cell(safety={key: nearest + 0.001}), live=True)


def test_a_wider_margin_that_the_light_keeps_anyway_is_admitted(stored, folder, rehearsed_spots):
    wider = float(gaps(rehearsed_spots, stored.job.face.skin.to_eyes).min()) - 0.0015
    assert wider > stored.job.face.eye_margin
    assert admit(stored, folder, Cell(safety={"eye_margin": wider}), live=True).scenario.safety.eye_margin == wider


def test_a_faster_head_keeps_the_pulses_farther_from_the_eyes(deployed, stored, rehearsed_spots):
    world = stored.report["truth"]
    least = 0.4 * (world["camera"]["latency"] + world["laser"]["delay"])  # a flinch between a frame and the pulse
    assert gaps(rehearsed_spots, stored.job.face.skin.to_eyes).min() < least
    assert gaps(deployed(safety={"head_speed": 0.4}).findings.pulses.spots, stored.job.face.skin.to_eyes).min() > least


def test_more_clearance_than_the_plan_has_fails_it(deployed):
    assert "30 mm must stay clear" in deployed(safety={"least_clearance": 0.03}).reasons[0]


def test_one_pulse_for_each_patch_of_skin_leaves_no_two_spots_overlapping(deployed, rehearsed_spots):
    def nearest(spots):
        return (cdist(spots, spots) + np.eye(len(spots))).min()

    run = deployed(safety={"max_pulses": 1})
    assert nearest(rehearsed_spots) < 0.009 < nearest(run.findings.pulses.spots)
    assert not run.passed


def test_a_lower_temperature_over_a_shorter_time_refuses_a_dose_that_neither_does_alone(stored, folder):
    stored = replace(stored, job=replace(stored.job, scenario=stored.job.scenario.changed(treatment={"skin_type": 3})))
    for limit in ({"max_temperature": 35.0}, {"averaging_time": 0.01}):
        admit(stored, folder, Cell(safety=limit), live=True)
    with pytest.raises(InputError, match=r"safety\.max_temperature of 35"):
        admit(stored, folder, Cell(safety={"max_temperature": 35.0, "averaging_time": 0.01}), live=True)


def test_a_lower_speed_slows_the_tool(deployed, stored):
    run = deployed(tool={"max_speed": 0.12})
    assert run.passed and run.findings.tool_speed <= 0.12 < stored.report["tool_speed"]


def test_a_steeper_beam_than_the_cell_allows_is_never_fired(deployed, stored):
    allowed = stored.report["incidence"] - 0.05
    assert 0 < deployed(tool={"max_incidence": allowed}).findings.incidence <= allowed + 0.01
