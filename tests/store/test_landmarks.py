import contextlib
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.formats import samples
from twin.errors import InputError
from twin.face.landmarks.points import NAMES
from twin.resources import DEMOS
from twin.settings.treatment import KeepOutSettings
from twin.store.inputs.scenario_file import read_scenario
from twin.store.landmarks import read_picks, read_subject, write_landmarks
from twin.store.landmarks.names import by_our_names

SCAN = DEMOS / "synthetic_face.ply"
POINTS = json.loads((DEMOS / "synthetic_face.landmarks.json").read_text())["landmarks"]


def ours(points=POINTS, **keys):
    return json.dumps({"metres_per_unit": 1, "landmarks": points} | keys, indent=1)


def table(points=POINTS):
    return "Label,X,Y,Z\n" + samples.lines(([name, *at] for name, at in points.items()), ",")


def slicer(flip):
    points = [{"label": name, "position": (np.array(at) * flip).tolist()} for name, at in POINTS.items()]
    return json.dumps({"markups": [{"coordinateSystem": "LPS", "coordinateUnits": "mm", "controlPoints": points}]})


MESHLAB = "<PickedPoints>{}</PickedPoints>".format(
    "".join(f'<point name="{name}" x="{x}" y="{y}" z="{z}"/>' for name, (x, y, z) in POINTS.items())
)
MOLE = {"name": "mole", "point": [0, 0.05, 0.02], "radius": 0.002}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("repères") / "points.txt"

    def write(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.mark.parametrize("name", ["nefertiti.pp", "nefertiti.mrk.json", "nefertiti_ras.fcsv"])
def test_other_programs_files_give_the_same_face(shared, name):
    scan = shared / "data/faces/nefertiti.obj"
    expected = json.loads(scan.with_suffix(".landmarks.json").read_text())["landmarks"]
    subject = read_subject(scan, shared / "data/landmarks" / name)
    assert subject.landmarks.points * 1000 == pytest.approx(np.array([expected[each] for each in NAMES]), abs=0.01)
    assert subject.confirmed
    assert any("taken as mm" in note for note in subject.notes) == name.endswith(".pp")


@pytest.mark.parametrize("flip", [(1, 1, 1), (-1, -1, 1)])
def test_slicers_axes_are_those_that_lie_on_the_scan(saved, flip):
    assert read_subject(SCAN, saved(slicer(flip)), "m").landmarks["chin"].tolist() == POINTS["chin"]


@pytest.mark.parametrize("how", samples.TABLES_SAVED_AS)
def test_landmarks_read_alike_however_they_were_saved(saved, how):
    for text in (table(), *((ours(), MESHLAB) if how in samples.SAVED_AS else ())):
        picks = read_picks(saved(samples.TABLES_SAVED_AS[how](text)))
        assert {name: at.tolist() for name, at in picks.points} == POINTS


@pytest.mark.parametrize("how", samples.SAVED_AS)
def test_a_scenario_reads_alike_however_it_was_saved(saved, how):
    assert read_scenario(saved(samples.SAVED_AS[how]('description = "Séance"\nseed = 3\n'))).description == "Séance"


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("eye_outer_left", ["EYE_OUTER_LEFT", "Left outer eye corner", "exocanthion (L)", "ex_l", "LeftExocanthion"]),
        ("eye_inner_right", ["en-R", "Right medial canthus", "Endocanthion right (en)"]),
        ("mouth_left", ["Chéilion L", "ch.l"]),
        ("nose_tip", ["PRN", "Pronasale (prn)", "noseTip"]),
    ],
)
def test_a_landmark_goes_by_many_names(name, labels):
    assert [list(by_our_names([(label, np.zeros(3))])) for label in labels] == [[name]] * len(labels)


def test_gnathion_is_preferred_and_a_name_without_its_side_is_not_guessed():
    found = by_our_names((name, np.full(3, at)) for at, name in enumerate(["menton", "gnathion", "pg", "exocanthion"]))
    assert {name: at[0] for name, at in found.items()} == {"chin": 1}


def test_keep_outs_and_the_lack_of_confirmation_are_stored_in_the_scans_unit(saved):
    landmarks, mole = read_subject(SCAN, saved(ours())).landmarks, KeepOutSettings(**MOLE)
    write_landmarks(landmarks, path := saved(""), False, [mole], 0.001)
    assert json.loads(path.read_text())["keep_outs"] == [{"name": "mole", "point": [0, 50, 20], "radius": 2}]
    assert (read_picks(path).keep_outs, read_picks(path).confirmed) == ((mole,), False)


@pytest.mark.parametrize(
    ("text", "units", "cause"),
    [
        (ours().replace("left", "@").replace("right", "left").replace("@", "right"), None, "swapped"),
        (ours({name: [x, y, z + 0.02] for name, (x, y, z) in POINTS.items()}), None, "off the scan's surface"),
        (ours(metres_per_unit=0.01), None, "Check the unit"),
        (ours(), "mm", "--units says mm"),
        (table({name: np.multiply(at, 20) for name, at in POINTS.items()}), None, "no face in m, cm or mm"),
        (table().replace("chin", "jaw"), None, "missing: chin.*'jaw'"),
        (table() + "Chin,1.5,2,3\n", None, "two different points"),
        (ours().replace('"hairline"', '"chin"'), None, "'chin' twice"),
        (ours(format=4), None, "Upgrade"),
        (ours(confirmed="no"), None, "true or false"),
        (ours(keepouts=[MOLE]), None, "'keepouts'"),
        (ours(keep_outs=[MOLE | {"radius": 5}]), None, "radius"),
        (ours(keep_outs=[MOLE | {"name": "lips"}]), None, "every face has"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', None, "entities"),
    ],
    ids=range(14),
)
def test_doubtful_landmarks_are_refused_with_their_cause(saved, text, units, cause):
    with pytest.raises(InputError, match=f"points.txt: .*{cause}"):
        read_subject(SCAN, saved(text), units)


@pytest.mark.parametrize("text", [ours(keep_outs=[MOLE]), table(), slicer(1), MESHLAB], ids=range(4))
@given(st.data())
def test_damaged_landmarks_are_refused_or_still_finite(saved, text, data):
    with contextlib.suppress(InputError):
        picks = read_picks(saved(data.draw(samples.damaged(text.encode()))))
        assert all(np.isfinite(at).all() and at.shape == (3,) for at in by_our_names(picks.points).values())
