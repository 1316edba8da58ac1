"""What `twin check`, `twin calibrate` and `twin scan` share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.console import say
from twin.cli.signals import on_ending

if TYPE_CHECKING:
    from twin.control.devices import Devices
    from twin.settings.cell_file import CellFile

CellPath = Annotated[Path, typer.Option("--cell", metavar="CELL.toml", help="The cell file.")]


@contextmanager
def touring(cell: "CellFile") -> Iterator["Devices"]:
    """The cell's devices, for a tour of views. A stop of any kind ends the command with status 1."""
    from twin.hardware.commissioning.survey import STEP
    from twin.hardware.connect import open_devices
    from twin.hardware.ur.move import MoveStopped

    def stop(signal: str) -> None:
        raise MoveStopped(f"asked to end by {signal}.")

    try:
        with on_ending(stop), open_devices(cell, STEP) as devices:
            say("The arm will now move round the head, with the laser disabled. Ctrl-C stops it.", error=True)
            yield devices
    except MoveStopped as error:
        say(f"STOPPED: {error} Nothing was written.", "bold red")
        raise typer.Exit(1) from None


def conclude(notes: Iterable[str], doubts: tuple[str, ...]) -> None:
    """Ends the command with status 1 if there is any doubt."""
    for note in notes:
        say(f"  {note}", "dim")
    if doubts:
        say("FAIL: nothing was written.", "bold red")
        for doubt in doubts:
            say(f"  - {doubt}")
        raise typer.Exit(1)
