"""The one protocol by which policies are compared in print."""

import json
import math
from collections.abc import Callable, Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from twin.assessment.comparison import Comparison
from twin.errors import InputError
from twin.policies.built_in import BUILT_IN
from twin.store.single import replacing
from twin.workflows.evaluate import PROGRESS, evaluate
from twin.workflows.tasks import TASKS

# It rises with any change to the tasks, their heads, worlds or seeds, or how an episode is scored.
VERSION = 1
SUMMARY = "benchmark.json"


class Part(NamedTuple):
    """The episodes of one environment: on its test heads, with all its defaults, which have the full fidelity."""

    first_seed: int
    episodes: int


PARTS = {"LaserTreatment-v1": Part(92_000, 32), "SkinHeating-v0": Part(93_000, 16)}


def run_benchmark(
    policies: Sequence[str],
    out: Path,
    *,
    environment: str | None = None,
    episodes: int | None = None,
    jobs: int = 1,
    dask: str | None = None,
    progress: Callable[[str, float], None] = lambda environment, share: None,
) -> dict[str, Comparison]:
    """Each part is an evaluation in a folder of its own. With fewer `episodes` it is a sample, and says so."""
    entered = _entries(policies, environment)
    if episodes and episodes > (most := max(PARTS[name].episodes for name in entered)):
        raise InputError(f"the benchmark has {most} episodes. Leave --episodes out, or give fewer for a first look.")
    is_ours = (out / SUMMARY).is_file() or any((out / name / PROGRESS).is_file() for name in PARTS)
    if out.exists() and not is_ours and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out}: already exists, and is no benchmark to resume. Choose another --out.")
    results = {}
    for name, names in entered.items():
        part = PARTS[name]
        results[name] = evaluate(
            names,
            min(episodes or part.episodes, part.episodes),
            out / name,
            seed=part.first_seed,
            environment=name,
            benchmark=(VERSION, part.episodes),
            jobs=jobs,
            dask=dask,
            progress=partial(progress, name),
        )
    _write_summary(out, results)
    return results


def _entries(policies: Sequence[str], environment: str | None) -> dict[str, list[str]]:
    """Who plays each part. A built-in policy plays all that it can, and a user's the first, unless one is named."""
    if environment is not None:
        if environment not in PARTS:
            raise InputError(f"{environment} is no part of the benchmark. Choose from {', '.join(PARTS)}.")
        return {environment: list(policies or TASKS[environment].policies)}
    entries = {}
    for number, name in enumerate(PARTS):
        can_act = TASKS[name].policies
        entries[name] = [one for one in policies or can_act if one in can_act or not (number or one in BUILT_IN)]
    return {name: names for name, names in entries.items() if names}


def _write_summary(out: Path, results: dict[str, Comparison]) -> None:
    tasks = {
        name: {
            "episodes": found.episodes,
            "complete": found.episodes == PARTS[name].episodes,
            "policies": {
                policy: {key: [None if math.isnan(end) else end for end in ends] for key, ends in figures.items()}
                for policy, figures in found.table.items()
            },
        }
        for name, found in results.items()
    }
    summary = {"format": 1, "benchmark": VERSION, "twin": version("twin"), "tasks": tasks}
    with replacing(out / SUMMARY) as draft:
        draft.write_text(json.dumps(summary, indent=1) + "\n", encoding="utf-8")
