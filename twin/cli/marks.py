"""The dialogue of `twin calibrate --marks`."""

import math
from typing import TYPE_CHECKING, NoReturn

import typer

from twin.cli.commissioning import count_down, stoppable
from twin.cli.console import answer, progress_bar, say

if TYPE_CHECKING:
    from twin.settings.cell_file import CellFile
    from twin.store.inputs.cell_update import Changes

_CONFIRMATION = "fire"


def on_paper(cell: "CellFile") -> "Changes":
    """Burn the marks, ask for their distances, and return what follows for the cell file."""
    from twin.commissioning.beam import LEEWAY, fit_beam
    from twin.commissioning.marks import ROWS, MarkBurner
    from twin.deploy.admission import check_camera, check_mode
    from twin.devices import TRACKING_STEP
    from twin.hardware.connect import open_devices
    from twin.workflows.calibrate import beam_changes

    check_camera(cell)
    check_mode(cell)
    say(
        f"This FIRES {2 * len(ROWS)} pulses of {cell.laser.pulse_energy * 1e3:g} mJ at the paper under the tool, "
        "which turns 135° each way: give its cables room."
    )
    if answer(f"Is the couch empty, and does everyone wear laser eyewear? Type {_CONFIRMATION}: ") != _CONFIRMATION:
        _give_up("nothing was fired")
    with stoppable(), open_devices(cell, TRACKING_STEP) as devices:
        burner = MarkBurner(cell, devices)
        if cell.laser.latches and cell.relay.board == "deadman":
            say("The interlock has closed. Reset the laser now.", "bold")
        count_down(devices, "over the paper, and fire")
        with progress_bar() as progress:
            sheet = burner.burn(lambda share: progress("Burning marks", share))
    say("The laser is disabled. Switch it off at its key, and take the paper.")
    say("Measure each row from centre to centre: the mean of its outer edges' and its inner edges' distance.")
    beam = fit_beam(cell, sheet, [_distance(row.gap, leeway) for row, leeway in zip(ROWS, LEEWAY, strict=True)])
    say(f"beam    its spot lay {beam.miss * 1e3:.2f} mm from where the cell file had it")
    if cell.laser.is_paced:  # its marks were all made at rest
        return {"tool": beam_changes(beam)["tool"]}
    say(f"delay   {beam.delay * 1e3:.1f} ms, where the cell file had {cell.laser.delay * 1e3:.1f}")
    return beam_changes(beam)


def _distance(gap: float, leeway: float) -> float:
    """In metres. Asks until the answer can be that row's."""
    while True:
        typed = answer(f"Millimetres between the two marks that are about {gap * 1e3:.0f} mm apart: ")
        if not typed:
            _give_up("no distance was given")
        try:
            distance = float(typed.removesuffix("mm").replace(",", ".")) / 1000
        except ValueError:
            distance = math.nan
        if abs(distance - gap) <= leeway:
            return distance
        say(
            f"Give a number from {(gap - leeway) * 1e3:g} to {(gap + leeway) * 1e3:g}. If a mark is missing or lies "
            "farther off, give nothing, check the laser's alignment, and start again."
        )


def _give_up(why: str) -> NoReturn:
    say(f"STOPPED: {why}. Nothing was written.", "bold red")
    raise typer.Exit(1)
