"""The whole face, and the forehead with other spots, heads and worlds: rehearsals on generated heads.

Each is in a typical world of its own, unless its row says otherwise. The verdict knows the head's true labels.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.harness import Options, heads_of, print_table, rows_of, span, tally
from benchmarks.shared import COLOURED_SCANS, PLAIN_SCANS, face_table, labels_of, scan_of, share_treated, tool
from twin.assessment.run import Run
from twin.settings.regions import PAPER_REGIONS, REGIONS, WHOLE_FACE
from twin.settings.scenario import Scenario
from twin.store.progress import Row
from twin.store.run.folder import write_run
from twin.truth.worlds import TruthSpec
from twin.workflows.prepare import prepare
from twin.workflows.rehearse import rehearse

LEAST_TREATED = 0.92  # of an ICT head's labelled skin
LEAST_OF_A_SCAN = 0.9
SLOWEST = 1.5  # times as long as a whole face's pulses take at the laser's rate
DISCS = (0.002, 0.003, 0.004, 0.006, 0.015, 0.02)
LEAST_TYPICAL_DISC = 0.004  # smaller ones are rehearsed in the ideal world
SQUARE = (0.01, 0.01)
RECTANGLES = ((0.008, 0.02), (0.01, 0.04), (0.04, 0.01), (0.003, 0.04), (0.04, 0.003))
SQUARE_BOUNDS = (0.97, 0.15)  # coverage and overlap
DISC_BOUNDS = (0.95, 0.25)


def disc_of(diameter: float) -> dict[str, float]:
    """At the default fluence."""
    return {"spot_diameter": diameter, "pulse_energy": 0.1 * (diameter / 0.01) ** 2}


# What each row changes in the default scenario, which treats the forehead.
WAYS: dict[str, dict[str, Any]] = {
    "whole face": {"treatment": {"regions": [WHOLE_FACE]}},
    "forehead": {},
    "fixed rate": {"treatment": {"firing": "fixed"}},
    "10 mm square": {"laser": {"spot_size": SQUARE}},
    "6 mm disc": {"laser": disc_of(0.006)},
    "drifting head": {"head": {"motion": "drift"}},
    "drifting, untracked": {"head": {"motion": "drift", "tracker": "off"}},
    "hard world": {},
}


def run_generated(case: tuple[str, int]) -> Row:
    way, head = case
    job = prepare(Scenario().changed(face={"seed": head}, seed=head, **WAYS[way]))
    run = rehearse(job, TruthSpec("hard" if way == "hard world" else "typical").draw(job.scenario, head))
    return _figures(run) | {"failed": run.reasons}


def _pace(run: Run) -> float:
    return run.findings.duration * run.job.scenario.laser.max_rate / max(len(run.findings.pulses), 1)


def _figures(run: Run) -> Row:
    return {
        "reached": run.facial_skin.reached if run.job.scenario.treatment.regions == (WHOLE_FACE,) else None,
        "coverage": min(total.coverage for total in run.findings.totals),
        "overlap": max(total.overlap for total in run.findings.totals),
        "time": run.findings.duration,
        "pace": None if run.log.stopped else _pace(run),
    }


class Case(NamedTuple):
    """A shared scan by its path under `data`, or an ICT head by its seed."""

    face: str | int
    regions: tuple[str, ...] = (WHOLE_FACE,)
    size: tuple[float, float] | None = None
    disc: float = 0.01


def run_case(case: Case) -> Row:
    """`failed` has those of the shared checks that do not hold."""
    with tempfile.TemporaryDirectory() as name:
        scan = scan_of(case.face, folder := Path(name))
        seed = case.face if isinstance(case.face, int) else 0
        laser = {"spot_size": case.size} if case.size else disc_of(case.disc)
        job = prepare(
            Scenario().changed(face=face_table(scan), seed=seed, treatment={"regions": case.regions}, laser=laser)
        )
        world = TruthSpec("typical" if case.disc >= LEAST_TYPICAL_DISC else "ideal")
        run = rehearse(job, world.draw(job.scenario, seed))
        write_run(run, folder)
        is_labelled = case.regions == (WHOLE_FACE,) and scan.with_suffix(".labels.json").exists()
        return _figures(run) | {
            "failed": [text for holds, text in _checks(case, run, folder, scan) if not holds],
            "treated": share_treated(run, labels_of(scan)[0]) if is_labelled else None,
        }


def _checks(case: Case, run: Run, folder: Path, scan: Path) -> Iterator[tuple[bool, str]]:
    audit = tool("audit")["checks"]
    landmarks = scan.with_suffix(".landmarks.json")
    bounds = SQUARE_BOUNDS if case.size else DISC_BOUNDS
    # The audit measures coverage over one plane, and follows a spot only as deep as it is wide.
    is_flat = set(case.regions) <= set(PAPER_REGIONS) and case.size not in RECTANGLES
    width = min(case.size or [case.disc])
    yield from audit(folder, landmarks, None, *bounds, flinch=False, spots_only=not is_flat, spot=width)
    if case.regions == (WHOLE_FACE,):
        yield _pace(run) <= SLOWEST, f"it takes {_pace(run):.2f} times as long as its pulses"
    labels = scan.with_suffix(".labels.json")
    if labels.exists() and len(run.findings.pulses):
        least = LEAST_TREATED if isinstance(case.face, int) else LEAST_OF_A_SCAN
        yield from tool("on_skin")["checks"](folder, labels, least if case.regions == (WHOLE_FACE,) else 0)


def shared_groups(seeds: range) -> dict[str, list[Case]]:
    further = [name for name in REGIONS if name not in PAPER_REGIONS]
    forehead_and_cheeks = tuple(name for name in PAPER_REGIONS if name != "chin")
    plain = [f"faces/{scan}" for scan in PLAIN_SCANS]
    return {
        "`face`, ICT heads": [Case(seed) for seed in seeds],
        "`face`, the plain scans": [Case(scan) for scan in plain],
        "`face`, the coloured scans": [Case(f"skin/{scan}") for scan in COLOURED_SCANS],
        "each further region alone, ICT heads": [Case(seed, (name,)) for seed in seeds[:3] for name in further],
        "discs of 2 to 20 mm, a chin and a cheek of ICT heads": [
            Case(seed, (name,), disc=disc) for seed in seeds[:2] for name in ("chin", "cheek_left") for disc in DISCS
        ],
        "a 10 mm square, forehead and cheeks": [Case(scan, forehead_and_cheeks, SQUARE) for scan in plain],
        "rectangles up to 10 × 40 mm, a chin and a cheek of ICT heads": [
            Case(seed, (name,), size) for seed in seeds[:2] for name in ("chin", "cheek_left") for size in RECTANGLES
        ],
    }


def report(given: argparse.Namespace) -> None:
    shares = {"reached": "reached, %", "coverage": "covered, %", "overlap": "hit twice, %"}
    if given.shared:
        work, groups = run_case, shared_groups(heads_of(given))
        shares["treated"] = "labelled skin, %"
    else:
        work, groups = run_generated, {way: [(way, head) for head in heads_of(given)] for way in WAYS}
    lines = []
    failures = []
    for title, cases in groups.items():
        rows = rows_of(work, cases, given)
        passed = tally(not row["failed"] for row in rows)
        times = span(rows, "time", digits=0), span(rows, "pace", digits=2)
        lines.append([title, passed, *(span(rows, key, 100) for key in shares), *times])
        failures += [f"{case}: {text}" for case, row in zip(cases, rows, strict=True) for text in row["failed"]]
    print_table(["", "passed", *shares.values(), "s", "pace"], lines)
    print(*failures, sep="\n")


if __name__ == "__main__":
    report(Options(__doc__, 30, "ICT heads and real scans, with independent checks", "whole_face").given())
