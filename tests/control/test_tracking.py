from dataclasses import replace

import numpy as np
import pytest
import trimesh

from twin.control.tracking import DepthTracker
from twin.face.surface import Surface
from twin.geometry.frames import apply, inverse, pose, unit
from twin.planning.hover import Hover
from twin.settings.scenario import FaultSettings
from twin.settings.treatment import REGIONS
from twin.sim.camera import SPARSE, SimCamera
from twin.sim.faults import Faults


def sighting(job, face, region, moved, tracker=None, faults=(), seed=0):
    """The tool stands where the plan would put it, and the head has `moved` from where it is expected."""
    hover = Hover.over(job.face, job.face.regions[region], job.scenario)
    tool = hover.poses(*hover.aims(np.zeros((1, 2))))[0]
    faults = Faults(FaultSettings(name=name, at=0.0) for name in faults)
    camera = SimCamera(
        job.scenario, face.shielded, lambda _: inverse(moved) @ tool, faults, np.random.default_rng(seed)
    )
    return (tracker or DepthTracker(face, job.scenario)).locate(camera.expose(0.0, SPARSE), tool, np.eye(4))


@pytest.mark.parametrize("region", REGIONS)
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
    assert "too smooth" in sighting(job, smooth, "forehead", np.eye(4)).doubt


@pytest.mark.parametrize("seed", range(4))
def test_a_hidden_face_is_doubted_and_the_old_pose_kept(job, seed):
    seen = sighting(job, job.face, "forehead", pose((0.005, 0, 0)), faults=["occlusion"], seed=seed)
    assert seen.doubt
    assert np.array_equal(seen.base_from_scan, np.eye(4))


def test_a_knock_in_any_direction_shows_on_the_nozzle(job):
    tracker = DepthTracker(job.face, job.scenario)
    slips = np.array(
        [
            [sighting(job, job.face, "forehead", np.eye(4), tracker, faults, seed).slip for seed in range(25)]
            for faults in ((), ["calibration_error"])
        ]
    )
    assert slips[0].max() < 0.0003
    assert slips[1].min() > 0.0008
