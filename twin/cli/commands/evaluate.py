"""`twin evaluate`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.console import progress_bar, resumable, say
from twin.cli.episode_options import Environment, Fidelity, FirstSeed, Scans, ScenarioFile
from twin.cli.options import Dask, Jobs, World, check_one_place
from twin.errors import InputError

if TYPE_CHECKING:
    from twin.assessment.comparison import Comparison

_EPISODES = 20


class Tracker(StrEnum):
    model = "model"
    depth = "depth"


def evaluate(
    policy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A built-in one, module:callable or FILE.npz. Repeatable; by default all that are built in.",
        ),
    ] = None,
    benchmark: Annotated[
        bool, typer.Option("--benchmark", help="The fixed protocol: its own tasks, heads, worlds and seeds.")
    ] = False,
    episodes: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=100_000, help=f"For each policy; {_EPISODES} by default.")
    ] = None,
    seed: FirstSeed = None,
    env: Environment = None,
    fidelity: Fidelity = None,
    scans: Scans = None,
    scenario: ScenarioFile = None,
    tracker: Annotated[
        Tracker | None,
        typer.Option(
            help="A model of the head tracker, or the real one. By default the model in an ideal -v0, or if fast."
        ),
    ] = None,
    truth: World = None,
    jobs: Jobs = None,
    dask: Dask = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The results; give it again to resume.")] = None,
) -> None:
    """Compare treatment policies on the same seeded episodes."""
    check_one_place(jobs, dask)
    world = {
        "seed": seed,
        "fidelity": fidelity,
        "scans": scans,
        "scenario": scenario,
        "tracker": tracker,
        "truth": truth,
    }
    if benchmark and (given := [f"--{name}" for name, value in world.items() if value is not None]):
        raise InputError(f"--benchmark fixes its own episodes, so it takes no {' or '.join(given)}.")

    from twin.store.folders import fresh_folder
    from twin.workflows.benchmark import PARTS, SUMMARY, VERSION, run_benchmark
    from twin.workflows.evaluate import DEFAULT, evaluate
    from twin.workflows.tasks import TASKS, environment_named

    out = out or fresh_folder("benchmark" if benchmark else "evaluation")
    names = list(dict.fromkeys(policy or ()))
    environment = None if env is None else environment_named(env)
    if benchmark:
        with resumable(out), progress_bar() as progress:
            results = run_benchmark(
                names, out, environment=environment, episodes=episodes, jobs=jobs or 1, dask=dask, progress=progress
            )
        for name, found in results.items():
            is_whole = found.episodes == PARTS[name].episodes
            say(f"\n{name}, {'' if is_whole else 'only a sample of '}benchmark version {VERSION}", "bold")
            _show(found, out / name)
        say(f"\nSummary: {out / SUMMARY}")
        return
    environment = environment or DEFAULT
    with resumable(out), progress_bar() as progress:
        found = evaluate(
            names or TASKS[environment].policies,
            episodes or _EPISODES,
            out,
            seed=seed or 0,
            environment=environment,
            fidelity=fidelity.value if fidelity else None,
            scans=scans,
            scenario=scenario,
            tracker=tracker.value if tracker else None,
            truth=truth,
            jobs=jobs or 1,
            dask=dask,
            progress=lambda share: progress("Evaluating", share),
        )
    _show(found, out)


def _show(found: "Comparison", out: Path) -> None:
    _say_table(found.lines())
    if len(found.policies) > 1:
        say("\nEpisode by episode:")
        _say_table(found.paired_lines())
    say(f"Means over {found.episodes} episodes, with 95 % intervals. Report: {out / 'report.html'}")


def _say_table(lines: list[list[str]]) -> None:
    """In Markdown, with its columns aligned."""
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in (lines[0], ["-" * width for width in widths], *lines[1:]):
        say(f"| {' | '.join(cell.ljust(width) for cell, width in zip(line, widths, strict=True))} |")
