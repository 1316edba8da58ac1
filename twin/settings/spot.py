"""The shape of the laser's spot. The planner, the gate, the dose and the environments all ask it what a pulse lights.

Places are (..., 2) metres across the beam, along the tool's x and y.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache

import numpy as np

from twin.arrays import Floats, Ints, Mask

TILING_OVERLAP = 0.22  # discs cover a plane with less than this, so whoever asks for more wants the overlap itself
_GAUSSIAN_REACH = 1.5  # radii at which a Gaussian beam has 1 % of its peak, and is taken as clipped
_CORNER_ROUNDING = 0.05  # radii over which a rectangle's soft edge turns a corner
_CORNERS = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)], float)


class Spot(ABC):
    """The cross-section of a collimated beam."""

    sampling_turn = 0.0  # radians by which to turn a lattice of samples, so that no row of it lies along an edge

    @property
    @abstractmethod
    def radius(self) -> float:
        """Half of its least width."""

    @property
    @abstractmethod
    def least_reach(self) -> float:
        """How far from the axis light lands, in the direction in which that is least."""

    @property
    @abstractmethod
    def reach(self) -> float:
        """How far from the axis light lands, in the direction in which that is most."""

    @property
    @abstractmethod
    def area(self) -> float: ...

    @property
    @abstractmethod
    def disc(self) -> "RoundSpot":
        """The round spot of the same area, from which the spread of light and heat in skin is worked out."""

    @property
    @abstractmethod
    def tiling_overlap(self) -> float:
        """The share of skin that such spots need to hit twice to cover a region, at most."""

    @property
    @abstractmethod
    def in_words(self) -> str: ...

    @abstractmethod
    def reach_towards(self, directions: Floats) -> Floats:
        """How far from the axis light lands along each of the (..., 2) unit directions."""

    @abstractmethod
    def rim_reach(self, wider: float) -> float:
        """How far from the axis the edge of a spot goes that is `wider` metres wider all round."""

    @abstractmethod
    def way_out(self, across: Floats, wider: float) -> Floats:
        """(n, 2) the shortest move that takes each place out of such a spot; zero if it is outside."""

    @abstractmethod
    def soft_edge(self, x: Floats, y: Floats) -> tuple[Floats, tuple[Floats, Floats]]:
        """As `beyond_edge`, but smooth, and in radii both ways; and its slopes along x and y."""

    @abstractmethod
    def beyond_edge(self, across: Floats) -> Floats:
        """Metres by which each place lies outside the spot; negative inside."""

    @abstractmethod
    def off_axis(self, across: Floats, wider: float = 0.0) -> Floats:
        """For each place, the distance from the axis of its `disc` at which skin gets the same light and heat.

        The spot is taken to be `wider` metres wider all round.
        """

    @abstractmethod
    def rim(self, count: int, wider: float = 0.0) -> Floats:
        """(count, 2) places round the edge of its light. `count` is a multiple of four."""

    @abstractmethod
    def samples(self, count: int, wider: float = 0.0) -> Floats:
        """About `count` places that each stand for an equal share of where its light lands."""

    @abstractmethod
    def crossings(self, centres: Floats, rolls: Floats, wider: float) -> Floats:
        """(m, 2) places, among which is one where most of such spots overlap. They are turned by `rolls` radians."""

    @property
    def grain(self) -> float:
        """The spacing of samples of skin that tells what it covers: a fifth of a disc's radius."""
        return math.sqrt(self.radius * self.disc.radius) / 5

    def lights(self, across: Floats, wider: float = 0.0) -> Mask:
        """Which places are in the spot. A Gaussian beam's fringe is not."""
        return np.asarray(self.beyond_edge(across) <= wider)

    def fluence(self, across: Floats) -> Floats:
        """Per joule, in 1/m². It integrates to one."""
        return np.asarray(self.lights(across) / self.area)


@dataclass(frozen=True)
class RoundSpot(Spot):
    """A top hat, or a Gaussian beam that has 1/e² of its peak at that diameter."""

    diameter: float
    gaussian: bool = False

    @property
    def radius(self) -> float:
        return self.diameter / 2

    @property
    def least_reach(self) -> float:
        return self.reach

    @property
    def reach(self) -> float:
        return self.radius * (_GAUSSIAN_REACH if self.gaussian else 1.0)

    @property
    def area(self) -> float:
        return math.pi * self.radius**2

    @property
    def disc(self) -> "RoundSpot":
        return self

    @property
    def tiling_overlap(self) -> float:
        return TILING_OVERLAP

    @property
    def in_words(self) -> str:
        return f"{self.diameter * 1e3:g} mm {'Gaussian' if self.gaussian else 'top-hat'}"

    @property
    def unclipped(self) -> float:
        """The share of a whole Gaussian beam that lies within its reach."""
        return 1 - math.exp(-2 * _GAUSSIAN_REACH**2)

    def reach_towards(self, directions: Floats) -> Floats:
        return np.full(directions.shape[:-1], self.reach)

    def rim_reach(self, wider: float) -> float:
        return self.radius + wider

    def way_out(self, across: Floats, wider: float) -> Floats:
        lengths = _lengths(across)[:, None] + 1e-12
        return np.asarray(across / lengths * np.maximum(self.radius + wider - lengths, 0))

    def soft_edge(self, x: Floats, y: Floats) -> tuple[Floats, tuple[Floats, Floats]]:
        lengths = np.sqrt(x * x + y * y) + 1e-9
        return lengths - 1, (x / lengths, y / lengths)

    def beyond_edge(self, across: Floats) -> Floats:
        return np.asarray(_lengths(across) - self.radius)

    def off_axis(self, across: Floats, wider: float = 0.0) -> Floats:
        return np.asarray(np.maximum(_lengths(across) - wider, 0))

    def rim(self, count: int, wider: float = 0.0) -> Floats:
        return np.asarray((self.reach + wider) * _circle(count))

    def samples(self, count: int, wider: float = 0.0) -> Floats:
        return np.asarray(_sunflower(count) * (self.reach + wider))

    def crossings(self, centres: Floats, rolls: Floats, wider: float) -> Floats:
        # The deepest overlap of equal discs lies at a crossing of two rims, or else at a centre.
        first, second = _pairs(len(centres))
        half = (centres[second] - centres[first]) / 2
        half_apart_squared = np.maximum(np.square(half).sum(axis=1, keepdims=True), 1e-18)
        aside = half[:, ::-1] * (1, -1) * np.sqrt(np.maximum((self.radius + wider) ** 2 / half_apart_squared - 1, 0))
        middles = centres[first] + half
        return np.concatenate([centres, middles + aside, middles - aside])

    def fluence(self, across: Floats) -> Floats:
        if not self.gaussian:
            return super().fluence(across)
        off_axis = _lengths(across)
        bell: Floats = 2 / (self.area * self.unclipped) * np.exp(-2 * (off_axis / self.radius) ** 2)
        return bell * (off_axis <= self.reach)


@dataclass(frozen=True)
class RectangularSpot(Spot):
    """An even rectangle, as diode and flash-lamp handpieces give. Its `size` is along the tool's x, then its y."""

    sampling_turn = 0.24
    size: tuple[float, float]

    @property
    def halves(self) -> Floats:
        return np.asarray(np.array(self.size) / 2)

    @property
    def radius(self) -> float:
        return min(self.size) / 2

    @property
    def least_reach(self) -> float:
        return self.radius

    @property
    def reach(self) -> float:
        return math.hypot(*self.size) / 2

    @property
    def area(self) -> float:
        return math.prod(self.size)

    @property
    def disc(self) -> RoundSpot:
        return RoundSpot(2 * math.sqrt(self.area / math.pi))

    @property
    def tiling_overlap(self) -> float:
        """They need none on a plane, but a face curves, its margins slant, and aim is not exact."""
        return 0.13

    @property
    def in_words(self) -> str:
        return f"{self.size[0] * 1e3:g} × {self.size[1] * 1e3:g} mm"

    def reach_towards(self, directions: Floats) -> Floats:
        return np.asarray(np.abs(directions) @ self.halves)

    def rim_reach(self, wider: float) -> float:
        return math.hypot(*(self.halves + wider))

    def way_out(self, across: Floats, wider: float) -> Floats:
        depths = np.maximum(self.halves + wider - np.abs(across), 0)
        is_shallower = np.arange(2) == depths.argmin(axis=1)[:, None]
        return np.asarray(np.sign(across) * depths * is_shallower)

    def soft_edge(self, x: Floats, y: Floats) -> tuple[Floats, tuple[Floats, Floats]]:
        beyond_x = np.abs(x) - self.size[0] / min(self.size)
        beyond_y = np.abs(y) - self.size[1] / min(self.size)
        apart = np.sqrt((beyond_x - beyond_y) ** 2 + _CORNER_ROUNDING**2)
        share_of_x = (1 + (beyond_x - beyond_y) / apart) / 2
        return (beyond_x + beyond_y + apart) / 2, (np.sign(x) * share_of_x, np.sign(y) * (1 - share_of_x))

    def beyond_edge(self, across: Floats) -> Floats:
        excess = np.abs(across) - self.halves
        inside: Floats = np.minimum(np.maximum(excess[..., 0], excess[..., 1]), 0)
        return inside + _lengths(np.maximum(excess, 0))

    def off_axis(self, across: Floats, wider: float = 0.0) -> Floats:
        """A place is as far from the disc's edge as from this one, unless it is then farther from the middle."""
        edge = self.disc.radius
        by_edge = edge + self.beyond_edge(across) - wider
        by_middle = _lengths(across) - wider
        nearer = np.maximum(np.minimum(by_edge, by_middle), 0)
        return np.asarray(np.where(by_edge > edge, np.maximum(nearer, edge), nearer))

    def rim(self, count: int, wider: float = 0.0) -> Floats:
        shares = np.linspace(0, 1, count // 4, endpoint=False)[:, None, None]
        along_sides = _CORNERS + shares * (np.roll(_CORNERS, -1, axis=0) - _CORNERS)
        return np.asarray(along_sides.swapaxes(0, 1).reshape(-1, 2) * (self.halves + wider))

    def samples(self, count: int, wider: float = 0.0) -> Floats:
        spacing = math.sqrt(self.area / count)
        counts = [max(round(side / spacing), 1) for side in self.size]
        ticks = [(2 * np.arange(cells) + 1) / cells - 1 for cells in counts]
        return np.asarray(np.stack(np.meshgrid(*ticks), axis=-1).reshape(-1, 2) * (self.halves + wider))

    def crossings(self, centres: Floats, rolls: Floats, wider: float) -> Floats:
        # The deepest overlap of rectangles has a corner, which lies where the lines of two sides cross.
        facings = (rolls[:, None] + np.arange(4) * np.pi / 2).ravel()
        x, y = np.cos(facings), np.sin(facings)
        levels = (
            x * centres[:, 0].repeat(4) + y * centres[:, 1].repeat(4) + np.tile(self.halves + wider, 2 * len(rolls))
        )
        first, second = _pairs(len(facings))
        sines = x[first] * y[second] - y[first] * x[second]
        cross = np.abs(sines) > 1e-6
        first, second = first[cross], second[cross]
        places = [levels[first] * along[second] - levels[second] * along[first] for along in (y, -x)]
        return np.asarray(np.column_stack(places) / sines[cross, None])

    def lights(self, across: Floats, wider: float = 0.0) -> Mask:
        """A wider rectangle keeps its square corners."""
        within = np.abs(across) <= self.halves + wider
        return np.asarray(within[..., 0] & within[..., 1])


def _lengths(across: Floats) -> Floats:
    return np.sqrt(across[..., 0] ** 2 + across[..., 1] ** 2)


@cache
def _pairs(count: int) -> Ints:
    return np.array(np.triu_indices(count, 1))


@cache
def _circle(count: int) -> Floats:
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles)])


@cache
def _sunflower(count: int) -> Floats:
    """(count, 2) points that each stand for an equal share of the unit disc."""
    index = np.arange(count)
    angles = index * np.pi * (3 - 5**0.5)
    radii = np.sqrt((index + 0.5) / count)
    return np.asarray(radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))
