"""Whatever is kept out, painted or drawn on a face, there is a plan, and it costs only the skin beside it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import cKDTree

from twin.face.face import build_face
from twin.face.skin.skin_map import Dab
from twin.geometry.frames import apply, poses_along
from twin.planning.planner import plan_treatment
from twin.robot.placement import lying
from twin.settings.scenario import Scenario
from twin.workflows.prepare import prepare

SPOT = 0.005  # its radius
CORNERS = np.array([(1, 1, 0), (-1, 1, 0), (-1, -1, 0), (1, -1, 0)])


def planned(job):
    return plan_treatment(job.skill, job.face, job.scenario, lying(job.scenario, job.face.scan_from_head))


def skin_of(face):
    return np.vstack([region.skin(face.surface, 0.002).points for region in face.regions.values()])


def outline_round(point, face, rng):
    towards = poses_along(point, point - face.centre, rng.normal(size=3))
    corners = apply(towards, CORNERS * (*rng.uniform(0.003, 0.015, 2), 0))
    return face.surface.dropped(corners, towards[:3, 2], 0.02).tolist()


def hindered(job, rng):
    """The job with random obstacles and areas, and the (n, 3) centres and (n,) radii of the discs that stay dark."""
    face = job.face
    skin = skin_of(face)
    centres = rng.choice(skin, 6)
    stroke = skin[cKDTree(skin).query(rng.choice(skin) + np.outer(np.arange(15), rng.normal(0, 0.002, 3)))[1]]
    radii = rng.uniform(0.001, 0.008, len(centres))
    areas = {f"area{n}": {"outline": outline_round(point, face, rng)} for n, point in enumerate(rng.choice(skin, 2))}
    scenario = job.scenario.changed(
        keep_out=[{"point": point.tolist(), "radius": radius} for point, radius in zip(centres, radii, strict=True)],
        region=areas,
        treatment={"regions": ["face", *areas]},
    )
    seen = face.seen.painted([Dab(tuple(point), 0.003, False) for point in stroke], face.landmarks["hairline"])
    face = build_face(face.surface, face.landmarks, scenario, seen)
    return replace(job, scenario=scenario, face=face), np.vstack([centres, stroke]), np.r_[radii, [0.003] * len(stroke)]


def check_obstacles(plain, rng):
    job, centres, radii = hindered(plain, rng)
    plan = planned(job)
    assert not plan.problems
    shots = cKDTree([shot.target for shot in plan.shots])
    assert (shots.query(centres)[0] > radii + SPOT).all()
    assert (job.face.eyewear.surface.ranges(plan.poses[:, :3, 3], plan.poses[:, :3, 2]) > 0.2).all()
    skin = skin_of(plain.face)
    is_clear = (np.linalg.norm(skin[:, None] - centres, axis=2) - radii).min(axis=1) > job.face.margin + SPOT
    assert np.mean(shots.query(skin[is_clear])[0] < 1.05 * SPOT) > 0.95


@pytest.mark.slow
@pytest.mark.parametrize("head", [1, 2, 3])
def test_random_keep_outs_paint_and_areas_cost_only_the_skin_beside_them(head):
    plain = prepare(Scenario().changed(face={"seed": head}, treatment={"regions": ["face"]}))
    rng = np.random.default_rng(head)
    for _ in range(2):
        check_obstacles(plain, rng)


def test_an_outline_under_the_jaw_is_cut_back_whatever_it_is_called(job):
    face = job.face
    chin = face.landmarks["chin"]
    towards = poses_along(chin, face.scan_from_head[:3, :3] @ (0, -1, 1), face.scan_from_head[:3, 0])
    outline = face.surface.dropped(apply(towards, 0.016 * CORNERS), towards[:3, 2], 0.03).tolist()
    scenarios = [
        job.scenario.changed(region={name: {"outline": outline}}, treatment={"regions": [name]})
        for name in ("chin", "mine")
    ]
    faces = [build_face(face.surface, face.landmarks, scenario, face.seen) for scenario in scenarios]
    assert faces[0].regions["chin"].shape.equals(faces[1].regions["mine"].shape)
    assert faces[0].left_out["chin"]["margin"] > 0.1
    assert not planned(replace(job, scenario=scenarios[0], face=faces[0])).problems
