"""Whether a rehearsed run may go onto a cell, and the job that it then becomes."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from twin.assessment.job import Job
from twin.dosing.limits import refusal
from twin.errors import InputError
from twin.files.run_folder import StoredRun
from twin.geometry.frames import inverse, rotation_vector
from twin.hardware.ur.primary import SAME_ARM, flange_gap
from twin.robot.placement import robot_of
from twin.settings.cell import Cell
from twin.settings.laser import INSTANT_PULSE
from twin.settings.scenario import HeadSettings

# The path and the dose were laid out for these, so no replanning can make up for a change in one.
_IDENTITY = {
    "arm": ("model",),
    "tool": ("standoff", "nozzle_radius"),
    "laser": ("pulse_energy", "spot_diameter", "profile", "max_rate", "wavelength", "pulse_length"),
}
_SAME_TOOL = (0.005, math.radians(3))  # a calibration moves the aperture less than this


def admit(stored: StoredRun, folder: Path, cell: Cell, live: bool, policy: str | None = None) -> Job:
    """The job with the cell's own equipment and the stricter of each safety limit.

    The rehearsal's faults and head motion are left behind, and the real tracker is used.
    """
    report, rehearsed = stored.report, stored.job.scenario
    if report["kind"] != "rehearsal":
        raise InputError(f"{folder}: is no rehearsal, but the result of this: {report['kind']}. Give a rehearsal.")
    if report["verdict"] != "pass":
        raise InputError(f"{folder}: this rehearsal failed. {report['reasons'][0]} Then rehearse again.")
    if policy != stored.job.policy:
        # A folder's word alone never makes us import code.
        remedy = f"Pass --policy {stored.job.policy}" if stored.job.policy else "Rehearse that policy first"
        raise InputError(f"{folder}: was rehearsed with {stored.job.policy or 'no policy'}. {remedy}.")
    # A folder from before pulses had a length was rehearsed with an instant one, which stands for any that is short.
    if "pulse_length" not in report["laser"] and cell.laser.pulse_length <= INSTANT_PULSE:
        rehearsed = rehearsed.changed(laser={"pulse_length": cell.laser.pulse_length})
    if differences := _differences(rehearsed, cell):
        raise InputError(
            f"{folder}: was rehearsed for other equipment: {'; '.join(differences)}. Rehearse again, with --cell."
        )
    if live and not stored.job.confirmed:
        raise InputError(
            f"{folder}: its landmarks are a detector's proposal, which place the eyes' keep-outs. Confirm them with "
            "`twin landmarks`, and rehearse again."
        )
    scenario = rehearsed.on(cell).model_copy(update={"head": HeadSettings(), "fault": ()})
    if reason := refusal(scenario):
        raise InputError(
            f"{folder}: passed, but its dose is too high for this cell's limits with the light that skin scatters. "
            f"{reason} Then rehearse again."
        )
    return replace(stored.job, scenario=scenario)


def _differences(rehearsed: Cell, cell: Cell) -> list[str]:
    found = [
        f"{table}.{key} was {then}, and is {now} in the cell file"
        for table, keys in _IDENTITY.items()
        for key in keys
        if (then := getattr(getattr(rehearsed, table), key)) != (now := getattr(getattr(cell, table), key))
    ]
    if rehearsed.arm.dh and flange_gap(robot_of(rehearsed), robot_of(cell)) > SAME_ARM:
        found.append("arm.dh was another robot's calibration")
    moved = inverse(np.array(rehearsed.tool.flange_from_tool, float)) @ np.array(cell.tool.flange_from_tool)
    shift, turn = np.linalg.norm([moved[:3, 3], rotation_vector(moved)], axis=1)
    if shift > _SAME_TOOL[0] or turn > _SAME_TOOL[1]:
        found.append(f"tool.flange_from_tool differs by {shift * 1e3:.1f} mm and {math.degrees(turn):.1f}°")
    return found
