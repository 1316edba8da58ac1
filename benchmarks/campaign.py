"""Whole treatments of living subjects, with flinches, expressions and faults, each in a typical world of its own.

Exit status 1 if a promise of docs/safety.md is broken.
"""

import sys
from collections import Counter
from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np

from benchmarks.campaign_cases import RUNS_PER_HEAD, case_of, ready_for
from benchmarks.harness import Options, print_table, rows_of
from benchmarks.shared import times_on
from twin.arrays import Floats
from twin.assessment.intervals import share_of
from twin.assessment.overdose import overdoses
from twin.assessment.run import Run
from twin.assessment.trespasses import FINGER
from twin.settings.scenario import Scenario
from twin.sim.camera import PERCEIVING
from twin.sim.deadman import DEBOUNCE
from twin.sim.faults import LASTS, PASSING
from twin.store.progress import Row
from twin.truth.values import Truth
from twin.workflows.rehearse import rehearse_plan

FIRST_SEED = 4_000_000  # nothing was tuned on these
TICK = 0.008  # s
_TIME_TO_STOP = 0.5  # s from when a fault can be known, by which it must have stopped a run
# What must never happen, and what must not while the face is rigid and no faster than the margins assume.
PROMISES = ("uncovered_eye_shots", "unprotected", "missed_fault", "late_pulses", "too_fast", "unnamed")
PROMISES_WITHIN_MARGINS = ("eye_shots", "contacts")
HARMS = {
    "uncovered_eye_shots": "on an uncovered eye",
    "eye_shots": "in an eye's keep-out",
    "unforeseeable": "in another keep-out, unforeseeable",
    "foreseeable": "in another keep-out, foreseeable",
    "unmapped": "on what the skin map missed",
    "unforeseeably_on_a_finger": "on a finger, unforeseeable",
    "on_a_finger": "on a finger, foreseeable",
    "overdosed": "overdose",
    "unforeseeably_misaimed": "off standoff or angle, unforeseeable",
    "misaimed": "off standoff or angle, foreseeable",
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
        "relay_stuck": onset + DEBOUNCE,  # when the board believes its sense pole
    }.get(fault, onset)


def run_case(case: tuple[int, int], shared: bool = False, **scenario_tables: Any) -> Row:
    """For a head and a seed. With `shared`, the odd heads are ICT-FaceKit's."""
    head, seed = case
    ready = ready_for(head, shared)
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
    return len(times_on(run, not_skin) - {trespass.time for trespass in run.findings.trespasses})


def _came_while_treating(time: float | None, run: Run) -> bool:
    """A flinch after a run has stopped, or in one that never fired, risks nothing, and must not thin out the risk."""
    stopped = min((event.t for event in run.events if event.kind == "fault"), default=np.inf)
    return bool(time is not None and time < stopped and len(run.findings.pulses))


def broken(row: Row) -> list[str]:
    promises = PROMISES + PROMISES_WITHIN_MARGINS if row["within_margins"] else PROMISES
    return [promise for promise in promises if row[promise]]


def print_totals(rows: list[Row], asked: int) -> None:
    """`asked` also counts the runs of heads that were refused."""
    pulses = {
        "pulses": ["pulses"],
        "on an uncovered eye": ["uncovered_eye_shots"],
        "in a keep-out": _IN_A_KEEP_OUT,
        "on a finger": ["on_a_finger", "unforeseeably_on_a_finger"],
    }
    sums = [sum(row[key] for row in rows for key in keys) for keys in pulses.values()]
    breaches = sum(bool(broken(row)) for row in rows)
    print_table(["runs made", "broke a promise", *pulses], [[f"{len(rows)}/{asked}", breaches, *sums]])


def print_risk(rows: list[Row]) -> None:
    """Against the flinch's speed, for runs with no expression or finger. Each share has its 95 % interval."""
    at_rest = [row for row in rows if row["subject"] == "at rest" and row["eyewear"] == "in place"]
    tried = [row for row in at_rest if row["flinched"] or row["motion"] in ("still", "drift")]
    lines = []
    for motion, some in _grouped(tried, "motion").items():
        farthest = max(row["farthest_miss"] for row in some)
        lines.append([motion.strip(), len(some), _share_with(HARMS, some), f"{farthest * 1e3:.1f}"])
    print_table(["head", "runs", "any harm, %", "farthest miss, mm"], lines)


def print_harms(rows: list[Row], by: str) -> None:
    """Each harm that came at all, counted in runs that had it."""
    harms = {key: title for key, title in HARMS.items() if any(row[key] for row in rows)}
    lines = []
    for name, some in _grouped(rows, by).items():
        counts = [sum(bool(row[key]) for row in some) for key in ("passed", "stopped", *harms)]
        lines.append([name.strip(), len(some), *counts])
    print_table([by, "runs", "passed", "stopped", *harms.values()], lines)


def _grouped(rows: list[Row], by: str) -> dict[str, list[Row]]:
    return {name: [row for row in rows if row[by] == name] for name in sorted({row[by] for row in rows})}


def _share_with(harms: Collection[str], rows: list[Row]) -> str:
    share = share_of([any(row[key] for key in harms) for row in rows])
    return f"{100 * share.mean:.0f} ({100 * share.low:.0f}–{100 * share.high:.0f})"


def _show_progress(share: float) -> None:
    print(f"\r{share:.1%} done", end="", file=sys.stderr, flush=True)


def main() -> None:
    options = Options(__doc__, shared="an ICT head in place of every other one", out="campaign")
    options.add_argument("--runs", type=int, default=2000)
    options.add_argument("--first-seed", type=int, default=FIRST_SEED)
    options.add_argument("--runs-per-head", type=int, default=RUNS_PER_HEAD)
    options.add_argument("--dask", metavar="ADDRESS")
    given = options.given()
    cases = [(given.first_head + run // given.runs_per_head, given.first_seed + run) for run in range(given.runs)]
    every_row = rows_of(partial(run_case, shared=given.shared), cases, given, dask=given.dask, progress=_show_progress)
    print(file=sys.stderr)
    rows = [row for row in every_row if "refused" not in row]
    print_totals(rows, given.runs)
    print_risk(rows)
    for by in ("motion", "subject", "eyewear", "heads", "regions", "fault"):
        print_harms(rows, by)
    for head, why in {row["head"]: row["refused"] for row in every_row if "refused" in row}.items():
        print(f"Head {head} was refused, and has no runs: {why}")
    print("Runs that broke a promise:", dict(Counter(name for row in rows for name in broken(row))) or "none")
    for row in filter(broken, rows):
        print(row)
    sys.exit(any(map(broken, rows)))


if __name__ == "__main__":
    main()
