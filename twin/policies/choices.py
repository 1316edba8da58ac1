"""A treatment as a choice among nearby places, which is how a small network can learn it."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage
from scipy.spatial.distance import cdist

from twin.arrays import Floats, Mask
from twin.control.steering import STRIDE
from twin.policies import region_map
from twin.policies.observer import Observation

_STEPS = 8  # between places, in one stride
RINGS = np.array([1.0, 3.0, 5.0, 7.0, 9.5, 12.5]) * 1e-3  # m: the outer edge of each ring of skin round a place
_SPOT = 0.005  # m, the radius of the spot that those suit
_WORTH = 0.14  # share of a spot that must be new skin, for the region not to be done
_TRIES = 2  # steps of treating with no gain in coverage, after which places are given up,
_PATIENCE = 25  # and after which the region is
_REMEMBERED = 16  # refusals, while heating
_NEAR = round(STRIDE / region_map.PITCH) + 1  # cells each way that a stride can end between
_SEEN = _NEAR + int(RINGS[-1] / region_map.PITCH + 1)  # and that their rings take in
_WIDEST_LACK = 5.0  # K of warmth that a feature of one stands for
_TICKS = np.linspace(-1, 1, 2 * _STEPS + 1)
_SQUARE = np.stack(np.meshgrid(_TICKS, _TICKS), axis=-1).reshape(-1, 2)
_WITHIN = np.flatnonzero(np.hypot(*_SQUARE.T) <= 1)
_MOVES = _SQUARE[_WITHIN]


class Choices:
    """One episode as the policy `learned` sees it, from observations that have the `region_map`.

    A choice is one of the places within a stride, 1.25 mm apart, without a pulse or with one: `2 * place + fires`. Each
    place is described by the skin in rings round it, so that what is learned of one holds for all. The rings suit a
    10 mm spot. In `SkinHeating` they hold the warmth that the skin lacks, in place of its dose.

    Attributes:
        shape: Of the `features`: the number of places, and of figures for each.
        is_done: Whether the last observation left no place worth a pulse, or the coverage has stalled.
        barred: For each place, whether a pulse near it has been refused again and again.
    """

    shape = (len(_MOVES), len(region_map.LAYERS) * len(RINGS) + 5)

    def __init__(self) -> None:
        self.is_done = False
        self.barred = np.zeros(len(_MOVES), bool)
        self._refused = np.empty((0, 2))
        self._coverage = 0.0
        self._idle_steps = 0
        self._worthwhile: Floats | None = None
        self._given_up = np.zeros(region_map.SHAPE[1:], np.uint8)

    def features(self, observation: Observation) -> NDArray[np.float32]:
        """A row for each place, of figures between −1 and 1.

        Args:
            observation: Each of the episode's, in turn.

        Returns:
            An array of that `shape`.
        """
        aim = observation["pose"][:2] / region_map.PITCH + region_map.MIDDLE  # in cells
        refused, coverage = observation["status"][2:4]
        layers, wanting = (self._heating if "temperature" in observation else self._treating)(observation, aim)
        if len(self._refused):
            self.barred = self._is_barred(aim + _MOVES * (STRIDE / region_map.PITCH))
        ways = (wanting - aim) * (region_map.PITCH / STRIDE)
        way = ways[np.vecdot(ways, ways).argmin()] if len(ways) else np.zeros(2)
        rows = np.empty(self.shape, np.float32)
        rows[:, :-5] = _rings(layers, aim)
        rows[:, -5] = np.hypot(*way) - np.hypot(*(way - _MOVES).T)
        rows[:, -4] = np.hypot(*_MOVES.T)
        rows[:, -3] = refused * np.maximum(1 - 4 * rows[:, -4], 0)
        rows[:, -2:] = np.tanh(np.hypot(*way)), coverage
        return rows

    def _treating(self, observation: Observation, aim: Floats) -> tuple[NDArray[Any], Floats]:
        """The layers to describe, and the (n, 2) cells to head for."""
        layers = observation["region_map"].copy()
        treating, fired, refused, coverage = observation["status"][:4]
        self._idle_steps = 0 if coverage > self._coverage else self._idle_steps + int(treating)
        self._coverage = coverage
        gives_up = treating and self._idle_steps >= _TRIES and self._give_up(aim, bool(refused))
        if gives_up and refused:
            self._refused = np.vstack([self._refused, aim])
        np.maximum(layers[1], self._given_up, out=layers[1])
        if fired or gives_up or self._worthwhile is None:
            self._worthwhile = _worthwhile(layers)
        self.is_done = len(self._worthwhile) == 0 or self._idle_steps >= _PATIENCE
        return layers, self._worthwhile

    def _heating(self, observation: Observation, aim: Floats) -> tuple[NDArray[Any], Floats]:
        """The warmth that skin lacks takes the place of the dose, and the cell to head for is the coolest allowed.

        Skin that was refused as too warm cools, so only the last few refusals count.
        """
        treating, fired, refused = observation["status"][:3]
        self._idle_steps = 0 if fired else self._idle_steps + int(treating)
        if treating and refused and self._idle_steps >= _TRIES:
            self._refused = np.vstack([self._refused[1 - _REMEMBERED :], aim])
        region, keep_out = fixed = observation["region_map"][:2]
        lacks = region * np.clip((observation["target"] - observation["temperature"]) / _WIDEST_LACK, -1, 1)
        cells = np.argwhere((region > 0) & (keep_out < region_map.FULL / 2))
        wanting = ndimage.uniform_filter(lacks[1], 5)[tuple(cells.T)]
        wanting[self._is_barred(cells[:, ::-1])] = -np.inf
        return np.concatenate([fixed, lacks]), cells[None, wanting.argmax(), ::-1].astype(float)

    def _is_barred(self, cells: NDArray[Any]) -> Mask:
        return np.asarray((cdist(cells, self._refused) < 1).any(axis=1))

    def _give_up(self, aim: Floats, was_refused: bool) -> bool:
        """Take as a keep-out the place of a refusal, or a worthwhile one that is passed by. Whether there is one."""
        assert self._worthwhile is not None
        cells = np.rint(aim[None]).clip(0, 2 * region_map.MIDDLE) if was_refused else self._worthwhile
        cells = cells[np.hypot(*(cells - aim).T) <= _NEAR / 2].astype(int)
        self._given_up[cells[:, 1], cells[:, 0]] = region_map.FULL
        return len(cells) > 0

    @staticmethod
    def action(choice: int) -> NDArray[np.float32]:
        """What to give the environment.

        Args:
            choice: `2 * place + fires`.

        Returns:
            `[u, v, fire]`.
        """
        place, fires = divmod(int(choice), 2)
        return np.array([*_MOVES[place], 1 if fires else -1], np.float32)

    @staticmethod
    def nearest(action: ArrayLike) -> int:
        """The inverse of `action`.

        Args:
            action: Any `[u, v, fire]`.

        Returns:
            The choice that is most like it.
        """
        u, v, fire = np.asarray(action)[:3]
        return 2 * int(np.hypot(*(_MOVES - (u, v)).T).argmin()) + int(fire > 0)


def _worthwhile(layers: NDArray[np.uint8]) -> Floats:
    """The (n, 2) cells, by u and v, at which a pulse is allowed and would light enough new skin."""
    rows, columns = (np.flatnonzero(layers[0].any(axis=axis)) for axis in (1, 0))
    region, keep_out, treated, _ = layers[:, rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] / region_map.FULL
    gains = ndimage.correlate(region - treated, _spot_weights(), mode="constant")
    cells = np.argwhere((gains >= _WORTH) & (keep_out < 0.5) & (region > 0))
    return np.asarray(cells[:, ::-1] + (columns[0], rows[0]), float)


def _rings(layers: NDArray[Any], aim: Floats) -> Floats:
    """(places, layers · rings): each layer's mean over each ring, worked out at the cells and interpolated."""
    nearest = np.rint(aim).astype(int)
    columns, rows = nearest[:, None] + np.arange(-_SEEN, _SEEN + 1)
    window = layers.take(rows, axis=1, mode="clip").take(columns, axis=2, mode="clip").reshape(len(layers), -1)
    cells = np.arange(-_NEAR, _NEAR + 1)
    at_cells = (window @ _ring_weights()).reshape(-1, len(cells), len(cells))
    places = (aim - nearest)[:, None] + _TICKS * (STRIDE / region_map.PITCH)
    along_u, along_v = np.maximum(1 - np.abs(places[..., None] - cells), 0, dtype=np.float32)
    return np.asarray((along_v @ at_cells @ along_u.T).reshape(len(at_cells), -1)[:, _WITHIN].T)


@cache
def _spot_weights() -> Floats:
    disc = _within(np.arange(-2, 3)[:, None], np.arange(-2, 3), _SPOT)
    return np.asarray(disc / disc.sum())


@cache
def _ring_weights() -> NDArray[np.float32]:
    """(cells seen, rings · cells near)."""
    apart = np.arange(-_SEEN, _SEEN + 1)[:, None] - np.arange(-_NEAR, _NEAR + 1)
    discs = _within(apart[:, None, None, :, None], apart[None, :, None, None, :], RINGS[:, None, None])
    rings = np.diff(discs, axis=2, prepend=0)
    return np.asarray((rings / rings.sum(axis=(0, 1)) / region_map.FULL).reshape(len(apart) ** 2, -1), np.float32)


def _within(down: ArrayLike, across: ArrayLike, radius: Floats | float) -> Floats:
    """About the share of a cell, so many cells away, that lies within a radius."""
    return np.asarray(np.clip(radius / region_map.PITCH - np.hypot(down, across) + 0.5, 0, 1))
