"""`twin check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.commissioning import CellPath, stoppable
from twin.cli.console import answer, say

if TYPE_CHECKING:
    from twin.settings.cell_file import CellFile

_CONFIRMATION = "fire"


def check(
    cell: CellPath,
    laser: Annotated[
        bool,
        typer.Option("--laser", help="Instead, fire into a beam dump, and write what laser it is to the cell file."),
    ] = False,
) -> None:
    """Try the relay board, the camera and the arm, without moving or firing."""
    from twin.store.inputs.cell_file import read_cell
    from twin.workflows import check

    equipment = read_cell(cell)
    if laser:
        _identify(equipment, cell)
        return
    failed = False
    for device, works, words in check.check(equipment):
        _tell(device, works, words)
        failed |= not works
    if equipment.laser.sensor != "none":
        say("To find the laser's mode, delay and period, put a beam dump under the tool, and add --laser.", "dim")
    raise typer.Exit(int(failed))


def _tell(device: str, works: bool, words: str) -> None:
    say(f"{device:<8}{'ok' if works else 'FAIL':<6}{words}", "" if works else "bold red")


def _identify(cell: "CellFile", path: Path) -> None:
    from twin.commissioning.beam_dump import MOST_PULSES
    from twin.errors import InputError
    from twin.store.inputs.cell_update import update_cell
    from twin.store.single import keep_copy
    from twin.workflows.check import check_laser

    if cell.laser.sensor == "none":
        raise InputError(
            f"{path}: names no laser.sensor, and without one no pulse can be timed. Wire one as in docs/relay.md, or "
            'set the laser to single shot and write mode = "single_shot" under [laser].'
        )

    def confirmed() -> bool:
        say(f"This FIRES about {MOST_PULSES} pulses. The arm does not move, and no camera watches.")
        say(f"  - Is the laser set to {cell.laser.pulse_energy * 1e3:g} mJ and to its mode for treating, and reset?")
        say("  - Is the couch empty, a beam dump fixed under the tool, and does everyone wear laser eyewear?")
        return answer(f"Is every answer yes? Type {_CONFIRMATION}: ") == _CONFIRMATION

    with stoppable():
        finding, changes = check_laser(cell, confirmed)
    _tell(*finding)
    if not finding.works:
        say("Nothing was written.")
        raise typer.Exit(1)
    say(f"Old cell file: {keep_copy(path)}")
    update_cell(path, changes, path)
    say(f"Written to {path}. Rehearse again, with --cell.")
