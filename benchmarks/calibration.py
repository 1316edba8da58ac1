"""What `twin calibrate` finds in drawn worlds, against their truth, from a guess that is 5 mm and 2° off."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from benchmarks.harness import Options, heads_of, print_table, rows_of, tally
from benchmarks.lab import Lab, errors_of, mismeasured
from benchmarks.shared import PLAIN_SCANS, SHARED, face_table
from twin.settings.regions import PAPER_REGIONS
from twin.settings.scenario import Scenario
from twin.store.inputs.cell_update import changed
from twin.store.progress import Row
from twin.truth.worlds import TruthSpec
from twin.workflows.calibrate import calibrate

WORLDS = {"typical": TruthSpec("typical"), "hard": TruthSpec("hard", {"camera": {"noise": 0.26}})}  # its most noise
BRIEF = ("camera, mm", "nozzle, mm", "scale, %", "latency, ms")


def run_case(case: tuple[str, str | int, int]) -> Row:
    name, mannequin, seed = case
    face = face_table(SHARED / f"data/faces/{mannequin}.obj") if isinstance(mannequin, str) else {"seed": mannequin}
    lab = Lab.of(Scenario().changed(face=face, treatment={"regions": PAPER_REGIONS}, seed=seed))
    world = lab.world(truth=WORLDS[name])
    guess = mismeasured(lab.scenario, seed)
    found = calibrate(guess, lab.connection(world))
    if found.doubts:
        return {"world": name, "refused": found.doubts[0]}
    return {"world": name, "errors": errors_of(changed(guess, found.changes), lab.scenario, world.truth)}


def print_worst(rows: list[Row], figures: Sequence[str]) -> None:
    """Of the calibrations that were not refused."""
    lines = []
    for name in WORLDS:
        some = [row for row in rows if row["world"] == name]
        written = [row["errors"] for row in some if "errors" in row]
        worst = [f"{max((errors[figure] for errors in written), default=np.nan):.2f}" for figure in figures]
        lines.append([name, tally("errors" in row for row in some), *worst])
    print_table(["world", "accepted", *figures], lines)


def main() -> None:
    given = Options(__doc__, 10, "the plain scans as mannequins", "calibration").given()
    faces = cycle(PLAIN_SCANS) if given.shared else heads_of(given)
    pairs = zip(heads_of(given), faces, strict=False)
    cases = [(name, face, 10 * head + order) for head, face in pairs for order, name in enumerate(WORLDS)]
    rows = rows_of(run_case, cases, given)
    print_worst(rows, BRIEF)
    print_worst(rows, list({figure: 0 for row in rows for figure in row.get("errors", ()) if figure not in BRIEF}))
    print(*(f"{row['world']}: {row['refused']}" for row in rows if "refused" in row), sep="\n")


if __name__ == "__main__":
    main()
