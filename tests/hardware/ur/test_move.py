from contextlib import closing

import numpy as np
import pytest

from tests.hardware.ur.moves import move_to
from twin.errors import InputError
from twin.geometry.frames import pose
from twin.hardware.ur.move import MoveStopped
from twin.robot.placement import kinematics_of, lying, robot_of
from twin.settings.scenario import FaultSettings
from twin.sim.scene import Scene
from twin.sim.world import World
from twin.store.run.folder import read_run
from twin.truth.worlds import as_believed

ABOVE = np.array([0.2115, -1.6327, -1.6652, -1.4145, 1.5708, -1.3593])  # 140 mm over the forehead


@pytest.fixture(scope="module")
def job(rehearsed):
    return read_run(rehearsed("perry_smith")).job


@pytest.fixture
def world(job):
    with closing(Scene(robot_of(job.scenario))) as scene:
        yield World(
            job.scenario,
            as_believed(job.scenario),
            job.face,
            scene,
            ABOVE,
            lying(job.scenario, job.face.scan_from_head),
            1.0,
        )


def shifted(job, by):
    kinematics = kinematics_of(job.scenario)
    return kinematics.inverse(pose(by) @ kinematics.forward(ABOVE), ABOVE)


def test_a_move_is_slow_waits_for_stale_readings_and_arrives(job, world):
    world.faults.add(FaultSettings(name="arm_stale", at=0.5))
    goal = shifted(job, (0.05, 0.1, 0))
    move_to(world.arm, world, job.scenario, goal, job.face, world.head.start)
    tips = kinematics_of(job.scenario).forward_many(np.array(world.arm.joints))[:, :3, 3]
    speeds = np.linalg.norm(np.diff(tips, axis=0), axis=1) / 0.008
    assert 0.09 < speeds.max() < 0.101
    assert speeds[125:300].max() < 0.001
    assert world.arm.joints[-1] == pytest.approx(goal, abs=3e-4)


@pytest.mark.parametrize(("by", "obstacle"), [((0, 0, -0.135), "head"), ((0, 0.15, -0.4), "couch")])
def test_a_way_into_something_is_refused_before_it_begins(job, world, by, obstacle):
    known = (job.face, world.head.start) if obstacle == "head" else ()
    with pytest.raises(InputError, match=f"mm of the {obstacle}"):
        move_to(world.arm, world, job.scenario, shifted(job, by), *known)
    assert world.now() == 0


def test_a_safety_stop_ends_a_move(job, world):
    world.faults.add(FaultSettings(name="protective_stop", at=0.2))
    with pytest.raises(MoveStopped, match="unlock"):
        move_to(world.arm, world, job.scenario, shifted(job, (0, 0.1, 0)))
