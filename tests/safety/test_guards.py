"""Each guard is put to a trial twice: with it nothing bad happens, and with it removed something does."""

from dataclasses import replace

import numpy as np
import pytest

from tests.safety.guardless import PromptDisk, remove_guard
from twin.assessment.findings import assess
from twin.control.controller import Controller
from twin.control.desk import Desk
from twin.control.segment import Segment
from twin.control.servo import Servo
from twin.devices import LaserState
from twin.geometry.frames import apply, pose, poses_along
from twin.log import Wish
from twin.perception.person.heights import Heights
from twin.planning.reach import choose_start
from twin.robot.placement import kinematics_of, lying, robot_of
from twin.safety import guards
from twin.safety.forecast import Forecaster
from twin.sim.arm import SimArm
from twin.sim.deadman import DeadManRules
from twin.sim.laser import SimLaser
from twin.sim.scene import Scene
from twin.sim.world import World
from twin.truth.worlds import TruthSpec

ONSET, LASTS = 0.6, 1.3
PHASES = np.arange(48, 57, 2) / 90  # onsets at a frame, spread over a pulse slot, for harm that lasts only a moment
BLIND = {"sensor": "none"}
FOREHEAD, EYE = (0.0, 0.05), (0.031, 0.0)


class Reckless(Segment):
    """Asks for a pulse at every tick, wherever it is. `path` gives the tool's pose by time."""

    over_skin, until_trigger = True, 0.0
    keeps_time = stands_at_shot = True

    def __init__(self, path):
        self.path, self.time = path, 0.0

    def advance(self, pace, base_from_scan, trailing):
        self.time += 0.008 * pace
        return self.path(self.time)

    def keep_time(self, cadence, now):
        return cadence.chance(now, now, now)

    def wish(self, predict, recharged):
        return Wish("forehead")


def aimed_at(face, flat, standoff=0.03, tilt=0.0):
    """The tool in front of a point given in the head's x and y."""
    forwards, left = face.scan_from_head[:3, 2], face.scan_from_head[:3, 0]
    start = apply(face.scan_from_head, np.array([*flat, 0.1]))
    spot = start - face.shielded.ranges(start, -forwards)[0] * forwards
    outwards = np.cos(tilt) * forwards + np.sin(tilt) * left
    return poses_along(spot + standoff * outwards, -outwards, -face.scan_from_head[:3, 1])


def trial(job, at=FOREHEAD, *, sway=0.0, stall=False, standoff=0.03, tilt=0.0, living=None, laser_is=None, **changes):
    """A reckless segment over one place, with the limit on pulses lifted unless the trial sets it.

    With the tables of a `living` subject, the real tracker runs, and the person is watched.
    """
    if living is not None:
        changes |= {"head": {"tracker": "depth"}}
    changes = {"safety": {"max_pulses": 10}} | changes | {"head": {"tracker": "model"} | changes.get("head", {})}
    scenario, face = job.scenario.changed(**changes), job.face
    tool, head = aimed_at(face, at, standoff, tilt), lying(scenario, face.scan_from_head)
    scene = Scene(robot_of(scenario))
    truth = TruthSpec("ideal", (living or {}) | {"laser": laser_is or {}}).draw(scenario, scenario.seed)
    world = World(scenario, truth, face, scene, choose_start(scenario, face, tool[None], head), head, LASTS)
    segment = Reckless(lambda time: tool @ pose((0, sway * np.sin(4 * time) ** 4, 0)))
    controller = Controller(scenario, face, replace(world.wiring(), journal=PromptDisk()), [segment], head)
    while world.now() < LASTS:
        controller.tick()
        if stall and abs(world.now() - ONSET) < 0.004:
            for _ in range(4):
                world.step()
    scene.close()
    return world.log(controller.account), scenario


def found(job, **how):
    log, scenario = trial(job, **how)
    return assess(log, job.face, scenario)


def fault(name, at=ONSET):
    return {"fault": [{"name": name, "at": at}]}


def fires_between(start, end, job, **how):
    times = trial(job, **how)[0].pulses.times
    assert (times < ONSET).any(), "the trial must be firing before its fault"
    return ((times > start) & (times < end)).any()


def fires_too_fast(job):
    """With a servo that has lost its own limit."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Servo, "_share", lambda *_: 0.0)
        log, scenario = trial(job, sway=0.01, tool={"max_speed": 0.03})
    tips = kinematics_of(scenario).forward_many(log.motion.joints)[:, :3, 3]
    speeds = np.linalg.norm(np.gradient(tips, log.motion.times, axis=0), axis=1)
    return (np.interp(log.pulses.times, log.motion.times, speeds) > 0.034).any()


def fires_on_the_first_sight_of_a_knock(job):
    """A knock also looks like a moving head, which hides this guard unless those are taken away too."""
    with pytest.MonkeyPatch.context() as patch:
        remove_guard(patch, "HAZARDS", "head_moving")
        remove_guard(patch, "GATE", "stir")
        return any(fires_between(at + 0.08, LASTS, job, **fault("calibration_error", at)) for at in PHASES)


def fires_once_a_slow_move_shows(job):
    """This one takes half a second or more to cause a pause. The harm is to fire at full rate right up to that."""
    logs = [trial(job, head={"motion": "jerk", "jerk_at": 0.5, "jerk_speed": 0.015}, seed=seed)[0] for seed in range(4)]
    watched = 1.2  # s, after which the trial's skin has had all its pulses
    pauses = [min([watched, *(event.t for event in log.events if event.kind == "paused")]) for log in logs]
    return all(np.diff([*log.pulses.times, pause]).max() < 0.11 for log, pause in zip(logs, pauses, strict=True))


def fires_on_a_moving_head(job):
    """The gate refuses this too, which hides the pause unless that rule is taken away."""
    with pytest.MonkeyPatch.context() as patch:
        remove_guard(patch, "GATE", "stir")
        return fires_between(0.75, 1.0, job, head={"motion": "jerk", "jerk_at": 0.5, "jerk_speed": 0.04}, seed=1)


def fires_through_a_slow_relay(job):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(SimLaser, "poll", lambda laser: LaserState(ready=laser.now < ONSET))
        return fires_between(ONSET + 0.016, LASTS, job, laser=BLIND)


def fires_with(job, owner, name, replacement):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(owner, name, replacement)
        return len(trial(job)[0].pulses.times) > 0


def stays_over_a_finger(job):
    point = apply(aimed_at(job.face, FOREHEAD), np.array([0, 0.02, 0.03]))
    log, scenario = trial(job, living={"finger": [{"point": point.tolist(), "at": 0.8, "lasts": 5.0}]})
    first, last = kinematics_of(scenario).forward_many(log.motion.joints[[0, -1]])[:, :3, 3]
    return np.linalg.norm(last - first) < 0.02


def fires_on_a_spot_that_has_risen(job):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Heights, "wrong_at", lambda *_, **__: "the skin at the spot has risen")
        return len(trial(job, living={})[0].triggers) > 0


def fires_once_a_frown_shows(job):
    """This one shows faintly for two frames before it causes a hold."""
    return fires_between(
        0.85, LASTS, job, living={"expression": [{"shape": "frown", "at": 0.6, "rise": 0.6, "hold": 5}]}
    )


def goes_on_with_a_laser_that_is_off_its_beat(job):
    """The trigger is let go in time for the stated period only."""
    return len(trial(job, laser={"mode": "train"}, laser_is={"period": 0.096})[0].pulses.times) > 3


HARM = {
    "eyewear": lambda job: len(trial(job, living={"subject": {"eyewear": "none"}})[0].pulses.times) > 0,
    "skin_changed": stays_over_a_finger,
    "skin": fires_on_a_spot_that_has_risen,
    "skin_stir": fires_once_a_frown_shows,
    "slow_disk": lambda job: fires_with(job, PromptDisk, "waited", lambda disk: 0.2),
    "slow_work": lambda job: fires_with(job, Desk, "collect", lambda desk, now: 0.2),
    "slider": lambda job: fires_with(job, SimArm, "read", lambda arm: arm._reading._replace(scaling=0.0)),
    "slow_relay": fires_through_a_slow_relay,
    "contact_closed": lambda job: (
        found(job, **fault("relay_stuck")).unasked > 0 or not trial(job, **fault("relay_stuck"))[0].stopped
    ),
    "stray_pulse": lambda job: "nobody asked" not in (trial(job, **fault("contacts_welded"))[0].stopped or ""),
    "no_pulse": lambda job: sum(e.kind == "missing" for e in trial(job, **fault("laser_standby"))[0].events) > 3,
    "wrong_energy": lambda job: len(trial(job, laser_is={"energy_ratio": 1.25})[0].pulses.times) > 1,
    "off_beat": goes_on_with_a_laser_that_is_off_its_beat,
    "laser_lost": lambda job: (
        len((log := trial(job, laser=BLIND, **fault("relay_unplugged"))[0]).triggers) > len(log.pulses.times) + 1
    ),
    "arm_stopped": lambda job: fires_between(ONSET + 0.016, LASTS, job, **fault("protective_stop")),
    "camera_moved": lambda job: not trial(job, **fault("calibration_error"))[0].stopped,
    "late_tick": lambda job: fires_between(ONSET + 0.04, ONSET + 0.2, job, stall=True),
    "stale_joints": lambda job: any(fires_between(at + 0.03, LASTS, job, **fault("arm_stale", at)) for at in PHASES),
    "stale_frame": lambda job: fires_between(ONSET + 0.06, LASTS, job, **fault("camera_dropout")),
    "frozen_frame": lambda job: fires_between(ONSET + 0.05, LASTS, job, **fault("camera_frozen")),
    "unsure": lambda job: fires_between(ONSET + 0.08, LASTS, job, **fault("occlusion")),
    "nozzle_slip": fires_on_the_first_sight_of_a_knock,
    "head_moving": fires_on_a_moving_head,
    "stir": fires_once_a_slow_move_shows,
    "rate": lambda job: np.diff(trial(job)[0].pulses.times).min() < 0.098,
    "standoff": lambda job: len(found(job, standoff=0.034).pulses) > 0,
    "eye": lambda job: found(job, at=EYE).eye_shots > 0,
    "keep_out": lambda job: len(found(job, at=(0.0, 0.071), standoff=0.03).trespasses) > 0,
    "incidence": lambda job: len(found(job, tilt=0.62).pulses) > 0,
    "speed": fires_too_fast,
    "dose": lambda job: found(job, safety={"max_pulses": 3}).regions[0].most_pulses > 3,
    "heat": lambda job: found(job, laser={"pulse_energy": 2.2}, treatment={"skin_type": 4}).peak_temperature > 43,
}


@pytest.mark.parametrize(
    ("table", "name"), [(table, name) for table in ("FAULTS", "HAZARDS", "GATE") for name in getattr(guards, table)]
)
def test_harm_comes_only_with_the_guard_removed(table, name, job, monkeypatch):
    assert not HARM[name](job)
    remove_guard(monkeypatch, table, name)
    assert HARM[name](job)


def test_a_spot_within_a_flinch_of_a_shield_is_refused_though_it_touches_nothing(job):
    below = np.array(EYE) - (0, 0.012 + 0.005 + 0.004)
    log, _ = trial(job, at=below, tilt=0.3)
    assert len(log.pulses.times) == 0
    assert any("flinch" in event.detail for event in log.events)


@pytest.mark.parametrize("mode", ["single_shot", "train", "free_running"])
def test_behind_two_welded_contacts_the_sensor_lets_one_pulse_leave(job, mode):
    log, _ = trial(job, laser={"mode": mode}, safety={"max_pulses": 3}, **fault("contacts_welded"))
    assert "nobody asked" in log.stopped and len(log.pulses.times) == len(log.triggers) + 1


def test_without_a_sensor_two_welded_contacts_are_reported_as_the_failure_that_they_are(job):
    findings = found(job, laser=BLIND, safety={"max_pulses": 3}, **fault("contacts_welded"))
    assert findings.unasked >= 5
    assert findings.regions[0].most_pulses > 3


def test_a_sensor_that_has_failed_does_not_let_the_skin_overheat(job, monkeypatch):
    """Each pulse leaves unseen, and is asked for again."""

    def peak():
        return found(job, laser={"pulse_energy": 2.2}, treatment={"skin_type": 4}).peak_temperature

    monkeypatch.setattr(DeadManRules, "_see", lambda rules, energy: None)
    assert 36 < peak() <= 43
    retract = Forecaster.retract
    monkeypatch.setattr(Forecaster, "retract", lambda forecaster, may_have_left: retract(forecaster, False))
    assert peak() > 43
