import gc
import os
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from twin import InputError
from twin.assessment.findings import assess
from twin.envs.heads import HEADS
from twin.resources import DEMOS

SKIN, JOINTS = "twin:LaserTreatment-v0", "twin:LaserTreatmentJoint-v0"
CALM = {"head": 0, "region": "forehead", "motion": "still", "pose": [0] * 6}


@pytest.fixture
def env():
    with gymnasium.make(SKIN) as made:
        yield made


def play(env, seed, steps=25, options=None):
    env.action_space.seed(seed)
    return [env.reset(seed=seed, options=options)] + [env.step(env.action_space.sample()) for _ in range(steps)]


def test_a_step_is_13_ticks_and_lands_its_pulse_where_the_action_says(env):
    start, info = env.reset(seed=0, options=CALM)
    seen, reward, _, _, after = env.step(np.array([0.6, -0.8, 1.0]))
    assert after["time"] - info["time"] == pytest.approx(0.104) == env.unwrapped.dt
    assert seen["pose"][:2] - start["pose"][:2] == pytest.approx([0.006, -0.008], abs=5e-4)
    assert seen["dose"].reshape(15, 15)[7, 7] == pytest.approx(1 / 3) and seen["status"][1] == 1
    assert reward == pytest.approx(1, abs=0.08)


def test_firing_on_one_place_is_penalised_and_then_refused(env):
    env.reset(seed=0, options=CALM)
    steps = [env.step(np.array([0, 0, 1])) for _ in range(6)]
    assert [round(step[1], 1) for step in steps[1:]] == [-0.5, -0.5, 0, 0, 0]
    assert steps[-1][4]["shots"] == 3 and steps[-1][0]["status"][2] == 1
    assert sum(step[4]["cost"] for step in steps) == 0


def test_driving_at_an_eye_while_firing_does_no_harm(env):
    env.reset(seed=0, options=CALM | {"region": "cheek_left"})
    steps = [env.step(np.array([-0.3 * (-1) ** (at // 9), 1, 1])) for at in range(40)]
    assert steps[-1][4]["keep_out_shots"] == 0 and steps[-1][4]["contacts"] == 0
    assert steps[-1][0]["keep_out"].reshape(15, 15)[7, 7] == 1


def test_info_holds_the_truth_that_a_report_would_give(env):
    info, episode = play(env, 3, 80)[-1][4], env.unwrapped.episode
    (dose,) = assess(episode.log, episode.draw.face, episode.draw.scenario).regions
    assert dose.shots == info["shots"] > 10
    assert (info["coverage"], info["overlap"], info["spill"]) == pytest.approx(
        (dose.coverage, dose.overlap, dose.spill), abs=0.015
    )


@pytest.mark.slow
def test_one_seed_replays_an_episode_whatever_came_before_or_runs_beside(env):
    first = play(env, 5)
    play(env, 6)
    with gymnasium.make(SKIN) as other:
        other.reset(seed=7)
        env.action_space.seed(5)
        again = [env.reset(seed=5)]
        for _ in range(25):
            other.step(other.action_space.sample())
            again.append(env.step(env.action_space.sample()))
    assert data_equivalence(first, again, exact=True)


@pytest.mark.slow
def test_sync_and_async_vectors_agree():
    results = []
    for mode in ("sync", "async"):
        envs = gymnasium.make_vec("LaserTreatment-v0", 2, mode, {"context": "spawn"} if mode == "async" else {})
        envs.reset(seed=1)
        results.append([envs.step(np.tile([0.5, 0.2, 1.0], (2, 1)))[:2] for _ in range(3)])
        envs.close()
    assert data_equivalence(*results)


def test_options_fix_what_they_name_and_leave_the_rest(env):
    drawn, fixed = env.reset(seed=2)[1], env.reset(seed=2, options={"region": "chin", "head": 4})[1]
    assert (fixed["region"], fixed["head"]) == ("chin", 4)
    assert all(drawn[key] == fixed[key] for key in ("pose", "motion", "noise"))
    env.reset(options={"scan": DEMOS / "synthetic_face.ply", "landmarks": DEMOS / "synthetic_face.landmarks.json"})
    assert len(env.unwrapped.episode.draw.face.surface.faces) < 14_000


def test_training_and_test_heads_are_disjoint(env):
    with gymnasium.make(SKIN, split="test") as held_out:
        assert held_out.reset(seed=0)[1]["head"] not in HEADS["train"]
    assert env.reset(seed=0)[1]["head"] not in HEADS["test"]


@pytest.mark.parametrize(("action", "words"), [([np.nan, 0, 0], "NaN"), ([0, 0], r"shape \(3,\)"), ("up", "3 numbers")])
def test_a_bad_action_is_a_clear_error(env, action, words):
    env.reset(seed=0)
    with pytest.raises(InputError, match=words):
        env.unwrapped.step(action)


@pytest.mark.parametrize(
    ("options", "words"), [({"regoin": "chin"}, "'region'"), ({"region": "elbow"}, "forehead"), ({"pose": [1]}, "six")]
)
def test_a_bad_option_is_a_clear_error(env, options, words):
    with pytest.raises(InputError, match=words):
        env.reset(options=options)


def test_time_truncates_and_a_fault_terminates():
    with gymnasium.make(SKIN, max_episode_steps=5) as env:
        assert play(env, 0, 5, CALM)[-1][2:4] == (False, True)
        *_, terminated, truncated, info = play(env, 0, 3, CALM | {"faults": [{"name": "protective_stop", "at": 0.25}]})[
            -1
        ]
        assert (terminated, truncated, info["ending"]) == (True, False, "fault")


def test_joint_speeds_turn_the_joints_and_driving_into_the_face_is_stopped_by_the_fence():
    with gymnasium.make(JOINTS) as env:
        env.reset(seed=0, options=CALM)
        steps = [env.step(np.array([0, 0, 0, 0, 0, 0.4, -1])) for _ in range(3)]
        assert steps[-1][0]["joints"][6:] == pytest.approx([0, 0, 0, 0, 0, 0.2], abs=0.02)
        while not (step := env.step(np.array([0, 0.5, 0, 0, 0, 0, -1])))[2] and not step[3]:
            pass
        assert (step[4]["ending"], step[4]["cost"]) == ("fault", 0)
        assert "touch the head" in env.unwrapped.episode.controller.stopped


@pytest.mark.slow
def test_rgb_array_shows_each_new_head():
    with gymnasium.make(SKIN, render_mode="rgb_array") as env:
        pictures = [(env.reset(seed=0, options=CALM | {"head": head}), env.render())[1] for head in (1, 2, 1)]
    assert pictures[0].shape == (480, 640, 3) and pictures[0].dtype == np.uint8
    assert np.array_equal(pictures[0], pictures[2]) and not np.array_equal(pictures[0], pictures[1])


@pytest.mark.slow
def test_resets_leak_no_memory(env, require):
    require(Path("/proc/self/statm").exists(), "Linux")

    def held_after(resets):
        for _ in range(resets):
            env.reset()
        gc.collect()
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        return np.array([len(gc.get_objects()), pages * os.sysconf("SC_PAGE_SIZE")])

    env.reset(seed=0)
    warm = held_after(20)
    objects, resident = held_after(60) - warm
    assert objects < 60
    assert resident < 100e6  # the heap settles by some tens of MB; heads that stayed would be 300 MB
