"""The whole face, each further region alone, and other spots: rehearsals in the typical world, checked from outside.

Run as `python -m benchmarks.whole_face`. It needs `../shared`, and resumes from `--out`.
"""

import argparse
import json
import runpy
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from benchmarks.skin import SCANS, SHARED, span
from twin.assessment.run import Run
from twin.settings.regions import PAPER_REGIONS, REGIONS, WHOLE_FACE
from twin.settings.scenario import Scenario
from twin.store.progress import ProgressFile, Row
from twin.store.run.folder import write_run
from twin.truth.worlds import TruthSpec
from twin.workflows.batch import run_batch
from twin.workflows.prepare import prepare
from twin.workflows.rehearse import rehearse

PLAIN_SCANS = ("faces/ict", "faces/nefertiti", "faces/perry_smith")
LEAST_TREATED = 0.92  # of an ICT head's labelled skin
LEAST_OF_A_SCAN = 0.9
LONGEST = 70.0  # s of robot time
DISCS = (0.002, 0.003, 0.004, 0.006, 0.015, 0.02)
LEAST_TYPICAL_DISC = 0.004  # smaller ones are rehearsed in the ideal world
FIRST_HEAD = 100  # the planner was tuned on seeds below this
SQUARE = (0.01, 0.01)
SQUARE_BOUNDS = (0.97, 0.15)  # coverage and overlap
DISC_BOUNDS = (0.95, 0.25)


class Case(NamedTuple):
    """A shared scan by its path under `data`, or an ICT head by its seed."""

    face: str | int
    regions: tuple[str, ...] = (WHOLE_FACE,)
    square: bool = False
    disc: float = 0.01


def run_case(case: Case) -> Row:
    """`failed` has the checks that do not hold."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if isinstance(case.face, str):
            scan = SHARED / f"data/{case.face}.obj"
            seed = 0
        else:
            runpy.run_path(str(SHARED / "tools/ict_head.py"))["write_head"](case.face, folder / "head")
            scan = folder / "head/face.ply"
            seed = case.face
        scenario = Scenario().changed(
            face={"scan": str(scan), "landmarks": str(scan.with_suffix(".landmarks.json"))},
            seed=seed,
            treatment={"regions": case.regions},
            laser={"spot_size": SQUARE}
            if case.square
            else {"spot_diameter": case.disc, "pulse_energy": 0.1 * (case.disc / 0.01) ** 2},
        )
        job = prepare(scenario)
        run = rehearse(
            job, TruthSpec("typical" if case.disc >= LEAST_TYPICAL_DISC else "ideal").draw(job.scenario, seed)
        )
        write_run(run, folder)
        return {
            "failed": [text for holds, text in _checks(case, run, folder, scan) if not holds],
            "treated": _labelled_skin_treated(run, scan),
            "reached": run.facial_skin.reached,
            "coverage": min(total.coverage for total in run.findings.totals),
            "overlap": max(total.overlap for total in run.findings.totals),
            "time": run.findings.duration,
            "pace": run.findings.duration * scenario.laser.max_rate / max(len(run.findings.pulses), 1),
            "pauses": run.pauses,
        }


def _checks(case: Case, run: Run, folder: Path, scan: Path) -> Iterator[tuple[bool, str]]:
    audit = runpy.run_path(str(SHARED / "tools/audit.py"))["checks"]
    landmarks = scan.with_suffix(".landmarks.json")
    bounds = SQUARE_BOUNDS if case.square else DISC_BOUNDS
    is_flat = set(case.regions) <= set(PAPER_REGIONS)  # the audit measures coverage over one plane
    yield from audit(folder, landmarks, None, *bounds, flinch=False, spots_only=not is_flat, spot=case.disc)
    if case.regions == (WHOLE_FACE,):
        yield run.findings.duration <= LONGEST, f"it takes {run.findings.duration:.0f} s"
    labels = scan.with_suffix(".labels.json")
    if labels.exists() and len(run.findings.pulses):
        least = LEAST_TREATED if isinstance(case.face, int) else LEAST_OF_A_SCAN
        on_skin = runpy.run_path(str(SHARED / "tools/on_skin.py"))["checks"]
        yield from on_skin(folder, labels, least if case.regions == (WHOLE_FACE,) else 0)


def _labelled_skin_treated(run: Run, scan: Path) -> float | None:
    label_file = scan.with_suffix(".labels.json")
    if not label_file.exists():
        return None
    labels = json.loads(label_file.read_text())
    to_skin = cKDTree(run.findings.pulses.spots).query(np.array(labels["skin"]) * labels["metres_per_unit"])[0]
    return float(np.mean(to_skin < 1.05 * run.job.scenario.laser.radius))


def groups_of(heads: int) -> dict[str, list[Case]]:
    seeds = range(FIRST_HEAD, FIRST_HEAD + heads)
    further = [name for name in REGIONS if name not in PAPER_REGIONS]
    forehead_and_cheeks = tuple(name for name in PAPER_REGIONS if name != "chin")
    return {
        f"`face`, {heads} ICT heads": [Case(seed) for seed in seeds],
        "`face`, the plain scans": [Case(scan) for scan in PLAIN_SCANS],
        "`face`, the coloured scans": [Case(f"skin/{scan}") for scan in SCANS],
        "each further region alone, 3 ICT heads": [Case(seed, (name,)) for seed in seeds[:3] for name in further],
        "discs of 2 to 20 mm, a chin and a cheek of 2 ICT heads": [
            Case(seed, (name,), disc=disc) for seed in seeds[:2] for name in ("chin", "cheek_left") for disc in DISCS
        ],
        "a 10 mm square, forehead and cheeks": [Case(scan, forehead_and_cheeks, square=True) for scan in PLAIN_SCANS],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--heads", type=int, default=30)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path("runs/whole_face.jsonl"))
    given = parser.parse_args()
    if not SHARED.is_dir():
        parser.error(f"this needs the scans and tools in {SHARED}.")
    given.out.parent.mkdir(parents=True, exist_ok=True)
    store = ProgressFile(given.out, {"job": "whole face", "world": "typical"})
    print("| | passed | labelled skin, % | facial skin, % | covered, % | hit twice, % | time, s | pace | most pauses |")
    print("| --- " * 9 + "|")
    for title, cases in groups_of(given.heads).items():
        rows = run_batch(run_case, {str(tuple(case)): case for case in cases}, store, given.jobs)
        is_whole = cases[0].regions == (WHOLE_FACE,)
        cells = [
            title,
            f"{sum(not row['failed'] for row in rows)} of {len(rows)}",
            span(rows, "treated", 100) if is_whole and rows[0]["treated"] else "",
            span(rows, "reached", 100) if is_whole else "",
            span(rows, "coverage", 100),
            span(rows, "overlap", 100),
            span(rows, "time", 1),
            f"{min(row['pace'] for row in rows):.2f}–{max(row['pace'] for row in rows):.2f}",
            str(max(row["pauses"] for row in rows)),
        ]
        print("| " + " | ".join(cells) + " |", flush=True)
    for case, row in store.rows.items():
        if row["failed"]:
            print(f"{case}: {'; '.join(row['failed'])}")


if __name__ == "__main__":
    main()
