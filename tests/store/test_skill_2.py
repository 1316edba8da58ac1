"""What version 2 of the skill stored must always open whole. Never write `skill_2.zip` again: add another.

It holds synthetic data: a skill with a tilt, and a rehearsal of it as shown, with `path.csv` and `plan.csv`.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

import twin
from twin.store.run.folder import read_run


@pytest.fixture
def stored(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("skill_2.zip"), tmp_path)
    return tmp_path


def test_the_skill_gives_the_spots_and_the_beams_that_it_did(stored):
    path = twin.adapt(
        stored / "skill.json", face=stored / "run/face.ply", landmarks=stored / "run/landmarks.json", cycles=4
    )
    spots = [[-0.00405, 0.04234, 0.01728], [0.02044, 0.04219, 0.01459]]
    beams = [[0.0497, -0.3393, -0.9394], [-0.2708, -0.2934, -0.9168]]
    assert path.spots[[100, -1]] == pytest.approx(np.array(spots), abs=5e-5)
    assert path.beams[[100, -1]] == pytest.approx(np.array(beams), abs=5e-3)


def test_the_run_keeps_its_path_and_its_plan(stored):
    path, plan = read_run(stored / "run").job.path, twin.open_run(stored / "run").plan
    assert path.spots[[0, -1]] == pytest.approx(plan.spots[[0, -1]], abs=5e-4) and plan.fire.sum() == 23


def test_a_skill_of_version_1_is_run_as_shown_with_no_tilt(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format_1.zip"), tmp_path)
    skill = twin.open_skill(tmp_path / "skill.json")
    path = twin.adapt(skill)
    assert path.beams is None and path.times[-1] == pytest.approx(skill.cycles * skill.period, rel=0.02)
    assert twin.open_run(tmp_path / "run").plan is None
