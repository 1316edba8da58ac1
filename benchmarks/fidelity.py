"""Each built-in policy on the same episodes of LaserTreatment-v1, at full fidelity and fast."""

import argparse
import sys

import gymnasium
import numpy as np
from threadpoolctl import threadpool_limits

from twin.assessment.intervals import mean_of
from twin.workflows.experts import Expert, play
from twin.workflows.tasks import TASKS

POLICIES = TASKS["LaserTreatment-v1"].policies
FIDELITIES = ("full", "fast")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=32)
    parser.add_argument("--seed", type=int, default=100, help="of the first episode")
    given = parser.parse_args()
    envs = {
        fidelity: gymnasium.make("twin:LaserTreatment-v1", fidelity=fidelity, split="test") for fidelity in FIDELITIES
    }
    covered = {(name, fidelity): [] for name in POLICIES for fidelity in FIDELITIES}
    for seed in range(given.seed, given.seed + given.episodes):
        for (name, fidelity), column in covered.items():
            *_, last = play(envs[fidelity], Expert(name, envs[fidelity]), seed)
            column.append(100 * last.info["coverage"])
        print(seed, *(f"{column[-1]:.1f}" for column in covered.values()), file=sys.stderr, flush=True)
    print("| policy | covered at full, % | fast, % | fast less full |\n| --- | --- | --- | --- |")
    for name in POLICIES:
        full = np.array(covered[name, "full"])
        fast = np.array(covered[name, "fast"])
        gap, low, high = mean_of((fast - full).tolist())
        print(f"| `{name}` | {full.mean():.1f} | {fast.mean():.1f} | {gap:+.1f} ({low:+.1f} to {high:+.1f}) |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
