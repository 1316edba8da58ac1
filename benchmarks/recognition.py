"""How well the history knows a face again.

Each face is compared with synthetic second scans of itself, and with every other face.
"""

import itertools
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.harness import Options, heads_of, print_table, tally
from benchmarks.shared import SHARED
from tests.face import spoilt_scans
from tests.face.labelled_scans import ict_head, labelled, with_expression
from twin.deploy.history.likeness import Likeness
from twin.face.landmarks.points import Landmarks
from twin.face.skin.looking import look
from twin.geometry.frames import apply
from twin.geometry.surface import Surface
from twin.settings.scenario import FaceSettings
from twin.store.inputs.subjects import subject_of

Scan = tuple[Surface, Landmarks]
SCANS = ("skin/james", "skin/fran_cut", "skin/perry_smith", "faces/nefertiti")
PICKING = 0.002  # m by which a landmark is off, on each axis


def decimated(surface: Surface, size: float) -> Surface:
    """Without colours, and with one vertex in each cube of that size."""
    _, cubes, counts = np.unique(surface.vertices // size, axis=0, return_inverse=True, return_counts=True)
    vertices = np.column_stack([np.bincount(cubes, axis) / counts for axis in surface.vertices.T])
    faces = cubes[surface.faces]
    return Surface(vertices, faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)])


def second_scans(scan: Scan, rng: np.random.Generator) -> Iterator[tuple[str, Scan]]:
    surface, landmarks = scan
    noisy = replace(surface, vertices=surface.vertices + rng.normal(0, 0.0005, surface.vertices.shape))
    yield "moved", scan
    yield "decimated to 4 mm, no colours", (decimated(surface, 0.004), landmarks)
    yield "0.5 mm of noise", (noisy, landmarks)
    yield "3 % larger", (replace(surface, vertices=1.03 * surface.vertices), Landmarks(1.03 * landmarks.points))


def likeness(surface: Surface, landmarks: Landmarks) -> Likeness:
    return Likeness.of(look(surface, landmarks), landmarks)


def main() -> None:
    given = Options(__doc__, 8, "real scans and ICT heads too").given()
    rng = np.random.default_rng(given.first_head)
    people = [("scans", labelled(SHARED / f"data/{name}.obj"), []) for name in SCANS if given.shared]
    for seed in heads_of(given):
        if given.shared:
            with tempfile.TemporaryDirectory() as folder:
                head = ict_head(SHARED, seed, Path(folder))
                expressions = [(name, with_expression(head, name)) for name in ("brows_up", "smile")]
                people.append(("ICT heads", labelled(head), expressions))
        generated = subject_of(FaceSettings(seed=seed))
        people.append(("generated heads", (generated.surface, generated.landmarks), []))
    known = [likeness(*scan) for _, scan, _ in people]
    rows: dict[str, list[tuple[bool, float, float]]] = {}
    for old, (_, scan, expressions) in zip(known, people, strict=True):
        for name, (surface, landmarks) in (*second_scans(scan, rng), *expressions):
            picked = Landmarks(landmarks.points + rng.normal(0, PICKING, (9, 3)))
            seed = int(rng.integers(2**31))
            found = old.laid_over(likeness(*spoilt_scans.in_any_pose(surface, picked, seed)))
            truth = spoilt_scans.in_any_pose(surface, landmarks, seed)[1].points
            carried = np.linalg.norm(apply(found.new_from_old, scan[1].points) - truth, axis=1)
            rows.setdefault(f"itself, {name}", []).append((found.may_be_same, found.misfit, np.median(carried)))
    for one, other in itertools.combinations(range(len(people)), 2):
        found = known[one].laid_over(known[other])
        kind = people[one][0] if people[one][0] == people[other][0] else "kinds"
        rows.setdefault(f"different {kind}", []).append((found.may_be_same, found.misfit, np.nan))
    lines = []
    for name, results in rows.items():
        same, misfits, carried = np.array(results).T
        spread = ", ".join(f"{each * 1e3:.2f}" for each in np.nanquantile(misfits, [0, 0.5, 1]))
        lines.append([name, tally(same), spread, f"{carried.max() * 1e3:.1f}"])
    print_table(["compared", "taken as one person", "misfit, mm: least, median, most", "carried to within, mm"], lines)


if __name__ == "__main__":
    main()
