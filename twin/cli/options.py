"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from twin.errors import InputError


class Unit(StrEnum):
    m = "m"
    cm = "cm"
    mm = "mm"


Scan = Annotated[Path | None, typer.Option("--face", metavar="SCAN", help="A face scan, with --landmarks.")]
LandmarkFile = Annotated[Path | None, typer.Option("--landmarks", metavar="FILE", help="The scan's nine landmarks.")]
Body = Annotated[str | None, typer.Option(metavar="NAME", help="The recording's rigid body or marker.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result at --out.")]


def check_paired(face: Path | None, landmarks: Path | None) -> None:
    if (face is None) != (landmarks is None):
        raise InputError("--face and --landmarks go together. `twin landmarks SCAN --out FILE` makes the landmarks.")
