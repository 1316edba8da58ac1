"""Train PPO on LaserTreatment-v0 on a CPU, and offer the result to `twin evaluate`.

    pip install stable-baselines3
    python -m examples.train_ppo
    twin evaluate --policy random --policy examples.train_ppo:Trained

The weights go to runs/ppo.npz as plain arrays, so the trained policy runs without torch, on the real cell too.
"""

import argparse
from pathlib import Path

import gymnasium
import numpy as np

WEIGHTS = Path("runs/ppo.npz")
EPISODE = 100  # steps, in training and afterwards


def features(observation: dict[str, np.ndarray]) -> np.ndarray:
    """What is left to treat within 12 mm, whether a spot here would be refused, and the way to the nearest new skin."""
    dose, region, keep_out = (observation[key].reshape(15, 15)[3:12, 3:12] for key in ("dose", "region", "keep_out"))
    wanted = region * (dose == 0) - (dose > 0)
    return np.concatenate([wanted.ravel(), keep_out[::2, ::2].ravel(), 3 * observation["status"][[0, 4, 5]]])


class Trained:
    """The trained network with some noise, as in training: its mean action alone gets stuck on treated skin."""

    def __init__(self) -> None:
        self.rng, self.steps = np.random.default_rng(0), 0
        with np.load(WEIGHTS) as stored:
            self.layers = [(stored[f"weight_{index}"], stored[f"bias_{index}"]) for index in range(3)]

    def __call__(self, observation: dict[str, np.ndarray]) -> np.ndarray | None:
        self.steps += 1
        if self.steps > EPISODE:
            return None
        values = features(observation)
        for weight, bias in self.layers[:-1]:
            values = np.tanh(weight @ values + bias)
        return self.layers[-1][0] @ values + self.layers[-1][1] + self.rng.normal(0, 0.33, 3)


def make_env() -> gymnasium.Env:
    env = gymnasium.make("twin:LaserTreatment-v0", max_episode_steps=EPISODE)
    return gymnasium.wrappers.TransformObservation(env, features, gymnasium.spaces.Box(-3, 3, (109,)))


def main() -> None:
    import torch
    from stable_baselines3 import PPO
    from stable_baselines3.common.env_checker import check_env
    from stable_baselines3.common.env_util import make_vec_env

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=60_000)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    torch.set_num_threads(1)
    check_env(gymnasium.make("twin:LaserTreatment-v0"))
    envs = make_vec_env(make_env, n_envs=4, seed=given.seed)
    how = {"n_steps": 256, "batch_size": 128, "n_epochs": 6, "gamma": 0.85, "gae_lambda": 0.8, "learning_rate": 1e-3}
    model = PPO(
        "MlpPolicy", envs, **how, policy_kwargs={"log_std_init": -0.5}, seed=given.seed, device="cpu", verbose=1
    )
    model.learn(given.steps)
    layers = [*model.policy.mlp_extractor.policy_net[::2], model.policy.action_net]
    WEIGHTS.parent.mkdir(exist_ok=True)
    arrays = {
        f"{name}_{at}": part.detach().numpy()
        for at, layer in enumerate(layers)
        for name, part in layer.named_parameters()
    }
    np.savez(WEIGHTS, **arrays)


if __name__ == "__main__":
    main()
