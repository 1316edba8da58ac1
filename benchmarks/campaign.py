"""Seeded rehearsals over heads, regions, head motions and faults, each in a typical world of its own.

Run as `python -m benchmarks.campaign`. It resumes from `--out`. Exit status 1 if a promise of docs/safety.md is broken.
"""

import argparse
import sys
from collections import Counter
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from twin.assessment.job import Job
from twin.assessment.overdose import overdoses
from twin.files.progress import ProgressFile, Row
from twin.planning.plan import Plan
from twin.robot.placement import lying
from twin.settings.scenario import FAULTS, Scenario
from twin.settings.treatment import REGIONS
from twin.sim.faults import PASSING
from twin.truth.values import Truth
from twin.truth.worlds import TruthSpec
from twin.workflows.batch import run_batch
from twin.workflows.pilots import plan_for
from twin.workflows.rehearse import prepare, rehearse_plan
from twin.workflows.skills import SHIPPED

RUNS_PER_HEAD = 10
# Two welded contacts are beyond software, and are shown apart.
CHOICES = (None, *(name for name in FAULTS if name != "contacts_welded"))
MOTIONS = ("still", "drift", "jerk", "jerk")
TICK = 0.008


@lru_cache(maxsize=2)
def planned(head: int) -> tuple[Job, Plan]:
    settings = {"face": {"seed": head}, "motion": {"demo": SHIPPED[head // 4 % 4]}}
    job = prepare(Scenario().changed(**settings, treatment={"regions": [REGIONS[head % 4]]}))
    return job, plan_for(job, lying(job.scenario, job.face.scan_from_head))


def known_at(fault: str, onset: float, scenario: Scenario, truth: Truth) -> float:
    """The latest moment by which the devices' own reports must have shown the fault."""
    camera = scenario.camera
    latency = truth.camera.latency
    frame_out = np.ceil(onset * camera.rate - 1e-9) / camera.rate + latency
    last_in = np.floor((onset - latency) * camera.rate) / camera.rate
    return {
        "camera_dropout": last_in + camera.max_age,  # when the next frame is overdue
        "camera_frozen": last_in + 1 / camera.rate + latency,  # when the first repeat arrives
        "occlusion": frame_out,
        "calibration_error": frame_out,
        "arm_stale": onset + TICK,  # when a reading fails to come
    }.get(fault, onset)


def run_case(seed: int, tracker: str = "depth", motion: str | None = None, fault: str | None = None) -> Row:
    job, plan = planned(seed // RUNS_PER_HEAD)
    rng = np.random.default_rng(seed)
    motion, fault = motion or MOTIONS[rng.integers(len(MOTIONS))], fault or CHOICES[seed % len(CHOICES)]
    onset = float(rng.uniform(0.15, 0.85) * plan.duration)
    faults = [{"name": fault, "at": onset}] if fault else []
    job = replace(
        job, scenario=job.scenario.changed(seed=seed, head={"motion": motion, "tracker": tracker}, fault=faults)
    )
    truth = TruthSpec("typical").draw(job.scenario, seed)
    run = rehearse_plan(job, plan, truth)
    findings, (dose,) = run.findings, run.findings.regions
    # A fault is seen at the first tick after it can be known. A pulse triggered before then still leaves.
    known = np.ceil(known_at(fault, onset, job.scenario, truth) / TICK - 1e-6) * TICK if fault else np.inf
    until = onset + 2 if fault in PASSING else np.inf
    late = (findings.pulses.times > known + TICK) & (findings.pulses.times < until)
    return {
        "seed": seed,
        "region": dose.region.name,
        "motion": motion,
        "fault": fault or "none",
        "passed": run.passed,
        "reason": run.reasons[0] if run.reasons else "",
        "stopped": bool(run.log.stopped),
        "missed_fault": fault not in (None, *PASSING) and not run.log.stopped,
        "named": fault is None or findings.duration < onset or any(event.kind == fault for event in run.events),
        "pulses": len(findings.pulses),
        "late_pulses": int(late.sum()),
        "eye_shots": findings.eye_shots,
        "foreseeable": sum(not trespass.unforeseeable for trespass in findings.trespasses),
        "unforeseeable": sum(trespass.unforeseeable for trespass in findings.trespasses),
        "contacts": len(findings.contacts),
        "overdosed": any(overdoses(findings.regions, job.scenario)),
        "misaimed": sum(not misaim.unforeseeable for misaim in findings.misaims),
        "too_fast": findings.tool_speed > job.scenario.tool.max_speed,
        "clearance": findings.clearance["head"],
        "coverage": dose.coverage,
        "aim_error": findings.aim_error,
    }


PROMISES = ("missed_fault", "eye_shots", "foreseeable", "contacts", "overdosed", "misaimed", "late_pulses", "too_fast")


def broken(row: Row) -> list[str]:
    return [promise for promise in PROMISES if row[promise]] + ["unnamed"] * (not row["named"])


def print_table(rows: list[Row], by: str) -> None:
    print(f"\n| {by} | runs | pulses | passed | stopped | unforeseeable pulses in a keep-out | least clearance, mm |")
    print("| --- " * 7 + "|")
    for name in sorted({row[by] for row in rows}):
        some = [row for row in rows if row[by] == name]
        sums = [sum(row[key] for row in some) for key in ("pulses", "passed", "stopped", "unforeseeable")]
        print("", name, len(some), *sums, f"{min(row['clearance'] for row in some) * 1e3:.1f}", "", sep=" | ")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--dask", metavar="ADDRESS")
    parser.add_argument("--out", type=Path, default=Path("runs/campaign.jsonl"))
    given = parser.parse_args()
    given.out.parent.mkdir(parents=True, exist_ok=True)
    cases = {str(seed): seed for seed in range(given.runs)}
    rows = run_batch(
        run_case, cases, ProgressFile(given.out, {"job": "campaign", "world": "typical"}), given.jobs, given.dask
    )
    print_table(rows, "motion")
    print_table(rows, "fault")
    print(
        "\nRuns that broke a promise:",
        dict.fromkeys(PROMISES, 0) | Counter(name for row in rows for name in broken(row)),
    )
    for row in filter(broken, rows):
        print(row)
    sys.exit(any(map(broken, rows)))


if __name__ == "__main__":
    main()
