"""Where round spots start before they are refined."""

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats
from twin.planning.shots.atlas import Atlas
from twin.planning.shots.development import developed

_CELL = np.array([[1, 0], [0.5, 3**0.5 / 2]])  # the steps of a honeycomb, in pitches
_RELAXATIONS = 16
_OVERSHOOT = 1.8  # of each move to a centroid, which settles sooner than one


class Honeycomb:
    """Lays discs on (n, 3) samples of `skin`, which stand for (n,) `areas`."""

    def __init__(self, atlas: Atlas, skin: Floats, areas: Floats) -> None:
        self._skin = skin
        self._area = float(areas.sum())
        self._flat = developed(skin, atlas.all_shots.axes[atlas.places.query(skin)[1]])

    def laid(self, count: int, rng: np.random.Generator) -> Floats:
        """At most (count, 3) centres: the fullest cells of a lattice, eased into the outline by Lloyd's relaxation."""
        turn = rng.uniform(0, np.pi / 3)
        steps = _CELL @ [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
        steps *= np.sqrt(self._area / count / np.linalg.det(_CELL))
        in_steps = self._flat @ np.linalg.inv(steps) + rng.uniform(size=2)
        corners = np.floor(in_steps)[:, None] + [(0, 0), (0, 1), (1, 0), (1, 1)]
        nearest = np.square((corners - in_steps[:, None]) @ _CELL).sum(axis=2).argmin(axis=1)
        cells = np.unique(corners[np.arange(len(corners)), nearest] @ (1, 1j), return_inverse=True)[1]
        sizes = np.bincount(cells)
        centres = np.column_stack([np.bincount(cells, axis) / sizes for axis in self._skin.T])
        return _relaxed(centres[np.argsort(-sizes, kind="stable")[:count]], self._skin[::2])


def _relaxed(centres: Floats, skin: Floats) -> Floats:
    for _ in range(_RELAXATIONS):
        nearest = cKDTree(centres).query(skin)[1]
        sizes = np.bincount(nearest, minlength=len(centres))[:, None]
        sums = np.column_stack([np.bincount(nearest, axis, len(centres)) for axis in skin.T])
        centres = np.where(sizes > 0, centres + _OVERSHOOT * (sums / np.maximum(sizes, 1) - centres), centres)
    return centres
