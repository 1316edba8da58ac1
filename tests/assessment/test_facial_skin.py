from dataclasses import replace

import numpy as np
import pytest

from twin.assessment.facial_skin import facial_skin
from twin.assessment.totals import Total
from twin.assessment.verdict import reasons_to_fail


def test_a_forehead_alone_is_a_part_of_the_face_and_the_rest_was_not_asked_for(run):
    skin = run.facial_skin
    (forehead,) = run.findings.totals
    assert forehead.area < skin.reached * skin.treatable < 1.25 * forehead.area  # spots overhang the outline
    assert skin.reached + sum(skin.missed.values()) == pytest.approx(1)
    assert next(iter(skin.missed)) == "not_asked"
    assert "not_fired" not in skin.missed
    assert {"eye", "brow", "lips", "margin"} <= set(skin.untreatable)


def test_shots_that_were_not_fired_are_named_as_the_cause(run):
    pulses = run.findings.pulses
    targets = np.array([shot.target for shot in run.plan.shots])
    half = facial_skin(run.job.face, run.job.scenario, pulses.only(np.arange(len(pulses) // 2)), targets)
    assert half.missed["not_fired"] == pytest.approx(run.facial_skin.reached - half.reached, rel=0.1)


def test_a_well_covered_face_fails_if_a_small_part_of_it_was_missed(run):
    (forehead,) = run.findings.regions
    lip = replace(forehead, area=forehead.area / 100, coverage=0.5)
    face = Total("face", (forehead, lip), (Total("forehead", (forehead,)), Total("upper_lip", (lip,))))
    assert face.coverage > 0.95
    (reason,) = reasons_to_fail(replace(run.findings, totals=(face,)), run.log, run.job)
    assert reason.startswith("Only 50.0% of upper_lip was covered, and 80% is needed.")
