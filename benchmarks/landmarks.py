"""How far proposed landmarks are from their labels, and which given sets are refused.

python -m benchmarks.landmarks [scans] [heads] [spoilt] [given]; with none named, all four.
The status is 1 if `scans` or `heads` misses its bound.
"""

import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from tests.face import labelled_scans, landmark_sets, spoilt_scans
from tests.face.labelled_scans import eye_miss, ict_head, labelled, with_expression
from twin.errors import InputError
from twin.face.generated import generate_head
from twin.face.landmarks.average_face import average_face
from twin.face.landmarks.check import landmark_fit
from twin.face.landmarks.points import Landmarks
from twin.face.landmarks.sureness import sureness_of
from twin.geometry.surface import Surface
from twin.store.landmarks.subject import skin_of
from twin.workflows.landmarks.proposal import Scale, Scan

SHARED = Path(__file__).parents[2] / "shared"
SKIN_SCANS = [SHARED / f"data/skin/{name}.obj" for name in labelled_scans.SKIN_SCANS]
COLOURLESS_SCANS = [SHARED / f"data/faces/{name}.obj" for name in labelled_scans.FACES]
MOST_EYE_MISS = 0.004
HEADS = 50
POSES = 2

Labelled = tuple[Surface, Landmarks]
SPOILERS: dict[str, Callable[..., Labelled]] = {
    "without colours": spoilt_scans.colourless,
    "a third as bright": spoilt_scans.darkened,
    "the face alone": spoilt_scans.mask,
    "a third flatter": partial(spoilt_scans.resized, stretch=(1.05, 1, 0.65)),
    "a cloud from all round": spoilt_scans.all_round,
    "one depth view": spoilt_scans.one_view,
    "one depth view from 30° aside": partial(spoilt_scans.one_view, degrees=30),
    "holes at the eyes": spoilt_scans.eyeless,
    "eye shields on": spoilt_scans.shielded,
    "goggles on": spoilt_scans.goggled,
}


@dataclass(frozen=True)
class Outcome:
    """One proposal against its labels, in metres. The misses are infinite where nothing was proposed."""

    eye: float
    eye_from_the_front: float
    points: np.ndarray
    grade: str


def proposed(surface: Surface, truth: Landmarks) -> Outcome:
    """As `twin landmarks --auto` does, which is not told the unit."""
    scan = Scan(Path("scan"), surface, Scale())
    try:
        points = scan.proposed()
    except InputError:
        return Outcome(np.inf, np.inf, np.full(len(truth.points), np.inf), "none")
    outwards = truth.scan_from_head[:3, 2]
    at_true_depth = points - np.outer((points - truth.points) @ outwards, outwards)
    misses = np.linalg.norm(points - truth.points, axis=1)
    return Outcome(eye_miss(points, truth), eye_miss(at_true_depth, truth), misses, sureness_of(scan.fit).grade)


def report(name: str, cases: Iterable[Labelled]) -> bool:
    """Print one row, and say whether every eye is within the bound."""
    outcomes = [proposed(*case) for case in cases]
    eyes = np.array([each.eye for each in outcomes])
    points = np.array([each.points for each in outcomes])
    grades = ", ".join(f"{count} {grade}" for grade, count in Counter(each.grade for each in outcomes).items())
    print(
        f"{name:<30} worse eye: median {np.median(eyes) * 1e3:.1f} mm, worst {eyes.max() * 1e3:.1f}, "
        f"from the front {max(each.eye_from_the_front for each in outcomes) * 1e3:.1f}, "
        f"{np.sum(eyes <= MOST_EYE_MISS)} of {len(eyes)} within {MOST_EYE_MISS * 1e3:.0f}; "
        f"all points: median {np.median(points) * 1e3:.1f}, worst {points.max() * 1e3:.1f}; {grades}",
        flush=True,
    )
    return bool(eyes.max() <= MOST_EYE_MISS)


def scans(_: Path) -> bool:
    """The shared scans in random poses. Only the coloured ones are held to the bound."""
    within = {}
    for scan in (*SKIN_SCANS, *COLOURLESS_SCANS):
        subject = labelled(scan)
        poses = (spoilt_scans.in_any_pose(*subject, seed) for seed in range(POSES))
        within[scan] = report(f"{scan.parent.name}/{scan.stem}", poses)
    return all(within[scan] for scan in SKIN_SCANS)


def heads(folder: Path) -> bool:
    return report("ICT heads", (with_expression(ict_head(SHARED, seed, folder)) for seed in range(HEADS)))


def spoilt(folder: Path) -> bool:
    """Three people's coloured scans and a laughing ICT head, as other scanners might have left them."""
    subjects = [*map(labelled, SKIN_SCANS[:3]), with_expression(ict_head(SHARED, HEADS, folder), *labelled_scans.LAUGH)]
    for name, spoil in SPOILERS.items():
        report(name, (spoil(*subject) for subject in subjects))
    return True


def given(folder: Path) -> bool:
    """How many sound and wrong sets the check accepts."""
    accepted: dict[str, list[bool]] = defaultdict(list)
    likenesses = []
    for surface, truth in _subjects(folder):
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
    print(f"the labels' likeness is {min(likenesses):.2f} to {max(likenesses):.2f}")
    for kind, answers in accepted.items():
        print(f"{kind:<35} {sum(answers)} of {len(answers)} accepted")
    return True


def _subjects(folder: Path) -> Iterator[Labelled]:
    yield from map(labelled, (*SKIN_SCANS[:3], *COLOURLESS_SCANS[:2]))
    expressions = [*([name] for name in labelled_scans.EXPRESSIONS), labelled_scans.LAUGH]
    for seed, names in enumerate(expressions):
        yield with_expression(ict_head(SHARED, seed, folder), *names)
    for head in map(generate_head, (1, 2)):
        yield Surface(head.vertices, head.faces), Landmarks.named(head.landmarks)


PARTS = {part.__name__: part for part in (scans, heads, spoilt, given)}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        passed = [PARTS[name](Path(scratch)) for name in sys.argv[1:] or PARTS]
    sys.exit(0 if all(passed) else 1)
