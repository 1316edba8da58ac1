import gymnasium
import numpy as np

from examples import ppo_policy


def test_a_network_that_likes_untreated_skin_fires_on_new_skin_and_stops(tmp_path, monkeypatch):
    """Its weights are set here, so this holds only if each row of the features belongs to its move."""
    with gymnasium.make("twin:LaserTreatment-v1", fidelity="fast", living=False) as env:
        observation, _ = env.reset(seed=0, options={"head": 0, "region": "chin", "motion": "still"})
        hidden = np.zeros((1, ppo_policy.features(observation).shape[1]))
        hidden[0, :25] = 1  # the untreated cells under the spot
        scores = {"scores.weight": [[0], [5]], "scores.bias": [0, -5]}
        np.savez(tmp_path / "weights.npz", **{"hidden.weight": hidden, "hidden.bias": [0]}, **scores)
        monkeypatch.setattr(ppo_policy, "WEIGHTS", tmp_path / "weights.npz")
        policy = ppo_policy.Trained()
        rewards = []
        while (action := policy(observation)) is not None and len(rewards) < 300:
            observation, reward, *_ = env.step(action)
            rewards.append(reward)
    assert min(rewards[:3]) > 0.9 and len(rewards) < 300
