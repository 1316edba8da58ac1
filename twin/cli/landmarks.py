"""`twin landmarks`."""

import os
import threading
from pathlib import Path
from typing import Annotated

import typer

from twin.cli.console import say
from twin.cli.options import Overwrite, Unit
from twin.errors import InputError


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
    """Pick a face's nine landmarks and extra keep-outs on a local page, or have them proposed."""
    import webbrowser

    from twin.files.units import METRES_PER_UNIT
    from twin.workflows.landmarks import Scale, open_scan, write_proposal
    from twin.workflows.landmarks_picking import Picking
    from twin.workflows.landmarks_server import PickerServer

    given = [value for value in (METRES_PER_UNIT.get(units or ""), metres_per_unit, eye_width) if value is not None]
    if len(given) > 1 or not all(value > 0 for value in given):
        raise InputError("give one of --units, --metres-per-unit and --eye-width, as a positive number.")
    scale = Scale(eye_width=eye_width / 1000) if eye_width else Scale(given[0] if given else None)
    model = Path(named) if (named := os.environ.get("TWIN_FACE_MODEL")) else None
    if auto:
        proposal = write_proposal(open_scan(scan, scale, model), out, overwrite)
        say(f"Proposed by {proposal.method}, at {proposal.metres_per_unit:.4g} m to the scan's unit: {out}")
        say("\n  ".join([f"Confidence in the fit: {proposal.sureness.grade}.", *proposal.sureness.grounds]))
        say("A person must confirm it before a live deployment: run this command again without --auto.")
        return
    picking = Picking.begun(open_scan(scan, scale, model), out, overwrite)
    with PickerServer(picking) as server:
        say(f"Pick the landmarks at {server.address}\nCtrl-C leaves without saving.")
        if browser:
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.serve_forever(poll_interval=0.1)
    say(f"Confirmed landmarks: {out}")
