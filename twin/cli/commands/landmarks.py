"""`twin landmarks`."""

import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.console import say
from twin.cli.options import Overwrite, Unit
from twin.errors import InputError

if TYPE_CHECKING:
    from twin.workflows.landmarks.proposal import Scale


def landmarks(
    scan: Annotated[Path, typer.Argument(help="A face scan: a mesh or a point cloud.")],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The landmark file. The page starts from it, if it exists.")
    ],
    auto: Annotated[bool, typer.Option("--auto", help="Write a proposal, without opening the page.")] = False,
    units: Annotated[Unit | None, typer.Option(help="The scan's unit.")] = None,
    metres_per_unit: Annotated[
        float | None, typer.Option(metavar="M", min=1e-8, max=1e8, help="For a scan at some other scale.")
    ] = None,
    eye_width: Annotated[
        float | None,
        typer.Option(metavar="MM", min=60, max=125, help="Or the subject's outer eye corners' measured distance."),
    ] = None,
    overwrite: Overwrite = False,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser, or only print its address.")] = True,
) -> None:
    """Pick a face's nine landmarks on a local page, or have them proposed. Draw keep-outs and areas to treat."""
    import webbrowser

    from twin.workflows.landmarks.picking import Picking
    from twin.workflows.landmarks.proposal import open_scan, write_proposal
    from twin.workflows.landmarks.server import PickerServer

    scale = _scale(units, metres_per_unit, eye_width)
    opened = open_scan(scan, scale)
    if auto:
        proposal = write_proposal(opened, out, overwrite)
        say(f"Proposed by fitting an average head, at {proposal.metres_per_unit:.4g} m to the scan's unit: {out}")
        _say_where_kept(proposal.kept)
        say("\n  ".join([f"Confidence in the fit: {proposal.sureness.grade}.", *proposal.sureness.grounds]))
        say("A person must confirm it before a live deployment: run this command again without --auto.")
        return
    picking = Picking.begun(opened, out, overwrite)
    with PickerServer(picking) as server:
        say(f"Pick the landmarks at {server.address}")
        say("Ctrl-C leaves without saving. The same command then brings the work back.")
        for warning in picking.warnings:
            say(warning, "bold yellow")
        if browser:
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.serve_forever(poll_interval=0.1)
    say(f"Confirmed landmarks: {out}")
    _say_where_kept(picking.kept)
    for name in picking.saved_areas:
        say(f"To rehearse {name}: {picking.command_for(name)}")


def _scale(units: Unit | None, metres_per_unit: float | None, eye_width_mm: float | None) -> "Scale":
    from twin.formats.units import METRES_PER_UNIT
    from twin.workflows.landmarks.proposal import Scale

    length_of_unit = METRES_PER_UNIT[units] if units else None
    given = [value for value in (length_of_unit, metres_per_unit, eye_width_mm) if value is not None]
    if len(given) > 1 or not all(value > 0 for value in given):
        raise InputError("give one of --units, --metres-per-unit and --eye-width, as a positive number.")
    if eye_width_mm:
        return Scale(eye_width=eye_width_mm / 1000)
    return Scale(length_of_unit or metres_per_unit)


def _say_where_kept(copy: Path | None) -> None:
    if copy is not None:
        say(f"The file that was there is kept as {copy}.")
