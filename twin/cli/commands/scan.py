"""`twin scan`."""

from pathlib import Path
from typing import Annotated

import typer

from twin.cli.commissioning import CellPath, conclude, moving_the_arm
from twin.cli.console import say
from twin.cli.options import Overwrite
from twin.errors import InputError


def scan(
    cell: CellPath,
    out: Annotated[Path, typer.Option(metavar="FACE.ply", help="The mesh to write, in metres in the robot's base.")],
    overwrite: Overwrite = False,
) -> None:
    """Move the camera round the face on the couch, and fuse the views into a mesh."""
    from twin.commissioning.survey import STEP
    from twin.formats.scans import write_ply
    from twin.store.inputs.cell_file import read_cell
    from twin.store.single import check_free_file, replacing
    from twin.workflows import scan

    equipment = read_cell(cell)
    if out.suffix.lower() != ".ply":
        raise InputError(f"{out}: a scan is written as PLY. Give --out a name that ends in .ply.")
    check_free_file(out, overwrite)
    with moving_the_arm(equipment, "round the head") as session, session.connect(STEP) as devices:
        found, notes = scan.scan(equipment, devices, session.progress)
    say(
        f"{len(found.shifts)} views, {len(found.surface.faces):,} triangles, {found.rms * 1e3:.2f} mm RMS to the points"
    )
    say(f"  The views were moved by up to {found.shifts.max() * 1e3:.1f} mm to fit each other.")
    conclude(notes, found.doubts)
    with replacing(out) as draft:
        write_ply(found.surface, draft)
    say(f"Scan: {out}")
    say("`twin landmarks` marks its nine landmarks, and then `twin rehearse --face` can use it.")
