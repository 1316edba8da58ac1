"""Run policies on the same seeded episodes, and compare them."""

import csv
import json
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium

from twin.assessment.comparison import compare
from twin.assessment.findings import assess
from twin.assessment.intervals import Estimate
from twin.assessment.overdose import overdoses
from twin.envs.episode import Episode
from twin.envs.heads import ScannedHeads
from twin.envs.living import LIVING_OPTIONS
from twin.envs.treatment import episode_of
from twin.errors import InputError
from twin.policies.built_in import BUILT_IN, Briefing, load_policy
from twin.report.evaluation_page import Setting, write_evaluation_page
from twin.settings.scenario import Scenario
from twin.store.inputs.scenario_file import read_scenario
from twin.store.inputs.truth_file import described, read_truth
from twin.store.progress import ProgressFile, Row
from twin.store.single import replacing
from twin.workflows.batch import Source, run_batch
from twin.workflows.skills import skill_of
from twin.workflows.sources import digest_of, is_users, source_of

PROGRESS = "progress.jsonl"
ENVIRONMENTS = ("LaserTreatment-v0", "LaserTreatment-v1", "LaserTreatmentJoint-v0", "LaserTreatmentJoint-v1")


class Case(NamedTuple):
    """One policy on the episode of one seed."""

    policy: str
    seed: int


def evaluate(
    policies: Sequence[str],
    episodes: int,
    out: Path,
    *,
    seed: int = 0,
    environment: str = ENVIRONMENTS[0],
    fidelity: str | None = None,
    scans: Path | None = None,
    scenario: str | None = None,
    tracker: str | None = None,
    truth: str | None = None,
    jobs: int = 1,
    dask: str | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> dict[str, dict[str, Estimate]]:
    """Episode k is `reset(seed=seed + k)` on the test heads. Those that `out` holds are kept, unless out of date."""
    _check(policies, environment)
    preset = gymnasium.spec(environment).kwargs
    base = Scenario() if scenario is None else read_scenario(scenario)
    spec = read_truth(truth or base.truth or preset["world"], base.face)
    fidelity = fidelity or "full"
    needs_no_real_tracker = fidelity == "fast" or (spec.is_ideal and preset.get("tracker") == "model")
    tracker = tracker or ("model" if needs_no_real_tracker else "depth")
    arguments: dict[str, Any] = {"scenario": scenario, "split": "test", "tracker": tracker, "truth": spec}
    settings = {"scenario": base.model_dump(mode="json", exclude_defaults=True), "tracker": tracker}
    if not spec.is_ideal:
        settings["truth"] = described(spec)
    if environment != ENVIRONMENTS[0]:
        settings["environment"] = environment
    settings["fidelity"] = arguments["fidelity"] = fidelity
    if scans is not None:
        settings["scans"] = _digests(ScannedHeads(scans, "test"))
        arguments["scans"] = scans.resolve()
    gymnasium.make(environment, **arguments).close()  # bad settings are refused before anything is written
    cases = {f"{name} {number}": Case(name, number) for number in range(seed, seed + episodes) for name in policies}
    stated = json.dumps(settings).encode()
    sources = {name: Source(source_of(base, name, stated), complete=not is_users(name)) for name in policies}
    runner = EpisodeRunner(environment, arguments)
    store = _progress_in(out, settings)
    rows = run_batch(runner, cases, store, jobs, dask, progress, lambda case: sources[case.policy])
    table = compare(rows)
    _write_csv(out / "episodes.csv", rows)
    _write_csv(out / "summary.csv", [_flat(policy, estimates) for policy, estimates in table.items()])
    setting = Setting(environment, fidelity, scans is not None, tracker, spec.name)
    with replacing(out / "report.html") as draft:
        write_evaluation_page(rows, setting, draft)
    return table


def default_policies(environment: str) -> list[str]:
    """The built-in ones that can act in it."""
    return ["random"] if "Joint" in environment else list(BUILT_IN)


class EpisodeRunner:
    """Runs cases in one environment, which keeps its heads from one to the next."""

    def __init__(self, environment: str, arguments: dict[str, Any]) -> None:
        self._environment = environment
        self._arguments = arguments

    def __reduce__(self) -> tuple[type["EpisodeRunner"], tuple[str, dict[str, Any]]]:
        """Without its environment, since a cluster may copy it from one worker to another in mid-episode."""
        return EpisodeRunner, (self._environment, self._arguments)

    @cached_property
    def _env(self) -> gymnasium.Env[Any, Any]:
        return gymnasium.make(self._environment, **self._arguments)

    def __call__(self, case: Case) -> Row:
        """One policy on one episode, measured as a rehearsal is."""
        observation, drawn = self._env.reset(seed=case.seed)
        episode = episode_of(self._env)
        policy = load_policy(case.policy)(episode_briefing(episode))
        earned = 0.0
        refused = 0
        ending = ""
        while not ending and (action := policy(observation)) is not None:
            observation, reward, _, truncated, info = self._env.step(action)
            earned += float(reward)
            refused += int(observation["status"][2])
            ending = info["ending"] or ("time" if truncated else "")
        return {
            "policy": case.policy,
            "seed": case.seed,
            **{key: drawn[key] for key in ("head", "region", "motion", *LIVING_OPTIONS) if key in drawn},
            **_measured(episode),
            "refused": refused,
            "return": earned,
            "ending": ending or "finished",
        }


def episode_briefing(episode: Episode) -> Briefing:
    """What a built-in policy is told of an episode, which is nothing of its truth."""
    draw = episode.draw
    skill = skill_of(draw.scenario.motion)
    return Briefing(draw.scenario, draw.face, draw.prepared.region, skill, episode.interface.action_size)


def _measured(episode: Episode) -> Row:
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


def _check(policies: Sequence[str], environment: str) -> None:
    if environment not in ENVIRONMENTS:
        raise InputError(f"there is no environment {environment!r}. Choose from {', '.join(ENVIRONMENTS)}.")
    for name in policies:
        load_policy(name)
        if name in BUILT_IN and name not in default_policies(environment):
            raise InputError(f"the policy {name} steers over the skin, and cannot turn the joints of {environment}.")


def _digests(heads: ScannedHeads) -> dict[str, list[str]]:
    """Of each head's files, by which an evaluation that is resumed knows that they are the same."""
    return {name: [digest_of(file) for file in files] for name, files in heads.files.items()}


def _progress_in(out: Path, settings: dict[str, Any]) -> ProgressFile:
    is_empty_folder = out.is_dir() and not any(out.iterdir())
    if out.exists() and not is_empty_folder and not (out / PROGRESS).is_file():
        raise InputError(f"{out}: already exists, and is no evaluation to resume. Choose another --out.")
    try:
        out.mkdir(parents=True, exist_ok=True)
        return ProgressFile(out / PROGRESS, settings)
    except OSError as error:
        raise InputError(f"{out}: cannot be written ({error.strerror}). Choose another --out.") from error


def _flat(policy: str, estimates: dict[str, Estimate]) -> Row:
    ends = ("", "_low", "_high")
    return {"policy": policy} | {
        key + end: at for key, found in estimates.items() for end, at in zip(ends, found, strict=True)
    }


def _write_csv(path: Path, rows: list[dict[str, Any]]) -> None:
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows({key: _as_text(value) for key, value in row.items()} for row in rows)


def _as_text(cell: Any) -> Any:
    """A scan's name may start as a formula does, and a spreadsheet must not run it."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
