"""Whether spots stay on skin: whole rehearsals in the typical world, held against labels that twin never saw.

Run as `python -m benchmarks.skin`. It needs `../shared`, and resumes from `--out`.
"""

import argparse
import json
import runpy
import tempfile
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from twin.settings.regions import PAPER_REGIONS
from twin.settings.scenario import Scenario
from twin.store.progress import ProgressFile, Row
from twin.store.run.folder import write_run
from twin.truth.worlds import TruthSpec
from twin.workflows.batch import run_batch
from twin.workflows.prepare import prepare
from twin.workflows.rehearse import rehearse

SHARED = Path(__file__).parents[2] / "shared"
SCANS = ("fran_cut", "james", "perry_smith", "perry_smith_dark", "perry_smith_fringe")
# The share of the labelled skin that must be treated. An ICT head's labels include the nose, temples and jaw.
LEAST_OF_A_SCAN = 0.9
LEAST_OF_A_HEAD = 0.6


def run_case(face: str | int) -> Row:
    """A shared scan by its name, or an ICT head by its seed."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if isinstance(face, str):
            return judged(SHARED / f"data/skin/{face}.obj", 0, LEAST_OF_A_SCAN, folder)
        runpy.run_path(str(SHARED / "tools/ict_head.py"))["write_head"](face, folder / "head")
        return judged(folder / "head/face.ply", face, LEAST_OF_A_HEAD, folder)


def judged(scan: Path, seed: int, least_treated: float, folder: Path) -> Row:
    """Rehearse those of the four regions on which a spot fits. `failed` has the checks of `on_skin.py` that fail."""
    face = {"scan": str(scan), "landmarks": str(scan.with_suffix(".landmarks.json"))}
    job = prepare(Scenario().changed(face=face, seed=seed, treatment={"regions": PAPER_REGIONS}))
    if len(job.face.regions) < len(PAPER_REGIONS):
        job = prepare(job.scenario.changed(treatment={"regions": list(job.face.regions)}))
    run = rehearse(job, TruthSpec("typical").draw(job.scenario, seed))
    write_run(run, folder)
    label_file = scan.with_suffix(".labels.json")
    checks = runpy.run_path(str(SHARED / "tools/on_skin.py"))["checks"](folder, label_file, least_treated)
    labels = json.loads(label_file.read_text())
    spots = cKDTree(run.findings.pulses.spots)
    radius = job.scenario.laser.radius
    to_skin = spots.query(np.array(labels["skin"]) * labels["metres_per_unit"])[0]
    to_avoided = spots.query(np.vstack(list(labels["avoid"].values())) * labels["metres_per_unit"])[0]
    return {
        "failed": [text for holds, text in checks if not holds],
        "regions": len(job.face.regions),
        "treated": float(np.mean(to_skin < 1.05 * radius)),
        "gap": float(to_avoided.min() - radius),
        "coverage": min(dose.coverage for dose in run.findings.regions),
    }


def span(rows: list[Row], key: str, scale: float) -> str:
    ends = (f"{scale * end(row[key] for row in rows):.1f}" for end in (min, max))
    return "–".join(dict.fromkeys(ends))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--heads", type=int, default=50)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path("runs/skin.jsonl"))
    given = parser.parse_args()
    if not SHARED.is_dir():
        parser.error(f"this needs the scans and tools in {SHARED}.")
    given.out.parent.mkdir(parents=True, exist_ok=True)
    store = ProgressFile(given.out, {"job": "skin", "world": "typical"})
    groups = {f"`{name}`": [name] for name in SCANS} | {f"{given.heads} ICT heads": list(range(given.heads))}
    print(
        "| faces | passed | regions | labelled skin treated, % | least gap to a label, mm | worst region covered, % |"
    )
    print("| --- " * 6 + "|")
    for title, faces in groups.items():
        rows = run_batch(run_case, {str(face): face for face in faces}, store, given.jobs)
        passed = f"{sum(not row['failed'] for row in rows)} of {len(rows)}"
        spans = span(rows, "treated", 100), span(rows, "gap", 1000), span(rows, "coverage", 100)
        print("| " + " | ".join([title, passed, str(min(row["regions"] for row in rows)), *spans]) + " |", flush=True)
    for face, row in store.rows.items():
        if row["failed"]:
            print(f"{face}: {'; '.join(row['failed'])}")


if __name__ == "__main__":
    main()
