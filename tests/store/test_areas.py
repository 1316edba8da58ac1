"""A clinician's own areas in landmark files. Never write `format_3.zip` again: add another.

It holds landmarks for the synthetic face in `format_2.zip`, with an outline on the right cheek and two lesions.
"""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.store.test_stored_skin import DAB, job_of, stored
from twin.errors import InputError
from twin.face.skin.skin_map import Label
from twin.settings.treatment import RegionSettings
from twin.store.landmarks import read_picks, read_subject, write_landmarks
from twin.store.landmarks.area_check import check_area
from twin.store.landmarks.subject import read_subject_to_edit
from twin.workflows.inspect import inspect
from twin.workflows.landmarks.areas import preview_areas
from twin.workflows.landmarks.picking import Picking
from twin.workflows.landmarks.proposal import Scale, open_scan

CORNERS = [[-0.05, -0.028, 0.0001], [-0.03, -0.028, 0.0134], [-0.034, -0.052, 0.0108], [-0.05, -0.052, -0.0058]]
LESIONS = [[0.042, -0.035, 0.0075], [-0.02, 0.05, 0.0118]]
SCAR = {"name": "scar", "outline": CORNERS, "pulse_energy": 0.08, "passes": 2}
SPOTS = {"name": "spots", "lesions": LESIONS}
AREAS = {
    "scar": RegionSettings(outline=CORNERS, pulse_energy=0.08, passes=2),
    "spots": RegionSettings(lesions=LESIONS),
}
BOW_TIE = [CORNERS[at] for at in (0, 2, 1, 3)]
ON_THE_LEFT_EYE = [[0.025, -0.003, 0.005], [0.036, -0.003, 0.003], [0.03, 0.004, 0.005]]


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sample")
    for archive in ("format_2.zip", "format_3.zip"):
        shutil.unpack_archive(Path(__file__).with_name(archive), folder)
    return folder / "face.ply", folder / "landmarks.json"


@pytest.fixture(scope="module")
def job(sample):
    return job_of(*sample)


@pytest.fixture
def changed(sample, tmp_path):
    def write(**keys):
        path = tmp_path / "changed.json"
        path.write_text(json.dumps(json.loads(sample[1].read_text()) | keys))
        return path

    return write


def test_areas_reach_the_run_folder_and_inspect(sample, job, tmp_path):
    assert stored(job, tmp_path / "run").scenario.region == AREAS
    for path in (sample[1], tmp_path / "run"):
        contents = inspect(path)
        assert contents.facts["areas"] == [SCAR, SPOTS]
        assert "Area scar: an outline of 4 corners, 80 mJ a pulse, 2 passes." in contents.lines


def test_only_a_file_with_areas_has_the_new_format_and_only_its_points_are_scaled(job, tmp_path):
    path = tmp_path / "mm.json"
    write_landmarks(job.face.landmarks, path, metres_per_unit=0.001, areas={})
    assert json.loads(path.read_text())["format"] == 1
    write_landmarks(job.face.landmarks, path, metres_per_unit=0.001, areas=AREAS)
    content = json.loads(path.read_text())
    scar = content["areas"][0]
    assert (content["format"], scar["pulse_energy"], scar["passes"]) == (3, 0.08, 2)
    assert scar["outline"][0] == pytest.approx([-50, -28, 0.1])
    assert read_picks(path).areas["spots"].lesions == pytest.approx(np.array(LESIONS))


def test_numbers_may_be_text_or_have_a_point(changed):
    assert read_picks(changed(areas=[SCAR | {"pulse_energy": "0.08", "passes": 2.0}, SPOTS])).areas == AREAS


def test_a_note_called_areas_in_an_older_file_is_still_a_note(changed):
    assert read_picks(changed(format=2, areas="both cheeks", regions=["chin"])).areas == {}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"format": 4, "landmarks": "elsewhere"}, "reads up to 3. Upgrade"),
        ({"Area": [SCAR]}, "has the key 'Area'"),
        ({"areas": [SCAR | {"outline": CORNERS[:2]}]}, "'scar' has 2 point.*needs 3"),
        ({"areas": [SCAR, SPOTS | {"name": "scar"}]}, "two areas are called 'scar'"),
        ({"areas": [SCAR | {"name": "Acné; rm"}]}, "cannot be an area's name.*as in acne_rm"),
        ({"areas": [SCAR | {"name": "chin"}]}, "a region that every face has"),
        ({"areas": [SCAR | {"lesions": LESIONS}]}, "either an `outline` or `lesions`"),
        ({"areas": [SCAR | {"energy": 0.05}]}, "has the key 'energy'"),
        ({"areas": [SCAR | {"pulse_energy": 150}]}, "150 as its `pulse_energy`.*joules"),
        ({"areas": [SCAR | {"passes": 1.5}]}, "whole number"),
    ],
    ids=range(10),
)
def test_a_malformed_area_is_refused_with_its_cause(changed, keys, cause):
    with pytest.raises(InputError, match=f"changed.json: .*{cause}"):
        read_picks(changed(**keys))


@pytest.mark.parametrize(
    ("area", "cause"),
    [
        ({"outline": BOW_TIE}, "crosses itself"),
        ({"outline": [CORNERS[0], CORNERS[1], CORNERS[0]]}, "next to no skin"),
        ({"outline": [*CORNERS, [-0.06, -0.04, 0.03]]}, "corner 5 .* mm off the skin"),
        ({"outline": ON_THE_LEFT_EYE}, "under the left eye's shield"),
        ({"lesions": [LESIONS[0], ON_THE_LEFT_EYE[0]]}, "lesion 2 .* under the left eye's shield"),
        ({"lesions": DAB.tolist()}, "painted out.*paint it in"),
    ],
    ids=range(6),
)
def test_a_misplaced_area_is_refused_with_its_cause(job, area, cause):
    with pytest.raises(InputError, match=cause):
        check_area("mine", RegionSettings(**area), job.face)


def test_an_area_in_a_beard_gets_a_note_since_a_scenario_may_allow_it(job):
    skin = job.face.skin
    bearded = replace(
        job.face, skin=replace(skin, labels=np.where(skin.labels == Label.SKIN, Label.BEARD, skin.labels))
    )
    for name, area in AREAS.items():
        (note,) = check_area(name, area, bearded)
        assert "treatment.allow has `beard`" in note


def test_the_page_warns_of_what_a_spot_cannot_treat_as_drawn(job):
    lesion = np.array(LESIONS[0])
    drawn = {
        "lesions": [lesion, lesion - (0, 0.004, 0), LESIONS[1], DAB[0] - (0.009, 0, 0)],
        "outline": lesion + np.array([(0, 0, 0), (0, 0.006, 0), (-0.006, 0, 0.003)]),
    }
    sent = [{"name": shape, "shape": shape, "points": np.array(points).tolist()} for shape, points in drawn.items()]
    lesions, outline = preview_areas(sent, job.face, 1.0)
    assert lesions["warnings"] == [
        "Too near a keep-out for the default spot of 10 mm: lesion 4.",
        "Closer together than the default spot of 10 mm, so their pulses overlap: lesions 1, 2.",
    ]
    assert "smaller than the default spot" in outline["warnings"][0]


def test_a_file_that_is_refused_for_an_area_still_opens_to_be_mended(sample, changed):
    path = changed(keep_outs=[{"name": "mole", "point": LESIONS[1], "radius": 0.003}])
    with pytest.raises(InputError, match=r"changed.json: lesion 2 of the area 'spots' lies in the keep-out 'mole'"):
        read_subject(sample[0], path)
    assert read_subject_to_edit(sample[0], path).areas == AREAS


@pytest.mark.slow
def test_starting_afresh_keeps_a_copy_of_what_was_drawn_and_a_refused_save_changes_nothing(sample, changed):
    path = changed()
    before = path.read_text()
    picking = Picking.begun(open_scan(sample[0], Scale()), path, overwrite=True)
    picked = {"landmarks": json.loads(before)["landmarks"], "checked": True}
    with pytest.raises(InputError, match="'1,000' cannot be a pulse's energy"):
        picking.save(picked | {"areas": [{"name": "a", "shape": "lesions", "points": LESIONS, "millijoules": "1,000"}]})
    assert path.read_text() == before
    picking.save(picked)
    assert json.loads(path.read_text())["format"] == 2
    assert picking.kept.read_text() == before
