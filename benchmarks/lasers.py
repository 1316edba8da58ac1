"""What a laser with a clock of its own costs on a forehead, beside single shots, in typical worlds.

Run as `python -m benchmarks.lasers`. Its period is 0.7 % long for even seeds and 0.7 % short for odd ones. Times are
simulated, so they do not depend on the computer.
"""

from typing import Any

import numpy as np

from benchmarks.harness import Options, heads_of, print_table, tally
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
    seeds = heads_of(Options(__doc__, heads=8).given())
    lines = []
    single = None
    for name, laser in LASERS.items():
        runs = [run_of(laser, seed) for seed in seeds]
        times = np.array([run.findings.duration for run in runs])
        single = times if single is None else single
        ratios = times / single
        miss = max(run.findings.misses.max() for run in runs)
        passed = tally(run.passed for run in runs)
        lines.append([name, passed, f"{ratios.min():.2f}–{ratios.max():.2f}", f"{miss * 1e3:.2f}"])
    print_table(["laser", "passed", "time ÷ single shots'", "worst miss, mm"], lines)


if __name__ == "__main__":
    main()
