"""`twin check`."""

import typer

from twin.cli.commissioning import CellPath
from twin.cli.console import say


def check(cell: CellPath) -> None:
    """Try the relay board, the camera and the arm, without moving or firing."""
    from twin.store.inputs.cell_file import read_cell
    from twin.workflows import check

    failed = False
    for device, works, words in check.check(read_cell(cell)):
        say(f"{device:<8}{'ok' if works else 'FAIL':<6}{words}", "" if works else "bold red")
        failed |= not works
    raise typer.Exit(int(failed))
