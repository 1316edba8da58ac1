"""`twin dataset`."""

import shlex
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from twin.cli.console import progress_bar, say
from twin.cli.episode_options import Environment, Fidelity, FirstSeed, Scans, ScenarioFile
from twin.cli.options import World


class Key(StrEnum):
    depth = "depth"
    colour = "colour"
    region_map = "region_map"


class Split(StrEnum):
    train = "train"
    test = "test"


def dataset(
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder, which becomes a root of Minari's.")],
    policy: Annotated[str, typer.Option(metavar="NAME", help="As in `twin evaluate`.")] = "ours",
    episodes: Annotated[int, typer.Option(metavar="N", min=1, max=100_000)] = 100,
    observe: Annotated[list[Key] | None, typer.Option(help="Store this too. Repeatable.")] = None,
    seed: FirstSeed = None,
    env: Environment = None,
    fidelity: Fidelity = None,
    split: Annotated[Split, typer.Option(help="The heads.")] = Split.train,
    scans: Scans = None,
    scenario: ScenarioFile = None,
    truth: World = None,
) -> None:
    """Store a policy's episodes, with their costs, as a Minari dataset."""
    from twin.workflows.dataset import write_dataset
    from twin.workflows.tasks import environment_named

    given = {"fidelity": fidelity and fidelity.value, "scans": scans and str(scans.resolve())}
    given |= {"scenario": scenario, "truth": truth, "split": split.value}
    arguments = {key: value for key, value in given.items() if value} | {key.value: True for key in observe or ()}
    environment = environment_named(env or "LaserTreatment-v1")
    with progress_bar() as progress:
        name, steps = write_dataset(
            policy, episodes, out, environment, arguments, seed or 0, lambda share: progress("Playing", share)
        )
    say(f"Stored {episodes} episodes of {environment}, {steps:,} steps in all.")
    say(f'With MINARI_DATASETS_PATH={shlex.quote(str(out))}, minari.load_dataset("{name}") opens them.')
