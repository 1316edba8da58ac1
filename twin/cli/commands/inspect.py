"""`twin inspect`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from twin.cli.console import say
from twin.cli.options import Unit
from twin.cli.table_options import Columns, Rate


def inspect(
    file: Annotated[Path, typer.Argument(help="A scan, recording, landmark file, skill, scenario or run folder.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    units: Annotated[Unit | None, typer.Option(help="A recording's unit, if it names none.")] = None,
    columns: Columns = None,
    rate: Rate = None,
) -> None:
    """Say what a file holds, as twin reads it."""
    from twin.formats.recordings import TableLayout
    from twin.workflows import inspect

    contents = inspect.inspect(file, units, TableLayout.parse(columns, rate))
    if as_json:
        typer.echo(json.dumps(contents.facts, allow_nan=False))
    else:
        say("\n".join(contents.lines))
