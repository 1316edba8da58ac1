"""One description gives what is drawn, what the camera sees, what the tracker masks and what collides."""

import json
import shutil

import numpy as np
import pytest
import trimesh

from twin.devices import D405
from twin.errors import InputError
from twin.geometry.frames import apply, pose
from twin.geometry.surface import Surface
from twin.perception.head.nozzle import separate_handpiece
from twin.robot.handpiece import handpiece_of
from twin.robot.placement import robot_of, tool_from_camera
from twin.settings.scenario import Scenario
from twin.sim.bullet import bullet
from twin.sim.camera import SPARSE, SimCamera
from twin.sim.faults import Faults
from twin.sim.scene import Scene
from twin.store.inputs.cell_file import read_cell
from twin.store.run.folder import read_run
from twin.truth.worlds import TruthSpec, as_believed

LINKS = '[robot]\nhost = "127.0.0.9"\n[relay]\nboard = "deadman"\nport = "no-such-port"\n'
MESH = '[tool]\nmesh = "ours.stl"\nmesh_units = "mm"\n'
ASKEW = pose((0.06, 0, 0.15), (0, 0.6, 0))
MEASURED = {
    "default": {},
    "wide": {"tool": {"nozzle_radius": 0.014}},
    "plain_tube": {"tool": {"nozzle_radius": 0.012, "nozzle_taper": 0.0}},
    "short_nozzle": {"tool": {"nozzle_radius": 0.004, "nozzle_length": 0.02, "barrel_radius": 0.02}},
    "beam_askew": {"tool": {"beam_offset": (0.001, -0.001, 0.02, 0.01)}},
    "side_mounted": {
        "tool": {"flange_from_tool": ASKEW.tolist(), "length": 0.25},
        "camera": {"flange_from_camera": (ASKEW @ pose((0.075, 0.01, -0.12), (0, -0.3, 0))).tolist()},
    },
}
WALL_AT = 0.03


def their_mesh():
    """In mm: a hollow tapered nozzle, a square body, and an air hose beside the nozzle."""
    nozzle = trimesh.creation.revolve([(0, -70), (16, -70), (9, -35), (9, 0), (7, 0), (7, -60), (0, -60)], sections=48)
    body = trimesh.creation.box((34, 40, 95), pose((0, 0, -117.5)))
    hose = trimesh.creation.cylinder(4, segment=[(0, 16, -8), (0, 32, -100)])
    return trimesh.util.concatenate([nozzle, body, hose])


@pytest.fixture
def read(tmp_path):
    def from_text(text=MESH, mesh=None):
        (mesh or their_mesh()).export(tmp_path / "ours.stl")
        (tmp_path / "cell.toml").write_text(LINKS + text)
        return read_cell(tmp_path / "cell.toml")

    return from_text


@pytest.fixture(params=[*MEASURED, "mesh"])
def cell(request, read):
    return Scenario().on(read()).changed() if request.param == "mesh" else Scenario().changed(**MEASURED[request.param])


def before_a_wall(cell, truth):
    wall = trimesh.creation.box((0.4, 0.4, 0.01), pose((0, 0, WALL_AT + 0.005)))
    surface = Surface(np.array(wall.vertices), np.array(wall.faces))
    return SimCamera(cell, truth, surface, lambda _: np.eye(4), Faults([]), np.random.default_rng(0))


def seen_before_a_wall(cell):
    """The points of a quiet camera, in the tool frame."""
    cell = cell.changed(camera={"noise": 0.01, "holes": 0.0})
    frame = before_a_wall(cell, as_believed(cell)).expose(0.0, D405.thinned(8))
    return apply(tool_from_camera(cell), frame.points())


def test_the_capsules_hold_all_that_is_drawn(cell):
    handpiece = handpiece_of(cell)
    for solid in handpiece.drawn:
        mesh = trimesh.Trimesh(solid.vertices, solid.faces)
        points = np.vstack([solid.vertices, trimesh.sample.sample_surface(mesh, 3000, seed=0)[0]])
        assert np.min([capsule.outside(points) for capsule in handpiece.capsules], axis=0).max() < 1e-6


def test_the_tracker_masks_all_of_it_and_none_of_the_skin(cell):
    points = seen_before_a_wall(cell)
    on_wall = points[:, 2] > WALL_AT - 0.002
    assert 50 < np.count_nonzero(~on_wall) < len(points) / 2
    assert np.array_equal(separate_handpiece(points, cell)[0], np.flatnonzero(on_wall))


def test_the_nozzle_is_seen_in_its_place_and_a_shift_is_measured(cell):
    points = seen_before_a_wall(cell)
    assert np.linalg.norm(separate_handpiece(points, cell)[1]) < 0.00015  # a cone's flats look like a small shift
    shift = np.array([0.001, -0.0007, 0])
    np.testing.assert_allclose(separate_handpiece(points + shift, cell)[1], shift, atol=0.0004)


@pytest.mark.parametrize(("radius", "taper"), [(0.002, 0), (0.003, 0.2375), (0.014, 0.2375), (0.03, 0.2375)])
def test_a_nozzle_of_any_size_is_seen_in_most_of_a_treatments_sparse_frames(radius, taper):
    cell = Scenario().changed(tool={"nozzle_radius": radius, "nozzle_taper": taper})
    camera = before_a_wall(cell, TruthSpec("hard").draw(cell, 0))
    clouds = (apply(tool_from_camera(cell), camera.expose(number, SPARSE).points()) for number in range(200))
    assert np.mean([separate_handpiece(points, cell)[1] is None for points in clouds]) < 0.15


def test_the_camera_sees_the_radius_that_the_cell_gives():
    points = seen_before_a_wall(Scenario().changed(**MEASURED["wide"]))
    on_nozzle = points[np.abs(points[:, 2] + 0.02) < 0.015]
    assert np.hypot(*on_nozzle[:, :2].T) == pytest.approx(0.014, abs=0.0001)


def test_the_camera_collides_where_calibration_puts_it():
    moved = pose((0.01, 0.08, 0.05), (0, 0, np.pi / 2))
    capsules = handpiece_of(Scenario().changed(camera={"flange_from_camera": moved.tolist()})).capsules
    places = np.array([(0.01, 0.098, -0.14), (0.07, 0, -0.13)])  # in the moved camera, and where ours would be
    inside, outside = np.min([capsule.outside(places) for capsule in capsules], axis=0)
    assert inside < 0 < outside


def test_a_meshs_capsules_stand_out_little_at_the_aperture(read):
    capsules = handpiece_of(read()).capsules
    assert max(max(one.start[2], one.end[2]) + one.radius for one in capsules) < 0.004


def test_a_wider_handpiece_is_drawn_wider():
    def pixels_of_handpiece(cell):
        scene = Scene(robot_of(cell), visible=True)
        x, y, z = bullet.getLinkState(0, 7, computeForwardKinematics=True, physicsClientId=scene.client)[4]
        view = bullet.computeViewMatrix((x, y + 0.02, z + 0.2), (x, y + 0.02, z), (0, 1, 0))
        lens = bullet.computeProjectionMatrixFOV(10, 1, 0.1, 0.25)
        depths = bullet.getCameraImage(120, 120, view, lens, physicsClientId=scene.client)[3]
        return np.count_nonzero(np.reshape(depths, (120, 120))[60] < 1)

    wide = pixels_of_handpiece(Scenario().changed(**MEASURED["wide"]))
    assert wide / pixels_of_handpiece(Scenario()) == pytest.approx(14 / 6.5, rel=0.05)


@pytest.mark.parametrize(
    ("text", "move", "told"),
    [
        ('[tool]\nmesh = "ours.stl"', pose(), "Correct tool.mesh_units"),
        ('[tool]\nmesh = "absent.stl"', pose(), "tool.mesh: .*absent.stl"),
        ("[tool]\nmesh = 3", pose(), "must be a path"),
        (MESH, pose((0, 0, 165)), "aperture at the origin"),
        (MESH, pose((25, 0, 0)), "aperture at the origin"),
        (MESH, pose(rotation_vector=(np.pi, 0, 0)), r"along \+z"),
        ("[tool]\nbarrel_radius = 0.005", pose(), "under its nozzle_radius"),
        ("[tool]\nbarrel_radius = 0.02\nnozzle_taper = 0.0", pose(), "Give a step as tool.mesh"),
    ],
)
def test_a_wrong_description_is_told_with_its_remedy(read, text, move, told):
    with pytest.raises(InputError, match=told):
        read(text, their_mesh().apply_transform(move))


@pytest.mark.slow
def test_a_14_mm_nozzle_rehearses_with_less_clearance_than_ours(twin, read, tmp_path):
    reports = {}
    for radius in (0.0065, 0.014):
        read(f"[tool]\nnozzle_radius = {radius}")
        done = twin("rehearse", "--cell", tmp_path / "cell.toml", "--out", tmp_path / str(radius))
        assert done.returncode == 0, done.stdout + done.stderr
        reports[radius] = json.loads((tmp_path / str(radius) / "report.json").read_text())
    assert reports[0.014]["regions"][0]["coverage"] > 0.95
    assert reports[0.014]["clearance"]["head"] < reports[0.0065]["clearance"]["head"] - 0.002


@pytest.mark.slow
def test_a_run_folder_carries_the_mesh_under_its_seal(twin, read, tmp_path):
    cell = read()
    done = twin("rehearse", "chin", "--cell", tmp_path / "cell.toml", "--out", tmp_path / "run")
    assert done.returncode == 0, done.stdout + done.stderr
    (tmp_path / "ours.stl").unlink()
    moved = shutil.move(tmp_path / "run", tmp_path / "elsewhere")
    assert read_run(moved).job.scenario.tool.mesh == cell.tool.mesh
    their_mesh().apply_scale(0.0011).export(moved / "handpiece.ply")
    with pytest.raises(InputError, match=r"handpiece\.ply was altered"):
        read_run(moved)
