"""Scan a face with the cell's own camera."""

from collections.abc import Callable

from twin.commissioning.fusion import STATIONS, FaceScan, fuse
from twin.commissioning.survey import survey
from twin.devices import Devices
from twin.settings.cell import Cell

_FUSING_AT = 0.9  # the share of the job that is done by then


def scan(
    cell: Cell, devices: Devices, progress: Callable[[str, float], None] = lambda stage, share: None
) -> tuple[FaceScan, tuple[str, ...]]:
    """The scan, and notes on any view that was left out. The laser stays disabled."""
    seen = survey(cell, devices, STATIONS, lambda share: progress("Taking views", _FUSING_AT * share))
    progress("Fusing the views", _FUSING_AT)
    return fuse(cell, seen), seen.notes
