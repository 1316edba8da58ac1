"""Calibrate a cell on a mannequin head, and its beam on paper."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass

from twin.arrays import Floats
from twin.commissioning.beam import Beam
from twin.commissioning.calibration import STATIONS, Calibration, solve
from twin.commissioning.survey import STEP, survey
from twin.commissioning.sweep import sweep
from twin.commissioning.timing import Delays, measure_timing
from twin.devices import TRACKING_STEP, Devices
from twin.settings.cell import Cell
from twin.store.inputs.cell_update import Changes, changed

_LEAST_NOISE = 0.01  # px, the bound of the cell file's key
# The share of the job that is done as each stage begins.
_SWEEPING_AT = 0.75
_MATCHING_AT = 0.85


@dataclass(frozen=True, eq=False)
class CellCalibration:
    """All that a calibration measured.

    `timing` is None if the poses are in doubt, since it rests on them. `notes` say which views were left out.
    """

    poses: Calibration
    timing: Delays | None
    notes: tuple[str, ...]

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why it must not be used."""
        return self.poses.doubts + (self.timing.doubts if self.timing else ())

    @property
    def changes(self) -> Changes:
        """What to change in the cell file."""
        changes = _of_poses(self.poses)
        if self.timing:
            changes["camera"]["stamp_error"] = round(self.timing.stamp_error, 4)
            changes["camera"]["latency"] = round(self.timing.latency, 4)
            changes["camera"]["noise"] = max(round(self.timing.noise, 3), _LEAST_NOISE)
            changes["arm"] = {
                "servo_lag": round(self.timing.servo_lag, 4),
                "dead_time": round(self.timing.dead_time, 4),
            }
        return changes


def calibrate(
    cell: Cell,
    connect: Callable[[int], AbstractContextManager[Devices]],
    progress: Callable[[str, float], None] = lambda stage, share: None,
) -> CellCalibration:
    """Survey a mannequin head, and sweep over it. `connect` opens the devices, for one pixel in so many.

    The laser stays disabled. The delays are measured on frames as sparse as a treatment's, since a denser one takes
    longer to come.
    """
    with connect(STEP) as devices:
        seen = survey(cell, devices, STATIONS, lambda share: progress("Taking views", _SWEEPING_AT * share), park=True)
    with connect(TRACKING_STEP) as devices:
        progress("Timing a sweep", _SWEEPING_AT)
        swept = sweep(cell, devices, seen.surroundings)
    progress("Matching the views", _MATCHING_AT)
    poses = solve(cell, seen)
    if poses.doubts:
        return CellCalibration(poses, None, seen.notes)
    timing = measure_timing(changed(cell, _of_poses(poses)), swept, poses.mount.patches, seen.base_from_flanges)
    return CellCalibration(poses, timing, seen.notes)


def beam_changes(beam: Beam) -> Changes:
    """What to change in the cell file, for a beam that was measured."""
    offset = [round(value, 6) for value in beam.offset]
    return {
        "tool": {"flange_from_tool": _rows(beam.flange_from_tool), "beam_offset": offset},
        "laser": {"delay": round(beam.delay, 4)},
    }


def _of_poses(poses: Calibration) -> Changes:
    camera = {"flange_from_camera": _rows(poses.mount.flange_from_camera), "depth_scale": round(poses.depth_scale, 5)}
    return {"camera": camera, "tool": {"flange_from_tool": _rows(poses.flange_from_tool)}}


def _rows(pose: Floats) -> list[list[float]]:
    return list((pose.round(9) + 0.0).tolist())  # adding zero turns −0.0 into 0.0
