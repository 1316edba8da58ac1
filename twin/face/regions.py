"""A region to treat: the template's outline, fitted to the anatomy, less what must stay dark."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import cKDTree

from twin.arrays import Floats, Mask
from twin.face.chart import STEP, Chart
from twin.face.surface import Surface
from twin.geometry.frames import apply, fit_plane, inverse
from twin.geometry.polygons import resample, where_positive
from twin.settings.laser import LaserSettings

_STEEPEST = np.radians(55)  # beyond it the skin turns under the jaw or up the nose, and one plane no longer sees it
_ROUNDING = 0.003
# Round spots that stop at a margin leave scallops along it. An outline runs this share of a spot's radius inside the
# margin, where neighbouring spots still meet.
_SCALLOP = 0.35
_OBLIQUE = 1.1  # times its radius: how far a spot spreads on skin that it meets at 25°
_LEAST_CENTRES = 12e-6  # m² of places for a spot's centre, below which a millimetre's grid cannot aim at them
_REACHED = 0.76  # of a radius from those places: a corner beyond it is not part of the region
# A strip of places that is narrower than twice this share of a radius holds one row of spots, or a zigzag. Its scallops
# are deeper, so less beside it is reached.
_ONE_ROW = 0.5
_REACHED_BY_ONE_ROW = 0.62


@dataclass(frozen=True, eq=False)
class Skin:
    """Samples of skin: (n, 3) points and normals, and the (n,) area in m² that each stands for."""

    points: Floats
    normals: Floats
    areas: Floats


@dataclass(frozen=True, eq=False)
class WholeRegion:
    """A region before anything is cut from it: what is `wanted` in its chart's plane, and its (n, 3) anchors."""

    name: str
    chart: Chart
    wanted: shapely.Geometry
    anchors: Floats


@dataclass(frozen=True, eq=False)
class Region:
    """What is treated of a whole region. `shape` is in the chart's plane, and may be in several pieces."""

    name: str
    chart: Chart
    shape: shapely.Geometry
    anchors: Floats

    def __post_init__(self) -> None:
        shapely.prepare(self.shape)

    @cached_property
    def pieces(self) -> tuple["Region", ...]:
        """Each connected part as a region of its own."""
        parts = shapely.get_parts(self.shape)
        return (self,) if len(parts) == 1 else tuple(replace(self, shape=part) for part in parts)

    @property
    def bridged(self) -> "Region":
        """In one piece, for a tool that glides over it without lifting."""
        return self if len(self.pieces) == 1 else replace(self, shape=self.shape.convex_hull)

    @cached_property
    def shells(self) -> tuple[Floats, ...]:
        """The (n, 3) outer ring of each piece, on the skin."""
        return tuple(self._on_skin(part.exterior) for part in shapely.get_parts(self.shape))

    @cached_property
    def holes(self) -> tuple[Floats, ...]:
        return tuple(self._on_skin(ring) for part in shapely.get_parts(self.shape) for ring in part.interiors)

    @cached_property
    def outline(self) -> Floats:
        """One (n, 3) ring round all the pieces. It goes out to each further one and back, which encloses nothing."""
        first, *others = self.shells
        return np.vstack([first, *(np.vstack([first[:1], shell, shell[:1]]) for shell in others)])

    def _on_skin(self, ring: shapely.LinearRing) -> Floats:
        return self.chart.lift(resample(np.array(ring.coords), 0.001)[:-1])

    def holds(self, points: Floats) -> Mask:
        """Which of the (n, 3) points of skin are inside."""
        local = apply(self.chart.chart_from_scan, points)
        inside: Mask = shapely.contains_xy(self.shape, local[:, 0], local[:, 1]) & (np.abs(local[:, 2]) < 0.04)
        return inside

    def skin(self, surface: Surface, spacing: float) -> Skin:
        """Samples on a lattice in the outline's own plane, so that they don't depend on how the scan is meshed."""
        scan_from_plane = fit_plane(self.outline, self.chart.scan_from_chart[:3, 2])
        rings = [apply(inverse(scan_from_plane), ring)[:, :2] for ring in (*self.shells, *self.holes)]
        rise = spacing * 3**0.5 / 2
        low = np.vstack(rings).min(axis=0)
        high = np.vstack(rings).max(axis=0)
        x, y = np.meshgrid(np.arange(low[0], high[0], spacing), np.arange(low[1] + rise / 2, high[1], rise))
        x[::2] += spacing / 2
        inside = np.logical_xor.reduce([shapely.contains_xy(shapely.Polygon(ring), x, y) for ring in rings])
        above = apply(scan_from_plane, np.column_stack([x[inside], y[inside], np.full(inside.sum(), 0.04)]))
        points, normals = surface.cast(above, -scan_from_plane[:3, 2])
        found = np.linalg.norm(points - above, axis=1) < 0.08
        slope = np.maximum(normals[found] @ scan_from_plane[:3, 2], 0.3)
        return Skin(points[found], normals[found], spacing * rise / slope)


def treatable(whole: WholeRegion, room: Callable[[Floats], Floats], laser: LaserSettings) -> shapely.Geometry:
    """Every piece of the region that a spot fits in. `room` is the metres that light may spread from each point."""
    chart = whole.chart
    near = shapely.contains_xy(whole.wanted.buffer(2 * STEP), *chart.grid.transpose(2, 0, 1))
    spread = np.zeros(near.shape)
    spread[near] = room(chart.lift(chart.grid[near]))
    facing = 0.03 * (chart.normals @ chart.scan_from_chart[:3, 2] - np.cos(_STEEPEST))
    inland = np.asarray(ndimage.distance_transform_edt(chart.seen)) * STEP - 0.003 if not chart.seen.all() else np.inf
    sound = np.minimum(facing, inland)
    inset = laser.reach - (1 - _SCALLOP) * laser.radius
    free = where_positive(chart.us, chart.vs, np.minimum(spread - inset, sound)).intersection(whole.wanted)
    free = free.buffer(-_ROUNDING).buffer(_ROUNDING)
    centres = where_positive(chart.us, chart.vs, spread - _OBLIQUE * laser.reach).intersection(free)
    roomy = shapely.MultiPolygon([part for part in shapely.get_parts(centres) if part.area > _LEAST_CENTRES])
    reached = free.intersection(_within_reach(chart, roomy, near, laser.radius))
    pieces = [piece.simplify(5e-5) for piece in shapely.get_parts(reached) if piece.area > laser.radius**2]
    return pieces[0] if len(pieces) == 1 else shapely.MultiPolygon(sorted(pieces, key=lambda piece: -piece.area))


def _within_reach(chart: Chart, centres: shapely.Geometry, near: Mask, radius: float) -> shapely.Geometry:
    """What spots with those centres can cover of the `near` cells. Lengths are on the skin, which may slope away."""
    wide = centres.buffer(-_ONE_ROW * radius).buffer(2 * _ONE_ROW * radius).intersection(centres)
    skin = chart.lift(chart.grid[near])
    spare = np.full(near.shape, -STEP)
    for places, share in ((centres, _REACHED_BY_ONE_ROW), (wide, _REACHED)):
        if not places.is_empty:
            rim = cKDTree(chart.lift(shapely.get_coordinates(places.segmentize(STEP))))
            to_rim = rim.query(skin, distance_upper_bound=radius + STEP)[0]
            spare[near] = np.maximum(spare[near], share * radius - to_rim)
    spare[shapely.contains_xy(centres, *chart.grid.transpose(2, 0, 1))] = radius
    return where_positive(chart.us, chart.vs, spare)
