"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from twin.errors import InputError


class Unit(StrEnum):
    """The units of length that a file may be in."""

    m = "m"
    cm = "cm"
    mm = "mm"


Scan = Annotated[Path | None, typer.Option("--face", metavar="SCAN", help="A face scan, with --landmarks.")]
LandmarkFile = Annotated[Path | None, typer.Option("--landmarks", metavar="FILE", help="The scan's nine landmarks.")]
Body = Annotated[str | None, typer.Option(metavar="NAME", help="The recording's rigid body or marker.")]
World = Annotated[
    str | None,
    typer.Option("--truth", metavar="NAME|FILE", help="What the cell really is: ideal, typical, hard or a truth file."),
]
Jobs = Annotated[int | None, typer.Option(metavar="N", min=1, max=512, help="Local processes.")]
Dask = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on instead.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result at --out.")]


def check_paired(face: Path | None, landmarks: Path | None) -> None:
    """Refuse a scan without its landmarks, and landmarks without their scan."""
    if (face is None) != (landmarks is None):
        raise InputError("--face and --landmarks go together. `twin landmarks SCAN --out FILE` makes the landmarks.")


def check_one_place(jobs: int | None, dask: str | None) -> None:
    """Refuse to run both on local processes and on a cluster."""
    if jobs and dask:
        raise InputError("give either --jobs or --dask, not both.")
