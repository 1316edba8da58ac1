"""What the skin map misses of generated heads, by their true labels, which it never sees."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from benchmarks.harness import Options, heads_of, print_table, rows_of, span, tally
from benchmarks.shared import COLOURED_SCANS as SCANS
from benchmarks.shared import face_table, labels_of, scan_of, share_treated, tool
from twin.face.generated import generate_head
from twin.face.landmarks.points import Landmarks
from twin.face.skin.looking import look
from twin.geometry.surface import Surface
from twin.settings.regions import PAPER_REGIONS
from twin.settings.scenario import Scenario
from twin.store.progress import Row
from twin.store.run.folder import write_run
from twin.truth.worlds import TruthSpec
from twin.workflows.prepare import prepare
from twin.workflows.rehearse import rehearse

FEATURES = ("hair", "brows", "lips", "nostrils", "marks")
# The share of the labelled skin that must be treated. An ICT head's labels include the nose, temples and jaw.
LEAST_OF_A_SCAN = 0.9
LEAST_OF_A_HEAD = 0.6


def past_the_map(seed: int) -> Row:
    """For each feature that the head has, the metres by which its farthest vertex lies outside every keep-out."""
    head = generate_head(seed)
    skin = look(Surface(head.vertices, head.faces, head.colours), Landmarks.named(head.landmarks))
    outside = np.minimum(skin.to_eyes(head.vertices), skin.to_others(head.vertices))
    return {name: float(outside[head.features[name]].max(initial=0)) for name in FEATURES if head.features[name].any()}


def run_case(face: str | int) -> Row:
    """Rehearse those of the four regions on which a spot fits, on a shared scan by its name or an ICT head by its seed.

    `failed` has the checks of `on_skin.py` that fail.
    """
    is_scan = isinstance(face, str)
    seed, least_treated = (0, LEAST_OF_A_SCAN) if is_scan else (face, LEAST_OF_A_HEAD)
    with tempfile.TemporaryDirectory() as name:
        scan = scan_of(f"skin/{face}" if is_scan else face, folder := Path(name))
        job = prepare(Scenario().changed(face=face_table(scan), seed=seed, treatment={"regions": PAPER_REGIONS}))
        if len(job.face.regions) < len(PAPER_REGIONS):
            job = prepare(job.scenario.changed(treatment={"regions": list(job.face.regions)}))
        run = rehearse(job, TruthSpec("typical").draw(job.scenario, seed))
        write_run(run, folder)
        checks = tool("on_skin")["checks"](folder, scan.with_suffix(".labels.json"), least_treated)
        skin, avoided = labels_of(scan)
        return {
            "failed": [text for holds, text in checks if not holds],
            "treated": share_treated(run, skin),
            "gap": float(cKDTree(run.findings.pulses.spots).query(avoided)[0].min() - job.scenario.laser.radius),
        }


def print_generated(given: argparse.Namespace) -> None:
    rows = rows_of(past_the_map, heads_of(given), given)
    columns = [[row[name] for row in rows if name in row] for name in FEATURES]
    whole = ["wholly kept out", *(tally(past == 0 for past in column) for column in columns)]
    farthest = ["farthest outside, mm", *(f"{1e3 * max(column, default=0):.1f}" for column in columns)]
    print_table(["", *FEATURES], [whole, farthest])


def print_shared(given: argparse.Namespace) -> None:
    lines = []
    failures = []
    for title, faces in ({name: [name] for name in SCANS} | {"ICT heads": heads_of(given)}).items():
        rows = rows_of(run_case, faces, given)
        passed = tally(not row["failed"] for row in rows)
        lines.append([title, passed, span(rows, "treated", 100), span(rows, "gap", 1000)])
        failures += [f"{face}: {text}" for face, row in zip(faces, rows, strict=True) for text in row["failed"]]
    print_table(["faces", "passed", "labelled skin treated, %", "least gap to a label, mm"], lines)
    print(*failures, sep="\n")


if __name__ == "__main__":
    options = Options(__doc__, 200, "rehearsals on real scans and ICT heads, against their labels", "skin").given()
    (print_shared if options.shared else print_generated)(options)
