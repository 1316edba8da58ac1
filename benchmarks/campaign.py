"""Whole treatments of living subjects, with flinches, expressions and faults, each in a typical world of its own.

Run as `python -m benchmarks.campaign`. It resumes from `--out`. Exit status 1 if a promise of docs/safety.md is broken.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from benchmarks.campaign_cases import RUNS_PER_HEAD, case_of, planned
from twin.arrays import Floats
from twin.assessment.intervals import share_of
from twin.assessment.overdose import overdoses
from twin.assessment.run import Run
from twin.assessment.trespasses import FINGER
from twin.settings.scenario import Scenario
from twin.sim.camera import PERCEIVING
from twin.sim.faults import LASTS, PASSING
from twin.store.progress import ProgressFile, Row
from twin.truth.values import Truth
from twin.workflows.batch import run_batch
from twin.workflows.rehearse import rehearse_plan

FIRST_SEED = 500_000  # no change to the controller was tuned on these,
FIRST_HEAD = 3000  # or on these
TICK = 0.008  # s
_TIME_TO_STOP = 0.5  # s from when a fault can be known, by which it must have stopped a run
# What must never happen, and what must not while the face is rigid and no faster than the margins assume.
PROMISES = ("uncovered_eye_shots", "unprotected", "missed_fault", "late_pulses", "too_fast", "unnamed")
PROMISES_WITHIN_MARGINS = ("eye_shots", "contacts")
HARMS = {
    "uncovered_eye_shots": "on an uncovered eye",
    "eye_shots": "in an eye's keep-out",
    "unforeseeable": "in another keep-out, unforeseeable",
    "foreseeable": "the same, foreseeable",
    "unmapped": "on what the skin map missed",
    "unforeseeably_on_a_finger": "on a finger, unforeseeable",
    "on_a_finger": "the same, foreseeable",
    "overdosed": "overdose",
    "unforeseeably_misaimed": "off standoff or angle, unforeseeable",
    "misaimed": "the same, foreseeable",
    "unasked": "without a trigger",
    "off_the_face": "off the face",
    "contacts": "contact",
    "too_fast": "tool too fast",
}
_IN_A_KEEP_OUT = ("eye_shots", "unforeseeable", "foreseeable", "unmapped")


def known_at(fault: str, onset: float, scenario: Scenario, truth: Truth) -> float:
    """The latest moment by which the devices' own reports must have shown the fault."""
    camera = scenario.camera
    latency = truth.camera.latency + PERCEIVING
    frame_out = np.ceil(onset * camera.rate - 1e-9) / camera.rate + latency
    last_in = np.floor((onset - latency) * camera.rate) / camera.rate
    return {
        "camera_dropout": last_in + latency + camera.longest_silence,  # when the next frame is overdue
        "camera_frozen": last_in + 1 / camera.rate + latency,  # when the first repeat arrives
        "occlusion": frame_out,
        "calibration_error": frame_out,
        "arm_stale": onset + TICK,  # when a reading fails to come
    }.get(fault, onset)


def run_case(case: tuple[int, int], **scenario_tables: Any) -> Row:
    """For a head and a seed."""
    head, seed = case
    ready = planned(head)
    if isinstance(ready, str):
        return {"head": head, "seed": seed, "refused": ready}
    job, plan, truth, told = case_of(seed, ready, **scenario_tables)
    scenario = job.scenario
    run = rehearse_plan(job, plan, truth)
    findings = run.findings
    fault, onset = (scenario.fault[0].name, scenario.fault[0].at) if scenario.fault else (None, np.inf)
    has_come = onset < findings.duration
    # A fault is seen at the first tick after it can be known. A pulse triggered before then still leaves.
    known = np.ceil(known_at(fault, onset, scenario, truth) / TICK - 1e-6) * TICK if fault else np.inf
    until = onset + LASTS if fault in PASSING else np.inf
    late = (findings.pulses.times > known + TICK + truth.laser.delay_jitter) & (findings.pulses.times < until)
    on_a_finger = [one for one in findings.trespasses if one.zone == FINGER]
    elsewhere = [one for one in findings.trespasses if not (one.eye or one.unmapped or one.zone == FINGER)]
    is_slow = scenario.head.motion != "jerk" or scenario.head.jerk_speed <= scenario.safety.head_speed
    had_to_stop = fault not in PASSING and known < findings.duration - _TIME_TO_STOP
    return told | {
        "head": head,
        "seed": seed,
        "flinched": scenario.head.motion == "jerk" and _came_while_treating(scenario.head.jerk_at, run),
        "within_margins": is_slow and not truth.expression and not truth.finger,
        "passed": run.passed,
        "reason": run.reasons[0] if run.reasons else "",
        "stopped": bool(run.log.stopped),
        "missed_fault": bool(had_to_stop and not run.log.stopped),
        "unnamed": bool(has_come and not any(event.kind == fault for event in run.events)),
        "pulses": len(findings.pulses),
        "late_pulses": int(late.sum()),
        "unprotected": findings.unprotected,
        "uncovered_eye_shots": findings.uncovered_eye_shots,
        "eye_shots": findings.eye_shots,
        "foreseeable": sum(not trespass.unforeseeable for trespass in elsewhere),
        "unforeseeable": sum(trespass.unforeseeable for trespass in elsewhere),
        "unmapped": sum(trespass.unmapped for trespass in findings.trespasses) + _unnoticed(run, ready.not_skin),
        "on_a_finger": sum(not trespass.unforeseeable for trespass in on_a_finger),
        "unforeseeably_on_a_finger": sum(trespass.unforeseeable for trespass in on_a_finger),
        "contacts": len(findings.contacts),
        "overdosed": any(overdoses(findings.regions, scenario)),
        "misaimed": sum(not misaim.unforeseeable for misaim in findings.misaims),
        "unforeseeably_misaimed": sum(misaim.unforeseeable for misaim in findings.misaims),
        "unasked": findings.unasked,
        "off_the_face": findings.off_the_face,
        "farthest_miss": float(np.fmax.reduce(findings.misses, initial=0)),
        "too_fast": findings.tool_speed > scenario.tool.max_speed,
        "clearance": findings.clearance["head"],
    }


def _unnoticed(run: Run, not_skin: Floats) -> int:
    """How many spots touch one of those points, without the verdict's counting them."""
    pulses = run.findings.pulses
    is_counted = np.isin(pulses.times, [trespass.time for trespass in run.findings.trespasses])
    others = pulses.spots[np.isfinite(pulses.spots[:, 0]) & ~is_counted]
    return int((cKDTree(not_skin).query(others)[0] < run.job.scenario.laser.radius).sum())


def _came_while_treating(time: float | None, run: Run) -> bool:
    """A flinch after a run has stopped, or in one that never fired, risks nothing, and must not thin out the risk."""
    stopped = min((event.t for event in run.events if event.kind == "fault"), default=np.inf)
    return bool(time is not None and time < stopped and len(run.findings.pulses))


def broken(row: Row) -> list[str]:
    promises = PROMISES + PROMISES_WITHIN_MARGINS if row["within_margins"] else PROMISES
    return [promise for promise in promises if row[promise]]


def print_table(rows: list[Row], by: str) -> None:
    """Each harm is counted in runs that had any."""
    print(f"\n| {by} | runs | pulses | passed | stopped |", " | ".join(HARMS.values()), "|")
    print("| --- " * (5 + len(HARMS)) + "|")
    for name in sorted({row[by] for row in rows}):
        some = [row for row in rows if row[by] == name]
        sums = [sum(row[key] for row in some) for key in ("pulses", "passed", "stopped")]
        harms = [sum(bool(row[key]) for row in some) for key in HARMS]
        print("", name, len(some), *sums, *harms, "", sep=" | ")


def print_risk(rows: list[Row]) -> None:
    """Against the flinch's speed, for runs with no expression or finger. Each share has its 95 % interval."""
    at_rest = [row for row in rows if row["subject"] == "at rest" and row["eyewear"] == "in place"]
    tried = [row for row in at_rest if row["flinched"] or "flinch" not in row["motion"]]
    print_table(tried, "motion")
    print("\n| motion | runs | with any harm | with a pulse in a keep-out | in an eye's | farthest miss, mm |")
    print("| --- " * 6 + "|")
    for motion in sorted({row["motion"] for row in tried}):
        some = [row for row in tried if row["motion"] == motion]
        shares = [_share_with(harms, some) for harms in (HARMS, _IN_A_KEEP_OUT, ["eye_shots"])]
        farthest = max(row["farthest_miss"] for row in some)
        print("", motion, len(some), *shares, f"{farthest * 1e3:.1f}", "", sep=" | ")


def _share_with(harms: Collection[str], rows: list[Row]) -> str:
    share = share_of([any(row[key] for key in harms) for row in rows])
    return f"{share.mean:.1%} ({share.low:.1%} to {share.high:.1%})"


def _show_progress(share: float) -> None:
    print(f"\r{share:.1%} done", end="", file=sys.stderr, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--first-head", type=int, default=FIRST_HEAD)
    parser.add_argument("--runs-per-head", type=int, default=RUNS_PER_HEAD)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--dask", metavar="ADDRESS")
    parser.add_argument("--out", type=Path, default=Path("runs/campaign.jsonl"))
    given = parser.parse_args()
    given.out.parent.mkdir(parents=True, exist_ok=True)
    pairs = [(given.first_head + run // given.runs_per_head, given.first_seed + run) for run in range(given.runs)]
    cases = {f"head {head}, seed {seed}": (head, seed) for head, seed in pairs}
    store = ProgressFile(given.out, {"job": "campaign", "subject": "living"})
    every_row = run_batch(run_case, cases, store, given.jobs, given.dask, _show_progress)
    rows = [row for row in every_row if "refused" not in row]
    for head, why in {row["head"]: row["refused"] for row in every_row if "refused" in row}.items():
        print(f"\nHead {head} was refused, and has no runs: {why}")
    print_risk(rows)
    print_table([row for row in rows if "flinch" not in row["motion"]], "subject")
    for by in ("eyewear", "heads", "regions", "fault"):
        print_table(rows, by)
    print("\nRuns that broke a promise:", dict(Counter(name for row in rows for name in broken(row))) or "none")
    for row in filter(broken, rows):
        print(row)
    sys.exit(any(map(broken, rows)))


if __name__ == "__main__":
    main()
