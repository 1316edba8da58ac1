"""Where rectangular spots start before they are refined: in rows along the tool's axes, with staggered joints.

Aligned joints would put four pulses on each corner.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from twin.arrays import Floats
from twin.geometry.polygons import arc_lengths, interpolate
from twin.planning.shots.atlas import Atlas
from twin.planning.shots.brick_row import STEPS_PER_BRICK, BrickRow
from twin.planning.shots.crowding import closing_up
from twin.planning.shots.development import developed
from twin.settings.spot import RectangularSpot

_BINS_PER_BRICK = 5  # in which the row's line is found
_BETWEEN_PLACES = 0.0007  # m that an allowed place may be from the nearest on the atlas's grid
_MOST_DISPLACED = 0.5  # of a brick's width, by which a margin may move it off its row
_LARGEST_EXPONENT = 600  # of a weight, short of which it would round to zero
_FIRST_ROW = (-0.3, 0.5)  # pitches from the skin's edge to the first row's middle. It is drawn from this range
_ROW_LAPS = (0.2, 0.5)  # of the overlap that is wanted, between rows. It is drawn from this range
_END_LAP = 0.25  # and between the bricks of a row
# Costs, where a brick's area of new skin is worth one:
_BRICK = 0.06
_DISPLACED = 1.5  # of a brick that a margin moves by its own width


class _Row(NamedTuple):
    """A stretch of a row: (n, 3) evenly spaced `line`, and the (n,) share of its height that is skin to cover."""

    line: Floats
    fill: Floats


class _Laid(NamedTuple):
    """The (k, 3) centres of a row's bricks, and (m, 3) points along its joints."""

    centres: Floats
    joints: Floats


class Brickwork:
    """Lays bricks on (n, 3) samples of `skin`, which stand for (n,) `areas`."""

    def __init__(self, atlas: Atlas, spot: RectangularSpot, skin: Floats, areas: Floats) -> None:
        self._atlas = atlas
        self._size = spot.size
        self._skin = skin
        self._areas = areas
        self._axes = atlas.all_shots.axes[atlas.places.query(skin)[1]]
        self._flat = developed(skin, self._axes)

    def laid(self, overlap: float, rng: np.random.Generator) -> Floats:
        """(k, 3) centres, in rows along either axis and from either side."""
        across = int(rng.integers(2))
        height = self._size[across]
        length = self._size[1 - across]
        pitch = height * (1 - overlap * rng.uniform(*_ROW_LAPS))
        levels = self._flat[:, across]
        middles = np.arange(levels.min() + pitch * rng.uniform(*_FIRST_ROW), levels.max() + pitch / 2, pitch)
        centres: list[Floats] = [np.empty((0, 3))]
        joints = np.empty((0, 3))
        for middle in middles[:: rng.choice([-1, 1])]:
            rows = self._rows(across, middle, pitch, length)
            laid = [self._along(row, joints, length, height, overlap) for row in rows]
            centres += [each.centres for each in laid]
            joints = np.vstack([np.empty((0, 3)), *(each.joints for each in laid)])
        return np.vstack(centres)

    def _rows(self, across: int, middle: float, pitch: float, length: float) -> Iterator[_Row]:
        """The stretches of skin in one row, each with half a brick's room at its ends."""
        offsets = middle - self._flat[:, across]
        inside = np.flatnonzero(np.abs(offsets) < pitch / 2)
        along = self._flat[inside, 1 - across]
        bins = np.floor(along / length * _BINS_PER_BRICK).astype(int)
        used = np.unique(bins)
        if not len(used):
            return
        for stretch in np.split(used, np.flatnonzero(np.diff(used) > _BINS_PER_BRICK) + 1):
            own = inside[np.isin(bins, stretch)]
            on_line = self._skin[own] + offsets[own, None] * self._axes[own, :, across]
            ways = self._axes[own, :, 1 - across]
            yield _row_through(on_line, self._flat[own, 1 - across], ways, self._areas[own] / pitch, length)

    def _along(self, row: _Row, joints: Floats, length: float, height: float, overlap: float) -> _Laid:
        """The best bricks for a row. `joints` (m, 3) are those of the row before."""
        step = length / STEPS_PER_BRICK
        displaced = np.maximum(self._atlas.places.query(row.line)[0] - _BETWEEN_PLACES, 0) / height
        to_line, nearest = map(np.asarray, cKDTree(row.line).query(joints))
        is_at_joint = np.zeros(len(row.line), bool)
        is_at_joint[nearest[to_line < height]] = True
        brick_row = BrickRow(
            fill=row.fill,
            costs=_BRICK + _DISPLACED * displaced * row.fill + (displaced > _MOST_DISPLACED),
            is_at_joint=is_at_joint,
            covers=round(STEPS_PER_BRICK * (1 - _END_LAP * overlap)),
            least_room=math.ceil(2 * closing_up(self._atlas.spot) / step),
            ample_room=math.ceil(4 * closing_up(self._atlas.spot) / step),
        )
        places = brick_row.best_places()
        return _Laid(row.line[places], row.line[brick_row.joints_of(places)])


def _row_through(on_line: Floats, along: Floats, ways: Floats, widths: Floats, length: float) -> _Row:
    """From samples moved onto a row's line: their (n,) places `along` it, its (n, 3) `ways`, and their `widths`."""
    bin_width = length / _BINS_PER_BRICK
    knots = np.arange(along.min() - length / 2, along.max() + length / 2 + bin_width, bin_width)
    nearness = np.exp(-np.minimum(((knots[:, None] - along) / bin_width) ** 2, _LARGEST_EXPONENT))
    nearness /= nearness.sum(axis=1, keepdims=True)
    line = nearness @ on_line + (nearness * (knots[:, None] - along)) @ ways
    lengths = arc_lengths(line)
    step = length / STEPS_PER_BRICK
    even = np.arange(0, lengths[-1], step)
    places = np.minimum(np.interp(along, knots, lengths) / step + 0.5, len(even) - 1).astype(int)
    fill = ndimage.uniform_filter1d(np.bincount(places, widths, len(even)) / step, 3)
    return _Row(interpolate(even, lengths, line), fill)
