"""A picture of the whole region for a policy, of one size whatever the region's."""

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Floats, Ints, Mask
from twin.errors import InputError
from twin.face.regions.chart import STEP, Chart

LAYERS = ("region", "keep_out", "treated", "twice")
SHAPE = (len(LAYERS), 64, 96)  # indexed [layer, v, u], with the chart's origin in the middle
PITCH = 0.002  # m between cells
MIDDLE = (np.array(SHAPE[:0:-1]) - 1) / 2  # the column and the row of that origin
FULL = 255  # a cell's value, if all of it is so


class Coarsener:
    """Takes fields on a chart to the map's cells, each by its share of the area. It refuses a region that is larger."""

    def __init__(self, chart: Chart, inside: Mask) -> None:
        self._rows = _shares(chart.vs, SHAPE[1])
        self._columns = _shares(chart.us, SHAPE[2]).T.copy()
        if np.any(np.abs(chart.grid[inside]) > PITCH / 2 * np.array(SHAPE[:0:-1])):
            size = f"{PITCH * SHAPE[2] * 1e3:.0f} × {PITCH * SHAPE[1] * 1e3:.0f} mm"
            raise InputError(f"the region does not fit in the region map's {size}. Treat it as smaller areas.")

    def __call__(self, fields: Floats | Mask) -> NDArray[np.float32]:
        """(..., 64, 96) from (..., v, u)."""
        return np.asarray(self._rows @ fields.astype(np.float32) @ self._columns)


class RegionMap:
    """The map of one episode, which is drawn again only after a pulse."""

    def __init__(self, chart: Chart, inside: Mask, barred: Mask) -> None:
        self._coarsened = Coarsener(chart, inside)
        self._inside = inside
        self._map = np.zeros(SHAPE, np.uint8)
        self._map[:2] = np.rint(FULL * self._coarsened(np.array([inside, barred])))
        self._pulses = 0

    def after(self, pulses: int, counts: Ints) -> NDArray[np.uint8]:
        """With so many pulses, which have lit each cell of the chart `counts` times."""
        if pulses != self._pulses:
            self._pulses = pulses
            self._map[2:] = np.rint(FULL * self._coarsened(np.array([counts > 0, counts > 1]) & self._inside))
        return self._map.copy()


def _shares(places: Floats, cells: int) -> NDArray[np.float32]:
    """(cells, places): the share of each of the map's cells that lies in each of the chart's, along one axis."""
    middles = (np.arange(cells) - (cells - 1) / 2) * PITCH
    shared = np.clip((PITCH + STEP) / 2 - np.abs(middles[:, None] - places), 0, STEP)
    return np.asarray(shared / PITCH, np.float32)
