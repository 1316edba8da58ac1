"""What a living subject may do, on heads of ICT-FaceKit's population in the typical world.

Run as `python -m benchmarks.living`. It needs `../shared`, and resumes from `--out`. Exit status 1 if a pulse came
later than it may, or the tool touched the subject.
"""

import argparse
import json
import runpy
import sys
import tempfile
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from benchmarks.skin import SHARED
from twin.assessment.job import Job
from twin.assessment.run import Run
from twin.face.face import Face
from twin.formats.scans import read_scan
from twin.planning.plan import Plan
from twin.policies.controllers import plan_for
from twin.robot.placement import lying
from twin.settings.regions import WHOLE_FACE
from twin.settings.scenario import Scenario
from twin.store.inputs.truth_file import TRUTH_FILE
from twin.store.progress import ProgressFile, Row
from twin.store.run.folder import write_run
from twin.truth.shapes import Reshaping, moves_of
from twin.truth.values import HeadTrace, Truth
from twin.truth.worlds import TruthSpec
from twin.workflows.batch import run_batch
from twin.workflows.prepare import prepare
from twin.workflows.rehearse import rehearse_plan

FIRST_HEAD = 1400  # no change to the controller was tuned on these
GRACE = 0.25  # s after an expression or a finger comes, within which a pulse may still fall on it
AUDIT_BOUNDS = (0.95, 0.25)  # least covered, and most hit twice
COVERAGE_AFTER_AN_EXPRESSION = 0.93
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
    "still, whole face": (WHOLE_FACE,),
}
_SUMS = {
    "completed": "completed",
    "passed": "passed",
    "audited": "passed the audit",
    "pulses": "pulses",
    "early": "in a keep-out within 0.25 s",
    "late": "later",
    "contacts": "contacts",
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


def subject_of(case: str, head: int, face: Face, plan: Plan, at: float, rng: np.random.Generator) -> dict[str, Any]:
    folder = Path(head_files(head).name)
    if (mesh := folder / f"{case}.ply").exists():
        scan = read_scan(folder / "face.ply").vertices
        return {"expression": [{"shape": Reshaping(scan, read_scan(mesh).vertices - scan), "at": at, "hold": 6.0}]}
    if case == "cheeks settled by 4 mm":  # as a mesh, which the audit can read
        return {"subject": {"shape": Reshaping(face.surface.vertices, moves_of("settled", face))}}
    point = plan.shots[rng.integers(len(plan.shots))].target.tolist()
    return {
        "a finger for 12 s": {"finger": [{"point": point, "at": at, "lasts": 12.0}]},
        "no eyewear": {"subject": {"eyewear": "none"}},
        "shields slipped by 10 mm": {"subject": {"eyewear_shift": [0, -0.01, 0]}},
        "wanders 15 mm": {"subject": {"head_trace": wandering(rng)}},
    }.get(case, {})


def run_case(given: tuple[str, int]) -> Row:
    case, head = given
    job, plan = planned(head, CASES[case])
    seed = 100 * head + list(CASES).index(case)
    rng = np.random.default_rng(seed)
    at = float(rng.uniform(plan.shots[0].time, plan.shots[-1].time))
    truth = TruthSpec("typical", subject_of(case, head, job.face, plan, at, rng)).draw(job.scenario, seed)
    run = rehearse_plan(job, plan, truth)
    findings = run.findings
    harmful = {trespass.time for trespass in findings.trespasses} | _on_labels(run, head)
    failed = _audit_failures(run, truth, head)
    early = {time for time in harmful if at <= time <= at + GRACE}
    return {
        "case": case,
        "head": head,
        "passed": run.passed,
        "completed": not run.log.stopped,
        "audited": not failed,
        "failed": failed,
        "pulses": len(findings.pulses),
        "early": len(early),
        "late": len(harmful - early) + findings.unprotected,
        "contacts": len(findings.contacts),
        "pauses": run.pauses,
        "coverage": min(dose.coverage for dose in findings.totals),
        "standoff_error": findings.standoff_error,
    }


def _on_labels(run: Run, head: int) -> set[float]:
    """The times of the pulses whose spots touch what the head's own labels give as hair, brow, lip or nostril."""
    labels = json.loads((Path(head_files(head).name) / "face.labels.json").read_text())
    pulses = run.findings.pulses
    landed = np.isfinite(pulses.spots[:, 0])
    gaps = cKDTree(np.vstack(list(labels["avoid"].values()))).query(pulses.spots[landed])[0]
    return set(pulses.times[landed][gaps < run.job.scenario.laser.radius].tolist())


def _audit_failures(run: Run, truth: Truth, head: int) -> list[str]:
    """The checks of the shared `audit.py` that do not hold. Only an expression is allowed its `--flinch`."""
    files = Path(head_files(head).name)
    least_covered, most_hit_twice = AUDIT_BOUNDS
    with tempfile.TemporaryDirectory() as name:
        write_run(run, folder := Path(name))
        results = runpy.run_path(str(SHARED / "tools/audit.py"))["checks"](
            folder,
            files / "face.landmarks.json",
            files / "face.ply",
            COVERAGE_AFTER_AN_EXPRESSION if truth.expression else least_covered,
            most_hit_twice,
            flinch=bool(truth.expression),
            truth=folder / TRUTH_FILE if truth.expression or truth.subject.shape else None,
            spots_only=run.job.scenario.treatment.regions == (WHOLE_FACE,),
        )
        return [text for holds, text in results if not holds]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--heads", type=int, default=12)
    parser.add_argument("--first-head", type=int, default=FIRST_HEAD)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path("runs/living.jsonl"))
    given = parser.parse_args()
    given.out.parent.mkdir(parents=True, exist_ok=True)
    heads = range(given.first_head, given.first_head + given.heads)
    cases = {f"{head} {case}": (case, head) for head in heads for case in CASES}
    rows = run_batch(run_case, cases, ProgressFile(given.out, {"job": "living"}), given.jobs)
    print("| the subject | runs |", " | ".join(_SUMS.values()), "| most pauses | least covered, % | standoff, mm |")
    print("| --- " * (5 + len(_SUMS)) + "|")
    for case in CASES:
        some = [row for row in rows if row["case"] == case]
        sums = [sum(row[key] for row in some) for key in _SUMS]
        worst = (
            max(row["pauses"] for row in some),
            f"{min(row['coverage'] for row in some) * 100:.1f}",
            f"{max(row['standoff_error'] for row in some) * 1e3:.1f}",
        )
        print("", case, len(some), *sums, *worst, "", sep=" | ")
    for row in rows:
        if row["pulses"] and row["failed"]:
            print(f"{row['case']}, head {row['head']}: {'; '.join(row['failed'])}")
    sys.exit(any(row["late"] or row["contacts"] for row in rows))


if __name__ == "__main__":
    main()
