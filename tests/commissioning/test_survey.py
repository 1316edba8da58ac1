"""When a tour of views must not go on."""

import numpy as np
import pytest
import trimesh

from twin.commissioning.survey import Station, survey
from twin.commissioning.views import patch_of, steady
from twin.devices import DepthFrame, Lens
from twin.errors import InputError
from twin.geometry.frames import apply, pose
from twin.geometry.surface import Surface
from twin.hardware.ur.move import MoveStopped

AROUND = [Station(left, 10) for left in (0, 10, 20, 10, 0, 45)]


def tour(lab, world):
    return survey(lab.scenario, world.devices, AROUND, lambda share: None)


def box(lab, centre, size):
    """Placed in the head's frame."""
    mesh = trimesh.creation.box(size, pose(centre))
    return Surface(apply(lab.face.scan_from_head, np.array(mesh.vertices)), np.array(mesh.faces))


def test_an_empty_couch_is_refused(lab):
    with pytest.raises(InputError, match="no head"):
        tour(lab, lab.world(box(lab, (0, 0, -1), (1, 1, 0.01)), step=4))


def test_a_head_far_from_its_place_is_refused(lab):
    with pytest.raises(InputError, match=r"couch\.position"):
        tour(lab, lab.world(aside=(0, 0, 0.08), step=4))


def test_a_station_with_something_in_its_way_is_left_out(lab):
    stand = box(lab, (0.16, 0.02, 0.0), (0.03, 0.1, 0.08))
    seen = tour(lab, lab.world(lab.face.surface.joined(stand), step=4))
    assert len(seen.views) == 5 and "View 6 was left out: the move would take" in seen.notes[0]


@pytest.mark.parametrize(
    ("fault", "words"),
    [("protective_stop", "unlock"), ("relay_stuck", "stuck closed"), ("relay_unplugged", "does not answer")],
)
def test_a_fault_stops_the_arm_and_nothing_fires(lab, fault, words):
    world = lab.world(step=4, fault=[{"name": fault, "at": 1.0}])
    with pytest.raises(MoveStopped, match=words):
        tour(lab, world)
    assert world.now() < 1.05 and world.laser.times == []


@pytest.mark.parametrize("fault", ["camera_frozen", "camera_dropout"])
def test_a_camera_that_gives_nothing_new_ends_it(lab, fault):
    world = lab.world(step=4, fault=[{"name": fault, "at": at} for at in np.arange(0.1, 9, 1.5).tolist()])
    with pytest.raises(MoveStopped, match="fresh depth frames"):
        tour(lab, world)


def test_frames_fill_each_others_holes_and_outvote_a_stray():
    lens = Lens(3, 1, 1.0, 1.0, 0.0, 0.0)
    rows = [[0.200, 0.0, 0.0], [0.201, 0.15, 0.0], [0.090, 0.0, 0.0]]
    frames = [DepthFrame(0.0, np.array([row]), lens) for row in rows]
    assert steady(frames).depth[0] == pytest.approx([0.2005, 0.15, 0])
    assert steady(frames, least=2).depth[0] == pytest.approx([0.2005, 0, 0])


def test_no_point_is_made_up_between_a_near_surface_and_a_far_one():
    depth = np.where(np.arange(80) < 41, 0.15, 0.2) * np.ones((40, 1))
    depth[:, 41] = 0.17  # a flying pixel
    patch = patch_of(DepthFrame(0.0, depth, Lens(80, 40, 220.0, 220.0, 40.0, 20.0)))
    assert set(patch.points[:, 2].round(6)) == {0.15, 0.2}
    np.testing.assert_allclose(patch.normals, np.tile([0, 0, -1], (len(patch.points), 1)), atol=1e-9)
