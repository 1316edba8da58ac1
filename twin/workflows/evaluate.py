"""Run policies on the same seeded episodes, and compare them."""

import csv
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gymnasium

from twin.assessment.comparison import compare
from twin.assessment.findings import assess
from twin.assessment.intervals import Estimate
from twin.assessment.overdose import overdoses
from twin.envs.treatment import episode_of
from twin.errors import InputError
from twin.files.progress import ProgressFile, Row
from twin.files.scenario_file import read_scenario
from twin.files.truth_file import described, read_truth
from twin.policies.built_in import Briefing, load_policy
from twin.report.evaluation_page import write_evaluation_page
from twin.settings.scenario import Scenario
from twin.truth.worlds import TruthSpec
from twin.workflows.batch import run_batch
from twin.workflows.skills import skill_of

PROGRESS = "progress.jsonl"


@dataclass(frozen=True)
class Case:
    policy: str
    seed: int
    scenario: str | None
    tracker: str
    truth: TruthSpec


def evaluate(
    policies: Sequence[str],
    episodes: int,
    out: Path,
    *,
    seed: int = 0,
    scenario: str | None = None,
    tracker: str | None = None,
    truth: str | None = None,
    jobs: int = 1,
    dask: str | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> dict[str, dict[str, Estimate]]:
    """Episode k is `reset(seed=seed + k)` on the test heads. Episodes that `out` already holds are not run again."""
    for name in policies:
        load_policy(name)
    base = Scenario() if scenario is None else read_scenario(scenario)
    spec = read_truth(truth or base.truth or "ideal")
    tracker = tracker or ("model" if spec.is_ideal else "depth")
    settings = {"scenario": base.model_dump(mode="json", exclude_defaults=True), "tracker": tracker}
    if not spec.is_ideal:
        settings["truth"] = described(spec)
    if out.exists() and not (out / PROGRESS).is_file() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out}: already exists, and is no evaluation to resume. Choose another --out.")
    try:
        out.mkdir(parents=True, exist_ok=True)
        store = ProgressFile(out / PROGRESS, settings)
    except OSError as error:
        raise InputError(f"{out}: cannot be written ({error.strerror}). Choose another --out.") from error
    cases = {
        f"{name} {number}": Case(name, number, scenario, tracker, spec)
        for number in range(seed, seed + episodes)
        for name in policies
    }
    rows = run_batch(run_episode, cases, store, jobs, dask, progress)
    table = compare(rows)
    _write_csv(out / "episodes.csv", rows)
    _write_csv(out / "summary.csv", [_flat(policy, estimates) for policy, estimates in table.items()])
    write_evaluation_page(rows, tracker, spec.name, out / "report.html")
    return table


def run_episode(case: Case) -> Row:
    """One policy on one episode, measured as a rehearsal is."""
    how: dict[str, Any] = {"scenario": case.scenario, "split": "test", "tracker": case.tracker, "truth": case.truth}
    with gymnasium.make("LaserTreatment-v0", **how) as env:
        observation, drawn = env.reset(seed=case.seed)
        episode, earned, ending, refused = episode_of(env), 0.0, "", 0
        scenario, face = episode.draw.scenario, episode.draw.face
        policy = load_policy(case.policy)(
            Briefing(scenario, face, face.regions[drawn["region"]], skill_of(scenario.motion))
        )
        while not ending and (action := policy(observation)) is not None:
            observation, reward, _, truncated, info = env.step(action)
            earned, ending = earned + float(reward), info["ending"] or "time" * truncated
            refused += int(observation["status"][2])
        findings = assess(episode.log, face, scenario, episode.draw.truth)
    (dose,) = findings.regions
    overdosed = any(overdoses([dose], scenario))
    return {
        "policy": case.policy,
        "seed": case.seed,
        **{key: drawn[key] for key in ("head", "region", "motion")},
        "coverage": dose.coverage,
        "overlap": dose.overlap,
        "spill": dose.spill,
        "time": findings.duration,
        "peak_temperature": findings.peak_temperature,
        "violations": len(findings.trespasses) + len(findings.contacts) + overdosed,
        "keep_out_shots": len(findings.trespasses),
        "eye_shots": findings.eye_shots,
        "contacts": len(findings.contacts),
        "most_pulses": dose.most_pulses,
        "shots": dose.shots,
        "refused": refused,
        "return": earned,
        "ending": ending or "finished",
    }


def _flat(policy: str, estimates: dict[str, Estimate]) -> Row:
    ends = ("", "_low", "_high")
    return {"policy": policy} | {
        key + end: at for key, found in estimates.items() for end, at in zip(ends, found, strict=True)
    }


def _write_csv(path: Path, rows: list[dict[str, Any]]) -> None:
    """A policy's name starts with a letter, a digit or an underscore, so no spreadsheet takes a cell for a formula."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
