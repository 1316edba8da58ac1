from dataclasses import replace

import numpy as np
import pytest
import trimesh
from scipy import stats

from twin.assessment.findings import assess
from twin.assessment.intervals import mean_of, share_of
from twin.assessment.run import Run
from twin.face.face import build_face
from twin.geometry.frames import pose
from twin.geometry.surface import Surface


def test_the_figures_do_not_depend_on_how_finely_the_scan_is_meshed(run):
    face, scenario = run.job.face, run.job.scenario
    surface = face.surface
    vertices, faces, carried = trimesh.remesh.subdivide(
        surface.vertices, surface.faces, vertex_attributes={"colours": surface.colours.astype(float)}
    )
    finer = build_face(Surface(vertices, faces, carried["colours"].astype(np.uint8)), face.landmarks, scenario)
    # So few vertices blur the brows, which is not what is tested here.
    coarser = build_face(surface.coarsened(6000), face.landmarks, scenario, face.seen)
    (usual,) = run.findings.regions
    for other in (finer, coarser):
        (dose,) = assess(run.log, other, scenario, run.truth).regions
        for name in ("coverage", "overlap", "uniformity", "spill"):
            assert getattr(dose, name) == pytest.approx(getattr(usual, name), abs=0.01), name
        assert (dose.mean_fluence, dose.area) == pytest.approx((usual.mean_fluence, usual.area), rel=0.02)


def test_what_lands_inside_and_what_spills_add_up_to_the_energy_fired(run):
    (dose,), fired = run.findings.regions, run.log.energies.sum()
    assert dose.mean_fluence * dose.area + dose.spill * fired == pytest.approx(fired, rel=0.01)


def judged_with(run, **changes):
    return Run.judged("rehearsal", run.job, run.base_from_scan, run.plan, replace(run.log, **changes), run.truth)


def test_pulses_on_a_head_that_lay_elsewhere_are_found_on_its_eyes(run):
    heads = run.log.pulses.heads @ pose((0, 0.03, 0))
    wrong = judged_with(run, pulses=replace(run.log.pulses, heads=heads))
    assert 0 < wrong.findings.eye_shots < len(wrong.findings.trespasses)
    assert "keep-out eye_" in wrong.reasons[0]


def test_skin_over_the_temperature_limit_fails(run):
    hot = judged_with(run, energies=run.log.energies * 40)
    assert any("above 43 °C" in reason and "laser.pulse_energy" in reason for reason in hot.reasons)


def test_intervals_are_scipys():
    values = np.random.default_rng(0).normal(size=9)
    assert mean_of(values)[1:] == pytest.approx(tuple(stats.ttest_1samp(values, 0).confidence_interval()))
    for some in (0, 3, 20):
        assert share_of(np.arange(20) < some)[1:] == pytest.approx(tuple(stats.binomtest(some, 20).proportion_ci()))
