"""What version 1 of the truth and of the trials stored must always open whole. Never write `truth_1.zip` again.

It holds the folder of one trial on a synthetic cheek, in a world with a shape, a head's trace and an expression.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from twin.assessment.trials import Trials
from twin.store.inputs.truth_file import read_truth
from twin.store.progress import ProgressFile
from twin.store.run.folder import read_run


@pytest.fixture
def folder(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("truth_1.zip"), tmp_path)
    return tmp_path / "run"


def test_its_world_is_the_one_that_its_report_gives(folder):
    stored = read_run(folder)
    scenario = stored.job.scenario
    truth = read_truth(scenario.truth, scenario.face).draw(scenario, 99)
    assert truth.camera.stamp_error == 0.012
    assert truth.arm.lag == stored.report["truth"]["arm"]["lag"]
    assert np.allclose(truth.subject.shape.moves, (0, 0.0002, 0))
    assert truth.subject.head_trace.at(5)[0] == pytest.approx(0.001)
    assert truth.expression[0].shape == "frown"
    assert stored.job.face.seen.photograph.colours.shape == (221, 321, 3)


def test_its_trials_open(folder):
    settings = json.loads((folder / "trials.jsonl").read_text().splitlines()[0])["settings"]
    rows = list(ProgressFile(folder / "trials.jsonl", settings).rows.values())
    assert Trials(rows, read_run(folder).job.scenario).passing.mean == 1
