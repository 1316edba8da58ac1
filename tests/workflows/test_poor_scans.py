"""Scans as scanners leave them, made from a generated head."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh

from twin.face.face import build_face
from twin.geometry.frames import unit
from twin.geometry.surface import Surface
from twin.truth.worlds import TruthSpec
from twin.workflows.rehearse import rehearse


def coarse(surface, face, rng):
    return surface.coarsened(3000)


def noisy(surface, face, rng):
    return replace(surface, vertices=surface.vertices + rng.normal(0, 0.0003, surface.vertices.shape))


def open_and_holed(surface, face, rng):
    x, y, z = surface.vertices[surface.faces].mean(axis=1).T
    return surface.part(
        surface.faces[(z > -0.04) & (y < 0.085) & (y > -0.125) & (np.hypot(x - 0.015, y - 0.05) > 0.006)]
    )


def hairy_with_fragments(surface, face, rng):
    hair = np.clip((surface.vertices[:, 1:2] - 0.071) / 0.006, 0, 1) * rng.normal(
        0.015, 0.002, (len(surface.vertices), 1)
    )
    hairy = Surface(surface.vertices + hair * unit(surface.vertices - face.centre), surface.faces)
    for at in ((0.02, 0.05, 0.045), (0.1, -0.05, 0.0)):
        speck = trimesh.creation.icosphere(1, 0.003)
        hairy = hairy.joined(Surface(speck.vertices + at, speck.faces))
    cleaned, dropped = hairy.without_fragments(face.landmarks.points)
    assert dropped == 2
    return cleaned


@pytest.mark.slow
@pytest.mark.parametrize("spoil", [coarse, noisy, open_and_holed, hairy_with_fragments])
def test_a_poor_scan_still_meets_the_tight_bounds(spoil, whole_job):
    scenario = whole_job.scenario.changed(treatment={"min_coverage": 0.97, "max_overlap": 0.22})
    surface = spoil(whole_job.face.surface, whole_job.face, np.random.default_rng(0))
    job = replace(whole_job, scenario=scenario, face=build_face(surface, whole_job.face.landmarks, scenario))
    run = rehearse(job, TruthSpec("ideal").draw(scenario, 0))
    assert run.passed, run.reasons
