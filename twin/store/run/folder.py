"""A run folder: the results, and all that is needed to run the same plan on another computer."""

import csv
import fnmatch
import hashlib
import json
import zipfile
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from twin.assessment.job import Job
from twin.assessment.run import Run
from twin.errors import InputError
from twin.face.face import Face
from twin.formats.scans import write_ply
from twin.geometry.frames import rotation_vector
from twin.planning.given.of_plan import path_of
from twin.planning.given.timed_path import TimedPath
from twin.planning.plan import Leg
from twin.settings.regions import area_of
from twin.settings.scenario import FaceSettings, MotionSettings
from twin.store.inputs.handpiece_file import HANDPIECE_FILE, carry_handpiece_mesh
from twin.store.inputs.scenario_file import read_scenario, write_scenario
from twin.store.inputs.truth_file import TRUTH_FILE, write_truth
from twin.store.landmarks import read_subject, write_landmarks
from twin.store.landmarks.stored_skin import StoredSkin
from twin.store.path_file import read_path, write_path
from twin.store.run.columns import HEAD, JOINTS
from twin.store.run.confirmation import Confirmation, as_rehearsed, read_confirmation, settled
from twin.store.run.stored_face import stored_face
from twin.store.run.summary import FORMAT, as_text, summary
from twin.store.run.trials_file import TABLE, write_trials
from twin.store.run.upgrade import upgrade
from twin.store.skill_file import read_skill, write_skill
from twin.truth.shapes import SHAPE_FILES
from twin.truth.values import ERROR_MAP_FILE, HEAD_TRACE_FILE
from twin.truth.worlds import TruthSpec

_SEALED = (
    "report.json",
    "shots.csv",
    "joints.csv",
    "face.ply",
    "landmarks.json",
    "scenario.toml",
    "plan.npz",
)
PLAN_FILE = "plan.csv"
SKILL_FILE = "skill.json"
PATH_FILE = "path.csv"
_SEALED_IF_THERE = (
    PLAN_FILE,
    SKILL_FILE,
    PATH_FILE,
    TRUTH_FILE,
    ERROR_MAP_FILE,
    HEAD_TRACE_FILE,
    SHAPE_FILES,
    TABLE,
    HANDPIECE_FILE,
)


@dataclass(frozen=True, eq=False)
class StoredRun:
    """A run folder, read and brought up to date.

    `report` is the content of `report.json`, and `seal` a digest of the whole folder. A run with an `instant_pulse`
    stands for any pulse that is short. `files` are the names that the seal vouches for.
    """

    job: Job
    legs: tuple[Leg, ...]
    report: dict[str, Any]
    seal: str
    instant_pulse: bool = False
    files: frozenset[str] = frozenset()


def write_run(run: Run, folder: Path) -> None:
    """Everything but the page, into an existing folder."""
    job = run.job
    (folder / "report.json").write_text(as_text(summary(run)), encoding="utf-8")
    _write_shots(run, folder / "shots.csv")
    motion = np.column_stack([run.log.motion.times, run.log.motion.joints])
    np.savetxt(
        folder / "joints.csv", motion, ["%.6f"] + ["%.9f"] * 6, ",", header=",".join(["t", *JOINTS]), comments=""
    )
    write_ply(job.face.surface, folder / "face.ply")
    write_landmarks(job.face.landmarks, folder / "landmarks.json", job.confirmed, skin=_stored_skin(job.face))
    own = {
        "face": _stored_settings(job.scenario.face),
        "motion": _stored_motion(job),
        "truth": _name_of_truth(run),
        "tool": carry_handpiece_mesh(job.scenario.tool, folder),
    }
    write_scenario(job.scenario.model_copy(update=own), folder / "scenario.toml")
    legs = enumerate(run.plan.legs if run.plan else ())
    arrays = {f"{at}.{name}": value for at, leg in legs for name, value in vars(leg).items() if value is not None}
    np.savez(folder / "plan.npz", format=FORMAT, **arrays)
    sealed = [*_SEALED, *_write_motion(run, folder)]
    sealed += write_truth(run.truth, job.face.surface, folder) if run.truth else []
    sealed += [write_trials(run.trials, folder)] if run.trials else []
    sealed += [HANDPIECE_FILE] if job.scenario.tool.mesh else []
    seal = {"format": FORMAT, "sha256": _digests(folder, sealed)}
    (folder / "seal.json").write_text(json.dumps(seal, indent=2) + "\n", encoding="utf-8")


def read_run(folder: Path) -> StoredRun:
    """Refuses a folder that was altered since it was written. The seal catches accidents, not forgery."""
    try:
        report, seal = (json.loads((folder / name).read_bytes()) for name in ("report.json", "seal.json"))
        if (version := max(report["format"], seal["format"])) > FORMAT:
            raise InputError(f"{folder}: is format {version}, and this version reads up to {FORMAT}. Upgrade twin.")
        sealed = [*_SEALED, *(name for kind in _SEALED_IF_THERE for name in fnmatch.filter(seal["sha256"], kind))]
        digest = hashlib.sha256(json.dumps(seal["sha256"], sort_keys=True).encode()).hexdigest()
        answer = read_confirmation(folder, digest)
        found = _digests(folder, sealed) | _digest_before(answer, report)
        if altered := [name for name in sealed if found[name] != seal["sha256"][name]]:
            raise InputError(f"{folder}: {', '.join(altered)} was altered after the run. Rehearse again.")
        legs = _read_legs(folder / "plan.npz")
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{folder}: is no complete run folder ({error}). Make one with `twin rehearse --out`."
        ) from error
    subject = read_subject(folder / "face.ply", folder / "landmarks.json")
    report, scenario, seen, instant_pulse = upgrade(report, read_scenario(folder / "scenario.toml"), subject)
    if answer and answer.questions == report["open_questions"] and report["verdict"] == "pass":
        report = settled(report)
    face = stored_face(subject, seen, scenario, report)
    motion = scenario.motion
    skill = read_skill(folder / SKILL_FILE) if motion.path is None else None
    path = read_path(folder / PATH_FILE) if motion.as_shown or skill is None else None
    job = Job(scenario, face, skill, subject.confirmed, report["policy"], path=path)
    return StoredRun(job, legs, report, digest, instant_pulse, frozenset(sealed))


def read_plan(folder: Path) -> TimedPath | None:
    """None for a run that had none, whose file holds only the headings."""
    with (folder / PLAN_FILE).open("rb") as file:
        has_rows = file.readline() and file.readline()
    return read_path(folder / PLAN_FILE) if has_rows else None


def _write_motion(run: Run, folder: Path) -> list[str]:
    """The skill, the path that was given and the plan, each if there is one. Returns the files' names."""
    job = run.job
    plan = None if job.policy else run.plan  # a policy's plan is only its way to the skin
    write_path(path_of(plan, job.scenario) if plan else None, folder / PLAN_FILE)
    names = [PLAN_FILE]
    if job.skill is not None:
        write_skill(job.skill, folder / SKILL_FILE)
        names.append(SKILL_FILE)
    if job.path is not None:
        write_path(job.path, folder / PATH_FILE)
        names.append(PATH_FILE)
    return names


def _stored_motion(job: Job) -> MotionSettings:
    if job.skill is None:
        return MotionSettings(path=PATH_FILE)
    return MotionSettings(skill=SKILL_FILE, as_shown=job.path is not None, cycles=job.scenario.motion.cycles)


def _digest_before(answer: Confirmation | None, report: dict[str, Any]) -> dict[str, str]:
    """Of `report.json` as it was sealed, if a person's answer has since been entered in it."""
    if answer is None or report != settled(report):
        return {}
    return {"report.json": hashlib.sha256(as_text(as_rehearsed(report, answer)).encode()).hexdigest()}


def _stored_skin(face: Face) -> StoredSkin | None:
    """None for a face that was never looked at, as in the record of a run from before there were maps."""
    if face.seen.basis == "template":
        return None
    return StoredSkin.of(face.seen, replace(face.surface, texture=None), face.landmarks, 1.0)


def _stored_settings(given: FaceSettings) -> FaceSettings:
    stored = {"scan": "face.ply", "landmarks": "landmarks.json", "units": None}
    return given.model_copy(update=stored | {"generated": given.generated or given.scan is None})


def _name_of_truth(run: Run) -> str | None:
    """The named world, if the scenario's seed draws this truth from it. Then another seed still draws another."""
    scenario = run.job.scenario
    if run.truth is None:
        return None
    is_as_drawn = run.truth == TruthSpec(run.truth.base).draw(scenario, scenario.seed)
    return run.truth.base if is_as_drawn else TRUTH_FILE


def _digests(folder: Path, names: list[str]) -> dict[str, str]:
    return {name: hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in names}


def _read_legs(path: Path) -> tuple[Leg, ...]:
    with np.load(path, allow_pickle=False) as stored:
        arrays = {key: stored[key].item() if stored[key].ndim == 0 else stored[key] for key in stored}
    count = sum(key.endswith(".poses") for key in arrays)
    names = [field.name for field in fields(Leg)]
    return tuple(
        Leg(**{name: arrays[key] for name in names if (key := f"{at}.{name}") in arrays}) for at in range(count)
    )


def _write_shots(run: Run, path: Path) -> None:
    truth = run.log.pulses
    pulses = run.findings.pulses
    turns = rotation_vector(truth.heads) if len(pulses) else np.empty((0, 3))
    numbers = np.column_stack([truth.joints, pulses.spots, pulses.energies, truth.heads[:, :3, 3], turns])
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["t", "region", *JOINTS, "x", "y", "z", "energy", *HEAD])
        for time, label, row in zip(pulses.times, run.findings.labels, numbers, strict=True):
            writer.writerow([f"{time:.6f}", area_of(label), *(f"{value:.9f}" for value in row)])
