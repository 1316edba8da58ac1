"""What a measurement of the skin may do to the gate, and what it may not."""

import numpy as np
import pytest

from twin.dosing.fluence import Pulses, expose
from twin.dosing.ledger import FIRING_DOUBT, Ledger
from twin.dosing.response import response_of
from twin.geometry.frames import poses_along
from twin.log import Trigger
from twin.perception.heat.estimate import Absorption
from twin.safety.skin_heat import SkinHeat
from twin.settings.scenario import Scenario
from twin.truth.heat import TrueHeat
from twin.truth.thermal import SkinTruth
from twin.workflows.prepare import prepare

LATE = np.array(0.0), np.array(10.0)


@pytest.fixture(scope="module")
def job():
    tables = {"laser": {"pulse_energy": 0.6}, "thermal": {"enabled": True}}
    return prepare(Scenario().changed(**tables, treatment={"regions": ["chin"], "skin_type": 3}))


def let_through(job, ratio=None, seconds=12, gain=1.0, age=0.0, scatter=0.0):
    """The pulses that the gate allows when they are asked for at the full rate, on skin that was measured so."""
    face = job.face
    ledger = Ledger(job.scenario, FIRING_DOUBT, face)
    heat = SkinHeat(job.scenario, face, ledger)
    skin = face.regions["chin"].skin(face.surface, 0.001)
    apart = np.linalg.norm(skin.points - skin.points.mean(axis=0), axis=1)
    places = np.flatnonzero(apart <= apart.min() + scatter)
    at_spots = poses_along(skin.points, -skin.normals, face.chinwards)
    rng = np.random.default_rng(0)
    triggers = []
    for now in np.arange(0, seconds, 0.104):
        heat.follow(triggers, ledger.poses, now)
        if ratio:
            heat.see(Absorption(now - age, ratio, 1.3 * ratio, np.full(len(heat.samples.areas), gain)))
        at_spot = at_spots[rng.choice(places)]
        if not heat.overheats(now, at_spot, region="chin"):
            ledger.add(now, at_spot, 0, "chin")
            triggers.append(Trigger(now, np.zeros(6), np.eye(4), at_spot[:3, 3], "chin", 0))
    poses = ledger.poses.copy()
    poses[:, :3, 3] -= 0.03 * poses[:, :3, 2]
    return Pulses(ledger.times, np.full(len(poses), 0.6), poses, ledger.poses[:, :3, 3])


def test_a_measurement_is_laxer_only_while_it_is_confirmed_and_where_it_was_seen(job):
    unmeasured = len(let_through(job))
    assert len(let_through(job, 0.4)) > 1.4 * unmeasured
    assert len(let_through(job, 0.4, age=3.5)) == pytest.approx(unmeasured, abs=1)
    assert len(let_through(job, 0.4, gain=np.nan)) == pytest.approx(unmeasured, abs=1)
    assert len(let_through(job, 0.13)) == len(let_through(job, 0.3))  # as through a misted window


def test_a_measurement_is_stricter_even_once_the_camera_is_lost(job):
    unmeasured = len(let_through(job))
    assert len(let_through(job, 2.5, age=100)) < 0.7 * unmeasured
    assert len(let_through(job, 1.0, gain=1.6)) < 0.7 * unmeasured


@pytest.mark.parametrize("ratio", [0.4, 1.0, 2.8])
def test_what_the_gate_lets_through_keeps_the_limit_on_the_darkest_skin_that_was_allowed_for(job, ratio):
    face, scenario = job.face, job.scenario
    darker = response_of(scenario, 1.3 * ratio).momentary(*LATE) / response_of(scenario, ratio).momentary(*LATE)
    pulses = let_through(job, ratio, seconds=40, scatter=0.007, gain=darker / 1.08)  # the camera reads low
    skin = face.regions["chin"].skin(face.surface, 0.0005)
    warming = TrueHeat(scenario, face, SkinTruth(melanin_ratio=1.3 * ratio)).warming(skin, pulses)
    heat = warming.heat(expose(skin, pulses, scenario.laser, face.shielded))
    assert 42 < heat.peaks.max() <= 43 and not heat.burns


def test_a_pulse_that_never_left_is_taken_out_of_the_estimate(job):
    ledger = Ledger(job.scenario, FIRING_DOUBT, job.face)
    heat = SkinHeat(job.scenario, job.face, ledger)
    at_spot = poses_along(heat.samples.points[:1], -heat.samples.normals[:1], job.face.chinwards)
    heat.follow([Trigger(0.0, np.zeros(6), np.eye(4), at_spot[0, :3, 3], "chin", 0)], at_spot, 0.0)
    assert heat.temperatures(0.2).max() > 35
    heat.follow([], at_spot[:0], 0.02)
    assert heat.temperatures(0.2) == pytest.approx(34)
