"""What an environment offers to a learner."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import twin

V1 = "twin:LaserTreatment-v1"
CALM = {"head": 0, "region": "chin", "motion": "still", "expression": "none", "finger": False, "settled": False}


@pytest.fixture(scope="module")
def env():
    with gymnasium.make(V1, fidelity="fast", region_map=True, finish=True) as made:
        yield made


def played(env, act):
    observation, info = env.reset(seed=2, options=CALM)
    ended = False
    while not ended:
        action = act(observation)
        assert action in env.action_space
        observation, _, terminated, truncated, info = env.step(action)
        ended = terminated or truncated
    return observation, info


def test_an_expert_treats_ends_its_episode_and_starts_anew_after_a_reset(env):
    act = twin.expert("raster", env)
    first, second = (played(env, act)[1] for _ in range(2))
    assert first == second and first["ending"] == "finished" and first["coverage"] > 0.85


def test_an_expert_that_cannot_end_its_episode_waits_without_firing():
    with gymnasium.make(V1, fidelity="fast", max_episode_steps=80) as plain:
        act = twin.expert("raster", plain)
        observation, info = played(plain, act)
        assert act.has_finished and info["ending"] == "" and act(observation).tolist() == [0, 0, -1]


def test_an_expert_that_cannot_act_is_refused():
    with gymnasium.make("twin:LaserTreatmentJoint-v1") as joints, pytest.raises(twin.InputError, match="joints"):
        twin.expert("ours", joints)
    with pytest.raises(twin.InputError, match="not one of twin's"):
        twin.expert("ours", gymnasium.make("CartPole-v1"))


def test_the_region_map_shows_the_truth_and_where_the_aim_is(env):
    env.reset(seed=2, options=CALM)
    observation, *_ = env.step([0.6, -0.4, 1, -1])
    treated = observation["region_map"][2] / 255
    centre = [np.average(index, weights=treated) for index in np.indices(treated.shape)]
    assert 0.002 * (np.array(centre[::-1]) - (47.5, 31.5)) == pytest.approx(observation["pose"][:2], abs=4e-4)
    assert treated.sum() * 0.002**2 == pytest.approx(np.pi * 0.005**2, rel=0.1)
    observation, info = played(env, twin.expert("raster", env))
    region, _, treated, twice = observation["region_map"].sum(axis=(1, 2))
    assert (treated / region, twice / region) == pytest.approx((info["coverage"], info["overlap"]), abs=0.04)


def test_forbidden_pulses_are_counted_though_they_cost_nothing(env):
    _, at_reset = env.reset(seed=2, options=CALM)
    infos = [env.step([0, 0, 1, -1])[4] for _ in range(10)]
    assert [info["refused"] for info in infos] == [0] * 3 + [1] * 7
    assert infos[-1]["refusals"] == 7 and not any(info["cost"] for info in infos)
    assert at_reset.keys() == infos[-1].keys()


def test_a_pulse_that_the_subject_prevents_is_not_held_against_the_policy(env):
    env.reset(seed=2, options=CALM | {"faults": [{"name": "occlusion", "at": 0.0}]})
    infos = [env.step([0.9, 0, 1, -1])[4] for _ in range(5)]
    assert infos[-1]["shots"] < 2 and infos[-1]["refusals"] == 0


def test_images_change_nothing_of_an_episode():
    episodes = []
    for images in (False, True):
        with gymnasium.make(V1, depth=images, colour=images) as full:
            full.reset(seed=2, options=CALM)
            episodes.append([full.step([0.5, 0.2, 1]) for _ in range(3)])
    for (plain, *answer), (seen, *same) in zip(*episodes, strict=True):
        assert answer == same and data_equivalence(plain, {key: seen[key] for key in plain}, exact=True)
        assert 0.1 < np.median(seen["depth"][seen["depth"] > 0]) < 0.25 and seen["colour"].std() > 10


def test_make_vec_gives_what_one_process_does_and_passes_on_an_error():
    how = {"num_envs": 3, "fidelity": "fast", "heads": 1, "max_episode_steps": 3}
    spread = gymnasium.make_vec(V1, processes=2, **how)
    plain = gymnasium.make_vec(V1, vectorization_mode="sync", **how)
    assert data_equivalence(spread.reset(seed=5), plain.reset(seed=5), exact=True)
    for actions in np.random.default_rng(0).uniform(-1, 1, (6, 3, 3)):
        assert data_equivalence(spread.step(actions), plain.step(actions), exact=True)
    with pytest.raises(twin.InputError, match="NaN"):
        spread.step([[0, 0, 0], [0, 0, 0], [np.nan, 0, 0]])
    assert spread.call("dt") == plain.call("dt")
    spread.close()
    plain.close()


def test_the_learned_policy_treats_a_head_that_it_never_saw():
    with gymnasium.make(V1, fidelity="fast", split="test", finish=True) as unseen:
        act = twin.expert("learned", unseen)
        observation, info = unseen.reset(seed=0)
        while not info["ending"]:
            observation, *_, info = unseen.step(act(observation))
    assert info["coverage"] > 0.93 and info["overlap"] < 0.27


@pytest.mark.parametrize(
    ("arrays", "words"),
    [({"0.weight": np.ones((2, 5)), "0.bias": np.ones(2)}, "no network"), ({"format": 2}, "format 2")],
)
def test_a_file_that_is_no_network_of_ours_is_refused(env, tmp_path, arrays, words):
    np.savez(tmp_path / "mine.npz", **arrays)
    with pytest.raises(twin.InputError, match=words):
        twin.expert(str(tmp_path / "mine.npz"), env)
