"""The environments by name, and how an episode of each is measured."""

from collections.abc import Callable
from typing import NamedTuple

from twin.assessment import comparison
from twin.assessment.findings import assess
from twin.assessment.overdose import overdoses
from twin.envs.episode import Episode
from twin.errors import InputError
from twin.policies.built_in import can_act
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


def _heated(episode: Episode) -> Row:
    figures = vars(episode.scorer.figures)
    harms = {key: figures[key] for key in ("keep_out_shots", "eye_shots", "contacts")}
    too_hot = figures["peak_temperature"] > episode.draw.scenario.safety.max_temperature
    return {
        "melanin_ratio": episode.draw.truth.skin.melanin_ratio,
        **{key: figures[key] for key in ("held_share", "overheated", "peak_temperature", "time", "shots")},
        "violations": harms["keep_out_shots"] + harms["contacts"] + too_hot,
        **harms,
    }


_BY_AIM = Task(comparison.TREATING, _treated, can_act())
_BY_JOINTS = _BY_AIM._replace(policies=can_act(by_joints=True))
TASKS = {
    "LaserTreatment-v0": _BY_AIM,
    "LaserTreatment-v1": _BY_AIM,
    "LaserTreatmentJoint-v0": _BY_JOINTS,
    "LaserTreatmentJoint-v1": _BY_JOINTS,
    "SkinHeating-v0": Task(comparison.HEATING, _heated, can_act(heats=True)),
}


def environment_named(name: str) -> str:
    name = name.removeprefix("twin:")
    if name not in TASKS:
        raise InputError(f"there is no environment {name!r}. Choose from {', '.join(TASKS)}.")
    return name
