"""Whether a rehearsed run may go onto a cell, and the job that it then becomes."""

import math
import shlex
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from twin.assessment.job import Job
from twin.dosing.limits import refusal
from twin.errors import InputError
from twin.face.aim import aim
from twin.face.skin.margins import Gaps
from twin.geometry.frames import inverse, rotation_vector
from twin.hardware.ur.primary import SAME_ARM
from twin.robot.placement import flange_gap, robot_of
from twin.settings.cell import Cell
from twin.settings.cell_file import CellFile, is_loopback
from twin.settings.laser import INSTANT_PULSE
from twin.settings.scenario import HeadSettings, Scenario
from twin.store.run.folder import StoredRun

# The path and the dose were laid out for these, so no replanning can make up for a change in one.
_IDENTITY = {
    "arm": ("model",),
    "tool": ("standoff", "nozzle_radius"),
    "laser": ("spot_diameter", "spot_size", "profile", "max_rate", "wavelength", "pulse_length"),
}
# Their defaults are the twin's own equipment, and say nothing of a real cell's.
_TO_BE_STATED = {
    "laser": ("pulse_energy", "wavelength", "pulse_length", "spot_diameter", "delay"),
    "tool": ("flange_from_tool",),
    "camera": ("flange_from_camera",),
}
_SAME_TOOL = (0.005, math.radians(3))  # a calibration moves the aperture less than this
_POLICY_OVERRUN = 0.002  # m by which a policy's aim may leave its region
_HEADROOM = 1.4  # of a photodiode's range over a pulse
_SAME_ENERGY = 0.002  # share
_ROUNDING = 1e-9


def admit(stored: StoredRun, folder: Path, cell: Cell, live: bool, policy: str | None = None) -> Job:
    """The job on this cell, if the run may go onto it."""
    check_passed(stored, folder)
    check_policy(stored, folder, policy)
    rehearsed = stored.job.scenario
    if stored.instant_pulse and cell.laser.pulse_length <= INSTANT_PULSE:
        rehearsed = rehearsed.changed(laser={"pulse_length": cell.laser.pulse_length})
    if differences := _differences(rehearsed, cell):
        raise InputError(
            f"{folder}: was rehearsed for other equipment: {'; '.join(differences)}. Rehearse again, with --cell."
        )
    job = job_on(stored, cell)
    if intrusions := list(_intrusions(stored, job.scenario)):
        raise InputError(
            f"{folder}: was planned with narrower margins than this cell's: {'; '.join(intrusions)}. "
            "Rehearse again, with --cell."
        )
    if reason := refusal(job.scenario):
        raise InputError(
            f"{folder}: passed, but its dose is too high for this cell's limits. {reason} Then rehearse again."
        )
    if live and not stored.report["cleared"]:
        questions = "".join(f"\n  - {question}" for question in stored.report["open_questions"])
        raise InputError(
            f"{folder}: is not cleared for live use, until a person answers: twin confirm {shlex.quote(str(folder))}"
            f"{questions}"
        )
    return job


def check_passed(stored: StoredRun, folder: Path) -> None:
    report = stored.report
    if report["kind"] != "rehearsal":
        raise InputError(f"{folder}: is no rehearsal, but the result of this: {report['kind']}. Give a rehearsal.")
    if report["verdict"] != "pass":
        raise InputError(f"{folder}: this rehearsal failed. {report['reasons'][0]} Then rehearse again.")


def job_on(stored: StoredRun, cell: Cell) -> Job:
    """The job with the cell's own equipment and the stricter of each safety limit.

    The rehearsal's faults and head motion are left behind, and the real tracker is used.
    """
    scenario = stored.job.scenario.on(cell).model_copy(update={"head": HeadSettings(), "fault": ()})
    as_prescribed = scenario.laser.model_copy(update={"pulse_energy": stored.job.scenario.laser.pulse_energy})
    scenario = scenario.model_copy(update={"laser": as_prescribed})
    return replace(stored.job, scenario=scenario, set_energy=_set_energy(scenario, cell) or cell.laser.pulse_energy)


def _set_energy(scenario: Scenario, cell: Cell) -> float | None:
    """Which of the scenario's energies the cell's laser is set to. A fluence seldom gives a round one."""
    near = [one for one in scenario.energies if math.isclose(one, cell.laser.pulse_energy, rel_tol=_SAME_ENERGY)]
    return min(near, key=lambda one: abs(one - cell.laser.pulse_energy), default=None)


def check_policy(stored: StoredRun, folder: Path, policy: str | None) -> None:
    """The user must name the policy, since a folder's word alone never makes us import code."""
    if policy != stored.job.policy:
        remedy = f"Pass --policy {stored.job.policy}" if stored.job.policy else "Rehearse that policy first"
        raise InputError(f"{folder}: was rehearsed with {stored.job.policy or 'no policy'}. {remedy}.")


def check_camera(cell: CellFile) -> None:
    """Refuse to fire by frames that cannot show what is under the tool now."""
    is_emulated_alone = cell.depth.stream and not is_loopback(cell.robot.host)
    if cell.depth.recording or is_emulated_alone:
        key = "recording" if cell.depth.recording else "stream"
        raise InputError(
            f"the cell file's depth.{key} does not show what this laser points at, so nothing may be fired. Remove "
            "that key, and plug in the camera."
        )


def check_mode(cell: CellFile) -> None:
    """Refuse to fire a laser of which nobody has said what a closed foot switch gives."""
    if "mode" not in cell.laser.model_fields_set:
        raise InputError(
            "the cell file never sets laser.mode, so nothing may be fired. Let `twin check --laser` find it, or set "
            'the laser to single shot and write mode = "single_shot" under [laser].'
        )


def check_stated(cell: CellFile, path: Path) -> None:
    """Refuse to fire at a person with a real laser that the cell file leaves to the defaults."""
    check_mode(cell)
    laser = cell.laser
    if laser.sensor == "photodiode" and (laser.sensor_range or 0.0) < _HEADROOM * laser.pulse_energy:
        raise InputError(
            f"{path}: laser.sensor_range must be given, and at least {_HEADROOM:g} times the pulse's energy, for the "
            "photodiode to see one that is too strong. Run `twin check --laser`."
        )
    unset = [
        f"{table}.{key}"
        for table, keys in _TO_BE_STATED.items()
        for key in keys
        if key not in getattr(cell, table).model_fields_set and not (key == "spot_diameter" and cell.laser.spot_size)
    ]
    if cell.laser.is_paced and "release" not in cell.laser.model_fields_set:
        unset.append("laser.release")
    if unset and not is_loopback(cell.robot.host):
        raise InputError(
            f"{path}: never sets {', '.join(unset)}, so --live is refused. Enter the laser's figures from its panel "
            "and data sheet, and measure the rest with `twin calibrate`, and then with --marks."
        )


def _intrusions(stored: StoredRun, scenario: Scenario) -> Iterator[str]:
    """The margins that the planned light would enter. The shots were chosen in the rehearsal, and are never moved."""
    face = stored.job.face
    safety = scenario.safety
    if safety.eye_margin <= face.eye_margin and safety.margin <= face.margin:
        return
    gaps = _gaps(stored, scenario)
    for key, gap, planned, asked in (
        ("eye_margin", gaps.eyes, face.eye_margin, safety.eye_margin),
        ("margin", gaps.others, face.margin, safety.margin),
    ):
        least = float(gap.min(initial=asked))
        if asked > planned and least < asked - _ROUNDING:
            yield f"safety.{key} is {asked * 1e3:g} mm, and its light comes within {max(least, 0) * 1e3:.1f} mm"


def _gaps(stored: StoredRun, scenario: Scenario) -> Gaps:
    """From the light of each pulse that may be asked for to the keep-outs."""
    face = stored.job.face
    laser = scenario.laser
    beyond = max(scenario.safety.eye_margin - face.eye_margin, scenario.safety.margin - face.margin)
    if stored.job.policy:  # it may go anywhere in its region, and a little beyond
        edge = np.vstack([ring for region in face.regions.values() for ring in (region.outline, *region.holes)])
        spread = laser.reach / math.cos(scenario.tool.max_incidence) + _POLICY_OVERRUN
        to_eyes = face.skin.to_eyes(edge, face.eye_margin + beyond + spread)
        to_others = face.skin.to_others(edge, face.margin + beyond + spread)
        return Gaps(to_eyes - spread, to_others - spread)
    # A leg without chosen shots fires at a fixed rate, anywhere on its path.
    gaps = []
    for leg in stored.legs:
        if leg.region:
            poses = leg.poses if leg.nodes is None else leg.poses[leg.nodes]
            aims = aim(face.shielded, poses)
            on_skin = np.isfinite(aims.incidences)  # the gate refuses the others
            gaps.append(np.array(face.gaps(poses, aims, laser.spot, beyond, leg.region))[:, on_skin])
    return Gaps(*np.hstack(gaps))


def _differences(rehearsed: Scenario, cell: Cell) -> list[str]:
    found = [
        f"{table}.{key} was {then}, and is {now} in the cell file"
        for table, keys in _IDENTITY.items()
        for key in keys
        if (then := getattr(getattr(rehearsed, table), key)) != (now := getattr(getattr(cell, table), key))
    ]
    if _set_energy(rehearsed, cell) is None:
        then = " or ".join(f"{joules:.4g}" for joules in rehearsed.energies)
        found.insert(0, f"laser.pulse_energy was {then}, and is {cell.laser.pulse_energy} in the cell file")
    if rehearsed.thermal.enabled and not cell.thermal.enabled:
        found.append("it had a thermal camera, and the cell file has no thermal.enabled")
    if rehearsed.arm.dh and flange_gap(robot_of(rehearsed), robot_of(cell)) > SAME_ARM:
        found.append("arm.dh was another robot's calibration")
    moved = inverse(np.array(rehearsed.tool.flange_from_tool, float)) @ np.array(cell.tool.flange_from_tool)
    shift, turn = np.linalg.norm([moved[:3, 3], rotation_vector(moved)], axis=1)
    if shift > _SAME_TOOL[0] or turn > _SAME_TOOL[1]:
        found.append(f"tool.flange_from_tool differs by {shift * 1e3:.1f} mm and {math.degrees(turn):.1f}°")
    return found
