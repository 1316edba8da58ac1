"""Run policies on the same seeded episodes, and compare them."""

import csv
import json
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium

from twin.assessment.comparison import Comparison, Estimates
from twin.envs.heads import ScannedHeads
from twin.envs.living import LIVING_OPTIONS
from twin.envs.treatment import ours_of
from twin.errors import InputError
from twin.report.evaluation_page import Setting, write_evaluation_page
from twin.settings.scenario import Scenario
from twin.store.inputs.scenario_file import read_scenario
from twin.store.inputs.truth_file import described, read_truth
from twin.store.progress import ProgressFile, Row
from twin.store.single import replacing
from twin.workflows.batch import Source, run_batch
from twin.workflows.experts import Expert, play
from twin.workflows.sources import digest_of, is_users, source_of
from twin.workflows.tasks import TASKS, environment_named

PROGRESS = "progress.jsonl"
DEFAULT = "LaserTreatment-v0"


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
    environment: str = DEFAULT,
    fidelity: str | None = None,
    scans: Path | None = None,
    scenario: str | None = None,
    tracker: str | None = None,
    truth: str | None = None,
    benchmark: tuple[int, int] | None = None,
    jobs: int = 1,
    dask: str | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> Comparison:
    """Episode k is `reset(seed=seed + k)` on the test heads. Those that `out` holds are kept, unless out of date.

    A part of the `benchmark` has that one's version, and its own count of episodes.
    """
    environment = environment_named(environment)
    preset = gymnasium.spec(environment).kwargs
    base = Scenario() if scenario is None else read_scenario(scenario)
    spec = read_truth(truth or base.truth or preset["world"], base.face)
    fidelity = fidelity or "full"
    needs_no_real_tracker = fidelity == "fast" or (spec.is_ideal and preset.get("tracker") == "model")
    tracker = tracker or ("model" if needs_no_real_tracker else "depth")
    arguments: dict[str, Any] = {"scenario": scenario, "split": "test", "tracker": tracker, "truth": spec}
    settings: dict[str, Any] = {"scenario": base.model_dump(mode="json", exclude_defaults=True), "tracker": tracker}
    if not spec.is_ideal:
        settings["truth"] = described(spec)
    if environment != DEFAULT:
        settings["environment"] = environment
    settings["fidelity"] = arguments["fidelity"] = fidelity
    if scans is not None:
        settings["scans"] = _digests(ScannedHeads(scans, "test"))
        arguments["scans"] = scans.resolve()
    if benchmark:
        settings["benchmark"] = benchmark[0]
    with gymnasium.make(environment, **arguments) as env:  # bad settings are refused before anything is written
        for name in policies:
            Expert(name, env)
    cases = {f"{name} {number}": Case(name, number) for number in range(seed, seed + episodes) for name in policies}
    stated = json.dumps(settings).encode()
    sources = {name: Source(source_of(base, name, stated), complete=not is_users(name)) for name in policies}
    runner = EpisodeRunner(environment, arguments)
    store = _progress_in(out, settings)
    rows = run_batch(runner, cases, store, jobs, dask, progress, lambda case: sources[case.policy])
    found = Comparison(TASKS[environment].figures, rows)
    _write_csv(out / "episodes.csv", rows)
    _write_csv(out / "summary.csv", [{"policy": policy} | _flat(figures) for policy, figures in found.table.items()])
    pairs = [{"policy": one, "less": other} | _flat(gaps) for (one, other), gaps in found.pairs.items()]
    _write_csv(out / "pairs.csv", pairs, ["policy", "less"])
    setting = Setting(environment, fidelity, scans is not None, tracker, spec.name, benchmark)
    with replacing(out / "report.html") as draft:
        write_evaluation_page(found, setting, draft)
    return found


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
        """One policy on one episode."""
        steps = play(self._env, Expert(case.policy, self._env), case.seed)
        last = next(steps)
        earned = 0.0
        refused = 0
        for last in steps:
            earned += last.reward
            refused += int(last.observation["status"][2])
        info = last.info
        return {
            "policy": case.policy,
            "seed": case.seed,
            **{key: info[key] for key in ("head", "region", "motion", *LIVING_OPTIONS) if key in info},
            **TASKS[self._environment].measure(ours_of(self._env).episode),
            "refused": refused,
            "refusals": info["refusals"],
            "return": earned,
            "ending": info["ending"] or ("time" if last.truncated else "finished"),
        }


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


def _flat(estimates: Estimates) -> Row:
    ends = ("", "_low", "_high")
    return {key + end: at for key, found in estimates.items() for end, at in zip(ends, found, strict=True)}


def _write_csv(path: Path, rows: list[Row], at_least: Sequence[str] = ()) -> None:
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0] if rows else at_least), lineterminator="\n")
        writer.writeheader()
        writer.writerows({key: _as_text(value) for key, value in row.items()} for row in rows)


def _as_text(cell: Any) -> Any:
    """A scan's name may start as a formula does, and a spreadsheet must not run it."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
