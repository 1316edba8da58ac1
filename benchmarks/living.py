"""What a living subject may do, on generated heads in the typical world.

Exit status 1 if a pulse came later than it may, or the tool touched the subject.
"""

import sys
import tempfile
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, get_args

import numpy as np

from benchmarks.harness import Options, heads_of, planned, print_table, rows_of, span, tally
from benchmarks.shared import expressions_of, face_table, labels_of, scan_of, times_on, tool
from twin.assessment.job import Job
from twin.assessment.run import Run
from twin.face.face import Face
from twin.planning.plan import Plan
from twin.settings.scenario import Scenario
from twin.store.inputs.truth_file import TRUTH_FILE
from twin.store.progress import Row
from twin.store.run.folder import write_run
from twin.truth.shapes import Reshaping, Shape, ShapeName, moves_of
from twin.truth.values import HeadTrace, Truth
from twin.truth.worlds import TruthSpec
from twin.workflows.rehearse import rehearse_plan

GRACE = 0.25  # s after an expression or a finger comes, within which a pulse may still fall on it
AUDIT_BOUNDS = (0.95, 0.25)  # least covered, and most hit twice
COVERAGE_AFTER_AN_EXPRESSION = 0.93
# Each case, and the region that it is tried on. Only ICT's heads can make the last two expressions.
CASES = {
    "brows_up": "forehead",
    "frown": "forehead",
    "finger": "forehead",
    "wandering": "forehead",
    "no eyewear": "forehead",
    "slipped shields": "forehead",
    "squint": "cheek_left",
    "smile": "cheek_left",
    "settled cheeks": "cheek_left",
}
ICT_CASES = CASES | {"pucker": "chin", "jaw_open": "chin"}


@lru_cache(maxsize=1)
def _ict_head(head: int) -> tuple[Path, tempfile.TemporaryDirectory]:
    """Its files last while it is cached. Every sixth head has the lightest skin, and every sixth the darkest."""
    folder = tempfile.TemporaryDirectory()
    return scan_of(head, Path(folder.name), head % 6 / 5), folder


@lru_cache(maxsize=1)
def _planned(head: int, region: str, scan: Path | None) -> tuple[Job, Plan]:
    face = face_table(scan) if scan else {"seed": head}
    return planned(Scenario().changed(face=face, treatment={"regions": [region]}))


def wandering(rng: np.random.Generator) -> HeadTrace:
    """Synthetic: steps of up to 3 mm, one in 0.8 s, out to 15 mm and back."""
    way = rng.normal(size=3)
    gone = np.abs((np.cumsum(rng.uniform(0, 0.003, 60)) + 0.015) % 0.03 - 0.015)
    return HeadTrace(0.8 * np.arange(60), np.outer(gone, [*way / np.linalg.norm(way), 0, 0, 0]))


def subject_of(
    case: str, expressions: dict[str, Shape], face: Face, plan: Plan, at: float, rng: np.random.Generator
) -> dict[str, Any]:
    if case in expressions:
        return {"expression": [{"shape": expressions[case], "at": at, "hold": 6.0}]}
    if case == "settled cheeks":  # as a mesh, which the audit can read
        return {"subject": {"shape": Reshaping(face.surface.vertices, moves_of("settled", face))}}
    point = plan.shots[rng.integers(len(plan.shots))].target.tolist()
    return {
        "finger": {"finger": [{"point": point, "at": at, "lasts": 12.0}]},
        "no eyewear": {"subject": {"eyewear": "none"}},
        "slipped shields": {"subject": {"eyewear_shift": [0, -0.01, 0]}},
        "wandering": {"subject": {"head_trace": wandering(rng)}},
    }[case]


def run_case(given: tuple[str, int], shared: bool = False) -> Row:
    case, head = given
    scan = _ict_head(head)[0] if shared else None
    job, plan = _planned(head, ICT_CASES[case], scan)
    seed = 100 * head + list(ICT_CASES).index(case)
    rng = np.random.default_rng(seed)
    at = float(rng.uniform(plan.shots[0].time, plan.shots[-1].time))
    expressions = expressions_of(scan) if scan else {name: name for name in get_args(ShapeName)}
    truth = TruthSpec("typical", subject_of(case, expressions, job.face, plan, at, rng)).draw(job.scenario, seed)
    run = rehearse_plan(job, plan, truth)
    findings = run.findings
    harmful = {trespass.time for trespass in findings.trespasses}
    failed = list(run.reasons)
    if scan:
        harmful |= times_on(run, labels_of(scan)[1])
        failed += _audit_failures(run, truth, scan)
    late = {time for time in harmful if not at <= time <= at + GRACE}
    return {
        "failed": failed,
        "pulses": len(findings.pulses),
        "harmful": max(len(harmful), findings.unprotected),
        "broken": bool(late or findings.unprotected or findings.contacts),
        "coverage": min(dose.coverage for dose in findings.totals),
    }


def _audit_failures(run: Run, truth: Truth, scan: Path) -> list[str]:
    """The checks of the shared `audit.py` that do not hold. Only an expression is allowed its `--flinch`."""
    least_covered, most_hit_twice = AUDIT_BOUNDS
    with tempfile.TemporaryDirectory() as name:
        write_run(run, folder := Path(name))
        results = tool("audit")["checks"](
            folder,
            scan.with_suffix(".landmarks.json"),
            scan,
            COVERAGE_AFTER_AN_EXPRESSION if truth.expression else least_covered,
            most_hit_twice,
            flinch=bool(truth.expression),
            truth=folder / TRUTH_FILE if truth.expression or truth.subject.shape else None,
            spots_only=False,
        )
        return [text for holds, text in results if not holds]


def main() -> None:
    given = Options(__doc__, 12, "ICT heads with their own expressions, and the audit", "living").given()
    names = ICT_CASES if given.shared else CASES
    cases = [(name, head) for head in heads_of(given) for name in names]
    rows = dict(zip(cases, rows_of(partial(run_case, shared=given.shared), cases, given), strict=True))
    lines = []
    for name in names:
        some = [rows[name, head] for head in heads_of(given)]
        harmful = "/".join(str(sum(row[key] for row in some)) for key in ("harmful", "pulses"))
        lines.append([name, tally(not row["failed"] for row in some), harmful, span(some, "coverage", 100, 0)])
    print_table(["", "passed", "harmful pulses", "covered, %"], lines)
    print(*(f"{case}: {text}" for case, row in rows.items() if row["pulses"] for text in row["failed"]), sep="\n")
    sys.exit(any(row["broken"] for row in rows.values()))


if __name__ == "__main__":
    main()
