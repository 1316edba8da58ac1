"""`twin calibrate`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.commissioning import CellPath, conclude, touring
from twin.cli.console import progress_bar, say
from twin.cli.options import Overwrite

if TYPE_CHECKING:
    from twin.arrays import Floats
    from twin.hardware.commissioning.calibration import Calibration
    from twin.settings.table import Pose


def calibrate(
    cell: CellPath,
    out: Annotated[
        Path | None,
        typer.Option(metavar="NEW.toml", help="Write here. By default the cell file is updated, and a copy is kept."),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the camera's and the beam's pose on the flange, from views of a mannequin head on the couch."""
    from twin.files.cell_file import read_cell, write_cell
    from twin.files.single import check_free_file, keep_copy
    from twin.workflows import calibrate

    before = read_cell(cell)
    in_place = out is None or out.resolve() == cell.resolve()
    check_free_file(out := out or cell, overwrite or in_place)
    with touring(before) as devices, progress_bar() as progress:
        found, notes = calibrate.calibrate(before, devices, progress)
    say(f"camera  {_change(before.camera.flange_from_camera, found.flange_from_camera)}")
    say(f"beam    {_change(before.tool.flange_from_tool, found.flange_from_tool)}")
    _say_residuals(found)
    conclude(notes, found.doubts)
    if in_place:
        say(f"Old cell file: {keep_copy(cell)}")
    write_cell(calibrate.calibrated(before, found), out.resolve())
    say(f"Calibrated cell file: {out}")
    say("The beam is taken to run along the nozzle's axis. Confirm that on burn paper before any treatment.")


def _change(before: "Pose", after: "Floats") -> str:
    import numpy as np

    from twin.geometry.frames import inverse, rotation_vector

    change = inverse(np.array(before, float)) @ after
    shift, turn = math.hypot(*change[:3, 3]), math.hypot(*rotation_vector(change))
    return f"{shift * 1e3:.2f} mm and {math.degrees(turn):.2f}° from the cell file's pose"


def _say_residuals(found: "Calibration") -> None:
    shift, turn = found.deviation
    say("Residuals:")
    say(f"  between views   {found.rms * 1e3:.2f} mm RMS")
    say(f"  of each view    {' '.join(f'{gap * 1e3:.2f}' for gap in found.disagreements)} mm")
    say(f"  camera's pose   ± {shift * 1e3:.2f} mm, ± {math.degrees(turn):.3f}°")
    say(f"  depths          {found.depth_error:+.2%} against the arm's motion")
    say(f"  nozzle          {found.nozzle.rms * 1e3:.2f} mm RMS, radius {found.nozzle.radius * 1e3:.2f} mm")
