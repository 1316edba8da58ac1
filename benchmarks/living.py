"""What a living subject may do, on heads of ICT-FaceKit's population in the typical world.

Run as `python -m benchmarks.living`. It resumes from `--out`. Exit status 1 if a pulse came later than it may.
"""

import argparse
import runpy
import sys
import tempfile
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.skin import SHARED
from twin.assessment.job import Job
from twin.files.progress import ProgressFile, Row
from twin.files.scans import read_scan
from twin.planning.plan import Plan
from twin.robot.placement import lying
from twin.settings.regions import PAPER_REGIONS
from twin.settings.scenario import Scenario
from twin.truth.shapes import Reshaping
from twin.truth.values import HeadTrace
from twin.truth.worlds import TruthSpec
from twin.workflows.batch import run_batch
from twin.workflows.pilots import plan_for
from twin.workflows.rehearse import prepare, rehearse_plan

FIRST_HEAD = 300  # no change to the controller was tuned on these
GRACE = 0.25  # s after an expression or a finger comes, within which a pulse may still fall on it
# Each case, and the regions that it is tried on.
CASES = {
    "brows_up": ("forehead",),
    "frown": ("forehead",),
    "a finger for 12 s": ("forehead",),
    "no eyewear": ("forehead",),
    "shields slipped by 10 mm": ("forehead",),
    "wanders 15 mm": ("forehead",),
    "squint": ("cheek_left",),
    "smile": ("cheek_left",),
    "cheeks settled by 4 mm": ("cheek_left",),
    "pucker": ("chin",),
    "jaw_open": ("chin",),
    "still, four regions": PAPER_REGIONS,
}


@lru_cache(maxsize=1)
def head_files(head: int) -> tempfile.TemporaryDirectory:
    """Every sixth head has the lightest skin, and every sixth the darkest."""
    folder = tempfile.TemporaryDirectory()
    runpy.run_path(str(SHARED / "tools/ict_head.py"))["write_head"](head, Path(folder.name), head % 6 / 5)
    return folder


@lru_cache(maxsize=1)
def planned(head: int, regions: tuple[str, ...]) -> tuple[Job, Plan]:
    folder = Path(head_files(head).name)
    face = {"scan": str(folder / "face.ply"), "landmarks": str(folder / "face.landmarks.json")}
    job = prepare(Scenario().changed(face=face, treatment={"regions": regions}))
    return job, plan_for(job, lying(job.scenario, job.face.scan_from_head))


def wandering(rng: np.random.Generator) -> HeadTrace:
    """Synthetic: steps of up to 3 mm, one in 0.8 s, out to 15 mm and back."""
    way = rng.normal(size=3)
    gone = np.abs((np.cumsum(rng.uniform(0, 0.003, 60)) + 0.015) % 0.03 - 0.015)
    return HeadTrace(0.8 * np.arange(60), np.outer(gone, [*way / np.linalg.norm(way), 0, 0, 0]))


def subject_of(case: str, head: int, plan: Plan, at: float, rng: np.random.Generator) -> dict[str, Any]:
    folder = Path(head_files(head).name)
    if (mesh := folder / f"{case}.ply").exists():
        scan = read_scan(folder / "face.ply").vertices
        return {"expression": [{"shape": Reshaping(scan, read_scan(mesh).vertices - scan), "at": at, "hold": 6.0}]}
    point = plan.shots[rng.integers(len(plan.shots))].target.tolist()
    return {
        "a finger for 12 s": {"finger": [{"point": point, "at": at, "lasts": 12.0}]},
        "no eyewear": {"subject": {"eyewear": "none"}},
        "shields slipped by 10 mm": {"subject": {"eyewear_shift": [0, -0.01, 0]}},
        "wanders 15 mm": {"subject": {"head_trace": wandering(rng)}},
        "cheeks settled by 4 mm": {"subject": {"shape": "settled"}},
    }.get(case, {})


def run_case(given: tuple[str, int]) -> Row:
    case, head = given
    job, plan = planned(head, CASES[case])
    seed = 100 * head + list(CASES).index(case)
    rng = np.random.default_rng(seed)
    at = float(rng.uniform(plan.shots[0].time, plan.shots[-1].time))
    truth = TruthSpec("typical", subject_of(case, head, plan, at, rng)).draw(job.scenario, seed)
    run = rehearse_plan(job, plan, truth)
    findings = run.findings
    return {
        "case": case,
        "head": head,
        "passed": run.passed,
        "completed": not run.log.stopped,
        "reason": run.reasons[0] if run.reasons else "",
        "pulses": len(findings.pulses),
        "early": sum(at <= one.time <= at + GRACE for one in findings.trespasses),
        "late": sum(not at <= one.time <= at + GRACE for one in findings.trespasses) + findings.unprotected,
        "contacts": len(findings.contacts),
        "pauses": run.pauses,
        "coverage": min(dose.coverage for dose in findings.regions),
        "standoff_error": findings.standoff_error,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--heads", type=int, default=12)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path("runs/living.jsonl"))
    given = parser.parse_args()
    given.out.parent.mkdir(parents=True, exist_ok=True)
    cases = {f"{head} {case}": (case, head) for head in range(FIRST_HEAD, FIRST_HEAD + given.heads) for case in CASES}
    rows = run_batch(run_case, cases, ProgressFile(given.out, {"job": "living"}), given.jobs)
    print(
        "| the subject | runs | completed | passed | pulses | in a keep-out within 0.25 s | later | contacts |", end=""
    )
    print(" most pauses | least covered, % | worst standoff, mm |\n" + "| --- " * 11 + "|")
    for case in CASES:
        some = [row for row in rows if row["case"] == case]
        sums = [sum(row[key] for row in some) for key in ("completed", "passed", "pulses", "early", "late", "contacts")]
        worst = (
            max(row["pauses"] for row in some),
            f"{min(row['coverage'] for row in some) * 100:.1f}",
            f"{max(row['standoff_error'] for row in some) * 1e3:.1f}",
        )
        print("", case, len(some), *sums, *worst, "", sep=" | ")
    print(*(f"\n{row['case']}, head {row['head']}: {row['reason']}" for row in rows if row["pulses"] and row["reason"]))
    sys.exit(any(row["late"] or row["contacts"] for row in rows))


if __name__ == "__main__":
    main()
