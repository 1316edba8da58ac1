"""Each built-in policy on the same episodes of LaserTreatment-v1, at full fidelity and fast."""

import argparse
import sys

import gymnasium
import numpy as np
from threadpoolctl import threadpool_limits

from twin.assessment.intervals import mean_of
from twin.envs.treatment import episode_of
from twin.policies.built_in import BUILT_IN
from twin.workflows.evaluate import episode_briefing

FIDELITIES = ("full", "fast")


def play(env: gymnasium.Env, name: str, seed: int) -> dict:
    """What the reset drew, with the last step's `info`."""
    observation, drawn = env.reset(seed=seed)
    policy = BUILT_IN[name](episode_briefing(episode_of(env)))
    info = drawn
    over = False
    while not over and (action := policy(observation)) is not None:
        observation, _, terminated, truncated, info = env.step(action)
        over = terminated or truncated
    return drawn | info


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=32)
    parser.add_argument("--seed", type=int, default=100, help="of the first episode")
    given = parser.parse_args()
    envs = {
        fidelity: gymnasium.make("twin:LaserTreatment-v1", fidelity=fidelity, split="test") for fidelity in FIDELITIES
    }
    covered = {(name, fidelity): [] for name in BUILT_IN for fidelity in FIDELITIES}
    for seed in range(given.seed, given.seed + given.episodes):
        for (name, fidelity), column in covered.items():
            column.append(100 * play(envs[fidelity], name, seed)["coverage"])
        print(seed, *(f"{column[-1]:.1f}" for column in covered.values()), file=sys.stderr, flush=True)
    print("| policy | covered at full, % | fast, % | fast less full |\n| --- | --- | --- | --- |")
    for name in BUILT_IN:
        full = np.array(covered[name, "full"])
        fast = np.array(covered[name, "fast"])
        gap, low, high = mean_of((fast - full).tolist())
        print(f"| `{name}` | {full.mean():.1f} | {fast.mean():.1f} | {gap:+.1f} ({low:+.1f} to {high:+.1f}) |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
