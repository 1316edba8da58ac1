"""What version 1 of each format stored must always open whole. Never write `format_1.zip` again: add another.

It holds synthetic data: a skill, landmarks, a rehearsal of a chin, an evaluation's progress, the emulator's cell file,
and the record of that rehearsal's deployment on the emulator, killed after six pulses and left over a restart.
"""

import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from twin.deploy.admission import admit
from twin.deploy.record import Record
from twin.planning.planner import schedule
from twin.robot.placement import lying
from twin.store.inputs.cell_file import read_cell
from twin.store.landmarks import read_subject
from twin.store.run.folder import read_run
from twin.store.skill_file import read_skill
from twin.workflows.evaluate import evaluate
from twin.workflows.rehearse import rehearse_again


@pytest.fixture
def stored(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format_1.zip"), tmp_path)
    return tmp_path


def test_a_skill_predicts_what_it_did(stored):
    then = [[-0.03343, 0.0481, 0.008821], [0.050184, 0.060855, 0.002802]]
    assert read_skill(stored / "skill.json").at_phase([0.25, 9.5]) == pytest.approx(np.array(then), abs=1e-5)


def test_landmarks_keep_their_keep_outs(stored):
    subject = read_subject(stored / "run/face.ply", stored / "landmarks.json")
    mole, tattoo = subject.keep_outs
    assert subject.confirmed and (mole.name, mole.radius, len(tattoo.polygon)) == ("mole", 0.002, 3)


def test_a_run_is_admitted_on_its_cell_and_its_plan_lands_where_it_did(stored):
    run = read_run(stored / "run")
    job = admit(run, stored / "run", read_cell(stored / "cell.toml"), live=False)
    assert [zone.name for zone in job.scenario.keep_out] == ["mole", "tattoo"]
    plan = schedule(run.legs, job.face, job.scenario, lying(job.scenario, job.face.scan_from_head))
    again = rehearse_again(job, plan)
    then = np.loadtxt(stored / "run/shots.csv", delimiter=",", skiprows=1, usecols=(8, 9, 10))
    assert again.passed and again.findings.pulses.spots == pytest.approx(then, abs=0.001)


def test_a_record_resumes_after_the_shots_that_may_have_been_fired(stored):
    with closing(Record(stored / "record", read_run(stored / "run").seal, live=True, resume=True)) as record:
        assert (record.journal.given, record.journal.doubtful) == (set(range(7)), {6})


def test_an_evaluation_resumes_and_keeps_no_score_whose_source_is_unknown(stored):
    progress = stored / "evaluation/progress.jsonl"
    before = progress.read_text().replace("0.9485349", "0.5")
    progress.write_text(before)
    assert evaluate(["raster"], 1, stored / "evaluation").table["raster"]["coverage"][0] > 0.9
    assert progress.read_text().startswith(before) and "0.5" in before


def test_a_run_and_a_cell_file_keep_the_camera_and_the_world_that_they_had(stored):
    run = read_run(stored / "run")
    for camera in (run.job.scenario.camera, read_cell(stored / "cell.toml").camera):
        assert (camera.rate, camera.latency) == (30, 0.06)
    assert run.job.scenario.truth == "ideal" and run.instant_pulse
