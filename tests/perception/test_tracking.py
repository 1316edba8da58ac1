from dataclasses import replace

import numpy as np
import pytest
import trimesh

from twin.face.scan.unwrapped import Unwrapped
from twin.geometry.frames import apply, inverse, pose, unit
from twin.geometry.surface import Surface
from twin.perception.head.face_map import FaceMap
from twin.perception.head.tracking import DepthTracker
from twin.planning.path.tool_field import ToolField
from twin.settings.regions import PAPER_REGIONS
from twin.settings.scenario import FaultSettings
from twin.sim.camera import SPARSE, SimCamera
from twin.sim.faults import Faults
from twin.truth.worlds import TruthSpec


def sighting(job, face, region, moved, tracker=None, faults=(), seed=0, world="ideal", lift=0.0):
    """The tool stands where the plan would put it, and the head has `moved` from where it is expected."""
    tool_field = ToolField.over(job.face, job.face.regions[region], job.scenario)
    tool = tool_field.poses(*tool_field.aims(np.zeros((1, 2))))[0] @ pose((0, 0, -lift))
    faults = Faults(FaultSettings(name=name, at=0.0) for name in faults)
    truth = TruthSpec(world).draw(job.scenario, seed)
    camera = SimCamera(
        job.scenario, truth, face.shielded, lambda _: inverse(moved) @ tool, faults, np.random.default_rng(seed)
    )
    return (tracker or DepthTracker(face, job.scenario)).locate(camera.expose(0.0, SPARSE), tool, np.eye(4))


@pytest.mark.parametrize("region", PAPER_REGIONS)
def test_one_frame_finds_the_face_again_after_a_whole_jerk(region, whole_job):
    face, rng = whole_job.face, np.random.default_rng(1)
    tracker = DepthTracker(face, whole_job.scenario)
    for seed in range(8):
        way = unit(rng.normal(size=3))
        moved = pose(0.02 * way) if seed % 2 else pose(face.centre, np.radians(10) * way) @ pose(-face.centre)
        seen = sighting(whole_job, face, region, moved, tracker, seed=seed)
        errors = apply(seen.base_from_scan, face.landmarks.points) - apply(moved, face.landmarks.points)
        assert seen.doubt is None
        assert np.linalg.norm(errors, axis=1).max() < 0.001


def test_skin_with_no_features_is_doubted_though_it_fits(job):
    ball = trimesh.creation.icosphere(5, 0.11)
    smooth = replace(job.face, surface=Surface(ball.vertices + job.face.centre, ball.faces))
    head = Unwrapped.around(smooth.surface, smooth.landmarks)
    smooth = replace(smooth, skin=replace(smooth.skin, head=head))
    assert "too smooth" in sighting(job, smooth, "forehead", np.eye(4)).doubt


def test_a_tool_that_has_backed_away_may_come_back_on_a_pose_too_loose_to_fire_by(job, monkeypatch):
    assert sighting(job, job.face, "forehead", np.eye(4), lift=0.12).doubt is None
    monkeypatch.setattr("twin.perception.head.tracking._MOST_DEVIATION_LIFTED", 0.001)
    assert "too smooth" in sighting(job, job.face, "forehead", np.eye(4), lift=0.12).doubt


@pytest.mark.parametrize("seed", range(4))
def test_a_hidden_face_is_doubted_and_the_old_pose_kept(job, seed):
    seen = sighting(job, job.face, "forehead", pose((0.005, 0, 0)), faults=["occlusion"], seed=seed)
    assert seen.doubt
    assert np.array_equal(seen.base_from_scan, np.eye(4))


def slips(job, world, seed, knocked_from=None, fixed=None):
    """What the tracker says of the nozzle in the first eight frames over the forehead, and the tracker."""
    tool_field = ToolField.over(job.face, job.face.regions["forehead"], job.scenario)
    tool = tool_field.poses(*tool_field.aims(np.zeros((1, 2))))[0]
    faults = Faults([] if knocked_from is None else [FaultSettings(name="calibration_error", at=knocked_from / 30)])
    truth = TruthSpec(world, fixed or {}).draw(job.scenario, seed)
    camera = SimCamera(job.scenario, truth, job.face.shielded, lambda _: tool, faults, np.random.default_rng(seed))
    tracker = DepthTracker(job.face, job.scenario)
    return [tracker.locate(camera.expose(frame / 30, SPARSE), tool, np.eye(4)).slip for frame in range(8)], tracker


@pytest.mark.parametrize(("world", "unknocked"), [("ideal", 0.0003), ("typical", 0.0008)])
def test_a_knock_in_any_direction_shows_on_the_nozzle(job, world, unknocked):
    for seed in range(10):
        knocked = slips(job, world, seed, knocked_from=5)[0]
        assert max(knocked[:5]) < unknocked
        assert knocked[-1] > 0.0008


def test_a_camera_that_was_out_of_place_from_the_first_frame_shows_too(job):
    assert min(slips(job, "ideal", seed, knocked_from=0)[0][3] for seed in range(25)) > 0.0008


@pytest.mark.parametrize("scale", [0.986, 1.014])
def test_a_wrong_depth_scale_is_measured_and_not_taken_for_a_knock(job, scale):
    seen, tracker = slips(job, "typical", 0, fixed={"camera": {"depth_scale": scale}})
    assert tracker.measured["camera.depth_scale"] == pytest.approx(scale, abs=0.004)
    assert max(seen) < 0.0008


def test_a_scan_that_is_too_large_is_not_taken_for_a_knock(job):
    face = job.face
    larger = replace(face, surface=Surface(1.01 * face.surface.vertices, face.surface.faces))
    tool_field = ToolField.over(face, face.regions["forehead"], job.scenario)
    tool = tool_field.poses(*tool_field.aims(np.zeros((1, 2))))[0]
    truth = TruthSpec("ideal").draw(job.scenario, 0)
    camera = SimCamera(job.scenario, truth, face.shielded, lambda _: tool, Faults([]), np.random.default_rng(0))
    tracker = DepthTracker(larger, job.scenario)
    seen = [tracker.locate(camera.expose(frame / 30, SPARSE), tool, np.eye(4)) for frame in range(20)]
    assert not any(one.doubt for one in seen)
    assert max(one.slip for one in seen) < 0.0003


def test_a_shoulder_in_line_with_the_jaw_is_not_matched_to_it(job):
    face_map = FaceMap(job.face)
    cells = np.flatnonzero(face_map.usable)
    jaw = face_map.points[cells[face_map.points[cells, 1].argmin()]]
    middle = apply(np.linalg.inv(job.face.scan_from_head), job.face.skin.head.scan_from_middle[:3, 3])
    on_jaw, on_shoulder = face_map.usable[face_map.cells(np.array([jaw, middle + 1.6 * (jaw - middle)]))]
    assert on_jaw and not on_shoulder
