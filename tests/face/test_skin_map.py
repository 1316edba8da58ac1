"""The map's distances, and what is treated and left out by it, on the average generated head."""

import numpy as np
import pytest
from scipy.spatial import cKDTree

from twin.assessment.trespasses import keep_outs_reached
from twin.errors import InputError
from twin.face.face import build_face
from twin.face.generated import generate_head
from twin.face.landmarks.points import Landmarks
from twin.face.skin.skin_map import Dab, Label
from twin.geometry.surface import Surface
from twin.planning.planner import lay_legs
from twin.settings.scenario import Scenario

HEAD = generate_head(0)
X, Y, Z = HEAD.vertices.T
IN_FRONT = Z > -0.04


def with_hair_on(covered, scenario):
    colours = np.where(covered[:, None], np.uint8(40), HEAD.colours)
    return build_face(Surface(HEAD.vertices, HEAD.faces, colours), Landmarks.named(HEAD.landmarks), scenario)


def of_regions(*names):
    return Scenario().changed(treatment={"regions": names})


def test_no_skin_within_a_points_distance_is_labelled_a_keep_out(job):
    """The gate goes by the distance and the verdict by the label, all round the head."""
    skin = job.face.skin
    points = job.face.surface.samples(0.001)
    barred = skin.barred[skin.at(points)]
    distances = np.minimum(skin.to_eyes(points), skin.to_others(points))
    to_barred = cKDTree(points[barred]).query(points[~barred])[0]
    assert barred.any() and (distances[barred] <= 0).all()
    assert (distances[~barred] - to_barred).max() < 0.001


def test_a_point_that_is_no_number_has_no_room(job):
    assert job.face.room(np.full((1, 3), np.nan))[0] == -np.inf


def test_both_sides_of_a_lock_of_hair_are_treated(job):
    face = with_hair_on(IN_FRONT & (np.abs(X - 0.012) < 0.005) & (Y > 0.01), job.scenario)
    spots = np.vstack([leg.spots for leg in lay_legs(job.skill, face, job.scenario) if leg.spots is not None])
    beside_the_lock = spots[:, 0] - 0.012
    assert len(face.regions["forehead"].pieces) == 2
    assert min((beside_the_lock < 0).sum(), (beside_the_lock > 0).sum()) > 10
    assert np.abs(beside_the_lock).min() > 0.005 + job.scenario.laser.radius


def test_the_share_under_hair_is_of_the_whole_region():
    """The forehead's outline runs from about 22 to 74 mm above the eyes, so this is its upper half.

    A few millimetres beside the hair's edge are taken for hair too.
    """
    face = with_hair_on(Y > 0.048, Scenario())
    assert (74 - 48) / 52 < face.left_out["forehead"]["hair"] < (74 - 42) / 52
    assert any(note.endswith("of the forehead is under hair: tie it back.") for note in face.notes)


def test_a_covered_region_is_skipped_with_a_note_and_refused_if_it_is_the_only_one():
    face = with_hair_on(Y > 0.02, of_regions("forehead", "chin"))
    assert list(face.regions) == ["chin"]
    assert sum(face.left_out["forehead"].values()) == pytest.approx(1)
    assert any("No spot fits on the forehead, so it is skipped: hair" in note for note in face.notes)
    with pytest.raises(InputError, match=r"no spot fits.*hair.*Tie hair back"):
        with_hair_on(Y > 0.02, of_regions("forehead"))


def test_skin_past_a_cut_edge_is_left_out_and_no_spot_overhangs_it(job):
    cut_off = (X > 0.025) & (Y > 0.02)
    surface = job.face.surface.part(HEAD.faces[~cut_off[HEAD.faces].any(axis=1)])
    face = build_face(surface, job.face.landmarks, job.scenario)
    spots = np.vstack([leg.spots for leg in lay_legs(job.skill, face, job.scenario) if leg.spots is not None])
    assert spots[:, 0].max() < 0.025 - job.scenario.laser.radius
    assert face.left_out["forehead"]["unseen"] > 0.15


def test_a_keep_out_named_hair_replaces_the_template_but_not_a_fringe_that_is_seen():
    dot = {"name": "hair", "point": HEAD.landmarks["chin"].tolist(), "radius": 0.001}
    fringe = IN_FRONT & (Y > 0.05) & (Y < 0.09)
    face = with_hair_on(fringe, Scenario().changed(keep_out=[dot]))
    assert face.room(HEAD.vertices[fringe]).max() < 0


def test_paint_takes_skin_out_and_gives_it_back_but_never_an_eye(job):
    face = job.face
    forehead = face.regions["forehead"].chart.lift(np.zeros((1, 2)))
    eye = face.landmarks["eye_inner_left"][None]
    out = face.seen.painted([Dab(forehead[0], 0.004, skin=False)], face.landmarks["hairline"])
    back = out.painted([Dab(forehead[0], 0.005, skin=True), Dab(eye[0], 0.02, skin=True)], face.landmarks["hairline"])
    assert (out.at(forehead), back.at(forehead)) == (Label.PAINTED, Label.SKIN)
    assert build_face(face.surface, face.landmarks, job.scenario, back).room(eye) < 0


def test_generated_heads_differ_in_tone_hairline_and_brows():
    heads = [generate_head(seed) for seed in range(1, 9)]
    midline = IN_FRONT & (np.abs(X) < 0.005)
    hairlines = [Y[head.features["hair"] & midline].min() for head in heads]
    assert np.ptp(hairlines) > 0.012
    assert np.ptp([Y[head.features["brows"]].max() for head in heads]) > 0.002
    assert np.ptp([np.median(head.colours[midline]) for head in heads]) > 50


def test_the_skin_that_brows_and_lips_can_slide_onto_gets_no_light_but_is_no_harm_if_it_does():
    face = with_hair_on(np.zeros(len(Y), bool), Scenario())
    buffer = HEAD.vertices[face.skin.at(HEAD.vertices) == Label.BUFFER]
    above_the_brows = buffer[:, 1] > np.median(Y[HEAD.features["brows"]])
    below_the_lips = buffer[:, 1] < Y[HEAD.features["lips"]].min()
    assert above_the_brows.any() and below_the_lips.any()
    assert face.room(buffer).max() < 0
    assert (keep_outs_reached(face.skin, buffer[:, None]) == Label.SKIN).all()
    assert (keep_outs_reached(face.skin, HEAD.vertices[HEAD.features["lips"], None]) == Label.LIPS).all()


def test_a_keep_out_of_ones_own_is_a_harm_even_if_it_is_named_buffer():
    chin = HEAD.landmarks["chin"]
    own = Scenario().changed(keep_out=[{"name": "buffer", "point": chin.tolist(), "radius": 0.004}])
    face = with_hair_on(np.zeros(len(Y), bool), own)
    assert face.skin.names[keep_outs_reached(face.skin, chin[None, None]).item()] == "buffer (kept out)"
