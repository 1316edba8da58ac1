"""What `twin calibrate` finds in drawn worlds, against their truth, from a guess that is 5 mm and 2° off.

Run as `python -m benchmarks.calibration`. It resumes from `--out`.
"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.coverage import SCANS, whole_face
from benchmarks.lab import Lab, errors_of, mismeasured
from twin.store.inputs.cell_update import changed
from twin.store.progress import ProgressFile, Row
from twin.truth.worlds import TruthSpec
from twin.workflows.batch import run_batch
from twin.workflows.calibrate import calibrate

FIRST_SEED = 100
WORLDS = {
    "typical": TruthSpec("typical"),
    "hard, 0.17 px": TruthSpec("hard", {"camera": {"noise": 0.17}}),
    "hard, 0.26 px": TruthSpec("hard", {"camera": {"noise": 0.26}}),
}


def run_case(case: tuple[str, str, int]) -> Row:
    name, scan, seed = case
    lab = Lab.of(whole_face(scan).changed(seed=seed))
    world = lab.world(truth=WORLDS[name])
    guess = mismeasured(lab.scenario, seed)
    found = calibrate(guess, lab.connection(world))
    if found.doubts:
        return {"world": name, "refused": found.doubts[0]}
    return {"world": name, "errors": errors_of(changed(guess, found.changes), lab.scenario, world.truth)}


def print_table(rows: list[Row]) -> None:
    """A column for each world, with the median and the worst of the calibrations that were not refused."""
    written = [[row["errors"] for row in rows if row["world"] == name and "errors" in row] for name in WORLDS]
    print("| |", " | ".join(WORLDS), "|\n" + "| --- " * (len(WORLDS) + 1) + "|")
    print("| written |", " | ".join(f"{len(some)} of {len(rows) // len(WORLDS)}" for some in written), "|")
    for figure in written[0][0]:
        columns = [[errors[figure] for errors in some] or [np.nan] for some in written]
        print(f"| {figure} |", " | ".join(f"{np.median(one):.2f}, {max(one):.2f}" for one in columns), "|")
    print(*(f"\n{row['world']}: {row['refused']}" for row in rows if "refused" in row))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="of each world, on each scan")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path("runs/calibration.jsonl"))
    given = parser.parse_args()
    given.out.parent.mkdir(parents=True, exist_ok=True)
    cases = {
        f"{name} {scan} {number}": (name, scan, FIRST_SEED + 1000 * index + 100 * order + number)
        for number in range(given.seeds)
        for order, name in enumerate(WORLDS)
        for index, scan in enumerate(SCANS)
    }
    print_table(run_batch(run_case, cases, ProgressFile(given.out, {"job": "calibration"}), given.jobs))


if __name__ == "__main__":
    main()
