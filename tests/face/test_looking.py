"""What is found on the shared coloured scans, as they are and in other colours. The changed colours are synthetic."""

from dataclasses import replace

import numpy as np
import pytest

from tests.face.painted_scans import (
    HAIRS,
    TONES,
    labelled,
    lit_from_the_side,
    on_skin,
    retoned,
    with_fringe,
    with_marks,
)
from twin.face.face import build_face
from twin.face.generated import generate_head
from twin.face.landmarks.points import Landmarks
from twin.face.skin.looking import look
from twin.face.skin.skin_map import Label
from twin.geometry.surface import Surface
from twin.settings.scenario import Scenario

MARGIN = 0.002  # light is planned this far from the map's keep-outs, so a label that is nearer to one gets none
MOLE, INK, CHALK = (0.6, 0.5, 0.5), (0.5, 0.6, 1.0), (2.0, 2.5, 2.8)
BARE_PLACES = [(0.02, 0.05), (-0.03, 0.045), (0.04, -0.03), (-0.045, -0.035), (0.045, -0.06)]


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def assert_told_apart(scan):
    skin = look(scan.surface, scan.landmarks)
    assert np.mean(skin.at(scan.skin) == Label.SKIN) > 0.97
    for kind, points in scan.avoid.items():
        assert skin.to_others(points).max() < MARGIN, kind


@pytest.mark.parametrize("tone", [*map(slow, range(5)), 5])
def test_hair_brows_and_a_beard_are_told_from_skin_of_every_tone(tone, shared):
    assert_told_apart(retoned(labelled(shared, "james"), TONES[tone]))


@pytest.mark.parametrize(
    ("tone", "hair"),
    [(1, "fair"), slow(0, "fair"), slow(2, "fair"), slow(0, "white"), slow(0, "grey"), slow(3, "grey"),
     slow(5, "white"), slow(5, "black")],
)  # fmt: skip
def test_a_fringe_of_any_colour_is_found(tone, hair, shared):
    assert_told_apart(with_fringe(shared, TONES[tone], HAIRS[hair]))


@pytest.mark.slow
def test_light_from_one_side_is_not_taken_for_hair(shared):
    assert_told_apart(lit_from_the_side(labelled(shared, "perry_smith_fringe")))


@pytest.mark.parametrize(("tone", "tint"), [(5, MOLE), slow(0, MOLE), slow(0, INK), slow(5, INK), slow(5, CHALK)])
def test_marks_three_millimetres_across_are_found_between_the_vertices(tone, tint, shared):
    clear = retoned(labelled(shared, "perry_smith"), TONES[tone])
    centres = np.array([on_skin(clear, *place) for place in BARE_PLACES])
    marked = with_marks(clear, centres, 0.003, tint)
    assert (look(marked.surface, marked.landmarks).at(centres) == Label.MARK).all()


@pytest.mark.slow
def test_allowing_a_beard_does_not_free_a_mole_in_it_and_allowing_marks_does(shared):
    scan = labelled(shared, "perry_smith")
    in_stubble = on_skin(scan, -0.052, -0.075)[None]
    marked = with_marks(scan, in_stubble, 0.005, MOLE)
    seen = look(marked.surface, marked.landmarks)

    def room(*allowed):
        scenario = Scenario().changed(treatment={"allow": allowed})
        return build_face(marked.surface, marked.landmarks, scenario, seen).room(in_stubble)[0]

    assert room("beard") < 0 < room("beard", "mark")


@pytest.mark.slow
def test_a_keep_out_named_hair_frees_a_bald_scalp(shared):
    scan = labelled(shared, "perry_smith")
    scalp = on_skin(scan, 0.0, scan.landmarks.in_head[-1, 1] + 0.005)[None]
    dot = {"name": "hair", "point": scan.landmarks["chin"].tolist(), "radius": 0.001}
    usual = build_face(scan.surface, scan.landmarks, Scenario())
    replaced = build_face(scan.surface, scan.landmarks, Scenario().changed(keep_out=[dot]), usual.seen)
    assert usual.room(scalp) < 0 < replaced.room(scalp)


@pytest.mark.slow
def test_colours_too_far_apart_to_show_a_mark_are_said_to_be_so(shared):
    scan = labelled(shared, "james")
    notes = build_face(replace(scan.surface, texture=None), scan.landmarks, Scenario()).notes
    assert any("may have been missed" in note for note in notes)


@pytest.mark.parametrize("paint", [None, 180])
def test_without_colours_a_fringe_is_found_by_its_ledge_and_the_doubt_is_told(paint):
    head = generate_head(0)
    _, y, z = head.vertices.T
    fringe = (y > 0.052) & (z > -0.03)
    vertices = head.vertices + np.outer(fringe, (0, 0, 0.004))
    colours = None if paint is None else np.full(vertices.shape, paint, np.uint8)
    face = build_face(Surface(vertices, head.faces, colours), Landmarks.named(head.landmarks), Scenario())
    assert face.room(vertices[fringe]).max() < 0
    assert "not looked for" in face.notes[0]
    assert face.regions["forehead"].shape.area > 0.001


@pytest.mark.parametrize(("seed", "feature"), [(7014, "hair"), slow(7141, "hair"), (7173, "brows")])
def test_pale_hair_just_past_the_template_is_found(seed, feature):
    """Fair and white hairlines that pass it by about their own blur, and fair brows that lie high."""
    head = generate_head(seed)
    skin = look(Surface(head.vertices, head.faces, head.colours), Landmarks.named(head.landmarks))
    missed = skin.at(head.vertices[head.features[feature]]) == Label.SKIN
    assert missed.sum() <= 2  # vertices on the very edge


@pytest.mark.parametrize("seed", [718, slow(758), slow(778)])
def test_a_hairline_that_fades_is_followed_to_its_foot(seed):
    head = generate_head(seed)
    skin = look(Surface(head.vertices, head.faces, head.colours), Landmarks.named(head.landmarks))
    assert skin.to_others(head.vertices[head.features["hair"]]).max() < 0.75 * MARGIN


NO_SKIN = {
    "black": lambda colours: colours // 30,
    "burnt out": lambda colours: np.minimum(colours * 2.5, 255),
    "grey": lambda colours: colours[:, [1, 1, 1]],
    "red and blue swapped": lambda colours: colours[:, ::-1],
}


@pytest.mark.parametrize("spoil", NO_SKIN.values(), ids=NO_SKIN)
def test_colours_that_no_skin_has_are_not_taken_for_a_look_at_it(spoil):
    head = generate_head(0)
    seen = look(
        Surface(head.vertices, head.faces, spoil(head.colours).astype(np.uint8)), Landmarks.named(head.landmarks)
    )
    assert not seen.saw_colours
    assert seen.photograph is None
