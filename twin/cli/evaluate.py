"""`twin evaluate`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from twin.cli.console import progress_bar, resumable, say
from twin.cli.options import Dask, Jobs, World, check_one_place


class Tracker(StrEnum):
    model = "model"
    depth = "depth"


def evaluate(
    policy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="ours, fixed, raster, demonstration, random, or module:callable. Repeatable; all five by default.",
        ),
    ] = None,
    episodes: Annotated[int, typer.Option(metavar="N", min=1, max=100_000, help="For each policy.")] = 20,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Of the first episode.")] = 0,
    scenario: Annotated[str | None, typer.Option(metavar="FILE", help="The cell, limits and demonstration.")] = None,
    tracker: Annotated[
        Tracker | None,
        typer.Option(help="A model of the head tracker, or the real one. By default the model, if the world is ideal."),
    ] = None,
    truth: World = None,
    jobs: Jobs = None,
    dask: Dask = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The results; give it again to resume.")] = None,
) -> None:
    """Compare treatment policies on the same seeded episodes, in the ideal world unless told otherwise."""
    check_one_place(jobs, dask)

    from twin.assessment.comparison import FIGURES
    from twin.files.folders import fresh_folder
    from twin.policies.built_in import BUILT_IN
    from twin.workflows import evaluate

    out, names = out or fresh_folder("evaluation"), list(dict.fromkeys(policy or BUILT_IN))
    with resumable(out), progress_bar() as progress:
        table = evaluate.evaluate(
            names,
            episodes,
            out,
            seed=seed,
            scenario=scenario,
            tracker=tracker.value if tracker else None,
            truth=truth,
            jobs=jobs or 1,
            dask=dask,
            progress=lambda share: progress("Evaluating", share),
        )
    lines = [["policy", *(figure.title for figure in FIGURES)]]
    lines += [[name, *(figure.text(found[figure.key]) for figure in FIGURES)] for name, found in table.items()]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        say("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())
    say(f"Means over {episodes} episodes, with 95 % intervals. Report: {out / 'report.html'}")
