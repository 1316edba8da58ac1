"""A policy in a few lines: `twin evaluate --policy examples.nearest_skin:act`."""

import numpy as np

CELLS = np.mgrid[-7:8, -7:8].reshape(2, -1)[::-1].T * 0.003  # each cell of the local maps, in metres from the aim
SPOTS = np.linalg.norm(CELLS[:, None] - CELLS, axis=2) <= 0.005  # the cells that a spot on each would light
IN_REACH = np.linalg.norm(CELLS, axis=1) <= 0.01


def act(observation: dict[str, np.ndarray]) -> list[float] | None:
    """Fire on the best place within one stride, or else head for the nearest untreated skin."""
    dose, region, keep_out = observation["dose"], observation["region"], observation["keep_out"]
    gains = SPOTS @ (region * (dose == 0) - 0.5 * (dose > 0)) * IN_REACH * region * (1 - keep_out)
    if gains.max() >= 2:
        return [*CELLS[gains.argmax()] / 0.01, 1]
    way = observation["status"][4:]
    return [*way, -1] if way.any() else None
