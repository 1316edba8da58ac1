"""Where proposals put the eyes, and how sure they say they are."""

from dataclasses import replace
from pathlib import Path

import pytest

from tests.face import landmark_sets, spoilt_scans
from tests.face.labelled_scans import LAUGH, SKIN_SCANS, eye_miss, ict_head, labelled, with_expression
from twin.errors import InputError
from twin.face.landmarks.sureness import sureness_of
from twin.geometry.frames import apply, inverse
from twin.workflows.landmarks import proposal as workflow
from twin.workflows.landmarks.proposal import Scale, Scan, open_scan, write_proposal

MOST_EYE_MISS = 0.004


def miss_of_file(scan, folder):
    """Of a proposal that is not told the scan's unit."""
    proposal = write_proposal(open_scan(scan, Scale()), folder / "proposed.json")
    return eye_miss(proposal.landmarks.points, labelled(scan)[1])


def in_metres(surface):
    return Scan(Path("scan"), surface, Scale(1.0))


@pytest.fixture(scope="module")
def james(shared):
    return labelled(shared / "data/skin/james.obj")


@pytest.fixture(scope="module")
def fran(shared):
    return labelled(shared / "data/skin/fran_cut.obj")


@pytest.mark.slow
@pytest.mark.parametrize("name", SKIN_SCANS)
def test_each_eye_is_within_4_mm_on_a_coloured_scan(shared, tmp_path, name):
    assert miss_of_file(shared / f"data/skin/{name}.obj", tmp_path) < MOST_EYE_MISS


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_each_eye_is_within_4_mm_on_an_ict_head(shared, tmp_path, seed):
    assert miss_of_file(ict_head(shared, seed, tmp_path), tmp_path) < MOST_EYE_MISS


@pytest.mark.slow
def test_each_eye_is_within_4_mm_on_a_laughing_head_in_any_pose(shared, tmp_path):
    surface, truth = spoilt_scans.in_any_pose(*with_expression(ict_head(shared, 4, tmp_path), *LAUGH), seed=1)
    assert eye_miss(in_metres(surface).proposed(), truth) < MOST_EYE_MISS


@pytest.mark.slow
def test_each_eye_is_within_4_mm_in_a_depth_view_of_a_room(shared, tmp_path):
    assert miss_of_file(shared / "data/awkward/person_in_a_room.ply", tmp_path) < MOST_EYE_MISS


@pytest.mark.slow
def test_each_eye_is_within_4_mm_in_a_noisy_coloured_cloud(fran):
    cloud, truth = spoilt_scans.one_view(*fran)
    assert eye_miss(in_metres(cloud).proposed(), truth) < MOST_EYE_MISS


@pytest.mark.slow
def test_colours_mend_the_eyes_of_a_smile_however_dark_the_skin(fran):
    surface, truth = spoilt_scans.darkened(*fran)
    fit = in_metres(surface).fit
    assert eye_miss(fit.points, truth) < MOST_EYE_MISS < eye_miss(fit.shape.landmarks, truth)
    assert sureness_of(fit).grade != "high"


@pytest.mark.slow
def test_a_low_fringe_draws_no_eye_away_and_is_a_ground_for_doubt(shared):
    surface, truth = spoilt_scans.under_a_fringe(*labelled(shared / "data/skin/perry_smith.obj"), 0.007, 0.006)
    fit = in_metres(surface).fit
    assert eye_miss(fit.points, truth) < MOST_EYE_MISS
    assert "Hair seems to hang" in sureness_of(fit).doubts[-1]


@pytest.mark.slow
def test_colours_mend_the_mouth_and_a_fringe_is_never_of_high_confidence(james):
    surface, truth = spoilt_scans.under_a_fringe(*james)
    fit = in_metres(surface).fit
    by_colour, by_shape = (
        abs((apply(inverse(truth.scan_from_head), points) - truth.in_head)[5:7, 1].mean())
        for points in (fit.points, fit.shape.landmarks)
    )
    assert by_colour < 0.0015 < by_shape
    assert sureness_of(fit).grade == "medium"


def test_the_command_says_how_sure_it_is(twin, shared, tmp_path):
    done = twin("landmarks", shared / "data/skin/james.obj", "--auto", "--out", tmp_path / "a.json")
    assert "Confidence in the fit: high." in done.stdout, done.stdout + done.stderr
    assert "The colours show both eyes" in done.stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "grade", "reason"),
    [(spoilt_scans.colourless, "medium", "No colours show the eyes"), (spoilt_scans.goggled, "low", "seem covered")],
)
def test_a_fit_that_cannot_see_the_eyes_says_so(shared, tmp_path, spoil, grade, reason):
    surface, _ = spoil(*labelled(ict_head(shared, 0, tmp_path)))
    sureness = sureness_of(in_metres(surface).fit)
    assert sureness.grade == grade
    assert reason in " ".join(sureness.grounds)


@pytest.mark.slow
def test_there_is_no_face_on_the_rest_of_a_head(james):
    surface, truth = james
    _, y, z = apply(inverse(truth.scan_from_head), surface.vertices[surface.faces].mean(axis=1)).T
    is_face = (z > -0.025) & (y > -0.12) & (y < 0.04)
    with pytest.raises(InputError, match="no face was found"):
        in_metres(surface.part(surface.faces[~is_face])).proposed()


@pytest.mark.slow
def test_a_proposal_is_held_to_the_check(james, monkeypatch, tmp_path):
    surface, truth = james
    too_low = replace(workflow.fit_head(surface), points=landmark_sets.shifted(surface, truth, -0.025).points)
    monkeypatch.setattr(workflow, "fit_head", lambda _: too_low)
    with pytest.raises(InputError, match="do not sit on"):
        write_proposal(in_metres(surface), tmp_path / "a.json")
    assert not (tmp_path / "a.json").exists()
