import numpy as np
import pytest
from scipy.spatial import cKDTree

from twin.errors import InputError
from twin.face.face import build_face
from twin.face.generated import generate_head
from twin.face.landmarks.points import NAMES, Landmarks
from twin.geometry.frames import apply, pose
from twin.geometry.surface import Surface
from twin.settings.regions import PAPER_REGIONS
from twin.settings.scenario import Scenario

WHOLE = Scenario().changed(treatment={"regions": PAPER_REGIONS})


def face_of(head, scenario=WHOLE, faces=None):
    return build_face(
        Surface(head.vertices, head.faces if faces is None else faces), Landmarks.named(head.landmarks), scenario
    )


def areas(face):
    return np.array([region.skin(face.surface, 0.001).areas.sum() for region in face.regions.values()])


@pytest.mark.parametrize("seed", [0, 7, 21, 40])
def test_no_allowed_spot_can_touch_a_generated_heads_true_features(seed):
    head = generate_head(seed)
    face = build_face(Surface(head.vertices, head.faces, head.colours), Landmarks.named(head.landmarks), WHOLE)
    skin = np.vstack([region.skin(face.surface, 0.001).points for region in face.regions.values()])
    lit = cKDTree(skin[face.room(skin) >= 0.005])
    for name, marked in head.features.items():
        assert lit.query(head.vertices[marked])[0].min(initial=1) > (0.015 if name == "eyes" else 0.005), name


def test_regions_are_whole_and_lie_on_the_subjects_own_side(whole_job):
    face = whole_job.face
    assert (areas(face) > np.array([45, 28, 28, 10]) * 1e-4).all()
    assert face.regions["cheek_left"].outline[:, 0].min() > 0 > face.regions["cheek_right"].outline[:, 0].max()


def test_the_files_axes_origin_and_winding_change_nothing(whole_job):
    face, moved = whole_job.face, pose((3.0, -2.0, 1.5), (1.0, -2.0, 0.5))
    surface = Surface(apply(moved, face.surface.vertices), face.surface.faces[:, ::-1], face.surface.colours)
    other = build_face(surface, Landmarks(apply(moved, face.landmarks.points)), WHOLE)
    for name, region in face.regions.items():
        assert cKDTree(other.regions[name].outline).query(apply(moved, region.outline))[0].max() < 0.001


def test_a_hole_in_the_scan_is_cut_out_kept_dark_and_told():
    head = generate_head(0)
    middle = head.vertices[np.linalg.norm(head.vertices - (0.01, 0.05, 0.02), axis=1).argmin()]
    face = face_of(
        head, Scenario(), head.faces[np.linalg.norm(head.vertices[head.faces].mean(axis=1) - middle, axis=1) > 0.006]
    )
    assert len(face.regions["forehead"].holes) == 1
    assert face.room(middle[None])[0] < 0
    assert any("of the forehead is a hole in the scan" in note for note in face.notes)


def test_a_mole_is_as_far_away_as_its_radius_says(job):
    skin = job.face.regions["forehead"].chart.lift(np.array([[0.0, 0.0], [0.008, 0.0]]))
    mole = {"name": "mole", "point": skin[0].tolist(), "radius": 0.003}
    face = build_face(job.face.surface, job.face.landmarks, Scenario().changed(keep_out=[mole]))
    inside, outside = face.skin.to_others(skin)
    assert outside == pytest.approx(0.005, abs=2e-4)
    assert inside == pytest.approx(-0.003, abs=0.001)  # a depth is known to a cell


def test_a_keep_out_given_in_millimetres_is_refused(job):
    with pytest.raises(InputError, match=r"'mole' lies far off the skin.*metres"):
        build_face(
            job.face.surface,
            job.face.landmarks,
            Scenario().changed(keep_out=[{"name": "mole", "point": [18, 50, 12], "radius": 0.002}]),
        )


def test_a_scenario_can_replace_a_region_and_a_keep_out_but_not_free_an_eye(job):
    chart = job.face.regions["forehead"].chart
    square = chart.lift(0.01 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])).tolist()
    dot = {"point": job.face.landmarks["chin"].tolist(), "radius": 0.001}
    scenario = Scenario().changed(
        region={"forehead": {"outline": square}}, keep_out=[{"name": name} | dot for name in ("lips", "eye_left")]
    )
    face = face_of(generate_head(0), scenario)  # without colours, which would show the lips
    assert areas(face)[0] == pytest.approx(4e-4, rel=0.05)
    assert (
        face.room(job.face.landmarks["mouth_left"][None])[0]
        > 0
        > face.room(job.face.landmarks["eye_inner_left"][None])[0]
    )


def swapped(name):
    return name.replace("left", "RIGHT").replace("right", "left").lower()


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda marks: {swapped(name): at for name, at in marks.items()}, "left and right are swapped"),
        (lambda marks: marks | {"mouth_left": marks["mouth_right"], "mouth_right": marks["mouth_left"]}, "swapped"),
        (lambda marks: {name: at * 10 for name, at in marks.items()}, "900 mm apart"),
        (lambda marks: {name: marks[name] for name in NAMES[:-1]}, "missing: hairline"),
        (lambda marks: marks | {"chin": marks["hairline"], "hairline": marks["chin"]}, "order"),
        (lambda marks: marks | {"chin": [np.nan] * 3}, "finite"),
        (lambda marks: marks | {"nose_tip": marks["nose_tip"] + (0, 0, 0.02)}, "nose_tip lies 20 mm off"),
    ],
)
def test_landmarks_that_are_no_face_are_refused_with_the_cause(spoil, words):
    head = generate_head(0)
    with pytest.raises(InputError, match=words):
        build_face(Surface(head.vertices, head.faces), Landmarks.named(spoil(head.landmarks)), Scenario())
