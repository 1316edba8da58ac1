"""The beam's true line and the laser's delay, from the distances between marks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from twin.arrays import Floats
from twin.commissioning.marks import ROWS, Sheet
from twin.commissioning.pulse import Mark
from twin.geometry.frames import inverse, pose, twist
from twin.geometry.polygons import interpolate
from twin.robot.handpiece import beam_in_nozzle
from twin.robot.placement import kinematics_of
from twin.settings.cell import Cell

# Metres by which a distance may differ from its row's gap. For a still row, more would be another row's.
LEEWAY = tuple(0.011 if row.moving else 0.0035 for row in ROWS)
_USUAL = np.array([0.001, 0.001, 0.01, 0.01, 0.005])  # sizes of the unknowns: a shift, a tilt and the delay


@dataclass(frozen=True, eq=False)
class Beam:
    """The measured beam: its pose, its `offset` as `tool.beam_offset` has it, and the seconds of the laser's delay.

    `miss` is the metres by which the spot lay from where the cell file had it, at the standoff.
    """

    flange_from_tool: Floats
    offset: tuple[float, ...]
    delay: float
    miss: float


def fit_beam(cell: Cell, sheet: Sheet, distances: Sequence[float]) -> Beam:
    """Fit the beam's line and the laser's delay. There are as many unknowns as rows, so none is left to check.

    Args:
        cell: As it was when the marks were burnt.
        sheet: The joint readings round each pulse.
        distances: For each of `ROWS`, the metres between the centres of its marks.
    """
    kinematics = kinematics_of(cell)
    sheet_from_base = inverse(sheet.base_from_sheet)

    def spot(mark: Mark, unknowns: Floats) -> Floats:
        joints = interpolate(unknowns[4:], mark.times, mark.joints)[0]
        beam = sheet_from_base @ kinematics.forward(joints) @ _moved(unknowns)
        return np.asarray(beam[:2, 3] - beam[:2, 2] * beam[2, 3] / beam[2, 2])

    def misfits(unknowns: Floats) -> Floats:
        gaps = [np.linalg.norm(spot(first, unknowns) - spot(second, unknowns)) for first, second in sheet.pairs]
        return 1000 * np.subtract(gaps, distances)

    # A long pulse burns a streak, whose centre is the middle of the pulse.
    half_pulse = cell.laser.pulse_length / 2
    found = least_squares(misfits, np.array([0, 0, 0, 0, cell.laser.delay + half_pulse]), x_scale=_USUAL).x
    moved = _moved(found)
    offset = twist(beam_in_nozzle(cell.tool) @ moved)[[0, 1, 3, 4]]
    miss = np.linalg.norm((moved @ (0, 0, cell.tool.standoff, 1))[:2])
    delay = float(found[4] - half_pulse)
    return Beam(kinematics.flange_from_tool @ moved, tuple(offset.tolist()), delay, float(miss))


def _moved(unknowns: Floats) -> Floats:
    return pose((*unknowns[:2], 0), (*unknowns[2:4], 0))
