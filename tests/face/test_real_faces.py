"""What real faces have and an average one lacks: lines, shadows, stubble and patches. Most are synthetic here."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh

from tests.face.labelled_scans import ict_head
from tests.face.labelled_scans import labelled as with_landmarks
from tests.face.painted_scans import labelled, on_skin, with_marks
from twin.assessment.to_do import to_do
from twin.face.face import face_in_any_state
from twin.face.generated import generate_head
from twin.face.landmarks.points import Landmarks
from twin.face.skin.looking import look
from twin.face.skin.skin_map import Label
from twin.geometry.frames import apply, inverse
from twin.geometry.surface import Surface
from twin.settings.scenario import Scenario


def labels_at(scan, points):
    return look(scan.surface, scan.landmarks).at(np.array(points))


@pytest.mark.parametrize("width", [0.0015, 0.004])
def test_a_lined_forehead_is_skin_where_its_colours_are(width):
    head = generate_head(0)
    landmarks = Landmarks.named(head.landmarks)
    x, y, z = head.vertices.T
    grooves = sum(np.exp(-np.square((y - height) / width)) for height in (0.036, 0.048, 0.06)) * (z > -0.04)
    lined = Surface(head.vertices - np.outer(grooves, (0, 0, 0.003)), head.faces, head.colours)
    forehead = lined.vertices[(np.abs(x) < 0.035) & (y > 0.033) & (y < 0.063) & (z > -0.02)]
    assert np.mean(look(replace(lined, colours=None), landmarks).at(forehead) == Label.HAIR) > 0.4
    seen = look(lined, landmarks)
    assert (seen.at(forehead) == Label.SKIN).all()
    assert seen.to_others(lined.vertices[head.features["hair"]]).max() < 0.002


def test_a_fringe_of_the_skins_own_colour_is_still_found_by_its_ledge():
    head = generate_head(0)
    _, y, z = head.vertices.T
    fringe = (y > 0.052) & (z > -0.03)
    colours = np.where((y > 0.04)[:, None], np.median(head.colours[y < 0], axis=0), head.colours).astype(np.uint8)
    surface = Surface(head.vertices + np.outer(fringe, (0, 0, 0.004)), head.faces, colours)
    seen = look(surface, Landmarks.named(head.landmarks))
    assert seen.saw_colours and seen.to_others(surface.vertices[fringe]).max() < 0.002


def test_the_shadows_on_a_bare_chin_are_no_beard(shared):
    scan = labelled(shared, "fran_cut")
    assert Label.BEARD not in look(scan.surface, scan.landmarks).labels


def test_a_deep_shadow_on_a_chin_is_kept_out_and_is_no_beard():
    head = generate_head(0)
    shade = np.interp(head.vertices[:, 1], (-0.096, -0.09), (0.4, 1))
    surface = Surface(head.vertices, head.faces, (head.colours * shade[:, None]).astype(np.uint8))
    seen = look(surface, Landmarks.named(head.landmarks))
    assert Label.BEARD not in seen.labels
    assert seen.at(np.array([head.landmarks["chin"]])) == Label.DOUBT


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "place", "paler"), [("perry_smith", (-0.045, -0.052), 1.1), ("james", (0.04, -0.045), 1.3)]
)
def test_fair_stubble_is_called_a_beard(shared, name, place, paler):
    """Fifty hairs to a cm², on smooth skin and among bold pores."""
    scan = labelled(shared, name)
    middle = on_skin(scan, *place)
    hairs = np.array([on_skin(scan, *at) for at in place + np.random.default_rng(0).uniform(-0.01, 0.01, (200, 2))])
    assert labels_at(scan, [middle]) == Label.SKIN
    assert labels_at(with_marks(scan, hairs, 0.0003, paler), [middle]) == Label.BEARD


@pytest.mark.slow
@pytest.mark.parametrize("diameter", [0.02, 0.042])
def test_a_dark_patch_on_a_cheek_is_for_a_clinician_to_look_at(shared, diameter):
    scan = labelled(shared, "perry_smith")
    middle = on_skin(scan, -0.042, -0.035)[None]
    scan = with_marks(scan, middle, diameter, (0.55, 0.5, 0.5))
    face = face_in_any_state(scan.surface, scan.landmarks, Scenario().changed(treatment={"regions": ["cheek_right"]}))
    assert face.seen.at(middle) in (Label.MARK, Label.DOUBT)
    tasks = to_do(face).tasks
    assert "have a clinician look" in tasks[0] and "paint" not in " ".join(tasks)


@pytest.mark.slow
def test_the_gap_between_parted_lips_has_no_area(shared, tmp_path):
    surface, landmarks = with_landmarks(ict_head(shared, 3, tmp_path))
    seen = look(surface, landmarks)
    is_lip = seen.labels == Label.LIPS
    assert seen.head.steps[is_lip].max() > 0.03  # it sees into the mouth
    mesh = trimesh.Trimesh(surface.vertices, surface.faces, process=False)
    middles = mesh.triangles_center
    is_outermost = np.abs(seen.head.cells(middles)[1]) < 0.002
    in_front = apply(inverse(landmarks.scan_from_head), middles)[:, 2] > 0
    of_the_mesh = mesh.area_faces[is_outermost & in_front & is_lip.take(seen.head.cells(middles)[0])].sum()
    assert seen.head.areas[is_lip].sum() == pytest.approx(of_the_mesh, rel=0.2)
