"""Simulated seconds per wall second, resets included, beside panda-gym's PandaReach-v3 in the same run.

panda-gym pins an old NumPy that it does not need: install it with `pip install --no-deps panda-gym`.
"""

import argparse
import time

import gymnasium
from threadpoolctl import threadpool_limits

CASES = {
    "PandaReach-v3": ("panda_gym:PandaReach-v3", {}),
    "LaserTreatment-v0": ("twin:LaserTreatment-v0", {}),
    "LaserTreatmentJoint-v0": ("twin:LaserTreatmentJoint-v0", {}),
    "LaserTreatment-v0, real tracker": ("twin:LaserTreatment-v0", {"tracker": "depth"}),
}


def run_for(env: gymnasium.Env, seconds: float, seed: int) -> tuple[int, float]:
    """Whole episodes of random actions for about that long: the steps, and the wall seconds that they took."""
    env.action_space.seed(seed)
    steps, began = 0, time.perf_counter()
    while time.perf_counter() - began < seconds:
        env.reset(seed=seed + steps)
        over = False
        while not over:
            over, steps = any(env.step(env.action_space.sample())[2:4]), steps + 1
    return steps, time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--rounds", type=int, default=6, help="the environments take turns, so that load hits all alike"
    )
    rounds = parser.parse_args().rounds
    envs = {name: gymnasium.make(identity, **how) for name, (identity, how) in CASES.items()}
    simulated, wall = dict.fromkeys(envs, 0.0), dict.fromkeys(envs, 0.0)
    for env in envs.values():
        env.reset(seed=0)
    for index in range(rounds):
        for name, env in envs.items():
            steps, took = run_for(env, 2.0, 1000 * index)
            simulated[name] += steps * getattr(env.unwrapped, "sim", env.unwrapped).dt
            wall[name] += took
    print("| environment | simulated s per wall s | against PandaReach |\n| --- | --- | --- |")
    peer = simulated["PandaReach-v3"] / wall["PandaReach-v3"]
    for name in envs:
        print(f"| {name} | {simulated[name] / wall[name]:.1f} | {simulated[name] / wall[name] / peer:.2f} × |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
