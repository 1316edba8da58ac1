"""`twin calibrate`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.commissioning import CellPath, conclude, moving_the_arm
from twin.cli.console import say
from twin.cli.marks import on_paper
from twin.cli.options import Overwrite
from twin.errors import InputError

if TYPE_CHECKING:
    from twin.arrays import Floats
    from twin.commissioning.calibration import Calibration
    from twin.commissioning.timing import Delays
    from twin.settings.cell_file import CellFile
    from twin.settings.table import Pose
    from twin.store.inputs.cell_update import Changes


def calibrate(
    cell: CellPath,
    marks: Annotated[
        bool, typer.Option("--marks", help="Instead, fire at paper, to measure the beam's line and the laser's delay.")
    ] = False,
    thermal: Annotated[
        bool, typer.Option("--thermal", help="Instead, find the thermal camera's pose. Nothing moves or fires.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="NEW.toml", help="Write here. By default the cell file is updated, and a copy is kept."),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Measure the camera's and the nozzle's pose, the depth's scale and noise, and the delays, on a mannequin head."""
    from twin.store.inputs.cell_file import read_cell
    from twin.store.inputs.cell_update import changed, update_cell
    from twin.store.single import check_free_file, keep_copy

    if marks and thermal:
        raise InputError("--marks and --thermal are two calibrations. Give one at a time.")
    before = read_cell(cell)
    in_place = out is None or out.resolve() == cell.resolve()
    out = out or cell
    check_free_file(out, overwrite or in_place)
    changes = on_paper(before) if marks else _of_thermal(before) if thermal else _on_mannequin(before)
    changed(before, changes)  # so that no file is written which could not be read
    if in_place:
        say(f"Old cell file: {keep_copy(cell)}")
    update_cell(cell, changes, out)
    say(f"Calibrated cell file: {out}")
    if marks:
        say("Repeat this on a fresh sheet: the second time, the spot should be found within 0.2 mm and 2 ms.")
    elif not thermal:
        say("No camera sees the beam. Measure its line and its delay with `twin calibrate --marks`.")
    say("Then rehearse again, with --cell.")


def _on_mannequin(cell: "CellFile") -> "Changes":
    from twin.commissioning.sweep import SWEEP_SPEED
    from twin.workflows import calibrate

    what = f"round the head, and then swing above it at up to {SWEEP_SPEED * 1e3:.0f} mm/s"
    with moving_the_arm(cell, what) as session:
        found = calibrate.calibrate(cell, session.connect, session.progress)
    say(f"camera  {_change(cell.camera.flange_from_camera, found.poses.mount.flange_from_camera)}")
    say(f"nozzle  {_change(cell.tool.flange_from_tool, found.poses.flange_from_tool)}")
    say(
        f"depths  {found.poses.depth_scale - 1:+.2%} ± {found.poses.mount.scale_deviation:.2%} against the arm's motion"
    )
    if found.timing:
        _say_timing(found.timing)
    _say_residuals(found.poses)
    conclude(found.notes, found.doubts)
    return found.changes


def _of_thermal(cell: "CellFile") -> "Changes":
    from contextlib import closing

    from twin.commissioning.thermal_mount import find_mount, still_frame
    from twin.hardware.thermal import VideoThermalCamera

    with closing(VideoThermalCamera(cell.thermal, cell.thermal_source)) as camera:
        found = find_mount(cell, still_frame(camera))
    say(f"outline {found.edge:.0f} pixels long, within {found.rms:.2f} pixels RMS")
    say(f"spot    {found.moved * 1e3:.1f} ± {found.deviation * 1e3:.1f} mm from where the cell file's pose puts it")
    conclude((), found.doubts)
    return {"thermal": {"flange_from_camera": (found.flange_from_camera.round(9) + 0.0).tolist()}}


def _change(before: "Pose", after: "Floats") -> str:
    import numpy as np

    from twin.geometry.frames import inverse, rotation_vector

    change = inverse(np.array(before, float)) @ after
    shift = math.hypot(*change[:3, 3])
    turn = math.hypot(*rotation_vector(change))
    return f"{shift * 1e3:.2f} mm and {math.degrees(turn):.2f}° from the cell file's pose"


def _say_timing(timing: "Delays") -> None:
    say(f"noise   {timing.noise:.2f} pixels of disparity")
    say(
        f"frames  stamped {timing.stamp_error * 1e3:+.1f} ms from their exposure, "
        f"and {timing.latency * 1e3:.0f} ms old on arrival"
    )
    say(f"arm     {timing.servo_lag * 1e3:.0f} ms behind its target, {timing.dead_time * 1e3:.0f} of them dead time")
    if timing.speed_limit:
        say(
            f"warning: the robot slows itself at {timing.speed_limit * 1e3:.0f} mm/s. Raise the tool speed in the "
            f"pendant's safety limits, or set tool.max_speed = {timing.speed_limit:.2f}.",
            "yellow",
        )


def _say_residuals(found: "Calibration") -> None:
    mount = found.mount
    nozzle = found.nozzle
    say("Residuals:")
    say(f"  between views   {found.rms * 1e3:.2f} mm RMS")
    say(f"  of each view    {' '.join(f'{gap * 1e3:.2f}' for gap in found.disagreements)} mm")
    say(f"  camera's pose   ± {mount.shift_deviation * 1e3:.2f} mm, ± {math.degrees(mount.turn_deviation):.3f}°")
    say(f"  nozzle          {nozzle.rms * 1e3:.2f} mm RMS, radius {nozzle.radius_error * 1e3:+.2f} mm")
    say(f"  with its cone   {nozzle.whole_rms * 1e3:.2f} mm RMS, end {nozzle.end_error * 1e3:+.2f} mm")
