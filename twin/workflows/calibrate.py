"""Calibrate a cell on a mannequin head."""

from collections.abc import Callable
from typing import TypeVar

from twin.control.devices import Devices
from twin.hardware.commissioning.calibration import STATIONS, Calibration, solve
from twin.hardware.commissioning.survey import survey
from twin.settings.cell import Cell

AnyCell = TypeVar("AnyCell", bound=Cell)


def calibrate(
    cell: Cell, devices: Devices, progress: Callable[[str, float], None] = lambda stage, share: None
) -> tuple[Calibration, tuple[str, ...]]:
    """The calibration, and notes on any view that was left out. The laser stays disabled."""
    seen = survey(cell, devices, STATIONS, lambda share: progress("Taking views", 0.9 * share))
    progress("Matching the views", 0.9)
    return solve(cell, seen), seen.notes


def calibrated(cell: AnyCell, found: Calibration) -> AnyCell:
    """The cell with the two poses that were found."""
    tables = cell.model_dump()
    tables["camera"]["flange_from_camera"] = found.flange_from_camera.round(9).tolist()
    tables["tool"]["flange_from_tool"] = found.flange_from_tool.round(9).tolist()
    return cell.model_validate(tables)
