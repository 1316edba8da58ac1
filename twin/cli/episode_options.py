"""The options that choose the episodes of `twin evaluate` and `twin dataset`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Fidelities(StrEnum):
    full = "full"
    fast = "fast"


Environment = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="LaserTreatment[Joint]-v0 or -v1, or SkinHeating-v0."),
]
Fidelity = Annotated[Fidelities | None, typer.Option(help="Full by default.")]
FirstSeed = Annotated[int | None, typer.Option(metavar="N", min=0, help="Of the first episode; 0 by default.")]
Scans = Annotated[Path | None, typer.Option(metavar="DIR", help="Your own heads, each with its landmarks.")]
ScenarioFile = Annotated[str | None, typer.Option(metavar="FILE", help="The cell, limits and demonstration.")]
