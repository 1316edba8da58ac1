"""Coverage and overlap in the typical world: the shared scans, generated heads, and the paper's fixed rate.

Run as `python -m benchmarks.coverage`. It resumes from `--out`.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from twin.assessment.job import Job
from twin.settings.regions import PAPER_REGIONS
from twin.settings.scenario import Scenario
from twin.store.progress import ProgressFile, Row
from twin.truth.worlds import TruthSpec
from twin.workflows.batch import run_batch
from twin.workflows.prepare import prepare
from twin.workflows.rehearse import rehearse

DATA = Path(__file__).parents[2] / "shared/data"
SCANS = ("nefertiti", "perry_smith", "ict")
WAYS = {
    "ours": {},
    "ours, from a real hand's circles": {"motion": {"demo": str(DATA / "mocap/arm_circles.csv"), "body": "RArm"}},
    "fixed rate": {"treatment": {"firing": "fixed"}},
}
LATTICE = "hexagonal lattice"


def whole_face(face: str | int) -> Scenario:
    scenario = Scenario().changed(treatment={"regions": PAPER_REGIONS})
    if isinstance(face, int):
        return scenario.changed(face={"seed": face}, head={"tracker": "model"})
    return scenario.changed(
        face={"scan": str(DATA / f"faces/{face}.obj"), "landmarks": str(DATA / f"faces/{face}.landmarks.json")}
    )


def lattice(job: Job) -> Row:
    """The limit: each region unrolled flat, under an endless honeycomb of spots with no path, robot or keep-out."""
    radius, wanted = job.scenario.laser.radius, job.scenario.treatment.overlap
    coverage, overlap = [], []
    for region in job.face.regions.values():
        flat = region.chart.flatten(region.skin(job.face.surface, 0.0004).points)
        columns, rows = np.mgrid[-30:30, -30:30].reshape(2, -1)
        honeycomb = np.column_stack([columns + rows % 2 / 2, rows * 3**0.5 / 2])
        for spacing in np.arange(3**0.5, 2, 0.01) * radius:
            counts = (cKDTree(honeycomb * spacing).query(flat, 2)[0] <= radius).sum(axis=1)
            if np.mean(counts > 1) <= wanted - 0.01:
                break
        coverage.append(float(np.mean(counts > 0)))
        overlap.append(float(np.mean(counts > 1)))
    return {"coverage": coverage, "overlap": overlap}


def run_case(case: tuple[str, str | int]) -> Row:
    way, face = case
    job = prepare(whole_face(face).changed(**WAYS.get(way, {})))
    if way == LATTICE:
        return lattice(job)
    seed = face if isinstance(face, int) else SCANS.index(face)
    run = rehearse(job, TruthSpec("typical").draw(job.scenario, seed))
    findings = run.findings
    on_forehead = findings.pulses.times[np.array(findings.labels) == "forehead"]
    return {
        **{
            key: [getattr(dose, key) for dose in findings.regions]
            for key in ("coverage", "overlap", "uniformity", "spill")
        },
        "time": findings.duration,
        "forehead": float(on_forehead[-1]),
        "keep_out_shots": len(findings.trespasses),
        "passed": run.passed,
    }


def spread(rows: list[Row], key: str, scale: float = 100) -> str:
    if key not in rows[0]:
        return ""
    values = scale * np.array([row[key] for row in rows])
    return f"{values.mean():.1f} ({values.min():.1f}–{values.max():.1f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--heads", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path("runs/coverage.jsonl"))
    given = parser.parse_args()
    given.out.parent.mkdir(parents=True, exist_ok=True)
    store = ProgressFile(given.out, {"job": "coverage", "world": "typical"})
    groups = [("shared scans", way, SCANS) for way in (*WAYS, LATTICE) if DATA.is_dir()]
    print("| faces | firing | covered, % | hit twice, % | uniformity, % | spill, % |", end="")
    print(" forehead, s | face, s | in keep-outs | passed |")
    print("| --- " * 10 + "|")
    for faces, way, which in [*groups, (f"{given.heads} generated", "ours", range(given.heads))]:
        rows = run_batch(run_case, {f"{way} {face}": (way, face) for face in which}, store, given.jobs)
        shares = [spread(rows, key) for key in ("coverage", "overlap", "uniformity", "spill")]
        totals = ["" if way == LATTICE else sum(row[key] for row in rows) for key in ("keep_out_shots", "passed")]
        print(
            "",
            faces,
            way,
            *shares,
            spread(rows, "forehead", 1),
            spread(rows, "time", 1),
            *totals,
            "",
            sep=" | ",
            flush=True,
        )


if __name__ == "__main__":
    main()
