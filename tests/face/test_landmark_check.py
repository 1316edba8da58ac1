import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import trimesh

from tests.face import landmark_sets, spoilt_scans
from tests.face.labelled_scans import EXPRESSIONS, FACES, LAUGH, SKIN_SCANS, ict_head, labelled, with_expression
from tools.build_average_face import relief
from twin.errors import InputError
from twin.face.generated import generate_head
from twin.face.landmarks.average_face import LANDMARKS, RELIEF
from twin.face.landmarks.check import check_on_face
from twin.face.landmarks.points import NAMES, Landmarks
from twin.geometry.surface import Surface
from twin.store.landmarks import read_subject
from twin.workflows.landmarks.picking import Picking
from twin.workflows.landmarks.proposal import Scale, open_scan

SIDEWAYS = "data/skin/perry_smith_sideways.landmarks.json"


def generated(seed, **measures):
    head = generate_head(seed, **measures)
    return Surface(head.vertices, head.faces), Landmarks.named(head.landmarks)


@pytest.fixture(scope="module")
def perry_smith(shared):
    return labelled(shared / "data/skin/perry_smith.obj")


def test_a_rehearsal_refuses_landmarks_on_the_side_of_the_head(twin, shared, tmp_path):
    scan = shared / "data/skin/perry_smith.obj"
    done = twin("rehearse", "--face", scan, "--landmarks", shared / SIDEWAYS, "--out", tmp_path / "run")
    assert done.returncode == 2
    assert "perry_smith_sideways.landmarks.json: the landmarks do not sit on" in done.stderr
    assert not (tmp_path / "run/report.json").exists()


def test_the_page_opens_on_a_wrong_set_but_does_not_save_it(shared, tmp_path):
    out = tmp_path / "face.json"
    out.write_text(wrong := (shared / SIDEWAYS).read_text())
    picking = Picking.begun(open_scan(shared / "data/skin/perry_smith.obj", Scale()), out)
    with pytest.raises(InputError, match="do not sit on"):
        picking.save({"landmarks": json.loads(wrong)["landmarks"], "checked": True})
    assert out.read_text() == wrong


def test_eyes_that_were_picked_on_the_cheeks_are_named(perry_smith):
    surface, truth = perry_smith
    with pytest.raises(InputError, match=r"put the left eye (1[89]|2[0-2]) mm"):
        check_on_face(landmark_sets.shifted(surface, truth, -0.02, slice(2)), surface)


def test_landmarks_on_an_egg_are_on_no_face():
    egg = trimesh.creation.icosphere(4).apply_scale([0.075, 0.13, 0.09])
    surface = Surface(egg.vertices - (0, 0.02, 0.07), np.array(egg.faces))
    with pytest.raises(InputError, match="not shaped like eyes and a nose"):
        check_on_face(landmark_sets.on_the_skin(surface, np.eye(4), LANDMARKS), surface)


@pytest.mark.parametrize("spoil", [spoilt_scans.shielded, spoilt_scans.goggled, spoilt_scans.eyeless])
def test_covered_or_missing_eyes_change_no_answer(perry_smith, spoil):
    surface, truth = spoil(*perry_smith)
    check_on_face(truth, surface)
    assert not landmark_sets.is_accepted(landmark_sets.turned(surface, truth, 30), surface)
    assert not landmark_sets.is_accepted(landmark_sets.shifted(surface, truth, -0.02), surface)


@pytest.mark.slow
@pytest.mark.parametrize("scan", [*(f"skin/{name}" for name in SKIN_SCANS[:3]), *(f"faces/{name}" for name in FACES)])
def test_sound_sets_are_accepted_and_wrong_ones_refused(shared, scan):
    surface, truth = labelled(shared / f"data/{scan}.obj")
    for sound in (truth, *(landmark_sets.clicked(surface, truth, 0.004, seed) for seed in range(2))):
        check_on_face(sound, surface)
    wrong = landmark_sets.wrong_sets(surface, truth)
    accepted = {kind for kind, sets in wrong.items() if any(landmark_sets.is_accepted(each, surface) for each in sets)}
    assert accepted <= set(landmark_sets.NEAR_MISSES)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_no_expression_is_refused(shared, tmp_path, seed):
    head = ict_head(shared, seed, tmp_path)
    for expressions in ([], LAUGH, *([name] for name in EXPRESSIONS)):
        surface, truth = with_expression(head, *expressions)
        assert landmark_sets.is_accepted(truth, surface), expressions


@pytest.mark.slow
def test_no_generated_head_is_refused():
    heads = [*map(generated, range(8)), generated(0, nose_protrusion=0.029), generated(0, nose_length=0.064)]
    assert all(landmark_sets.is_accepted(truth, surface) for surface, truth in heads)


def test_the_first_formats_samples_are_accepted(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "store/format_1.zip", tmp_path)
    subject = read_subject(tmp_path / "run/face.ply", tmp_path / "landmarks.json")
    assert landmark_sets.is_accepted(subject.landmarks, subject.surface)


def test_the_stored_average_face_is_the_generated_one():
    stored = np.loadtxt(RELIEF, delimiter=",") / 1000
    assert stored == pytest.approx(relief(), abs=1e-4, nan_ok=True), "run `python -m tools.build_average_face`"
    landmarks = generate_head(0).landmarks
    for name, point in zip(NAMES, LANDMARKS, strict=True):
        assert name == "chin" or point == pytest.approx(landmarks[name], abs=0.002), name
