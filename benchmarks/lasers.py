"""What a laser with a clock of its own costs on a forehead, beside single shots, in typical worlds.

Run as `python -m benchmarks.lasers`. Its period is 0.7 % long for even seeds and 0.7 % short for odd ones. Times are
simulated, so they do not depend on the computer.
"""

import argparse
from typing import Any

import numpy as np

from twin.assessment.run import Run
from twin.settings.scenario import Scenario
from twin.truth.worlds import TruthSpec
from twin.workflows.prepare import prepare
from twin.workflows.rehearse import rehearse

LASERS: dict[str, dict[str, Any]] = {
    "`single_shot`": {},
    "`free_running`": {"mode": "free_running"},
    "`train`": {"mode": "train"},
    "`train`, with a delay of 0.1 s": {"mode": "train", "delay": 0.1},
    "`train`, with a delay of 0.3 s": {"mode": "train", "delay": 0.3},
}


def run_of(laser: dict[str, Any], seed: int) -> Run:
    """On the generated head of that seed."""
    job = prepare(Scenario().changed(laser=laser, seed=seed, face={"seed": seed}))
    period = job.scenario.laser.beat * (1 + 0.007 * (-1) ** seed)
    return rehearse(job, TruthSpec("typical", {"laser": {"period": period}}).draw(job.scenario, seed))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--heads", type=int, default=4, help="how many generated ones")
    seeds = range(1, parser.parse_args().heads + 1)
    print("| laser | passed | time ÷ single shots' | worst miss, mm |\n| --- | --- | --- | --- |")
    single = None
    for name, laser in LASERS.items():
        runs = [run_of(laser, seed) for seed in seeds]
        times = np.array([run.findings.duration for run in runs])
        single = times if single is None else single
        ratios = times / single
        miss = max(run.findings.misses.max() for run in runs)
        passed = f"{sum(run.passed for run in runs)} of {len(runs)}"
        print(f"| {name} | {passed} | {ratios.min():.2f} to {ratios.max():.2f} | {miss * 1e3:.2f} |", flush=True)


if __name__ == "__main__":
    main()
