"""Read a region's chart at one place. These are written in scalars, since NumPy's overhead would be most of a step."""

import math

import numpy as np

from twin.arrays import Floats
from twin.face.regions.chart import STEP, Chart
from twin.planning.path.tool_field import ToolField


def nearest_cell(chart: Chart, flat: Floats) -> tuple[int, int]:
    """The row and the column of a chart's grid that are nearest to (2,) chart coordinates."""
    u, v = flat.tolist()
    row = round((v - chart.vs.item(0)) / STEP)
    column = round((u - chart.us.item(0)) / STEP)
    return min(max(row, 0), len(chart.vs) - 1), min(max(column, 0), len(chart.us) - 1)


def between_cells(field: Floats, row: float, column: float) -> list[float]:
    """A (rows, columns, k) field, interpolated at one fractional row and column."""
    top, down = divmod(row, 1)
    left, along = divmod(column, 1)
    corners = field[int(top) : int(top) + 2, int(left) : int(left) + 2].reshape(4, -1)
    weights = ((1 - down) * (1 - along), (1 - down) * along, down * (1 - along), down * along)
    values: list[float] = np.dot(weights, corners).tolist()
    return values


def tool_pose(tool_field: ToolField, flat: Floats) -> Floats:
    """As `ToolField.poses` at one place of its chart."""
    chart = tool_field.region.chart
    u, v = flat.tolist()
    row = (v - chart.vs.item(0)) / STEP
    column = (u - chart.us.item(0)) / STEP
    skin_x, skin_y, skin_z, *outwards = between_cells(tool_field.field, row, column)
    beam = _unit([-part for part in outwards])
    y_axis = _unit(_cross(beam, tool_field.chinwards.tolist()))
    x_axis = _cross(y_axis, beam)
    aperture = [skin - tool_field.standoff * along for skin, along in zip((skin_x, skin_y, skin_z), beam, strict=True)]
    return np.array([*zip(x_axis, y_axis, beam, aperture, strict=True), (0.0, 0.0, 0.0, 1.0)])


def _unit(vector: list[float]) -> list[float]:
    length = math.hypot(*vector)
    return [part / length for part in vector]


def _cross(a: list[float], b: list[float]) -> list[float]:
    return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
