"""Train PPO on the fast LaserTreatment-v1, on a CPU. Then evaluate it at full fidelity, on heads that it never saw.

    pip install ".[train]"
    python -m examples.train_ppo --minutes 30

What the policy sees and does is in `examples/ppo_policy.py`.
"""

import argparse
import subprocess
import sys
import time

import gymnasium
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.vec_env import VecNormalize

from examples.ppo_policy import CHOICES, MOVES, WEIGHTS, Progress, action_of, features

HIDDEN = 32
COVERAGE_BONUS = 40.0  # for a whole region. By the reward alone, the last gaps are not worth the overlap
DISCOUNT = 0.85  # a pulse pays at once, so a short horizon learns soonest
SETTINGS = {"n_steps": 128, "batch_size": 256, "n_epochs": 4, "gae_lambda": 0.7, "learning_rate": 3e-3}


class ChoosingMoves(gymnasium.Wrapper):
    """The environment as the policy meets it. An episode is cut short once it makes no more progress."""

    def __init__(self, env: gymnasium.Env) -> None:
        super().__init__(env)
        self.observation_space = gymnasium.spaces.Box(-1, 1, features(env.observation_space.sample()).shape)
        self.action_space = gymnasium.spaces.Discrete(CHOICES)

    def reset(self, **how):
        observation, info = self.env.reset(**how)
        self._progress = Progress()
        self._coverage = 0.0
        return features(observation), info

    def step(self, choice):
        observation, reward, terminated, truncated, info = self.env.step(action_of(choice))
        reward += COVERAGE_BONUS * (info["coverage"] - self._coverage) - info["cost"]
        self._coverage = info["coverage"]
        return features(observation), reward, terminated, truncated or self._progress.has_stalled(observation), info


class Network(torch.nn.Module):
    """The actor, which scores each move by the same weights, and the critic, which pools over the moves."""

    latent_dim_pi = CHOICES
    latent_dim_vf = 2 * HIDDEN

    def __init__(self, width: int) -> None:
        super().__init__()
        self.hidden = torch.nn.Linear(width, HIDDEN)
        self.scores = torch.nn.Linear(HIDDEN, 2)
        self.critic = torch.nn.Linear(width, HIDDEN)

    def forward(self, flat):
        return self.forward_actor(flat), self.forward_critic(flat)

    def forward_actor(self, flat):
        rows = flat.unflatten(1, (len(MOVES), -1))
        return self.scores(self.hidden(rows).relu()).flatten(1)

    def forward_critic(self, flat):
        each = self.critic(flat.unflatten(1, (len(MOVES), -1))).relu()
        return torch.cat([each.mean(dim=1), each.amax(dim=1)], dim=1)


class MovePolicy(ActorCriticPolicy):
    """Stable-Baselines3's actor and critic, on that network."""

    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = Network(self.observation_space.shape[1])

    def _build(self, lr_schedule) -> None:
        super()._build(lr_schedule)
        self.action_net = torch.nn.Identity()  # the network's scores are the logits already


class Budget(BaseCallback):
    """Ends the training after so many minutes of CPU time, and tells of each."""

    def __init__(self, minutes: float) -> None:
        super().__init__()
        self._minutes = minutes
        self._told = 0

    def _on_step(self) -> bool:
        spent = time.process_time() / 60
        if int(spent) > self._told and self.model.ep_info_buffer:
            self._told = int(spent)
            covered = np.mean([episode["coverage"] for episode in self.model.ep_info_buffer])
            print(f"{self._told} min, {self.num_timesteps:,} steps: {covered:.1%} covered of late", flush=True)
        return spent < self._minutes


def make_env() -> gymnasium.Env:
    return ChoosingMoves(gymnasium.make("twin:LaserTreatment-v1", fidelity="fast", heads=16))


def train(minutes: float, steps: int, seed: int) -> None:
    torch.set_num_threads(1)
    envs = make_vec_env(make_env, n_envs=8, seed=seed, monitor_kwargs={"info_keywords": ("coverage",)})
    envs = VecNormalize(envs, norm_obs=False, gamma=DISCOUNT)
    how = {"policy_kwargs": {"ortho_init": False}, "seed": seed, "device": "cpu"}
    model = PPO(MovePolicy, envs, gamma=DISCOUNT, **SETTINGS, **how)
    model.learn(steps, Budget(minutes))
    WEIGHTS.parent.mkdir(exist_ok=True)
    np.savez(WEIGHTS, **{name: array.numpy() for name, array in model.policy.mlp_extractor.state_dict().items()})
    print(f"Trained for {model.num_timesteps:,} steps in {time.process_time() / 60:.1f} min. Weights: {WEIGHTS}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--minutes", type=float, default=30, help="of CPU time for the training, at most")
    parser.add_argument("--steps", type=int, default=10**9, help="of training, at most")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--episodes", type=int, default=32, help="of the evaluation; 0 for none")
    parser.add_argument("--jobs", type=int, default=2, help="processes for the evaluation")
    given = parser.parse_args()
    train(given.minutes, given.steps, given.seed)
    if given.episodes == 0:
        return 0
    command = "evaluate --env LaserTreatment-v1 --policy examples.ppo_policy:Trained --policy random --seed 100"
    counts = ["--episodes", str(given.episodes), "--jobs", str(given.jobs)]
    return subprocess.call([sys.executable, "-m", "twin", *command.split(), *counts])


if __name__ == "__main__":
    sys.exit(main())
