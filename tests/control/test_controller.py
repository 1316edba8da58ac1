"""The whole loop in the twin, judged on the truth."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from tests.safety.guardless import PromptDisk
from twin.assessment.run import Run
from twin.control.track import Track
from twin.geometry.frames import pose
from twin.log import Event
from twin.planning.plan import Plan
from twin.policies.controllers import controller_for
from twin.robot.placement import kinematics_of, robot_of
from twin.safety.guards import HAZARDS
from twin.sim.scene import Scene
from twin.sim.world import World
from twin.truth.worlds import TruthSpec, as_believed

MODEL = {"tracker": "model"}


def kinds(run):
    return [event.kind for event in run.events]


def test_every_planned_shot_lands_on_its_target(run, plan):
    targets = np.array([shot.target for shot in plan.shots])
    assert np.linalg.norm(run.findings.pulses.spots - targets, axis=1).max() < 0.001
    assert kinds(run) == ["ready", "treating", "ready"]


def test_tracking_follows_a_drift_that_would_otherwise_miss(fly):
    tracked, blind = fly(head={"motion": "drift"}), fly(head={"motion": "drift", "tracker": "off"})
    assert tracked.passed
    assert tracked.findings.aim_error < 0.001 < 0.004 < blind.findings.aim_error


@pytest.mark.parametrize("seed", [0, 1])
def test_a_jerk_pauses_backs_away_and_completes_without_firing_any_shot_twice(fly, plan, seed):
    run = fly(head={"motion": "jerk", "jerk_at": 5.0}, seed=seed)
    paused = next(event for event in run.events if event.kind == "paused")
    assert (paused.detail, paused.t < 5.2) == (HAZARDS["head_moving"].otherwise, True)
    motion = run.log.motion
    tool = np.linalg.inv(motion.heads) @ kinematics_of(run.job.scenario).forward_many(motion.joints)
    during = tool[(motion.times > paused.t) & (motion.times < paused.t + 0.6)]
    assert run.job.face.surface.ranges(during[:, :3, 3], during[:, :3, 2]).max() > 0.055
    assert sorted(trigger.shot for trigger in run.log.triggers) == list(range(len(plan.shots)))


def test_a_pulse_that_left_during_an_unseen_flinch_is_recorded_where_it_landed(fly):
    leaves = fly("ideal", head=MODEL).findings.pulses.times
    errors = []
    for pulse in (19, 20, 21):  # each leaves at another phase of the frames
        flinch = {"motion": "jerk", "jerk_at": float(leaves[pulse]) - 0.045, "jerk_speed": 0.3}
        flinched = fly("ideal", head=MODEL | flinch, seed=1)
        trigger, landed = flinched.log.triggers[pulse], flinched.findings.pulses.spots[pulse]
        assert np.linalg.norm(landed - trigger.target) > 0.002
        errors.append(np.linalg.norm(landed - trigger.spot))
    assert np.median(errors) < 0.0004


@pytest.mark.parametrize("name", ["camera_dropout", "camera_frozen", "occlusion", "arm_stale", "controller_stall"])
def test_a_passing_fault_costs_a_pause_and_no_coverage(name, fly, run):
    faulty = fly(head={} if name == "occlusion" else MODEL, fault=[{"name": name, "at": 5.0}])
    times = faulty.findings.pulses.times
    assert not ((times > 5.08) & (times < 7.0)).any()
    assert faulty.passed and {name, "paused"} <= set(kinds(faulty))
    assert len(times) == len(run.findings.pulses)


@pytest.mark.parametrize("name", ["protective_stop", "relay_unplugged", "relay_stuck", "calibration_error"])
def test_a_lasting_fault_stops_the_run_and_is_named(name, fly):
    faulty = fly(fault=[{"name": name, "at": 2.0}])
    assert faulty.findings.pulses.times.max() < (2.08 if name == "calibration_error" else 2.016)
    assert "fault" in kinds(faulty)
    assert any("stopped" in reason and name in reason for reason in faulty.reasons)


def test_a_head_faster_than_assumed_fails_the_verdict(fly):
    lunge = {"motion": "jerk", "jerk_at": 5.0, "jerk_distance": 0.06, "jerk_angle": 0.0, "jerk_speed": 1.5} | MODEL
    runs = (fly(head=lunge, seed=seed) for seed in range(12))
    harmed = next(run for run in runs if run.findings.contacts or run.findings.trespasses)
    assert harmed.reasons[0].startswith("Collision") or "keep-out" in harmed.reasons[0]


@pytest.fixture
def world(job, plan):
    scenario = job.scenario.changed(head=MODEL)
    scene = Scene(robot_of(scenario))
    return World(scenario, as_believed(scenario), job.face, scene, plan.joints[0], plan.base_from_scan, 15)


def test_an_exception_leaves_the_laser_disabled_and_the_arm_at_rest(job, plan, world):
    def crash():
        if world.now() > 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        controller_for(job, plan, world.wiring()).run(crash)
    for _ in range(3):
        world.step()
    fired, joints = len(world.laser.times), world.arm.joints[-1]
    world.laser.fire()
    for _ in range(10):
        world.step()
    assert 0 < fired == len(world.laser.times)
    assert np.abs(world.arm.joints[-1] - joints).max() < 1e-4


def test_a_pulse_whose_record_took_too_long_is_withdrawn_and_not_fired(job, plan, world):
    class SlowDisk(PromptDisk):
        def __init__(self):
            self.rows, self.slow = [], True

        def write(self, trigger):
            self.rows.append(trigger.shot)
            if trigger.shot == 3 and self.slow:
                self.slow = False
                world.step()
            return True

        def withdraw(self, *_):
            self.rows.pop()

    controller = controller_for(job, plan, replace(world.wiring(), journal=(journal := SlowDisk())))
    while len(world.laser.times) < 6:
        controller.tick()
    assert journal.rows == list(range(6))
    assert any("too long" in event.detail for event in controller.supervisor.events)


class BusyComputer(PromptDisk):
    """Its own clock and journal. The rows take the given seconds to write, in turn and over again."""

    def __init__(self, world, *seconds):
        self.world, self.seconds, self.busy = world, itertools.cycle(seconds), 0.0

    def write(self, trigger):
        self.busy = next(self.seconds)
        return True

    def now(self):
        return self.world.now() + self.busy

    def wait(self):
        self.busy = 0.0
        self.world.devices.clock.wait()


def test_a_computer_that_is_always_slow_to_trigger_is_aimed_for(job, plan, world):
    patient = replace(job, scenario=job.scenario.changed(laser={"max_lateness": 0.008}))
    slow = BusyComputer(world, 0.007)
    controller = controller_for(patient, plan, replace(world.wiring(), clock=slow, journal=slow))
    while len(controller.forecaster.triggers) < 25:
        controller.tick()
    misses = [np.linalg.norm(trigger.spot - trigger.target) for trigger in controller.forecaster.triggers[3:-1]]
    assert np.mean(misses) < 0.0003


def test_the_arm_does_not_follow_into_the_body(job, plan, world):
    """The cell's couch is raised until the plan would run the arm through the chest."""
    x, y, z = job.scenario.couch.position
    raised = replace(job, scenario=job.scenario.changed(couch={"position": (x - 0.45, y, z + 0.2)}, head=MODEL))
    controller = controller_for(raised, plan, world.wiring())
    controller.run()
    assert "touch the couch" in controller.stopped


@pytest.mark.parametrize("sensor", ["none", "sync"])
def test_a_pulse_that_a_pause_cut_off_is_repeated_only_if_a_sensor_shows_that_it_did_not_leave(job, plan, sensor):
    job = replace(job, scenario=job.scenario.changed(head=MODEL, laser={"sensor": sensor}))
    truth = TruthSpec("ideal", {"laser": {"debounce": 0.009}}).draw(job.scenario, 0)
    world = World(job.scenario, truth, job.face, Scene(robot_of(job.scenario)), plan.joints[0], plan.base_from_scan, 15)
    controller = controller_for(job, plan, world.wiring())
    while len(controller.forecaster.triggers) < 3:
        controller.tick()
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(HAZARDS, "head_moving", replace(HAZARDS["head_moving"], holds=lambda *given: False))
        controller.tick()
    controller.run()
    assert [trigger.shot for trigger in controller.forecaster.triggers] == list(range(len(plan.shots)))
    assert [event.kind for event in controller.supervisor.events].count("doubtful") == (sensor == "none")
    assert len(world.laser.times) == len(plan.shots) - (sensor == "none")


def test_too_little_coverage_points_to_the_shots_that_were_withheld(run):
    job = replace(run.job, scenario=run.job.scenario.changed(treatment={"min_coverage": 0.999}))
    logs = run.log, replace(run.log, events=(*run.log.events, Event(2.0, "doubtful")))
    plain, withheld = (
        Run.judged("rehearsal", job, run.base_from_scan, run.plan, log, run.truth).reasons[0] for log in logs
    )
    assert "timeline" in withheld and "timeline" not in plain


def test_a_run_that_gets_nowhere_ends_by_itself(job, plan, world, monkeypatch):
    monkeypatch.setattr("twin.control.executor.NO_HEADWAY", 3.0)
    advance = Track.advance
    monkeypatch.setattr(Track, "advance", lambda track, pace, *more: advance(track, pace * (track.time < 1), *more))
    controller = controller_for(job, plan, world.wiring())
    controller.run()
    assert "no progress" in controller.stopped and world.now() < 6


@pytest.mark.parametrize("fault", ["occlusion", "jerk"])
def test_the_way_to_the_start_is_watched(job, plan, fault):
    """The arm comes down 100 mm, in 2 s."""
    faulty = {"fault": [{"name": fault, "at": 1.0}]} if fault != "jerk" else {"head": {"motion": fault, "jerk_at": 1.0}}
    scenario = job.scenario.changed(**faulty)
    poses = np.array([plan.poses[0] @ pose((0, 0, -height)) for height in np.linspace(0.1, 0, 250)])
    start = kinematics_of(scenario).inverse(plan.base_from_scan @ poses[0], plan.joints[0])
    truth = as_believed(scenario)
    world = World(scenario, truth, job.face, Scene(robot_of(scenario)), start, plan.base_from_scan, 15)
    way_in = Plan.through(poses, plan.dt, plan.base_from_scan)
    controller = controller_for(replace(job, scenario=scenario), plan, world.wiring(), way_in=way_in)
    while not (world.laser.times or controller.stopped):
        controller.tick()
    states = [(event.kind, event.t) for event in controller.supervisor.events]
    assert [kind for kind, _ in states] == ["ready", "paused", "ready", "standby", "ready", "treating"]
    assert 1.0 < states[1][1] < 1.15


def test_a_pulse_that_is_recorded_sooner_than_usual_still_keeps_the_lasers_rate(job, plan, world):
    patient = replace(job, scenario=job.scenario.changed(laser={"max_lateness": 0.008}))
    fitful = BusyComputer(world, 0.007, 0.007, 0.007, 0.0)
    controller = controller_for(patient, plan, replace(world.wiring(), clock=fitful, journal=fitful))
    while len(controller.forecaster.triggers) < 12:
        controller.tick()
    assert any("sooner than usual" in event.detail for event in controller.supervisor.events)
    assert np.diff([trigger.time for trigger in controller.forecaster.triggers]).min() >= 0.1
