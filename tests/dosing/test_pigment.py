"""Skin that is darker than the rest of the face, and a skin type that nobody stated."""

from dataclasses import replace

import numpy as np
import pytest

from twin.assessment.dose import region_dose
from twin.dosing.deposit import deposit
from twin.dosing.fluence import Pulses, landings
from twin.dosing.ledger import FIRING_DOUBT, Ledger
from twin.dosing.limits import largest_dose, refusal, with_dark_skin_spared
from twin.dosing.pigment import gains
from twin.dosing.response import response_of
from twin.face.face import build_face
from twin.face.generated import generate_head
from twin.face.scan.photograph import Photograph
from twin.face.skin.darkness import CHANNELS
from twin.face.skin.skin_map import Label
from twin.geometry.frames import poses_along
from twin.settings.scenario import FaceSettings, Scenario
from twin.store.inputs.scenario_file import read_scenario, write_scenario
from twin.store.inputs.subjects import subject_of
from twin.truth.worlds import TruthSpec
from twin.workflows.prepare import prepare
from twin.workflows.rehearse import rehearse

STRONG = 2.5  # J, which plain skin of type III bears
OUT = np.array([0.0, 0.0, 1.0])


def on_forehead(job, x):
    return job.face.surface.cast(np.array([[x, 0.05, 0.1]]), -OUT)[0][0]


def darkened(job, centre, shade):
    """The map, with its colours times `shade(metres from the centre)`. It still calls all of that skin."""
    seen = job.face.seen
    factors = shade(np.linalg.norm(seen.head.points - centre, axis=2))
    colours = np.rint(seen.photograph.colours * factors[..., None]).astype(np.uint8)
    return replace(seen, photograph=Photograph(seen.head, colours))


SHADES = {
    "a 2 mm mole": lambda apart: np.where(apart < 0.001, 0.5, 1),
    "a soft patch": lambda apart: 1 - 0.4 * np.exp(-((apart / 0.01) ** 2)),
}


def square_on(point):
    return poses_along(point, -OUT, np.array([0.0, -1.0, 0.0]))


def heat_of_one_pulse(face, scenario, point):
    pulses = Pulses(np.zeros(1), np.full(1, STRONG), square_on(point + 0.03 * OUT)[None], point[None])
    landed = landings(pulses, scenario.laser, face.shielded)
    return region_dose(face.regions["forehead"], face, scenario, pulses, np.zeros(1), np.ones(1, bool), landed).heat


@pytest.mark.parametrize("shade", SHADES.values(), ids=SHADES)
def test_plan_gate_and_verdict_all_go_by_the_darkness_of_what_the_map_calls_skin(job, shade):
    scenario = job.scenario.changed(laser={"pulse_energy": STRONG})
    dark, plain = on_forehead(job, 0.02), on_forehead(job, -0.02)
    seen = darkened(job, dark, shade)
    assert seen.at(dark[None]) == Label.SKIN
    unspared = replace(job.face, seen=seen)
    gate = Ledger(scenario, FIRING_DOUBT, unspared)
    assert (gate.overheats(0, square_on(dark)), gate.overheats(0, square_on(plain))) == (True, False)
    assert [heat_of_one_pulse(unspared, scenario, at).peaks.max() > 43 for at in (dark, plain)] == [True, False]
    face = build_face(job.face.surface, job.face.landmarks, scenario, with_dark_skin_spared(seen, scenario))
    assert face.room(dark[None]) < 0 < face.room(plain[None])
    assert "too_dark" in face.left_out["forehead"]
    assert not with_dark_skin_spared(seen, job.scenario).too_dark.any()


def test_an_allowed_mark_is_still_kept_out_if_it_would_burn(job):
    mole = on_forehead(job, 0.02)
    seen = darkened(job, mole, lambda apart: np.where(apart < 0.003, 0.5, 1))
    seen = replace(seen, labels=np.where(seen.darkness[0] > 1, Label.MARK, seen.labels))

    def room(joules):
        scenario = job.scenario.changed(laser={"pulse_energy": joules}, treatment={"allow": ["mark"]})
        spared = with_dark_skin_spared(seen, scenario)
        return build_face(job.face.surface, job.face.landmarks, scenario, spared).room(mole[None])

    assert room(STRONG) < 0 < room(0.1)


def test_a_lesion_whose_colour_is_not_known_is_taken_at_its_worst(job):
    point = on_forehead(job, 0.02)
    lesion = {"lesions": [point.tolist()], "pulse_energy": STRONG}
    scenario = job.scenario.changed(treatment={"regions": ["spot"]}, region={"spot": lesion})

    def overheats(seen):
        face = build_face(job.face.surface, job.face.landmarks, scenario, seen)
        return Ledger(scenario, 0.0, face).overheats(0, square_on(point), region=next(iter(face.regions)))

    assert overheats(replace(job.face.seen, photograph=None))
    assert not overheats(job.face.seen)


@pytest.mark.slow
@pytest.mark.parametrize("wavelength", [532e-9, 755e-9, 1064e-9])
@pytest.mark.parametrize(("own", "ratio"), [(1, 2.5), (1, 14), (3, 1.6), (3, 4.3), (5, 1.5)])
def test_a_gain_is_about_what_the_transport_of_light_gives_for_a_broad_patch_or_more(wavelength, own, ratio):
    scenario = Scenario().changed(laser={"wavelength": wavelength}, treatment={"skin_type": own})
    melanin = {1: 0.02, 3: 0.1, 5: 0.28}[own]
    skin, patch = (np.array([deposit(at, melanin * times).reflectance for at in CHANNELS]) for times in (1, ratio))
    plain, darker = response_of(scenario), response_of(scenario, ratio)
    assert gains(np.log(skin / patch), scenario) > 0.9 * max(darker.flash / plain.flash, darker.warmth / plain.warmth)


@pytest.mark.slow
def test_a_pulse_that_would_burn_a_real_scans_mole_is_refused_and_the_advised_one_passes(shared):
    scan = shared / "data/skin/perry_smith_fringe.obj"
    face = {"scan": str(scan), "landmarks": str(scan.with_suffix(".landmarks.json"))}

    def run(joules):
        mole = {"lesions": [(0.03955, 0.04358, 0.09825)], "pulse_energy": joules}
        treatment = {"regions": ["mole"], "skin_type": 3}
        job = prepare(Scenario().changed(face=face, treatment=treatment, region={"mole": mole}))
        return rehearse(job, TruthSpec("typical").draw(job.scenario, 0))

    (reason,) = run(2.9).reasons
    assert "so dark" in reason
    assert run(float(reason.split("region.mole.pulse_energy to ")[1].split()[0])).passed


def test_with_no_skin_type_heat_is_judged_for_the_darkest_and_the_type_is_asked_for(tmp_path):
    unstated = Scenario().changed(laser={"pulse_energy": 2.0})
    assert largest_dose(unstated) == largest_dose(unstated.changed(treatment={"skin_type": 6}))
    assert "treatment.skin_type" in refusal(unstated)
    assert refusal(unstated.changed(treatment={"skin_type": 3})) is None
    write_scenario(unstated, tmp_path / "scenario.toml")
    assert read_scenario(tmp_path / "scenario.toml").treatment.skin_type is None


def test_a_generated_head_knows_its_type_unless_another_is_stated():
    subjects = [subject_of(FaceSettings(seed=seed, plain=True)) for seed in range(8)]
    types = [subject.marked_up(Scenario()).judged_skin_type for subject in subjects]
    palest_first = np.argsort([-generate_head(seed, plain=True).colours[:, 0].mean() for seed in range(8)])
    assert types[0] == 3
    assert types[palest_first[0]] < 3 < types[palest_first[-1]]
    assert subjects[0].marked_up(Scenario().changed(treatment={"skin_type": 5})).judged_skin_type == 5
