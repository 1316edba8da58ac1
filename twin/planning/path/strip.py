"""A region seen as a strip: a length to sweep along, and at each place a width to swing across."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from twin.arrays import Floats, Mask
from twin.face.regions.chart import STEP, Chart
from twin.geometry.frames import unit
from twin.geometry.polygons import arc_lengths


@dataclass(frozen=True, eq=False)
class Strip:
    """The skin that a rhythm sweeps, as a band with a `low` and a `high` edge at each of the places `along` it.

    `axes` holds the chart's directions along and across, as rows.
    """

    axes: Floats
    along: Floats
    low: Floats
    high: Floats
    on_skin: Floats  # distance along the middle, measured on the skin

    @classmethod
    def over(cls, chart: Chart, area: Mask, direction: Floats, smoothing: float = 0.003) -> "Strip":
        """Over the marked cells of a chart, with edges that are smoothed over so many metres."""
        way = unit(direction)
        axes = np.array([way, [-way[1], way[0]]])
        x, y = (chart.grid[area] @ axes.T).T
        column = np.round((x - x.min()) / STEP).astype(int)
        used = np.unique(column)
        along = x.min() + STEP * np.arange(column.max() + 1)

        def smoothed(edge: Floats) -> Floats:
            filled = np.interp(along, along[used], edge)
            return ndimage.gaussian_filter1d(filled, smoothing / STEP, mode="nearest")

        low = smoothed(np.asarray(ndimage.minimum(y, column, used)))
        high = smoothed(np.asarray(ndimage.maximum(y, column, used)))
        level = np.column_stack([along, np.full(len(along), y.mean())])
        return cls(axes, along, low, high, arc_lengths(chart.lift(level @ axes)))

    @property
    def length(self) -> float:
        return max(float(self.on_skin[-1]), STEP)

    @property
    def width(self) -> float:
        return max(float(np.mean(self.high - self.low)), STEP)

    def place(self, square: Floats) -> Floats:
        """(n, 2) chart coordinates of points in the square from −1 to 1, whose x runs along the strip."""
        x = np.interp((square[:, 0] + 1) / 2 * self.length, self.on_skin, self.along)
        low = np.interp(x, self.along, self.low)
        high = np.interp(x, self.along, self.high)
        return np.asarray(np.column_stack([x, low + (square[:, 1] + 1) / 2 * (high - low)]) @ self.axes)
