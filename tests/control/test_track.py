from functools import partial

import numpy as np

from twin.control.track import Track
from twin.planning.plan import Plan, Shot

DT = 0.008
SPEED = 0.05  # m/s
STANDOFF = 0.03  # m
SHOT_TIMES = (0.4, 1.0)
HARD_STRETCH = (0.37, 0.43)  # s of the plan, round the first shot
MOST_TICKS = 10_000


def straight_plan():
    times = np.arange(0, 1.5, DT)
    poses = np.tile(np.eye(4), (len(times), 1, 1))
    poses[:, 0, 3] = SPEED * times
    shots = tuple(Shot(time, np.array([SPEED * time, 0, STANDOFF]), "forehead", 0) for time in SHOT_TIMES)
    return Plan(
        dt=DT,
        poses=poses,
        joints=np.zeros((len(times), 6)),
        over_skin=np.ones(len(times), bool),
        shots=shots,
        legs=(),
        base_from_scan=np.eye(4),
    )


def carried_on(pose, pace, ticks):
    later = pose.copy()
    later[0, 3] += SPEED * pace * ticks * DT
    return later


def followed_by_an_arm_that_falls_behind(above_pace):
    """The pace at each shot that was fired, and the reason for each that was let pass."""
    track = Track(straight_plan())
    paces = {}
    misses = {}
    keeps_up = True
    for _ in range(MOST_TICKS):
        before = track.time
        pose = track.advance(1.0 if keeps_up else 0.0, np.eye(4), 0)
        pace = (track.time - before) / DT
        is_on_hard_stretch = HARD_STRETCH[0] < track.time < HARD_STRETCH[1]
        keeps_up = pace <= above_pace or not is_on_hard_stretch
        predict = partial(carried_on, pose, pace)
        if keeps_up and (wish := track.wish(predict, recharged=True)):
            if wish.miss:
                misses[wish.shot] = wish.miss
            else:
                paces[wish.shot] = pace
            track.answer(fired=not wish.miss)
        if track.finished:
            return paces, misses
    raise AssertionError("the track never finished")


def test_a_shot_at_which_the_arm_keeps_falling_behind_is_approached_slowly():
    paces, misses = followed_by_an_arm_that_falls_behind(above_pace=0.5)
    assert paces[0] <= 0.5
    assert paces[1] > 0.9
    assert not misses


def test_a_shot_that_the_arm_cannot_keep_up_with_at_any_pace_is_left_out_with_a_reason():
    paces, misses = followed_by_an_arm_that_falls_behind(above_pace=0)
    assert list(paces) == [1]
    assert misses == {0: "the arm cannot keep to the path there"}


def test_a_pulse_that_is_a_tick_late_does_not_make_all_the_next_ones_late(fly, plan, monkeypatch):
    """At the laser's full rate no gap can be cut short, so the path must give way."""
    at_full_rate = np.diff([shot.time for shot in plan.shots]) < 0.105
    first = int(np.convolve(at_full_rate, np.ones(6), "valid").argmax())
    assert at_full_rate[first : first + 6].all()
    wish, held_back = Track.wish, []

    def once_late(track, predict, recharged):
        wanted = wish(track, predict, recharged)
        if wanted and wanted.shot == first and not held_back:
            return held_back.append(wanted)
        return wanted

    monkeypatch.setattr(Track, "wish", once_late)
    misses = fly("ideal", head={"tracker": "model"}).findings.misses
    assert misses[first] > 0.0005 and np.median(misses[first + 4 : first + 7]) < 0.0003
