from dataclasses import replace

import numpy as np
import pytest
import trimesh

from tests.face.clouds import scanned
from tests.face.spoilt_scans import seated
from twin.errors import InputError
from twin.face.generated import generate_head
from twin.face.landmarks.points import Landmarks
from twin.face.scan.cloud import scene_of_cloud, skin_of_cloud
from twin.formats.scans import write_ply
from twin.geometry.frames import apply, inverse
from twin.geometry.surface import Surface
from twin.store.landmarks import read_subject, write_landmarks

HOLE = (0.02, 0.05, 0.007)


@pytest.fixture(scope="module")
def head():
    made = generate_head(0)
    return Surface(made.vertices, made.faces), Landmarks.named(made.landmarks)


@pytest.fixture(scope="module", params=[(0.0025, 0.0005, False), (0.001, 0.001, True)], ids=["all round", "camera"])
def meshed(head, request):
    """In the head's frame. Points on the subject's left are red."""
    spacing, noise, camera = request.param
    cloud, landmarks, cloud_from_head = scanned(*head, spacing, noise, [HOLE], camera)
    left = apply(inverse(cloud_from_head), cloud.vertices)[:, :1] > 0
    skin = skin_of_cloud(replace(cloud, colours=np.where(left, [200, 0, 0], [0, 0, 200])), landmarks)
    return replace(skin, vertices=apply(inverse(cloud_from_head), skin.vertices))


def heights(surface, x, y):
    return 0.2 - surface.ranges(np.column_stack([x, y, np.full(len(x), 0.2)]), np.array([0.0, 0.0, -1.0]))


def test_the_mesh_lies_on_the_skin_and_has_only_the_real_hole(head, meshed):
    x, y = (grid.ravel() for grid in np.mgrid[-0.04:0.04:0.001, -0.085:0.065:0.001])
    truth = Surface(apply(inverse(head[1].scan_from_head), head[0].vertices), head[0].faces)
    misses, from_hole = np.abs(heights(meshed, x, y) - heights(truth, x, y)), np.hypot(x - HOLE[0], y - HOLE[1])
    assert (misses[from_hole < HOLE[2] - 0.002] > 0.02).all()
    assert np.mean(misses[from_hole > HOLE[2] + 0.006] > 0.005) < 0.005
    assert np.median(misses) < 0.0003


def test_the_couch_the_wall_and_the_outliers_are_gone(head, meshed):
    in_scan = apply(head[1].scan_from_head, meshed.vertices[::40])
    assert head[0].distance_from(in_scan).max() < 0.008


@pytest.mark.slow
@pytest.mark.parametrize("chest", [0.008, -0.022], ids=["through the eyes", "through the temples"])
def test_a_flat_chest_cuts_nothing_from_the_face_and_stays_as_an_obstacle(head, chest):
    cloud, landmarks = seated(*head, chest, spacing=0.0025)
    x, y = (grid.ravel() for grid in np.mgrid[-0.045:0.045:0.003, -0.08:0.06:0.003])
    truth = heights(Surface(apply(inverse(head[1].scan_from_head), head[0].vertices), head[0].faces), x, y)
    scene, skin = scene_of_cloud(cloud), skin_of_cloud(cloud, landmarks)
    for surface in (scene, skin):
        assert np.mean(np.abs(heights(surface, x, y) - truth) < 0.005) > 0.97
        assert surface.vertices[:, 2].min() > -0.3  # the wall has gone
    assert heights(skin, np.zeros(1), np.array([-0.2])) == pytest.approx(chest, abs=0.002)


def test_the_mesh_keeps_its_colours_and_is_wound_outwards(meshed):
    assert (meshed.colours[meshed.vertices[:, 0] > 0.005] == (200, 0, 0)).all()
    mesh = trimesh.Trimesh(meshed.vertices, meshed.faces, process=False)
    forehead = np.linalg.norm(mesh.triangles_center - (0, 0.05, 0.015), axis=1) < 0.03
    assert np.mean(mesh.face_normals[forehead, 2] > 0) > 0.99


@pytest.mark.parametrize("count", [20, 3000])
def test_scattered_points_are_no_surface(head, count):
    points = np.random.default_rng(0).uniform(-0.12, 0.12, (count, 3))
    with pytest.raises(InputError, match="meshed"):
        skin_of_cloud(Surface(points, np.empty((0, 3), int)), head[1])


@pytest.mark.slow
def test_a_noisy_cloud_of_a_real_face_rehearses_to_a_pass(twin, shared, tmp_path):
    scan = shared / "data/faces/perry_smith.obj"
    real = read_subject(scan, scan.with_suffix(".landmarks.json"))
    cloud, landmarks, _ = scanned(real.surface, real.landmarks, 0.002, 0.001, [HOLE], camera=True, seed=3)
    write_ply(cloud, face := tmp_path / "cloud.ply")
    write_landmarks(landmarks, picked := tmp_path / "cloud.json")
    done = twin("rehearse", "--face", face, "--landmarks", picked, "--out", tmp_path / "run")
    assert done.returncode == 0, done.stdout + done.stderr
    assert "is a hole in the scan" in done.stdout
    stored = read_subject(tmp_path / "run/face.ply", tmp_path / "run/landmarks.json").surface
    assert np.array_equal(stored.vertices, read_subject(face, picked).surface.vertices)
    assert "verdict pass" in twin("inspect", tmp_path / "run").stdout
    assert '"kind": "skill"' in twin("inspect", tmp_path / "run/skill.json", "--json").stdout


def test_a_dense_clouds_mesh_shows_a_3_mm_mark_and_has_no_crack(head):
    surface, landmarks = head
    x, y = (grid.ravel() for grid in np.mgrid[-0.03:0.03:0.0005, 0.02:0.07:0.0005])
    cloud = Surface(np.column_stack([x, y, heights(surface, x, y)]), np.empty((0, 3), int))
    in_mark = np.hypot(x - 0.011, y - 0.045) < 0.0015
    skin = skin_of_cloud(replace(cloud, colours=np.where(in_mark[:, None], [40] * 3, [200] * 3)), landmarks)
    from_mark = np.hypot(skin.vertices[:, 0] - 0.011, skin.vertices[:, 1] - 0.045)
    assert np.sum(skin.colours[from_mark < 0.0015, 0] < 80) >= 4
    assert (skin.colours[from_mark > 0.0025] == 200).all()
    assert trimesh.Trimesh(skin.vertices, skin.faces, process=False).euler_number == 1
