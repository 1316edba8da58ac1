"""A region to treat: the template's outline, fitted to the anatomy, less what must stay dark."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from twin.arrays import Floats, Mask
from twin.errors import InputError
from twin.face.chart import STEP, Chart
from twin.face.keep_outs import KeepOut
from twin.face.surface import Surface
from twin.geometry.frames import apply, fit_plane, inverse
from twin.geometry.polygons import resample, where_positive

SCAN_HOLE = "hole in the scan"
_STEEPEST = np.radians(55)  # beyond it the skin turns under the jaw or up the nose, and one plane no longer sees it
_ROUNDING = 0.003
_LEAST_AREA = 1e-4


@dataclass(frozen=True, eq=False)
class Skin:
    """Samples of skin: (n, 3) points and normals, and the (n,) area in m² that each stands for."""

    points: Floats
    normals: Floats
    areas: Floats


@dataclass(frozen=True, eq=False)
class Region:
    """`shape` is in the chart's plane. `outline`, `holes` and `anchors` lie on the skin, in the scan frame."""

    name: str
    chart: Chart
    shape: shapely.Polygon
    outline: Floats
    holes: tuple[Floats, ...]
    anchors: Floats

    def holds(self, points: Floats) -> Mask:
        """Which of the (n, 3) points of skin are inside."""
        local = apply(self.chart.chart_from_scan, points)
        inside: Mask = shapely.contains_xy(self.shape, local[:, 0], local[:, 1]) & (np.abs(local[:, 2]) < 0.04)
        return inside

    def skin(self, surface: Surface, spacing: float) -> Skin:
        """Samples on a lattice in the outline's own plane, so that they don't depend on how the scan is meshed."""
        scan_from_plane = fit_plane(self.outline, self.chart.scan_from_chart[:3, 2])
        shell, *holes = (apply(inverse(scan_from_plane), ring)[:, :2] for ring in (self.outline, *self.holes))
        rise = spacing * 3**0.5 / 2
        low, high = shell.min(axis=0), shell.max(axis=0)
        x, y = np.meshgrid(np.arange(low[0], high[0], spacing), np.arange(low[1] + rise / 2, high[1], rise))
        x[::2] += spacing / 2
        inside = shapely.contains_xy(shapely.Polygon(shell, holes), x, y)
        above = apply(scan_from_plane, np.column_stack([x[inside], y[inside], np.full(inside.sum(), 0.04)]))
        points, normals = surface.cast(above, -scan_from_plane[:3, 2])
        found = np.linalg.norm(points - above, axis=1) < 0.08
        slope = np.maximum(normals[found] @ scan_from_plane[:3, 2], 0.3)
        return Skin(points[found], normals[found], spacing * rise / slope)


def scan_holes(chart: Chart, outline: Floats) -> list[KeepOut]:
    """Where the scan has no skin in or beside the outline. Nobody knows what is there, so it gets no light."""
    if chart.seen.all():
        return []
    wanted = shapely.make_valid(shapely.Polygon(chart.flatten(outline)))
    missing = shapely.get_parts(where_positive(chart.us, chart.vs, 0.5 - chart.seen))
    return [
        KeepOut.within(SCAN_HOLE, chart.lift(np.array(hole.exterior.coords)), chart.scan_from_chart, 0.04)
        for piece in missing
        for hole in shapely.get_parts(piece.intersection(wanted))
        if hole.area > 2 * STEP**2 and hole.intersects(wanted.buffer(-0.002))
    ]


def fit_region(
    name: str, chart: Chart, outline: Floats, anchors: Floats, room: Callable[[Floats], Floats]
) -> tuple[Region, float]:
    """The region, and the m² of loose pieces left out of it. `room` is positive on skin that may be treated."""
    wanted = shapely.make_valid(shapely.Polygon(chart.flatten(outline)))
    flat = chart.grid.reshape(-1, 2)
    near = shapely.contains_xy(wanted.buffer(2 * STEP), *flat.T)
    score = np.full(len(flat), -STEP)
    score[near] = room(chart.lift(flat[near]))
    facing = chart.normals @ chart.scan_from_chart[:3, 2] - np.cos(_STEEPEST)
    inland = np.asarray(ndimage.distance_transform_edt(chart.seen)) * STEP - 0.003 if not chart.seen.all() else np.inf
    score = np.minimum(np.minimum(score.reshape(facing.shape), 0.03 * facing), inland)
    free = where_positive(chart.us, chart.vs, score).intersection(wanted)
    pieces = sorted(shapely.get_parts(free.buffer(-_ROUNDING).buffer(_ROUNDING)), key=lambda piece: piece.area)
    if not pieces or pieces[-1].area < _LEAST_AREA:
        raise InputError(
            f"the scan leaves less than 1 cm² of {name} clear of keep-outs and holes. "
            "Check the landmarks and keep-outs, or scan that region again."
        )
    shape = pieces[-1].simplify(5e-5)
    shapely.prepare(shape)
    rings = [chart.lift(resample(np.array(ring.coords), 0.001)[:-1]) for ring in (shape.exterior, *shape.interiors)]
    return Region(name, chart, shape, rings[0], tuple(rings[1:]), anchors), sum(piece.area for piece in pieces[:-1])
