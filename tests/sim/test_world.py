import numpy as np
import pytest

from twin.devices import D405
from twin.geometry.frames import apply, pose
from twin.robot.models import ROBOTS
from twin.robot.placement import kinematics_of, robot_of, tool_from_camera
from twin.settings.scenario import HeadSettings
from twin.sim.head_motion import HeadMotion
from twin.sim.scene import Scene
from twin.sim.view import LiveView
from twin.sim.world import World
from twin.truth.worlds import as_believed

OUTSTRETCHED = np.array([0.0, 0.0, 0.0, -np.pi / 2, -np.pi / 2, 0.0])


@pytest.mark.parametrize("name", ROBOTS)
def test_the_motors_hold_the_arm_against_gravity_and_cannot_teleport_it(name):
    scene = Scene(ROBOTS[name])
    scene.respond_with(0.024)
    scene.place(OUTSTRETCHED)
    assert np.abs(scene.step() - OUTSTRETCHED).max() < 1e-5
    assert 40 < abs(scene.torques[1]) < 80  # some 14 kg, about 0.45 m out
    scene.drive(OUTSTRETCHED - (0, 1, 0, 0, 0, 0))
    assert 0 < OUTSTRETCHED[1] - scene.step()[1] < 0.01
    assert abs(scene.torques[1]) == pytest.approx(150, rel=0.01)


def world_of(job, plan, visible=False, **changes):
    scenario = job.scenario.changed(**changes)
    scene = Scene(robot_of(scenario), visible)
    start = plan.joints[len(plan.joints) // 2]
    return World(scenario, as_believed(scenario), job.face, scene, start, plan.base_from_scan, 10.0)


def test_frames_come_at_90_hz_35_ms_old_with_noise_holes_and_the_nozzle(job, plan):
    world, frames, ages = world_of(job, plan), [], []
    for _ in range(133):
        world.step()
        if frame := world.camera.poll():
            frames.append(frame.depth)
            ages.append(world.now() - frame.time)
    assert len(frames) == 93 and min(ages) >= 0.035 and max(ages) < 0.044
    depths = np.array(frames)
    skin = (np.abs(depths.max(axis=0) - 0.15) < 0.005) & ((depths > 0).sum(axis=0) > 45)
    assert np.nanstd(np.where(depths > 0, depths, np.nan)[:, skin], axis=0).mean() == pytest.approx(0.00028, rel=0.15)
    assert (depths[:, skin] == 0).mean() == pytest.approx(0.15, abs=0.04)
    assert depths[depths > 0].min() > 0.069
    in_tool = apply(tool_from_camera(job.scenario), world.camera.expose(0.0, D405.thinned(4)).points())
    on_nozzle = in_tool[(in_tool[:, 2] > -0.035) & (in_tool[:, 2] < -0.003) & (np.abs(in_tool[:, 0]) < 0.01)]
    assert np.hypot(*on_nozzle[:, :2].T).mean() == pytest.approx(0.0065, abs=2e-4)


def test_a_pulse_leaves_10_ms_after_its_trigger_and_only_while_enabled(job, plan):
    world, triggers = world_of(job, plan), []
    for tick in range(13 * 60):
        if tick < 13 * 50:
            world.laser.enable(True)
        if tick % 13 == 12:
            triggers.append(world.now())
            world.laser.fire()
        world.step()
    delays = np.array(world.laser.times) - triggers[:50]
    assert 0.009 <= delays.min() < 0.0093 < 0.0107 < delays.max() <= 0.011
    assert np.std(world.laser.energies) == pytest.approx(0.002, rel=0.3)


def test_the_truth_is_the_arm_and_not_the_plan(run, plan):
    tool = np.linalg.inv(run.log.pulses.heads) @ kinematics_of(run.job.scenario).forward_many(run.log.pulses.joints)
    tool = tool @ pose(run.truth.tool.beam_error[:3], run.truth.tool.beam_error[3:])
    misses = np.linalg.norm(run.findings.pulses.spots - [shot.target for shot in plan.shots], axis=1)
    assert np.allclose(tool, run.findings.pulses.poses)
    assert misses.min() > 1e-7


def travels(job, motion, seed):
    head = HeadMotion(HeadSettings(motion=motion), job.face, np.eye(4), 10.0, np.random.default_rng(seed))
    poses = [head.at(time) for time in np.arange(0, 10.001, 0.004)]
    return poses[-1], np.array([apply(pose, job.face.landmarks.points) for pose in poses])


@pytest.mark.parametrize("seed", range(4))
def test_heads_move_as_far_and_as_fast_as_stated(job, seed):
    last, _ = travels(job, "drift", seed)
    assert np.linalg.norm(apply(last, job.face.centre) - job.face.centre) == pytest.approx(0.007, abs=0.001)
    assert np.degrees(np.arccos((np.trace(last[:3, :3]) - 1) / 2)) == pytest.approx(3)
    last, points = travels(job, "jerk", seed)
    shift = np.linalg.norm(apply(last, job.face.centre) - job.face.centre)
    assert shift == pytest.approx(0.02) or np.trace(last[:3, :3]) == pytest.approx(1 + 2 * np.cos(np.radians(10)))
    assert np.linalg.norm(np.diff(points, axis=0), axis=2).max() / 0.004 == pytest.approx(0.1, rel=0.01)


def test_a_spot_appears_in_the_picture(job, plan):
    world = world_of(job, plan, visible=True)
    live = LiveView(world, job.scenario, job.face)
    live.update()
    before = live.view.picture(480, 360).astype(int)
    world.laser.enable(True)
    world.laser.fire()
    for _ in range(6):
        world.step()
    live.update()
    changed = np.abs(live.view.picture(480, 360) - before).sum(axis=2) > 60
    assert 5 < changed.sum() < 200
