"""What a rehearsal leaves to a person, and how the answer is kept."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import twin as library
from tests.face.painted_scans import labelled, on_skin
from twin.assessment.questions import QUESTIONS, Evidence, open_questions
from twin.errors import InputError
from twin.report.page import write_page
from twin.settings.scenario import Scenario
from twin.store.run.folder import read_run
from twin.workflows.prepare import prepare
from twin.workflows.publish import publish


def asked(job, **changes):
    known = replace(Evidence.of(job), scenario=job.scenario.changed(**changes))
    return {name for name, question in QUESTIONS.items() if question.is_open(known)}


def scanned(shared, name):
    scan = shared / f"data/{name}.obj"
    return prepare(Scenario(face={"scan": str(scan), "landmarks": str(scan.with_suffix(".landmarks.json"))}))


def test_a_generated_head_is_cleared_unless_it_fails(run):
    assert run.cleared and not replace(run, reasons=("Too hot.",)).cleared
    assert asked(run.job, treatment={"skin_type": 1}) == set()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"face": {"with_eyewear": False}}, "made without eyewear"),
        ({"face": {"with_eyewear": True}}, "made with eyewear"),
        ({"treatment": {"skin_temperature": 20}}, "at 20 °C"),
        ({"treatment": {"air_cooling": 200}}, "200 W/m²/K"),
        ({"treatment": {"allow": ["beard", "mark"]}}, "any beard or mark"),
    ],
)
def test_what_is_merely_stated_is_asked_about(run, changes, words):
    (question,) = open_questions(replace(Evidence.of(run.job), scenario=run.job.scenario.changed(**changes)))
    assert words in question


def test_warmer_skin_and_stiller_air_raise_no_doubt(run):
    assert asked(run.job, treatment={"skin_temperature": 36, "air_cooling": 5}) == set()


def test_the_page_of_a_failed_run_does_not_offer_to_clear_it(run, tmp_path):
    write_page(replace(run, job=replace(run.job, confirmed=False), reasons=("Too hot.",)), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "since it failed" in page and "twin confirm" not in page


def test_a_scan_without_colours_is_asked_about_whatever_a_key_calls_it(shared):
    job = scanned(shared, "faces/perry_smith")
    assert asked(job) == asked(job, face={"generated": True}) == {"hair", "depth_alone"}
    assert asked(replace(job, face=replace(job.face, seen=replace(job.face.seen, confirmed=True)))) == {"depth_alone"}
    assert asked(replace(job, confirmed=False)) == {"hair", "depth_alone", "landmarks"}


def test_brows_that_the_camera_could_not_see_rise_are_asked_about(shared):
    job = scanned(shared, "skin/james")
    photograph = job.face.seen.photograph
    even = replace(job.face.seen, photograph=replace(photograph, colours=np.full_like(photograph.colours, 180)))
    assert asked(replace(job, face=replace(job.face, seen=even))) - asked(job) == {"faint_brows"}


@pytest.mark.slow
def test_a_lesion_is_asked_about_only_if_it_is_a_mark(shared):
    scan = shared / "data/skin/perry_smith_fringe.obj"
    labels = labelled(shared, scan.stem)
    face = {"scan": str(scan), "landmarks": str(scan.with_suffix(".landmarks.json"))}
    for point, is_mark in ((labels.avoid["mark"].mean(axis=0), True), (on_skin(labels, -0.04, -0.035), False)):
        job = prepare(
            Scenario(face=face, region={"spot": {"lesions": [point.tolist()]}}, treatment={"regions": ["spot"]})
        )
        assert ("marked_lesion" in asked(job)) == is_mark


@pytest.mark.parametrize(("name", "doubted"), [("perry_smith", []), ("perry_smith_dark", [1, 2, 3, 4])])
def test_a_skin_type_far_paler_than_the_scan_is_asked_about(shared, name, doubted):
    job = scanned(shared, f"skin/{name}")
    assert "skin_map" in asked(job)
    assert [kind for kind in range(1, 7) if "pale_skin_type" in asked(job, treatment={"skin_type": kind})] == doubted


@pytest.fixture(scope="module")
def proposed(run, tmp_path_factory):
    publish(replace(run, job=replace(run.job, confirmed=False)), folder := tmp_path_factory.mktemp("proposed") / "run")
    return folder


@pytest.fixture
def folder(proposed, tmp_path):
    return shutil.copytree(proposed, tmp_path / "run")


def test_only_a_yes_clears_a_run_and_its_seal_stays(twin, folder):
    seal = read_run(folder).seal
    for typed in ("", "no\n"):
        assert twin("confirm", folder, input=typed).returncode == 1
    result = library.open_run(folder)
    assert not result.cleared and "detector's proposal" in result.open_questions[0]
    assert "detector's proposal" in twin("confirm", folder, input="yes\n").stdout
    assert library.open_run(folder).cleared and read_run(folder).seal == seal
    assert json.loads((folder / "report.json").read_text())["cleared"]
    assert "Not cleared" not in (folder / "report.html").read_text()


def test_neither_an_edit_nor_another_runs_answer_clears_it(twin, folder, run, tmp_path):
    publish(replace(run, job=replace(run.job, confirmed=False, policy="raster")), tmp_path / "other")
    assert twin("confirm", tmp_path / "other", "--yes").returncode == 0
    shutil.copy(tmp_path / "other/confirmation.json", folder)
    report = read_run(folder).report
    assert not report["cleared"]
    (folder / "report.json").write_text(json.dumps(report | {"cleared": True, "open_questions": []}) + "\n")
    with pytest.raises(InputError, match="was altered"):
        read_run(folder)
