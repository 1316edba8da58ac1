"""Moves with the laser off: down to the skin, between regions, and away. The beam's line never crosses an eye."""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from twin.arrays import Floats
from twin.face.face import Face
from twin.face.landmarks import template
from twin.face.regions.access import nozzle_room
from twin.face.regions.left_out import title_of
from twin.geometry.frames import apply, inverse, poses_along, unit
from twin.geometry.polygons import arc_lengths, interpolate
from twin.planning.plan import Infeasible
from twin.settings.cell import Cell

APPROACH = 0.06  # m of the straight way down to the skin, and back
_LOOKOUT = np.array([0, 0.035, 0.018])  # in the template's frame
_LOOKOUT_LIFT = 0.02
_NODES = 120
_SAG = 0.001  # m by which a move may be nearer the face, or an eye, than its ends are
_NEAR_A_CUP = 0.03  # m, more than any spot reaches
_WELL_BEFORE = 0.01  # m along the beam
_LIFTS = (0.0, 0.015, 0.035, 0.06)  # m by which an arc rises. The least that keeps clear of the face is taken
_ROUNDINGS = (_NODES / 12, _NODES / 30, 0.0)  # nodes over which a way's corners are rounded, the most first
# The map of ways round the eyes: level beams towards the head's axis, at these radians from the front and heights in m.
_BEARINGS = np.radians(np.arange(-100, 101, 4))
_HEIGHTS = np.arange(-0.12, 0.09, 0.006)
_OUTSIDE = 0.2  # m from that axis, beyond any head
_RAMPS = 60  # of the map's beams nearest to each end of a move, to which it may go straight
_CHECKS = np.linspace(0, 1, 25)[:, None, None]  # shares of such a ramp
_SHYNESS = 20.0  # times its length that a step costs more, where it grazes a cup


def lookout(face: Face, cell: Cell) -> Floats:
    """The `scan_from_tool` at which a treatment starts: above the forehead, with both eyes and cheeks in view."""
    fitting = template.Fitting(face.surface, face.landmarks)
    skin = fitting.from_the_front(fitting.in_head(_LOOKOUT[None]))[0]
    _, up, out = face.scan_from_head[:3, :3].T
    return poses_along(skin + (cell.tool.standoff + _LOOKOUT_LIFT) * out, -out, -up)


def approach(scan_from_tool: Floats) -> Floats:
    """(n, 4, 4) poses straight down the beam to the given one."""
    return _backed_off(np.tile(scan_from_tool, (_NODES, 1, 1)), np.linspace(APPROACH, 0, _NODES))


def beam_to_eyes(face: Face, poses: Floats) -> Floats:
    """(n,) metres by which the beam's line passes outside the nearer cup's rim; negative if through it.

    A line that ends on skin well before it comes to a cup, as on the side of the nose, passes it by infinity.
    """
    gaps = []
    for cup in face.eyewear.cups:
        local = inverse(cup.scan_from_dome) @ poses
        tips = local[:, :3, 3]
        beams = local[:, :3, 2]
        ranges = -tips[:, 2] / np.minimum(beams[:, 2], -1e-9)
        crossing = tips[:, :2] + ranges[:, None] * beams[:, :2]
        relative = np.maximum(cup.reach(crossing), 1e-9)
        gap = np.where(ranges > 0, np.linalg.norm(crossing, axis=1) * (1 - 1 / relative), np.inf)
        near = np.flatnonzero(gap < _NEAR_A_CUP)
        if len(near):
            to_skin = face.surface.ranges(poses[near, :3, 3], poses[near, :3, 2])
            gap[near[to_skin < ranges[near] - _WELL_BEFORE]] = np.inf
        gaps.append(gap)
    nearer: Floats = np.min(gaps, axis=0)
    return nearer


def beam_clears_eyes(face: Face, poses: Floats, cell: Cell) -> bool:
    """Whether the line keeps a spot's reach from the cups along (n, 4, 4) poses, or as much as it has at their ends."""
    gaps = beam_to_eyes(face, poses)
    return bool(gaps.min() > np.clip(gaps[[0, -1]].min() - _SAG, 0, cell.laser.reach))


def nozzle_clears_face(face: Face, poses: Floats, cell: Cell) -> bool:
    """Whether it has the room that it needs along (n, 4, 4) poses, or as much as it has at their ends."""
    rows = _rows(poses, cell)
    room = nozzle_room(face.obstacle, rows[:, :3], rows[:, 3:], cell)
    return bool(room.min() > min(room[0], room[-1], 0) - _SAG)


def transit(face: Face, start: Floats, end: Floats, cell: Cell) -> Floats:
    """(n, 4, 4) poses from one to another that point at no eye and keep clear of the face.

    The beam's line goes straight if it may, and otherwise round the eyes. The tool then backs off along that line as
    far as it must, which leaves the line as it is.
    """
    ends = _rows(np.array([start, end]), cell)
    level = _along(ends, 0.0, face, cell)
    if not beam_clears_eyes(face, level, cell):
        way = _round_the_eyes(ends, face, cell)
        rounded = [_along(way, rounding, face, cell) for rounding in _ROUNDINGS]
        level = max(rounded, key=lambda poses: min(beam_to_eyes(face, poses).min(), cell.laser.radius))
    for lift in _LIFTS:
        arc = _backed_off(level, lift * np.sin(np.linspace(0, np.pi, _NODES)))
        if nozzle_clears_face(face, arc, cell):
            return arc
    return np.vstack([approach(start)[:0:-1], _backed_off(level, np.full(_NODES, APPROACH)), approach(end)[1:]])


def _round_the_eyes(ends: Floats, face: Face, cell: Cell) -> Floats:
    """(k, 6) rows from one end to the other: the shortest way on the map, where a step near a cup counts as longer."""
    beams = _level_beams(face)
    rows = np.vstack([beams, ends])
    gaps = beam_to_eyes(face, _poses(beams, face, cell))
    numbers = np.arange(len(beams)).reshape(len(_HEIGHTS), -1)
    neighbours = [np.roll(numbers, (-up, -side), (0, 1)) for up, side in ((0, 1), (1, 0), (1, 1), (1, -1))]
    first = np.tile(numbers[:-1, 1:-1].ravel(), len(neighbours))
    second = np.concatenate([beside[:-1, 1:-1].ravel() for beside in neighbours])
    least = np.minimum(gaps[first], gaps[second]) - _SAG

    on_ramp = np.ravel(cKDTree(beams[:, :3]).query(ends[:, :3], _RAMPS)[1])
    of_end = np.repeat([len(beams), len(beams) + 1], _RAMPS)
    ramps = rows[of_end] + _CHECKS * (rows[on_ramp] - rows[of_end])
    on_ramps = beam_to_eyes(face, _poses(ramps.reshape(-1, 6), face, cell)).reshape(len(_CHECKS), -1).min(axis=0)
    first, second, least = np.r_[first, of_end], np.r_[second, on_ramp], np.r_[least, on_ramps]

    lengths = np.linalg.norm((rows[first] - rows[second]) * np.repeat([1, cell.tool.standoff], 3), axis=1)
    costs = lengths * (1 + _SHYNESS * np.clip(1 - least / (cell.laser.reach + 2 * _SAG), 0, 1) ** 2) + 1e-9
    is_open = least > 0
    steps = sparse.csr_matrix((costs[is_open], (first[is_open], second[is_open])), (len(rows), len(rows)))
    towards_end = dijkstra(steps, directed=False, indices=[len(beams) + 1], return_predecessors=True)[1][0]
    way = [len(beams)]
    while towards_end[way[-1]] >= 0:
        way.append(towards_end[way[-1]])
    if len(way) == 1:
        places = " to ".join(title_of(face.nearest_region(point)) for point in ends[:, :3])
        raise Infeasible(f"Every way from {places} points the tool at an eye. Check the eyes' landmarks.")
    return rows[way]


def _level_beams(face: Face) -> Floats:
    """(n, 6) rows of the map, height by height. Where the scan has no skin, the nearest is taken to go on."""
    bearings, heights = np.meshgrid(_BEARINGS, _HEIGHTS)
    outwards = np.dstack([np.sin(bearings), 0 * bearings, np.cos(bearings)]).reshape(-1, 3)
    on_axis = template.HEAD_CENTRE * (1, 0, 1) + heights.reshape(-1, 1) * (0, 1, 0)
    outside = apply(face.scan_from_head, on_axis + _OUTSIDE * outwards)
    outwards = outwards @ face.scan_from_head[:3, :3].T
    ranges = face.shielded.ranges(outside, -outwards).reshape(heights.shape)
    nearest = ndimage.distance_transform_edt(ranges > _OUTSIDE, return_distances=False, return_indices=True)
    return np.hstack([outside - ranges[tuple(nearest)].reshape(-1, 1) * outwards, outwards])


def _along(way: Floats, rounding: float, face: Face, cell: Cell) -> Floats:
    """(n, 4, 4) poses at the standoff along (k, 6) rows."""
    lengths = arc_lengths(way * np.repeat([1, cell.tool.standoff], 3)) + 1e-9 * np.arange(len(way))
    share = np.linspace(0, 1, _NODES)
    rows = interpolate(share * lengths[-1], lengths, way)
    if rounding:
        straight = way[0] + share[:, None] * (way[-1] - way[0])
        detour = rows - straight
        # Odd reflection keeps both ends exactly where they are.
        reflected = np.vstack([-detour[:0:-1], detour, -detour[-2::-1]])
        rows = straight + ndimage.gaussian_filter1d(reflected, rounding, axis=0)[_NODES - 1 : 2 * _NODES - 1]
    return _poses(rows, face, cell)


def _rows(poses: Floats, cell: Cell) -> Floats:
    """(n, 6) for each pose, the point at the standoff down its beam, and the direction from there to the tool."""
    return np.hstack([poses[:, :3, 3] + cell.tool.standoff * poses[:, :3, 2], -poses[:, :3, 2]])


def _poses(rows: Floats, face: Face, cell: Cell) -> Floats:
    outwards = unit(rows[:, 3:])
    return poses_along(rows[:, :3] + cell.tool.standoff * outwards, -outwards, face.chinwards)


def _backed_off(poses: Floats, lifts: Floats) -> Floats:
    lifted = poses.copy()
    lifted[:, :3, 3] -= lifts[:, None] * poses[:, :3, 2]
    return lifted
