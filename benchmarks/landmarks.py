"""How far proposed landmarks are from their labels, and which given sets are refused.

Exit status 1 if an eye of a whole, coloured head misses its bound.
"""

import argparse
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import starmap
from pathlib import Path

import numpy as np

from benchmarks.harness import Options, heads_of, print_table, tally
from benchmarks.shared import SHARED
from tests.face import labelled_scans, landmark_sets, spoilt_scans
from tests.face.labelled_scans import eye_miss, ict_head, labelled, with_expression
from twin.errors import InputError
from twin.face.generated import generate_head
from twin.face.landmarks.average_face import average_face
from twin.face.landmarks.check import landmark_fit
from twin.face.landmarks.points import Landmarks
from twin.geometry.surface import Surface
from twin.store.landmarks.subject import skin_of
from twin.workflows.landmarks.proposal import Scale, Scan

SKIN_SCANS = [SHARED / f"data/skin/{name}.obj" for name in labelled_scans.SKIN_SCANS]
COLOURLESS_SCANS = [SHARED / f"data/faces/{name}.obj" for name in labelled_scans.FACES]
MOST_EYE_MISS = 0.004
POSES = 2

Labelled = tuple[Surface, Landmarks]
SPOILERS: dict[str, Callable[..., Labelled]] = {
    "colourless": spoilt_scans.colourless,
    "one depth view": spoilt_scans.one_view,
    "a third as bright": spoilt_scans.darkened,
    "the face alone": spoilt_scans.mask,
    "a third flatter": partial(spoilt_scans.resized, stretch=(1.05, 1, 0.65)),
    "a cloud from all round": spoilt_scans.all_round,
    "one depth view from 30° aside": partial(spoilt_scans.one_view, degrees=30),
    "holes at the eyes": spoilt_scans.eyeless,
    "eye shields on": spoilt_scans.shielded,
    "goggles on": spoilt_scans.goggled,
}


@dataclass(frozen=True)
class Outcome:
    """One proposal against its labels, in metres. The misses are infinite where nothing was proposed."""

    eye: float
    points: np.ndarray


def proposed(surface: Surface, truth: Landmarks) -> Outcome:
    """As `twin landmarks --auto` does, which is not told the unit."""
    scan = Scan(Path("scan"), surface, Scale())
    try:
        points = scan.proposed()
    except InputError:
        return Outcome(np.inf, np.full(len(truth.points), np.inf))
    misses = np.linalg.norm(points - truth.points, axis=1)
    return Outcome(eye_miss(points, truth), misses)


def print_misses(groups: dict[str, Iterable[Labelled]]) -> dict[str, bool]:
    """Say for each group whether every eye is within the bound."""
    lines = []
    within = {}
    for name, cases in groups.items():
        outcomes = [proposed(*case) for case in cases]
        eyes = np.array([each.eye for each in outcomes])
        median = np.median([each.points for each in outcomes])
        lines.append([name, tally(eyes <= MOST_EYE_MISS), f"{eyes.max() * 1e3:.1f}", f"{median * 1e3:.1f}"])
        within[name] = bool(eyes.max() <= MOST_EYE_MISS)
    print_table(["", f"eyes within {MOST_EYE_MISS * 1e3:.0f} mm", "worst eye, mm", "median point, mm"], lines)
    return within


def generated(seed: int) -> Labelled:
    head = generate_head(seed)
    return Surface(head.vertices, head.faces, head.colours), Landmarks.named(head.landmarks)


def heads(options: argparse.Namespace, folder: Path) -> bool:
    """In random poses. Only whole heads with colours are held to the bound."""
    seeds = heads_of(options)
    if options.shared:
        held = {scan.stem: _in_poses(scan) for scan in SKIN_SCANS}
        held["ICT heads"] = (with_expression(ict_head(SHARED, seed, folder)) for seed in seeds)
        others = {f"{scan.stem}, colourless": _in_poses(scan) for scan in COLOURLESS_SCANS}
    else:
        posed = [spoilt_scans.in_any_pose(*generated(seed), seed) for seed in seeds]
        held = {"coloured": posed}
        others = {name: starmap(SPOILERS[name], posed) for name in ("colourless", "one depth view")}
    within = print_misses(held | others)
    return all(within[name] for name in held)


def _in_poses(scan: Path) -> Iterator[Labelled]:
    return (spoilt_scans.in_any_pose(*labelled(scan), seed) for seed in range(POSES))


def spoilt(options: argparse.Namespace, folder: Path) -> bool:
    """Four heads as other scanners might have left them."""
    subjects = list(map(generated, heads_of(options)[:4]))
    if options.shared:
        laughing = with_expression(ict_head(SHARED, options.first_head, folder), *labelled_scans.LAUGH)
        subjects = [*map(labelled, SKIN_SCANS[:3]), laughing]
    print_misses({name: starmap(spoil, subjects) for name, spoil in SPOILERS.items()})
    return True


def given(options: argparse.Namespace, folder: Path) -> bool:
    """How many sound and wrong sets the check accepts."""
    accepted: dict[str, list[bool]] = defaultdict(list)
    likenesses = []
    for surface, truth in _shared_subjects(folder) if options.shared else map(generated, heads_of(options)[:14]):
        likenesses.append(landmark_fit(truth, surface, average_face()).fit.likeness)
        sets = {
            "the labels": [truth],
            "every point 4 mm off": [landmark_sets.clicked(surface, truth, 0.004, seed) for seed in range(3)],
            **landmark_sets.wrong_sets(surface, truth),
        }
        for kind, members in sets.items():
            accepted[kind] += [landmark_sets.is_accepted(each, surface) for each in members]
        for kind in ("a third flatter", "holes at the eyes", "eye shields on", "goggles on", "one depth view"):
            scan, landmarks = SPOILERS[kind](surface, truth)
            accepted[f"the labels, {kind}"].append(landmark_sets.is_accepted(landmarks, skin_of(scan, landmarks)[0]))
    print_table(["sets", "accepted"], [[kind, tally(answers)] for kind, answers in accepted.items()])
    print(f"The labels' likeness is {min(likenesses):.2f} to {max(likenesses):.2f}.")
    return True


def _shared_subjects(folder: Path) -> Iterator[Labelled]:
    yield from map(labelled, (*SKIN_SCANS[:3], *COLOURLESS_SCANS[:2]))
    expressions = [*([name] for name in labelled_scans.EXPRESSIONS), labelled_scans.LAUGH]
    for seed, names in enumerate(expressions):
        yield with_expression(ict_head(SHARED, seed, folder), *names)


def main() -> None:
    parts = {part.__name__: part for part in (heads, spoilt, given)}
    parser = Options(__doc__, 50, "real scans and ICT heads in place of generated ones")
    parser.add_argument("part", nargs="?", choices=parts, default="heads")
    options = parser.given()
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not parts[options.part](options, Path(scratch)))


if __name__ == "__main__":
    main()
