import itertools

import numpy as np
import pybullet
import trimesh
from scipy.spatial.transform import Rotation

from twin.resources import ASSETS
from twin.robot.kinematics import Kinematics
from twin.robot.shape import (
    COUCH_BOXES,
    FLOOR,
    capsule_ends,
    capsules,
    couch_clearance,
    self_clearance,
    self_pairs,
)

PARTS = ("base", "shoulder", "upper_arm", "forearm", "wrist_1", "wrist_2", "wrist_3")


def random_poses(robot, count):
    q = np.random.default_rng(1).uniform(-np.pi, np.pi, (count, 6))
    return q, Kinematics(robot, robot.handpiece.flange_from_tool).frames(q)


def bullet_gaps(bullet, robot, frames, pairs):
    """(n, pairs): PyBullet's distance between each pair of capsules."""
    shapes = [
        bullet.createCollisionShape(
            pybullet.GEOM_CAPSULE, radius=c.radius, height=np.linalg.norm(np.subtract(c.end, c.start))
        )
        for c in capsules(robot)
    ]
    gaps = []
    for ends in capsule_ends(capsules(robot), frames):
        middles, axes = ends.mean(axis=1), trimesh.unitize(ends[:, 1] - ends[:, 0])
        turns = trimesh.unitize(np.column_stack([np.cross((0, 0, 1), axes), 1 + np.abs(axes[:, 2])]))
        turns[axes[:, 2] < 0, :3] *= -1
        for a, b in pairs:
            poses = middles[a], middles[b], turns[a], turns[b]
            gaps.append(bullet.getClosestPoints(-1, -1, 9, -2, -2, shapes[a], shapes[b], *poses)[0][8])
    return np.reshape(gaps, (len(frames), len(pairs)))


def surface_points(name):
    mesh = trimesh.load_mesh(ASSETS / "meshes" / f"{name}.obj", skip_materials=True)
    return np.vstack([mesh.vertices, trimesh.sample.sample_surface(mesh, 4000, seed=0)[0]])


def test_the_capsules_enclose_all_that_is_drawn(robot):
    drawn = [*(surface_points(f"{robot.name}_{part}") for part in PARTS), surface_points("handpiece_with_camera")]
    radii = np.array([capsule.radius for capsule in capsules(robot)])
    _, frames = random_poses(robot, 4)
    for links, ends in zip(frames, capsule_ends(capsules(robot), frames), strict=True):
        start, span = ends[:, 0], ends[:, 1] - ends[:, 0]
        for part, points, link in zip((*PARTS, "handpiece"), drawn, links, strict=True):
            offsets = trimesh.transform_points(points, link)[:, None] - start
            share = np.clip((offsets * span).sum(axis=2) / (span * span).sum(axis=1), 0, 1)
            outside = np.linalg.norm(offsets - share[..., None] * span, axis=2) - radii
            assert outside.min(axis=1).max() <= 0, part


# The points of the maker's meshes that stand out most, in mm in a link's DH frame: the cable's outlet, the sockets of
# the two tubes, and the tool's connector.
WIDEST = {
    "ur5": [(0, (2, 110, 1)), (2, (70, 23, 82)), (6, (2, -43, -17))],
    "ur5e": [(0, (0, 76, 0)), (2, (352, 54, 115)), (3, (338, 46, 23)), (6, (-2, -43, -32))],
}


def test_the_capsules_hold_the_real_arm_where_it_is_widest(robot):
    _, frames = random_poses(robot, 4)
    arm = [capsule for capsule in capsules(robot) if capsule.frame < 7]
    for links, (link, millimetres) in itertools.product(frames, WIDEST[robot.name]):
        point = links[link] @ (*np.divide(millimetres, 1000), 1)
        assert min(one.outside(np.linalg.solve(links[one.frame], point)[None, :3]) for one in arm) < 0, millimetres


def test_no_capsule_reaches_more_than_3_mm_past_the_aperture(robot):
    assert max(max(c.start[2], c.end[2]) + c.radius for c in capsules(robot) if c.frame == 7) <= 0.003


def test_the_camera_looks_towards_the_beam(robot):
    np.testing.assert_allclose(
        robot.handpiece.tool_from_camera[:3, :3], Rotation.from_euler("y", -12, degrees=True).as_matrix()
    )


def test_self_clearance_agrees_with_pybullet(robot, bullet):
    _, frames = random_poses(robot, 150)
    expected = bullet_gaps(bullet, robot, frames, self_pairs(robot)).min(axis=1)
    assert expected.min() < 0 < expected.max()
    np.testing.assert_allclose(self_clearance(robot, frames), expected, atol=1e-4)


def test_pairs_left_out_never_touch_or_are_joined(robot, bullet):
    _, frames = random_poses(robot, 300)
    frames = frames[self_clearance(robot, frames) > 0]
    left_out = sorted(
        set(itertools.combinations(range(len(capsules(robot))), 2)) - set(map(tuple, np.sort(self_pairs(robot))))
    )
    touching = bullet_gaps(bullet, robot, frames, left_out) < 0
    sometimes = touching.any(axis=0) & ~touching.all(axis=0)
    assert [(capsules(robot)[a].name, capsules(robot)[b].name) for a, b in np.array(left_out)[sometimes]] == []


def test_couch_clearance_is_at_most_3_mm_under_pybullets(robot, bullet):
    turn, place = Rotation.from_euler("z", 0.4), (0.55, 0.1, 0.05)
    base_from_couch = np.eye(4)
    base_from_couch[:3, :3], base_from_couch[:3, 3] = turn.as_matrix(), place
    arm = bullet.loadURDF(str(ASSETS / f"{robot.name}.urdf"))
    couch = bullet.loadURDF(str(ASSETS / "couch.urdf"), place, turn.as_quat())
    slab = bullet.createCollisionShape(pybullet.GEOM_BOX, halfExtents=(3, 3, 0.5))
    floor = bullet.createMultiBody(0, slab, basePosition=(0, 0, place[2] + FLOOR - 0.5))
    q, frames = random_poses(robot, 300)
    expected = []
    for joints in q:
        bullet.resetJointStatesMultiDof(arm, range(6), joints[:, None])
        points = bullet.getClosestPoints(arm, couch, 2) + bullet.getClosestPoints(arm, floor, 2)
        expected.append(min(point[8] for point in points if point[3] >= 0))
    expected, found = np.array(expected), couch_clearance(robot, frames, base_from_couch)
    clear = expected > 0
    assert 0 < clear.sum() < len(q)
    assert (found[~clear] <= 0).all()
    assert (found[clear] <= expected[clear] + 1e-5).all()
    assert (found[clear] >= expected[clear] - 0.003 - 0.001).all()  # PyBullet rounds a box's corners by 1 mm


def test_the_boxes_enclose_the_couch_and_the_body():
    points = surface_points("couch")[:, None]
    low, high = np.array(COUCH_BOXES).swapaxes(0, 1)
    assert ((points >= low - 1e-9) & (points <= high + 1e-9)).all(axis=2).any(axis=1).all()
