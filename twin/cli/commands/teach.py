"""`twin teach`."""

from pathlib import Path
from typing import Annotated

import typer

from twin.cli.commissioning import CellPath
from twin.cli.console import say
from twin.cli.options import Overwrite
from twin.cli.signals import on_ending
from twin.errors import InputError


def teach(
    cell: CellPath,
    out: Annotated[Path, typer.Option(metavar="TAKE.csv", help="The recording to write.")],
    seconds: Annotated[float, typer.Option(help="End the take after this long, if Ctrl-C has not.")] = 120.0,
    overwrite: Overwrite = False,
) -> None:
    """Record the tool while you guide the arm by hand over a mannequin. The laser's relay is left alone."""
    from twin.store.inputs.cell_file import read_cell
    from twin.store.single import check_free_file
    from twin.workflows import teach

    equipment = read_cell(cell)
    if out.suffix.lower() != ".csv":
        raise InputError(f"{out}: a take is written as CSV. Give --out a name that ends in .csv.")
    check_free_file(out, overwrite)

    def announce() -> None:
        say("Freedrive: hold the tool, and guide it over the mannequin. Repeat one motion four times or more.")
        say(f"Recording for {seconds:g} s, or until Ctrl-C. Then the arm holds still again.")

    endings: list[str] = []
    with on_ending(endings.append):
        taught = teach.teach(equipment, out, seconds, lambda: not endings, announce)
    if taught.trouble:
        say(f"STOPPED: {taught.trouble}.", "bold red")
    if not taught.moved:
        say("The tool did not move, so nothing was written.", "bold red")
        raise typer.Exit(1)
    say(f"{taught.frames:,} frames in {taught.duration:.1f} s, across {taught.extent * 1e3:.0f} mm.")
    say(f"Take: {out}")
    say("`twin learn` makes a skill of it, and `twin rehearse --demo` tries it.")
    raise typer.Exit(int(taught.trouble is not None))
