"""The environments by name, and how an episode of each is measured."""

from collections.abc import Callable
from typing import NamedTuple

from twin.assessment import comparison
from twin.assessment.findings import assess
from twin.assessment.overdose import overdoses
from twin.envs.episode import Episode
from twin.errors import InputError
from twin.policies import built_in
from twin.store.progress import Row


class Task(NamedTuple):
    """What is compared in an environment, how an episode gives it, and the built-in `policies` that can act there."""

    figures: tuple[comparison.Figure, ...]
    measure: Callable[[Episode], Row]
    policies: tuple[str, ...]


def _treated(episode: Episode) -> Row:
    """As a rehearsal is measured."""
    draw = episode.draw
    findings = assess(episode.log, draw.face, draw.scenario, draw.truth)
    (dose,) = findings.regions
    overdosed = any(overdoses([dose], draw.scenario))
    return {
        "coverage": dose.coverage,
        "overlap": dose.overlap,
        "spill": dose.spill,
        "time": max(findings.duration - episode.began, 0.0),
        "peak_temperature": findings.peak_temperature,
        "violations": len(findings.trespasses) + len(findings.contacts) + overdosed,
        "keep_out_shots": len(findings.trespasses),
        "eye_shots": findings.eye_shots,
        "contacts": len(findings.contacts),
        "most_pulses": dose.most_pulses,
        "shots": dose.shots,
    }


_BY_AIM = Task(comparison.TREATING, _treated, tuple(built_in.BUILT_IN))
_BY_JOINTS = _BY_AIM._replace(policies=("random",))
TASKS = {
    "LaserTreatment-v0": _BY_AIM,
    "LaserTreatment-v1": _BY_AIM,
    "LaserTreatmentJoint-v0": _BY_JOINTS,
    "LaserTreatmentJoint-v1": _BY_JOINTS,
}


def environment_named(name: str) -> str:
    name = name.removeprefix("twin:")
    if name not in TASKS:
        raise InputError(f"there is no environment {name!r}. Choose from {', '.join(TASKS)}.")
    return name
