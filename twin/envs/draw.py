"""What one episode is: drawn from the seed, except for what the options fix."""

import difflib
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.face.face import Face, build_face
from twin.face.looking import look
from twin.files.landmarks import Subject
from twin.files.scenario_file import naming_keys
from twin.files.subjects import subject_of
from twin.geometry.frames import inverse, pose
from twin.robot.placement import lying
from twin.settings.regions import PAPER_REGIONS
from twin.settings.scenario import FaceSettings, Scenario
from twin.truth.values import Truth
from twin.truth.worlds import TruthSpec

HEADS = {"train": range(1_000_000), "test": range(1_000_000, 2_000_000)}
OPTIONS = ("head", "scan", "landmarks", "units", "pose", "region", "motion", "noise", "faults")
_POSE_SPREAD = np.array([0.01, 0.01, 0.005, *np.radians([4, 6, 5])])


@dataclass(frozen=True, eq=False)
class Draw:
    """The scenario treats one region. `choices` are the options that would fix the same episode."""

    scenario: Scenario
    truth: Truth
    face: Face
    base_from_scan: Floats
    choices: dict[str, Any]


def draw(base: Scenario, spec: TruthSpec, split: str, rng: np.random.Generator, options: dict[str, Any]) -> Draw:
    """Everything is drawn whether it is fixed or not, so that fixing one thing leaves the others as they were."""
    for key in options.keys() - OPTIONS:
        close = difflib.get_close_matches(str(key), OPTIONS, 1)
        raise InputError(
            f"there is no option {key!r}. " + (f"Did you mean {close[0]!r}?" if close else f"Choose from {OPTIONS}.")
        )
    heads = HEADS[split]
    choices = {
        "head": int(rng.integers(heads.start, heads.stop)),
        "pose": (rng.uniform(-1, 1, 6) * _POSE_SPREAD).tolist(),
        "region": PAPER_REGIONS[rng.integers(len(PAPER_REGIONS))],
        "motion": ("still", "drift", "jerk")[rng.integers(3)],
        "noise": int(rng.integers(2**31)),
    } | {key: value.item() if isinstance(value, np.generic) else value for key, value in options.items()}
    scan = {key: str(options[key]) for key in ("scan", "landmarks", "units") if key in options}
    with naming_keys("the options", Scenario):
        scenario = base.changed(
            seed=choices["noise"],
            face={"seed": choices["head"], "plain": True} | scan,
            treatment={"regions": [choices["region"]], "passes": 1},
            head={"motion": choices["motion"]},
            fault=choices.get("faults", base.fault),
        )
    subject = (
        _scanned(scenario.face.model_dump_json(exclude={"seed"})) if scenario.face.scan else subject_of(scenario.face)
    )
    scenario = scenario.model_copy(update={"keep_out": scenario.keep_out + subject.keep_outs})
    face = build_face(subject.surface, subject.landmarks, scenario, subject.seen)
    moved = face.scan_from_head @ _offset(choices["pose"]) @ inverse(face.scan_from_head)
    truth = spec.draw(scenario, scenario.seed)
    return Draw(scenario, truth, face, lying(scenario, face.scan_from_head) @ moved, choices)


@lru_cache(maxsize=2)
def _scanned(settings: str) -> Subject:
    subject = subject_of(FaceSettings.model_validate_json(settings))
    return replace(subject, seen=subject.seen or look(subject.surface, subject.landmarks))


def _offset(given: Any) -> Floats:
    try:
        numbers = np.array(given, float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.shape != (6,) or not np.isfinite(numbers).all():
        raise InputError(f"the option pose is {given!r}. Give six numbers: a shift in m and a rotation vector in rad.")
    return pose(numbers[:3], numbers[3:])
