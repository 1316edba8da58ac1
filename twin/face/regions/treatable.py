"""What is left of a whole region once its keep-outs, their margins and its neighbours are cut from it."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import cKDTree

from twin.arrays import Floats, Mask
from twin.face.aim import Aims, aim
from twin.face.regions.access import leant_clear, nozzle_room, off_the_body
from twin.face.regions.chart import STEP, Chart
from twin.face.regions.region import Region, WholeRegion
from twin.geometry.frames import poses_along, unit
from twin.geometry.polygons import where_positive
from twin.geometry.surface import Covered
from twin.settings.cell import Cell
from twin.settings.spot import Spot

_STEEPEST = np.radians(55)  # beyond it the skin turns away, and the chart's plane no longer sees it
_LEAN_FROM_BODY = np.radians(26)  # by which the tool may lean from the skin's normal to keep off the body
_MOST_MISJUDGED = 0.7  # of the allowed incidence, by which a chart's smoothed normal may be off, as in a crease
_ROUNDING = 0.003
_FROM_SCAN_EDGE = 0.003
_METRES_PER_COSINE = 0.03  # puts the slope on the scale of the distances, so that their contours join smoothly
# Spots that stop at a margin leave scallops along it. An outline runs this share of a spot's radius inside the margin,
# where neighbouring spots still meet.
_SCALLOP = 0.35
_OBLIQUE = 1.1  # times its radius: how far a spot spreads on skin that it meets at 25°
_LEAST_CENTRES = 12e-6  # m² of places for a spot's centre, below which a millimetre's grid cannot aim at them
_REACHED = 0.76  # of a radius from those places: a corner beyond it is not part of the region
# A strip of places that is narrower than twice this share of a radius holds one row of spots, or a zigzag. Its scallops
# are deeper, so less beside it is reached.
_ONE_ROW = 0.5
_REACHED_BY_ONE_ROW = 0.62
_OUTLINE_TOLERANCE = 5e-5  # m
_SLIVER = 0.0006  # half the width of a strip along a seam that is only the two outlines' rounding


class KeptOut(Protocol):
    """A face with its keep-outs, before it has regions. `Face` documents these."""

    @property
    def scan_from_head(self) -> Floats: ...

    @property
    def chinwards(self) -> Floats: ...

    @property
    def shielded(self) -> Covered: ...

    @property
    def obstacle(self) -> cKDTree: ...

    def room(self, points: Floats, up_to: float) -> Floats: ...

    def room_of(self, poses: Floats, aims: Aims, spot: Spot) -> Floats: ...


def treatable(whole: WholeRegion, face: KeptOut, cell: Cell) -> shapely.Geometry:
    """Every piece of the region that a spot fits in."""
    chart = whole.chart
    spot = cell.laser.spot
    near = chart.cells_in(whole.wanted.buffer(2 * STEP))
    spread = np.zeros(near.shape)
    spread[near] = face.room(chart.lift(chart.grid[near]), 1.5 * spot.reach + 2 * STEP)
    reach = spot.reach_towards(_away_from_keep_outs(chart, spread, near, face.chinwards))
    inset = reach - (1 - _SCALLOP) * spot.radius
    usable = np.minimum(spread - inset, _well_seen(chart))
    room_for_spot = spread - _OBLIQUE * reach
    usable = np.minimum(usable, _facing_away_from_body(chart, face.scan_from_head))
    cells = near & (room_for_spot > -STEP) & (usable > -STEP)
    room_for_spot[cells] = np.minimum(room_for_spot[cells], _room_square_on(chart, cells, face, cell))
    free = where_positive(chart.us, chart.vs, usable).intersection(whole.wanted).buffer(-_ROUNDING).buffer(_ROUNDING)
    centres = where_positive(chart.us, chart.vs, room_for_spot).intersection(free)
    roomy = shapely.MultiPolygon([part for part in shapely.get_parts(centres) if part.area > _LEAST_CENTRES])
    return _sizeable(free.intersection(_within_reach(chart, roomy, near, spot.radius)), spot)


def without(neighbours: Sequence[Region], chart: Chart, shape: shapely.Geometry, spot: Spot) -> shapely.Geometry:
    """A shape in the chart's plane, less the skin that its neighbours hold."""
    if shape.is_empty or not neighbours:
        return shape
    near = chart.cells_in(shape.buffer(2 * STEP))
    skin = chart.lift(chart.grid[near])
    outside = np.full(near.shape, 2 * STEP)
    outside[near] = np.min([neighbour.beyond_edge(skin, 2 * STEP) for neighbour in neighbours], axis=0)
    if (outside > 0).all():
        return shape
    left = shape.intersection(where_positive(chart.us, chart.vs, outside))
    return _sizeable(left.buffer(-_SLIVER).buffer(_SLIVER, join_style="mitre").intersection(left), spot)


def _sizeable(shape: shapely.Geometry, spot: Spot) -> shapely.Geometry:
    """The pieces that are worth a pulse, the largest first."""
    pieces = [piece.simplify(_OUTLINE_TOLERANCE) for piece in shapely.get_parts(shape) if piece.area > spot.radius**2]
    return pieces[0] if len(pieces) == 1 else shapely.MultiPolygon(sorted(pieces, key=lambda piece: -piece.area))


def _well_seen(chart: Chart) -> Floats:
    """Positive on the chart where the skin is neither too steep nor at the scan's edge."""
    facing = _METRES_PER_COSINE * (chart.normals @ chart.scan_from_chart[:3, 2] - np.cos(_STEEPEST))
    if chart.seen.all():
        return np.asarray(facing)
    inland = np.asarray(ndimage.distance_transform_edt(chart.seen)) * STEP - _FROM_SCAN_EDGE
    return np.asarray(np.minimum(facing, inland))


def _facing_away_from_body(chart: Chart, scan_from_head: Floats) -> Floats:
    """Positive on the chart where the tool can face the skin with the wrist clear of the chest and the shoulders."""
    axis, angles = off_the_body(chart.lift(chart.grid.reshape(-1, 2)), scan_from_head)
    least = np.cos(angles + _LEAN_FROM_BODY).reshape(chart.seen.shape)
    return np.asarray(_METRES_PER_COSINE * (chart.normals @ axis - least))


def _room_square_on(chart: Chart, cells: Mask, face: KeptOut, cell: Cell) -> Floats:
    """(n,) the room of a pulse along the normal at each cell, or that of the nozzle if it is less.

    Past a ridge a pulse has less room than the way over the skin suggests.
    """
    skin = chart.lift(chart.grid[cells])
    outwards = chart.normals[cells]
    poses = poses_along(skin + cell.tool.standoff * outwards, -outwards, face.chinwards)
    aims = aim(face.shielded, poses)
    is_square = aims.incidences < _MOST_MISJUDGED * cell.tool.max_incidence
    room = face.room_of(poses, aims, cell.laser.spot) - (_OBLIQUE - 1) * cell.laser.radius
    leant = leant_clear(face.obstacle, skin, outwards, outwards, face.scan_from_head[:3, 2], cell)
    room = np.minimum(room, nozzle_room(face.obstacle, skin, leant, cell) - STEP)
    return np.where(is_square, np.fmax(room, -STEP), -STEP)


def _away_from_keep_outs(chart: Chart, spread: Floats, known: Mask, chinwards: Floats) -> Floats:
    """(v, u, 2) directions along the tool's x and y in which the room grows, for a tool square to the skin."""
    weights = np.maximum(ndimage.gaussian_filter(known.astype(float), 1), 1e-9)
    along_v, along_u = np.gradient(ndimage.gaussian_filter(spread, 1) / weights)
    growth = np.dstack([along_u, along_v]) @ chart.scan_from_chart[:3, :2].T
    tool_y = unit(np.cross(chart.normals, chinwards))
    tool_x = np.cross(tool_y, chart.normals)
    angles = np.arctan2(np.vecdot(growth, tool_y), np.vecdot(growth, tool_x))
    return np.dstack([np.cos(angles), np.sin(angles)])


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
    spare[chart.cells_in(centres)] = radius
    return where_positive(chart.us, chart.vs, spare)
