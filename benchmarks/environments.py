"""Simulated seconds per second of CPU time, resets included, beside panda-gym's PandaReach-v3 in the same run.

Each environment starts new, so the time to prepare its heads counts too.

panda-gym pins an old NumPy that it does not need: install it with `pip install --no-deps panda-gym`.
"""

import argparse
import time
from contextlib import closing
from dataclasses import dataclass

import gymnasium
from threadpoolctl import threadpool_limits

from twin.settings.regions import PAPER_REGIONS

PEER = "PandaReach-v3"
FAST = {"fidelity": "fast"}
CASES = {
    PEER: ("panda_gym:PandaReach-v3", {}),
    "LaserTreatment-v1, fast": ("twin:LaserTreatment-v1", FAST),
    "LaserTreatment-v1, fast, a new head at each reset": ("twin:LaserTreatment-v1", FAST | {"split": "test"}),
    "LaserTreatmentJoint-v1, fast": ("twin:LaserTreatmentJoint-v1", FAST),
    "LaserTreatment-v1": ("twin:LaserTreatment-v1", {}),
    "SkinHeating-v0, fast": ("twin:SkinHeating-v0", FAST),
    "LaserTreatment-v0": ("twin:LaserTreatment-v0", {}),
}


@dataclass
class Timed:
    """An environment that takes random actions, with its steps and CPU seconds so far."""

    env: gymnasium.Env
    episodes: int = 0
    steps: int = 0
    seconds: float = 0.0

    def run_until(self, seconds: float) -> None:
        """Whole episodes, until it has had that many seconds in all."""
        while self.seconds < seconds:
            began = time.process_time()
            self.env.reset(seed=self.episodes)
            self.env.action_space.seed(self.episodes)
            over = False
            while not over:
                *_, terminated, truncated, _ = self.env.step(self.env.action_space.sample())
                over = terminated or truncated
                self.steps += 1
            self.episodes += 1
            self.seconds += time.process_time() - began

    @property
    def speed(self) -> float:
        """A step counts as `dt`, though one with an arm's dead time is a little longer."""
        simulator = getattr(self.env.unwrapped, "sim", self.env.unwrapped)
        return self.steps * simulator.dt / self.seconds


def steps_a_second(count: int, seconds: float, **how: object) -> float:
    """By the clock, of `make_vec` with that many environments, once their one head has been prepared."""
    with closing(gymnasium.make_vec("twin:LaserTreatment-v1", count, heads=1, **how)) as envs:
        for region in PAPER_REGIONS:
            envs.reset(seed=0, options={"region": region})
        envs.reset(seed=0)
        envs.action_space.seed(0)
        steps = 0
        began = time.perf_counter()
        while (spent := time.perf_counter() - began) < seconds:
            envs.step(envs.action_space.sample())
            steps += count
    return steps / spent


def print_vectors(seconds: float) -> None:
    print(
        "\n| `make_vec` on two cores | environments | steps a second | over one environment's |\n" + "| --- " * 4 + "|"
    )
    for fidelity, counts in (("fast", (2, 16)), ("full", (2, 8))):
        alone = steps_a_second(1, seconds, fidelity=fidelity)
        for count in counts:
            speed = steps_a_second(count, seconds, fidelity=fidelity, processes=2)
            print(f"| {fidelity} | {count} | {speed:.0f} | {speed / alone:.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=30, help="of CPU time for each")
    seconds = parser.parse_args().seconds
    timed = {name: Timed(gymnasium.make(identity, **how)) for name, (identity, how) in CASES.items()}
    for second in range(1, seconds + 1):  # they take turns, so that a change of load hits all alike
        for each in timed.values():
            each.run_until(second)
    print(f"| environment | episodes | simulated s per CPU s | over `{PEER}` |\n| --- | --- | --- | --- |")
    for name, each in timed.items():
        print(f"| {name} | {each.episodes} | {each.speed:.1f} | {each.speed / timed[PEER].speed:.2f} |")
    print_vectors(seconds / 2)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
