"""A region to treat: the template's outline, fitted to the anatomy, less what must stay dark."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import cKDTree

from twin.arrays import Floats, Ints, Mask
from twin.face.regions.chart import LEAST_FACING, Chart
from twin.geometry.frames import apply, fit_plane, inverse, pose
from twin.geometry.polygons import resample
from twin.geometry.surface import Surface

_SAME_PLANE = np.cos(np.radians(35))
_EDGE_STEP = 0.0003
_ON_THE_CHART = 0.004  # m from a chart's skin, beyond which a point is on some other part of the head


@dataclass(frozen=True, eq=False)
class Skin:
    """Samples of skin: (n, 3) points and normals, and the (n,) area in m² that each stands for."""

    points: Floats
    normals: Floats
    areas: Floats

    @classmethod
    def joined(cls, parts: Sequence["Skin"]) -> "Skin":
        return cls(*(np.concatenate(column) for column in zip(*(astuple(part) for part in parts), strict=True)))

    def only(self, which: Mask | Ints) -> "Skin":
        return Skin(self.points[which], self.normals[which], self.areas[which])


@dataclass(frozen=True, eq=False)
class WholeRegion:
    """A region before anything is cut from it: what is `wanted` in its chart's plane, and its (n, 3) anchors.

    A `lesion` is the point that gets the region's one pulse.
    """

    name: str
    chart: Chart
    wanted: shapely.Geometry
    anchors: Floats
    lesion: Floats | None = None

    def cut_to(self, shape: shapely.Geometry) -> "Region":
        return Region(self.name, self.chart, shape, self.anchors, self.lesion)


@dataclass(frozen=True, eq=False)
class Region:
    """What is treated of a whole region. `shape` is in the chart's plane, and may be in several pieces."""

    name: str
    chart: Chart
    shape: shapely.Geometry
    anchors: Floats
    lesion: Floats | None = None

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
        inside: Mask = shapely.contains_xy(self.shape, local[:, 0], local[:, 1])
        heights = self.chart.read(self.chart.heights, local[inside, :2])
        inside[inside] = np.abs(local[inside, 2] - heights) < _ON_THE_CHART
        return inside

    def beyond_edge(self, points: Floats, up_to: float) -> Floats:
        """(n,) metres by which points of skin lie outside, or are negative inside, exact `up_to` that far."""
        to_edge = np.minimum(self._edge.query(points, distance_upper_bound=up_to)[0], up_to)
        return np.where(self.holds(points), -to_edge, to_edge)

    @cached_property
    def _edge(self) -> cKDTree:
        rings = shapely.get_rings(shapely.get_parts(self.shape))
        return cKDTree(self.chart.lift(shapely.get_coordinates(shapely.segmentize(rings, _EDGE_STEP))))

    @cached_property
    def _scan_from_plane(self) -> Floats:
        """The outline's own plane, unless that is far from the chart's, as a narrow and curved strip's can be."""
        facing = self.chart.scan_from_chart[:3, 2]
        own = fit_plane(self.outline, facing)
        return own if own[:3, 2] @ facing > _SAME_PLANE else self.chart.scan_from_chart

    def skin(self, surface: Surface, spacing: float, turn: float = 0.0) -> Skin:
        """Samples on a lattice in the outline's own plane, so that they don't depend on how the scan is meshed.

        Its rows `turn` that many radians from the outline's length.
        """
        scan_from_plane = self._scan_from_plane @ pose(rotation_vector=(0, 0, turn))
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
        slope = np.maximum(normals[found] @ scan_from_plane[:3, 2], LEAST_FACING)
        return Skin(points[found], normals[found], spacing * rise / slope)
