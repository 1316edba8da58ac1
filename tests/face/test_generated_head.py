import json
from dataclasses import asdict, fields

import numpy as np
import pytest
import trimesh

from twin.errors import InputError
from twin.face.generated import Measures, generate_head

MM = 0.001
SEEDS = range(100)
SMALL = {"eye_width": 0.077, "face_width": 0.122, "face_height": 0.143, "forehead_height": 0.056, "nose_length": 0.042}
LARGE = {"eye_width": 0.104, "face_width": 0.164, "face_height": 0.204, "forehead_height": 0.090, "nose_length": 0.062}
MISMATCHED = {"eye_width": 0.103, "nose_width": 0.024, "nose_protrusion": 0.051, "mouth_width": 0.038}


def mesh_of(head):
    return trimesh.Trimesh(head.vertices, head.faces, process=False)


def first_hits(head, origins, direction):
    origins = np.asarray(origins, float)
    hits, rays, _ = mesh_of(head).ray.intersects_location(
        origins, np.tile(direction, (len(origins), 1)), multiple_hits=False
    )
    assert len(rays) == len(origins)
    return hits[np.argsort(rays)]


def midline(head, heights):
    return first_hits(head, [[0, y, 1] for y in heights], [0, 0, -1])


def test_a_seed_gives_the_same_head_whatever_was_done_to_the_last_one():
    spoilt = generate_head(7)
    arrays = [spoilt.vertices, spoilt.faces, spoilt.colours, spoilt.landmarks["chin"], spoilt.features["lips"]]
    before = [array.copy() for array in arrays]
    for array in arrays:
        array[:] = 0
    again = generate_head(7)
    after = [again.vertices, again.faces, again.colours, again.landmarks["chin"], again.features["lips"]]
    assert all(map(np.array_equal, before, after))


def test_seeds_differ_in_shape_and_colour_even_at_equal_measures():
    first, second = (generate_head(seed, **asdict(Measures())) for seed in (1, 3))
    assert np.array_equal(first.faces, second.faces)
    assert np.abs(first.vertices - second.vertices).max() > 2 * MM
    assert not np.array_equal(first.colours, second.colours)


@pytest.mark.parametrize("measures", [{}, SMALL, LARGE, MISMATCHED])
def test_the_surface_is_closed_outward_and_unfolded(measures):
    mesh = mesh_of(generate_head(**measures))
    assert mesh.is_watertight and mesh.is_winding_consistent and mesh.euler_number == 2
    assert 0.003 < mesh.volume < 0.0065  # cubic metres, with the neck
    assert mesh.area_faces.min() > 1e-3 * MM**2
    assert mesh.face_adjacency_angles.max() < np.radians(135)


@pytest.mark.parametrize("seed", [0, 5])
@pytest.mark.parametrize("given", [SMALL, LARGE, MISMATCHED])
def test_landmarks_honour_given_measures_and_keep_the_drawn_rest(seed, given):
    at, wanted = generate_head(seed, **given).landmarks, asdict(Measures.drawn(seed)) | given
    assert at["eye_outer_left"] == pytest.approx([wanted["eye_width"] / 2, 0, 0], abs=1e-9)
    assert at["eye_outer_right"] == pytest.approx([-wanted["eye_width"] / 2, 0, 0], abs=1e-9)
    assert at["hairline"][1] == pytest.approx(wanted["forehead_height"])
    assert at["hairline"][1] - at["chin"][1] == pytest.approx(wanted["face_height"])
    assert at["nose_tip"][2] == pytest.approx(wanted["nose_protrusion"])
    assert at["mouth_left"][0] - at["mouth_right"][0] == pytest.approx(wanted["mouth_width"])


@pytest.mark.parametrize("width", [0.132, 0.155])
def test_face_width_is_what_calipers_find_in_front_of_the_ears(width):
    head = generate_head(face_width=width)
    left, right = (first_hits(head, [[side, -0.014, -0.056]], [-side, 0, 0])[0, 0] for side in (1, -1))
    assert left - right == pytest.approx(width, abs=1 * MM)


@pytest.mark.parametrize("width", [0.030, 0.042])
def test_nose_width_is_what_calipers_find_across_the_wings(width):
    x, y, z = generate_head(nose_width=width).vertices.T
    assert np.ptp(x[(np.abs(y + 0.033) < 3 * MM) & (z > 0.0185)]) == pytest.approx(width, abs=1 * MM)


@pytest.mark.parametrize("length", [0.045, 0.058])
def test_nose_length_spans_the_two_hollows_of_the_profile(length):
    head = generate_head(nose_length=length)
    tip = head.landmarks["nose_tip"][1]
    above, below = midline(head, np.linspace(tip, 0.02, 200)), midline(head, np.linspace(tip - 0.018, tip, 100))
    root, foot = above[above[:, 2].argmin()], below[(below[:, 2] - below[:, 1]).argmin()]
    assert root[1] - foot[1] == pytest.approx(length, abs=3 * MM)


@pytest.mark.parametrize("seed", range(8))
def test_landmarks_are_on_the_skin_where_anatomy_puts_them(seed):
    head = generate_head(seed, plain=True)
    at = head.landmarks
    for point in at.values():
        assert np.linalg.norm(head.vertices - point, axis=1).min() == 0
    assert at["nose_tip"][2] > head.vertices[:, 2].max() - 0.3 * MM
    assert at["chin"][2] > head.vertices[head.vertices[:, 1] < at["chin"][1] + 8 * MM, 2].max() - 0.3 * MM
    hair = head.vertices[head.features["hair"]]
    assert hair[(np.abs(hair[:, 0]) < 5 * MM) & (hair[:, 2] > -0.05), 1].min() == pytest.approx(
        at["hairline"][1], abs=1.5 * MM
    )
    for feature, corner in (("lips", "mouth"), ("eyes", "eye_outer")):
        across = head.vertices[head.features[feature], 0]
        assert [across.max(), across.min()] == pytest.approx(
            [at[f"{corner}_left"][0], at[f"{corner}_right"][0]], abs=1.5 * MM
        )


def test_features_are_apart_in_order_and_darker_than_the_skin():
    head = generate_head()
    masks = [head.features[name] for name in ("lips", "nostrils", "eyes", "brows", "hair")]
    assert np.sum(masks, axis=0).max() == 1
    assert np.all(np.diff([head.vertices[mask, 1].mean() for mask in masks]) > 10 * MM)
    skin = np.median(head.colours[~np.any(masks, axis=0)].sum(axis=1))
    assert all(head.colours[mask].sum(axis=1).mean() < 0.9 * skin for mask in masks)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_forehead_cheeks_and_chin_are_smooth_and_bare(seed):
    head = generate_head(seed, plain=True)
    mesh, at = mesh_of(head), head.landmarks
    cheeks = [(at[f"eye_outer_{side}"] + at[f"mouth_{side}"]) * [0.7, 0.55, 0.5] for side in ("left", "right")]
    for centre, radius in [(0.66 * at["hairline"], 0.018), *((cheek, 0.015) for cheek in cheeks), (at["chin"], 0.010)]:
        inside = (np.linalg.norm((head.vertices - centre)[:, :2], axis=1) < radius) & (head.vertices[:, 2] > -0.04)
        assert mesh.face_adjacency_angles[inside[mesh.face_adjacency_edges].all(axis=1)].max() < np.radians(12)
        assert not any(mask[inside].any() for mask in head.features.values())


def test_a_hundred_heads_have_the_proportions_of_a_real_face(shared):
    scan = json.loads((shared / "data/faces/perry_smith.landmarks.json").read_text())
    real = np.array(list(scan["landmarks"].values())) * scan["metres_per_unit"]
    for seed in SEEDS:
        landmarks = generate_head(seed).landmarks
        assert landmarks.keys() == scan["landmarks"].keys()
        _, fitted, _ = trimesh.registration.procrustes(
            np.array([landmarks[name] for name in scan["landmarks"]]), real, reflection=False
        )
        assert np.linalg.norm(fitted - real, axis=1).mean() < 7 * MM


def test_a_hundred_heads_are_adult_sized_and_have_no_turned_triangle():
    normals = mesh_of(generate_head()).face_normals
    for seed in SEEDS:
        mesh = mesh_of(generate_head(seed))
        assert np.all((mesh.extents > [0.145, 0.23, 0.18]) & (mesh.extents < [0.21, 0.31, 0.25]))
        assert np.einsum("ij,ij->i", mesh.face_normals, normals).min() > 0.8


def test_drawn_measures_scatter_about_the_average_and_go_together():
    drawn = [Measures.drawn(seed) for seed in range(2000)]
    eyes, faces = np.array([(measures.eye_width, measures.face_width) for measures in drawn]).T
    assert drawn[0] == Measures()
    assert eyes.mean() == pytest.approx(0.090, abs=0.5 * MM)
    assert 3 * MM < eyes.std() < 4.5 * MM
    assert np.corrcoef(eyes, faces)[0, 1] > 0.6


@pytest.mark.parametrize("name", [field.name for field in fields(Measures)])
@pytest.mark.parametrize("value", [0, 90, float("nan"), "wide"])
def test_an_impossible_measure_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=f"{name} is .* metres"):
        generate_head(**{name: value})


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"face_height": 0.150, "forehead_height": 0.088}, "face_height.*forehead_height"),
        ({"eye_width": 0.104, "face_width": 0.125}, "eye_width.*face_width"),
        ({"eye_widht": 0.09}, "eye_widht.*eye_width"),
        ({"seed": -1}, "seed"),
        ({"seed": 1.5}, "seed"),
    ],
)
def test_clashing_measures_unknown_names_and_bad_seeds_are_refused(arguments, named):
    with pytest.raises(InputError, match=named):
        generate_head(**arguments)
