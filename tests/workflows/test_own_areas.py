"""A clinician's own areas and lesions, with their own energies and passes."""

from dataclasses import replace

import numpy as np
import pytest

from twin.assessment.findings import assess
from twin.face.face import build_face
from twin.face.skin.skin_map import Label
from twin.store.run.folder import read_run, write_run
from twin.truth.worlds import TruthSpec
from twin.workflows.rehearse import rehearse

CORNERS = [(-0.034, -0.006), (-0.016, -0.006), (-0.016, 0.012), (-0.034, 0.012)]
MOLE = (0.02, 0.006)


def on_forehead(job, *places):
    return job.face.regions["forehead"].chart.lift(np.array(places))


def with_mole(job):
    """The map, with a mark 5 mm across."""
    seen = job.face.seen
    marked = np.linalg.norm(seen.head.points - on_forehead(job, MOLE), axis=-1) < 0.0025
    return replace(seen, labels=np.where(marked, Label.MARK, seen.labels))


def rehearsed(job, seen, **areas):
    scenario = job.scenario.changed(treatment={"regions": list(areas)}, region=areas, head={"tracker": "model"})
    own = replace(job, scenario=scenario, face=build_face(job.face.surface, job.face.landmarks, scenario, seen))
    return rehearse(own, TruthSpec("typical").draw(scenario, 0))


@pytest.fixture(scope="module")
def own_run(job):
    patch = {"outline": on_forehead(job, *CORNERS).tolist(), "pulse_energy": 0.05, "passes": 2}
    spots = {"lesions": on_forehead(job, MOLE, (0.0, 0.0)).tolist(), "pulse_energy": 0.2}
    return rehearsed(job, with_mole(job), patch=patch, spots=spots)


def test_each_lesion_gets_one_centred_pulse_even_on_a_mark(own_run, job):
    assert own_run.passed, own_run.reasons
    on_lesions = np.char.startswith(own_run.findings.labels, "spots")
    misses = own_run.findings.pulses.spots[on_lesions] - on_forehead(job, MOLE, (0.0, 0.0))
    assert np.linalg.norm(misses, axis=1).max() < 0.001
    assert any("A lesion is a mark" in note for note in own_run.notes)


def test_energy_and_passes_differ_by_region(own_run):
    findings = own_run.findings
    on_patch = np.array(findings.labels) == "patch"
    assert findings.pulses.energies[on_patch] == pytest.approx(0.05, rel=0.07)
    assert findings.pulses.energies[~on_patch] == pytest.approx(0.2, rel=0.07)
    assert set(findings.passes[on_patch]) == {0, 1}
    assert set(findings.passes[~on_patch]) == {0}


def test_a_lesions_mark_stays_a_keep_out_for_any_other_pulse(own_run):
    mislabelled = tuple(replace(trigger, region="patch") for trigger in own_run.log.triggers)
    job = own_run.job
    findings = assess(replace(own_run.log, triggers=mislabelled), job.face, job.scenario, own_run.truth)
    assert [trespass.zone for trespass in findings.trespasses] == ["mark"]


def test_the_run_folder_keeps_the_areas(own_run, tmp_path):
    write_run(own_run, tmp_path)
    stored = read_run(tmp_path)
    assert list(stored.job.face.regions) == ["patch", "spots.1", "spots.2"]
    assert [region["name"] for region in stored.report["regions"]] == ["patch", "spots"]
    assert stored.job.face.is_lesion("spots.1")


def test_a_lesion_beside_an_eye_gets_no_pulse_and_fails_the_verdict(job):
    beside_an_eye = job.face.landmarks["eye_outer_left"] - 0.016 * job.face.scan_from_head[:3, 1]
    points = [on_forehead(job, MOLE)[0].tolist(), beside_an_eye.tolist()]
    run = rehearsed(job, job.face.seen, spots={"lesions": points})
    assert run.findings.labels == ("spots.1",)
    assert [reason.split(":")[0] for reason in run.reasons] == ["No pulse on lesion 2 of spots keeps its margins"]
