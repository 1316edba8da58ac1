"""One plan for the four regions of each shared scan, in many drawn worlds: typical, hard, or with one thing worse.

Run as `python -m benchmarks.worlds`. It resumes from `--out`. Exit status 1 if any trial did harm.
"""

import argparse
import re
import sys
from collections import Counter
from functools import lru_cache
from pathlib import Path

import numpy as np
from scipy import ndimage

from benchmarks.coverage import SCANS, whole_face
from twin.assessment.job import Job
from twin.devices import D405
from twin.planning.plan import Plan
from twin.policies.controllers import plan_for
from twin.robot.placement import lying
from twin.store.progress import ProgressFile, Row
from twin.truth.values import ErrorMap
from twin.truth.worlds import TruthSpec
from twin.workflows.batch import run_batch
from twin.workflows.prepare import prepare
from twin.workflows.rehearse import rehearse_plan
from twin.workflows.trials import trial_of

FIRST_SEED = 5000  # no change to the controller was tuned on these


def foreign_error(noise: float) -> ErrorMap:
    """A synthetic error with wider blotches and heavier tails than the twin's own, of `noise` pixels RMS."""
    white = np.random.default_rng(0).standard_normal((3, D405.height, D405.width))
    blurred = (ndimage.gaussian_filter(one, size) for one, size in zip(white, (4, 50, 20), strict=True))
    fine, wide, strength = (one / one.std() for one in blurred)
    errors = fine * np.exp(0.4 * strength) + wide
    return ErrorMap(noise * errors / errors.std())


ONE_THING_WORSE = {
    "stamps 30 ms late, 1.7 × the noise": {"camera": {"stamp_error": 0.03, "noise": 0.17}},
    "wider blotches, 1.7 × the noise": {"camera": {"error_map": foreign_error(0.17)}},
    "an arm with 16 ms of dead time": {"arm": {"dead_time": 0.016, "lag": 0.0}},
    "an arm with 45 ms of dead time": {"arm": {"dead_time": 0.045, "lag": 0.0}},
    "an arm with 45 ms of lag": {"arm": {"dead_time": 0.0, "lag": 0.045}},
}


@lru_cache(maxsize=1)
def planned(scan: str) -> tuple[Job, Plan]:
    job = prepare(whole_face(scan))
    return job, plan_for(job, lying(job.scenario, job.face.scan_from_head))


def run_case(case: tuple[str, str, int]) -> Row:
    world, scan, seed = case
    job, plan = planned(scan)
    spec = TruthSpec("typical", ONE_THING_WORSE[world]) if world in ONE_THING_WORSE else TruthSpec(world)
    truth = spec.draw(job.scenario, seed)
    run = rehearse_plan(job, plan, truth)
    row = trial_of(run, truth)
    del row["patches"]
    return row | {"scan": scan, "stopped": run.log.stopped or ""}


def print_row(title: str, rows: list[Row], ideal_times: dict[str, float]) -> None:
    """Beside the counts stands the worst of the trials that ran to their end."""
    ended = [row for row in rows if not row["stopped"]]
    cells = [
        title,
        len(rows),
        sum(row["verdict"] == "pass" for row in rows),
        len(rows) - len(ended),
        sum(bool(row["harm"]) for row in rows),
        sum(row["pauses"] for row in ended),
        f"{min(row['coverage'] for row in ended) * 100:.1f}",
        f"{max(row['overlap'] for row in ended) * 100:.1f}",
        f"{max(row['aim_error_95'] for row in ended) * 1e3:.2f}",
        f"{max(row['treatment_time'] / ideal_times[row['scan']] for row in ended):.2f}",
    ]
    print("", *cells, "", sep=" | ", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--typical", type=int, default=100, help="trials on each scan")
    parser.add_argument("--hard", type=int, default=34, help="trials on each scan")
    parser.add_argument("--worse", type=int, default=2, help="trials on each scan, of each thing that is worse")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path("runs/worlds.jsonl"))
    given = parser.parse_args()
    given.out.parent.mkdir(parents=True, exist_ok=True)
    counts = {"ideal": 1, **dict.fromkeys(ONE_THING_WORSE, given.worse), "hard": given.hard, "typical": given.typical}
    cases = {
        f"{world} {scan} {number}": (world, scan, FIRST_SEED + 1000 * index + number)
        for index, scan in enumerate(SCANS)
        for world, count in counts.items()
        for number in range(count)
    }
    rows = run_batch(run_case, cases, ProgressFile(given.out, {"job": "worlds"}), given.jobs)
    by_world = {
        world: [row for row, case in zip(rows, cases.values(), strict=True) if case[0] == world] for world in counts
    }
    ideal_times = {row["scan"]: row["treatment_time"] for row in by_world.pop("ideal")}
    print("| world | trials | passed | stopped | did harm | pauses | covered, % | hit twice, % |", end="")
    print(" aim, mm | time ÷ ideal |\n" + "| --- " * 10 + "|")
    for scan in SCANS:
        print_row(f"typical, {scan}", [row for row in by_world["typical"] if row["scan"] == scan], ideal_times)
    for world in (*ONE_THING_WORSE, "hard"):
        print_row(world, by_world[world], ideal_times)
    causes = Counter(re.sub(r"\d+(\.\d+)?", "N", row["reason"]) for row in rows if row["reason"])
    print(*(f"\n{count} × {cause}" for cause, count in causes.most_common()))
    sys.exit(any(row["harm"] for row in rows))


if __name__ == "__main__":
    main()
