"""The observation of a policy that heats skin: only what the real cell could know."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from twin.arrays import Floats
from twin.face.regions.chart import Chart
from twin.policies import region_map
from twin.safety.skin_heat import SkinHeat
from twin.thermal import ThermalFrame

SOON = 1.0  # s by which the last pulse's flash has gone
CELSIUS = (0.0, 100.0)


def heat_spaces(image: tuple[int, int]) -> dict[str, spaces.Space[Any]]:
    """For a thermal image of so many rows and columns."""
    shapes = {"thermal": image, "temperature": (2, *region_map.SHAPE[1:])}
    return {key: spaces.Box(*CELSIUS, shape, np.float32) for key, shape in shapes.items()}


def cells_of(chart: Chart, layers: NDArray[np.uint8]) -> tuple[tuple[NDArray[np.intp], ...], Floats]:
    """The rows and the columns of a region map's cells that are in the region, and their (n, 3) skin."""
    cells = layers[0].nonzero()
    flat = (np.column_stack(cells[::-1]) - region_map.MIDDLE) * region_map.PITCH
    return cells, chart.lift(flat)


class HeatObserver:
    """The thermal image, and the controller's estimate from it on the cells of the region's map."""

    def __init__(self, heat: SkinHeat, chart: Chart, layers: NDArray[np.uint8], image: tuple[int, int]) -> None:
        self._heat = heat
        self._image = image
        self._cells, points = cells_of(chart, layers)
        self._samples = cKDTree(heat.samples.points).query(points)[1]

    def observe(self, now: float, frame: ThermalFrame | None) -> dict[str, NDArray[np.float32]]:
        """Both are zero where nothing is known."""
        temperature = np.zeros((2, *region_map.SHAPE[1:]), np.float32)
        for layer, celsius in enumerate((self._heat.recent_mean(now), self._heat.temperatures(now + SOON))):
            temperature[layer][self._cells] = celsius[self._samples].clip(*CELSIUS)
        image = frame.celsius.clip(*CELSIUS) if frame else np.zeros(self._image)
        return {"thermal": image.astype(np.float32), "temperature": temperature}
