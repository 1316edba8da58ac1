"""Learn to treat by reinforcement: Stable-Baselines3's PPO on the fast LaserTreatment-v1, on one core.

pip install ".[train]"
python -m examples.train_ppo --minutes 30
"""

import argparse
import time
from pathlib import Path

import gymnasium
import numpy as np
import torch
from scipy import ndimage
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.vec_env import VecNormalize

import twin
from examples import network

PLACES, FIGURES = twin.Choices.shape
CELLS_IN_A_SPOT = 19.6
# A gap costs coverage only at the end, which is too late to learn from. So untreated skin is charged for as soon as it
# becomes ragged, and new skin pays less than in the environment's own reward. All are counted in spots.
NEW, TWICE, RAGGED, STEP = 0.2, 0.15, 1.0, 0.03
DISCOUNT = 0.85
SETTINGS = {"n_steps": 64, "batch_size": 128, "n_epochs": 4, "gae_lambda": 0.7}


def worth(observation: dict, info: dict) -> float:
    region, _, treated, _ = observation["region_map"] / np.float32(255)
    untreated = region - treated
    ragged = np.vdot(untreated, 1 - ndimage.uniform_filter(untreated, 5))
    return float(region.sum() * (NEW * info["coverage"] - TWICE * info["overlap"]) - RAGGED * ragged) / CELLS_IN_A_SPOT


class Choosing(gymnasium.Wrapper):
    """The environment as `twin.Choices` puts it. The episode ends once that finds the region done."""

    observation_space = gymnasium.spaces.Box(-1, 1, twin.Choices.shape)
    action_space = gymnasium.spaces.Discrete(2 * PLACES)

    def reset(self, **how):
        observation, info = self.env.reset(**how)
        self._choices = twin.Choices()
        self._worth = worth(observation, info)
        return self._choices.features(observation), info

    def step(self, choice):
        observation, _, terminated, truncated, info = self.env.step(self._choices.action(choice))
        features = self._choices.features(observation)
        before, self._worth = self._worth, worth(observation, info)
        reward = self._worth - before - STEP * (1 + info["refused"]) - info["cost"]
        return features, reward, terminated or self._choices.is_done, truncated, info


class ActorAndCritic(torch.nn.Module):
    """The actor scores each place by the same weights. The critic pools over some of the places."""

    latent_dim_pi = 2 * PLACES
    latent_dim_vf = 2 * network.HIDDEN

    def __init__(self) -> None:
        super().__init__()
        self.actor = network.scorer()
        self.critic = network.scorer()[:-1]

    def forward(self, flat):
        return self.forward_actor(flat), self.forward_critic(flat)

    def forward_actor(self, flat):
        return self.actor(flat.unflatten(1, (PLACES, FIGURES))).flatten(1)

    def forward_critic(self, flat):
        each = self.critic(flat.unflatten(1, (PLACES, FIGURES))[:, ::7])
        return torch.cat([each.mean(dim=1), each.amax(dim=1)], dim=1)


class Policy(ActorCriticPolicy):
    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = ActorAndCritic()

    def _build(self, lr_schedule) -> None:
        super()._build(lr_schedule)
        self.action_net = torch.nn.Identity()  # the actor's scores are the logits already


class Budget(BaseCallback):
    """Ends the training after so many minutes of CPU time, and tells of each."""

    def __init__(self, minutes: float) -> None:
        super().__init__()
        self._minutes = minutes
        self._told = 0

    def left(self) -> float:
        return max(1 - time.process_time() / 60 / self._minutes, 0.0)

    def _on_step(self) -> bool:
        if (minute := int(time.process_time() / 60)) > self._told and self.model.ep_info_buffer:
            self._told = minute
            covered, twice = np.mean([(one["coverage"], one["overlap"]) for one in self.model.ep_info_buffer], axis=0)
            print(f"{minute} min, {self.num_timesteps:,} steps: {covered:.1%} covered, {twice:.1%} twice", flush=True)
        return self.left() > 0


def make_env() -> gymnasium.Env:
    return Choosing(gymnasium.make("twin:LaserTreatment-v1", fidelity="fast", heads=12, living=False, region_map=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--minutes", type=float, default=30, help="of CPU time, at most")
    parser.add_argument("--steps", type=int, default=10**9, help="at most")
    parser.add_argument("--start", type=Path, help="a network to go on from, such as examples/imitate.py's")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path("runs/ppo.npz"))
    given = parser.parse_args()
    torch.set_num_threads(1)
    envs = make_vec_env(make_env, 16, given.seed, monitor_kwargs={"info_keywords": ("coverage", "overlap")})
    envs = VecNormalize(envs, norm_obs=False, gamma=DISCOUNT)
    budget = Budget(given.minutes)
    how = {"policy_kwargs": {"ortho_init": False}, "seed": given.seed, "device": "cpu"}
    model = PPO(Policy, envs, lambda _: 4e-3 * budget.left(), gamma=DISCOUNT, **SETTINGS, **how)
    if given.start:
        network.load(model.policy.mlp_extractor.actor, given.start)
    model.learn(given.steps, budget)
    network.save(model.policy.mlp_extractor.actor, given.out)


if __name__ == "__main__":
    main()
