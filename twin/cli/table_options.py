"""The options that explain a table of motion, which `twin learn` and `twin inspect` share."""

from typing import Annotated

import typer

Columns = Annotated[
    str | None,
    typer.Option(metavar="ROLE=COLUMN,...", help="A table's columns, by heading or number, as in t=Time,x=2,y=3,z=4."),
]
Rate = Annotated[float | None, typer.Option(metavar="HZ", help="The frames a second of a table that has no time.")]
