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


class Fidelity(StrEnum):
    full = "full"
    fast = "fast"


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
    env: Annotated[
        str, typer.Option(metavar="NAME", help="LaserTreatment or LaserTreatmentJoint, with -v0 or -v1.")
    ] = "LaserTreatment-v0",
    fidelity: Annotated[Fidelity | None, typer.Option(help="Full by default.")] = None,
    scans: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Your own heads for a -v1 environment, each with its landmarks.")
    ] = None,
    scenario: Annotated[str | None, typer.Option(metavar="FILE", help="The cell, limits and demonstration.")] = None,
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

    from twin.assessment.comparison import FIGURES
    from twin.store.folders import fresh_folder
    from twin.workflows import evaluate

    out = out or fresh_folder("evaluation")
    environment = env.removeprefix("twin:")
    names = list(dict.fromkeys(policy or evaluate.default_policies(environment)))
    with resumable(out), progress_bar() as progress:
        table = evaluate.evaluate(
            names,
            episodes,
            out,
            seed=seed,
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
    lines = [["policy", *(figure.title for figure in FIGURES)]]
    lines += [[name, *(figure.text(found[figure.key]) for figure in FIGURES)] for name, found in table.items()]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        say("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())
    say(f"Means over {episodes} episodes, with 95 % intervals. Report: {out / 'report.html'}")
