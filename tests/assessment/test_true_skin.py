"""A generated head's true labels judge its run, whatever its skin map says."""

from dataclasses import replace

import pytest

from twin.face.face import build_face
from twin.face.skin.keep_outs import template_map
from twin.settings.scenario import Scenario
from twin.truth.worlds import TruthSpec
from twin.workflows.prepare import prepare
from twin.workflows.rehearse import rehearse

FRINGED = Scenario().changed(face={"seed": 1}, head={"tracker": "model"})


@pytest.mark.slow
def test_a_fringe_that_the_map_missed_fails_the_verdict():
    job = prepare(FRINGED)
    truth = TruthSpec("ideal").draw(job.scenario, 0)
    surface = job.face.surface
    landmarks = job.face.landmarks
    blind = build_face(surface, landmarks, job.scenario, template_map(surface, landmarks))
    assert rehearse(job, truth).passed
    (reason,) = [reason for reason in rehearse(replace(job, face=blind), truth).reasons if "keep-out hair" in reason]
    assert "took it for skin" in reason
