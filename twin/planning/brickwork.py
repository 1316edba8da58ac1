"""Where rectangular spots start before they are refined: in rows along the tool's axes, with staggered joints.

Aligned joints would put four pulses on each corner.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu
from scipy.spatial import cKDTree

from twin.arrays import Floats
from twin.geometry.polygons import arc_lengths, interpolate
from twin.planning.atlas import Atlas
from twin.planning.crowding import CLOSING_UP, LEAST_CLOSING_UP
from twin.settings.spot import RectangularSpot

_NEIGHBOURS = 6  # of each sample of skin, to which its coordinates are tied
_THINNING = 3  # one sample in this many is used to solve for them
_STEPS_PER_BRICK = 30  # places along a row at which one may be laid
_BINS_PER_BRICK = 5  # in which the row's line is found
_LEAST_STEP = 0.55  # of a brick's length from one to the next
_ROW_LAPS = (0.2, 0.5)  # of the overlap that is wanted, between rows. It is drawn from this range
_END_LAP = 0.25  # and between the bricks of a row
# Costs, where a brick's area of new skin is worth one:
_BRICK = 0.06
_TWICE = 0.3  # of skin that is hit twice
_DISPLACED = 1.5  # of a brick that a margin moves by its own width
_NEAR_A_JOINT = 0.03  # of a joint that an error of aim might bring to one in the row before
_ON_A_JOINT = 1.0


class _Row(NamedTuple):
    """A stretch of a row: (n, 3) evenly spaced `line`, and the (n,) share of its height that is skin to cover."""

    line: Floats
    fill: Floats


class Brickwork:
    """Lays bricks on (n, 3) samples of `skin`, which stand for (n,) `areas`."""

    def __init__(self, atlas: Atlas, spot: RectangularSpot, skin: Floats, areas: Floats) -> None:
        self._atlas = atlas
        self._size = spot.size
        self._skin = skin
        self._areas = areas
        self._axes = atlas.all_shots.axes[atlas.places.query(skin)[1]]
        self._flat = _developed(skin, self._axes)

    def laid(self, overlap: float, rng: np.random.Generator) -> Floats:
        """(k, 3) centres, in rows along either axis and from either side."""
        across = int(rng.integers(2))
        height = self._size[across]
        length = self._size[1 - across]
        pitch = height * (1 - overlap * rng.uniform(*_ROW_LAPS))
        levels = self._flat[:, across]
        middles = np.arange(levels.min() + pitch * rng.uniform(-0.3, 0.5), levels.max() + pitch / 2, pitch)
        centres = [np.empty((0, 3))]
        joints = np.empty((0, 3))
        for middle in middles[:: rng.choice([-1, 1])]:
            rows = self._rows(across, middle, pitch, length)
            laid = [self._along(row, joints, length, height, overlap) for row in rows]
            centres += [bricks for bricks, _ in laid]
            joints = np.vstack([np.empty((0, 3)), *(own for _, own in laid)])
        return np.vstack(centres)

    def _rows(self, across: int, middle: float, pitch: float, length: float) -> Iterator[_Row]:
        """The stretches of skin in one row, each with half a brick's room at its ends."""
        offsets = middle - self._flat[:, across]
        inside = np.flatnonzero(np.abs(offsets) < pitch / 2)
        along = self._flat[inside, 1 - across]
        bins = np.floor(along / length * _BINS_PER_BRICK).astype(int)
        used = np.unique(bins)
        for stretch in np.split(used, np.flatnonzero(np.diff(used) > _BINS_PER_BRICK) + 1) if len(used) else []:
            own = inside[np.isin(bins, stretch)]
            on_line = self._skin[own] + offsets[own, None] * self._axes[own, :, across]
            yield _row_through(on_line, self._flat[own, 1 - across], self._axes[own, :, 1 - across], self._areas[own] / pitch, length)

    def _along(self, row: _Row, joints: Floats, length: float, height: float, overlap: float) -> tuple[Floats, Floats]:
        """The (k, 3) best centres in a row, and (m, 3) points of its own joints. `joints` are the last row's."""
        step = length / _STEPS_PER_BRICK
        covers = round(_STEPS_PER_BRICK * (1 - _END_LAP * overlap))
        displaced = np.maximum(self._atlas.places.query(row.line)[0] - 0.0007, 0) / height
        beside = joints[cKDTree(row.line).query(joints)[0] < height]
        is_at_joint = np.zeros(len(row.line), bool)
        is_at_joint[cKDTree(row.line).query(beside)[1]] = True
        rooms = [int(np.ceil(2 * closing / step)) for closing in (LEAST_CLOSING_UP, CLOSING_UP)]
        places = _best_places(row.fill, _DISPLACED * displaced * row.fill + _BRICK + (displaced > 0.5), is_at_joint, covers, rooms)
        half = _STEPS_PER_BRICK // 2
        own_joints = [
            place
            for before, after in zip(places, places[1:], strict=False)
            if after - before < _STEPS_PER_BRICK + rooms[1]
            for place in range(min(after - half, before + half), max(after - half, before + half) + 1)
        ]
        return row.line[places], row.line[own_joints]


def _developed(skin: Floats, axes: Floats) -> Floats:
    """(n, 2) coordinates that grow, as nearly as curved skin allows, as the (n, 3, 2) axes of the tool there do."""
    points = skin[::_THINNING]
    tree = cKDTree(points)
    count = len(points)
    second = np.reshape(tree.query(points, np.arange(1, min(_NEIGHBOURS, count) + 1))[1], (count, -1))
    first = np.repeat(np.arange(count), second.shape[1])
    second = second.ravel()
    mean_axes = (axes[::_THINNING][first] + axes[::_THINNING][second]) / 2
    steps = np.einsum("ni,nij->nj", points[second] - points[first], mean_axes)
    each = sparse.identity(count, format="csr")
    differences = each[second] - each[first]
    # A slight pull towards one flat view fixes the origin, and keeps separate pieces of skin apart.
    pull = 1e-6
    flat_view = (points - points.mean(axis=0)) @ axes.mean(axis=0)
    solved = splu((differences.T @ differences + pull * each).tocsc()).solve(differences.T @ steps + pull * flat_view)
    nearest = tree.query(skin)[1]
    return np.asarray(solved[nearest] + np.einsum("ni,nij->nj", skin - points[nearest], axes))


def _row_through(on_line: Floats, along: Floats, ways: Floats, widths: Floats, length: float) -> _Row:
    """From samples moved onto a row's line: their (n,) places `along` it, its (n, 3) `ways`, and their `widths`."""
    bin_width = length / _BINS_PER_BRICK
    knots = np.arange(along.min() - length / 2, along.max() + length / 2 + bin_width, bin_width)
    nearness = np.exp(-np.minimum(((knots[:, None] - along) / bin_width) ** 2, 600))
    nearness /= nearness.sum(axis=1, keepdims=True)
    line = nearness @ on_line + (nearness * (knots[:, None] - along)) @ ways
    lengths = arc_lengths(line)
    step = length / _STEPS_PER_BRICK
    even = np.arange(0, lengths[-1], step)
    places = np.minimum(np.interp(along, knots, lengths) / step + 0.5, len(even) - 1).astype(int)
    fill = ndimage.uniform_filter1d(np.bincount(places, widths, len(even)) / step, 3)
    return _Row(interpolate(even, lengths, line), fill)


def _best_places(fill: Floats, costs: Floats, is_at_joint: np.ndarray, covers: int, rooms: list[int]) -> list[int]:
    """The places along a row at which to lay bricks, by dynamic programming. Each `covers` that many places."""
    count = len(fill)
    half = _STEPS_PER_BRICK // 2
    skin_before = np.r_[0, np.cumsum(fill)] / _STEPS_PER_BRICK
    joints_before = np.r_[0, np.cumsum(is_at_joint)]

    def between(sums: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        return np.asarray(sums[np.clip(np.maximum(start, end), 0, count)] - sums[np.clip(start, 0, count)])

    place = np.arange(count)[:, None]
    steps = np.arange(round(_LEAST_STEP * _STEPS_PER_BRICK), _STEPS_PER_BRICK + rooms[1] + 1)
    before = place - steps
    start = place - covers // 2
    alone = between(skin_before, start, start + covers)[:, 0] - costs
    linked = -(1 + _TWICE) * between(skin_before, start + 0 * steps, start + covers - steps)
    for room, cost in zip(rooms, (_ON_A_JOINT, _NEAR_A_JOINT), strict=True):
        meets = between(joints_before, place - half - room + 0 * steps, before + half + room) > 0
        linked -= cost * (meets & (steps < _STEPS_PER_BRICK + room))

    worth = np.full(count, -np.inf)  # of the best bricks up to one at each place
    follows = np.full(count, -1)
    best_apart = -1  # the best place that is too far back to share a joint
    for here in range(count):
        apart = here - steps[-1] - 1
        if apart >= 0 and worth[apart] > (worth[best_apart] if best_apart >= 0 else 0):
            best_apart = apart
        options = np.where(before[here] >= 0, worth[np.maximum(before[here], 0)] + linked[here], -np.inf)
        worth_apart = worth[best_apart] if best_apart >= 0 else 0.0
        follows[here] = before[here, options.argmax()] if options.max() > worth_apart else best_apart
        worth[here] = alone[here] + max(options.max(), worth_apart)
    places = [int(worth.argmax())] if worth.max() > 0 else []
    while places and follows[places[-1]] >= 0:
        places.append(int(follows[places[-1]]))
    return places[::-1]
