"""The nozzle as the camera sees it. It is in every frame, so it shows whether the camera is where it was calibrated."""

import numpy as np

from twin.arrays import Floats
from twin.settings.cell import NOZZLE_LENGTH, ToolSettings

NOZZLE_MIDDLE = np.array([0.0, 0.0, -0.032])  # of the part that is measured, in the tool frame
_HALF_LENGTH = 0.028
_SEARCH = 0.012  # metres outside the nozzle's radius
_LEAST_POINTS = 8
_DAMPING = 0.05 * np.eye(3)  # holds at zero a direction that no point shows


def nozzle_offset(points: Floats, off_axis: Floats, tool: ToolSettings) -> Floats | None:
    """(3,) metres from its place at which the nozzle is seen, or None if it is not seen.

    Its cylinder shows a shift sideways, and the cone behind that one along the beam. `points` are in the tool frame.
    """
    around_axis = off_axis < tool.nozzle_radius + _SEARCH
    along_nozzle = np.abs(points[:, 2] - NOZZLE_MIDDLE[2]) < _HALF_LENGTH
    near = np.flatnonzero(around_axis & along_nozzle)
    if len(near) < _LEAST_POINTS:
        return None
    x, y, z = points.take(near, axis=0).T
    radii = np.maximum(off_axis[near], 1e-6)
    up_the_cone = np.maximum(-z - NOZZLE_LENGTH, 0)
    rows = np.array([x / radii, y / radii, tool.nozzle_taper * (up_the_cone > 0)])
    misfits = radii - tool.nozzle_radius - tool.nozzle_taper * up_the_cone
    return np.linalg.solve(rows @ rows.T + _DAMPING, rows @ misfits)
