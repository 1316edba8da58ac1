"""Moves with the laser off: down to the skin, between regions, and away. The beam's line never crosses an eye."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from twin.arrays import Floats
from twin.face.face import Face
from twin.face.landmarks import template
from twin.geometry.frames import apply, inverse, poses_along, unit
from twin.geometry.polygons import arc_lengths, interpolate
from twin.planning.plan import Infeasible
from twin.settings.cell import Cell
from twin.settings.regions import mirrored

APPROACH = 0.06  # m of the straight way down to the skin, and back
_LOOKOUT = np.array([0, 0.035, 0.018])  # in the template's frame
_LOOKOUT_LIFT = 0.02
_NODES = 120
_SAG = 0.001  # m by which an arc may be nearer the face, or an eye, than its ends are
_NEAR_A_CUP = 0.03  # m, more than any spot reaches
_WELL_BEFORE = 0.01  # m along the beam
_LIFTS = (0.015, 0.035, 0.06, 0.1)  # m by which an arc rises. Each is tried
# Ways past the eyes, in the template's frame: either temple, and the line of the nose.
_TEMPLE = np.array([[0.064, 0.022, -0.028], [0.069, -0.012, -0.034]])
_NOSE = np.array([[0, 0.025, 0.02], [0, 0, 0.02], [0, -0.033, 0.042]])
_PASSAGES = (_TEMPLE, mirrored(_TEMPLE), _NOSE)


def lookout(face: Face, cell: Cell) -> Floats:
    """The `scan_from_tool` at which a treatment starts: above the forehead, with both eyes and cheeks in view."""
    fitting = template.Fitting(face.surface, face.landmarks)
    skin = fitting.from_the_front(fitting.in_head(_LOOKOUT[None]))[0]
    _, up, out = face.scan_from_head[:3, :3].T
    return poses_along(skin + (cell.tool.standoff + _LOOKOUT_LIFT) * out, -out, -up)


def approach(scan_from_tool: Floats) -> Floats:
    """(n, 4, 4) poses straight down the beam to the given one."""
    poses = np.tile(scan_from_tool, (_NODES, 1, 1))
    poses[:, :3, 3] -= np.linspace(APPROACH, 0, _NODES)[:, None] * scan_from_tool[:3, 2]
    return poses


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


def transit(face: Face, start: Floats, end: Floats, cell: Cell) -> Floats:
    """(n, 4, 4) poses of the shortest arc between two that points at no eye and keeps clear of the face."""
    # An end's line can pass nearer an eye than a spot reaches, where the nose stops it first.
    at_the_ends = beam_to_eyes(face, np.array([start, end])).min()
    least_gap = np.clip(at_the_ends - _SAG, 0, cell.laser.reach)
    arcs = [_arc(face, way, lift, cell.tool.standoff) for way in _ways(face, start, end, cell) for lift in _LIFTS]
    for arc in sorted(arcs, key=lambda poses: arc_lengths(poses[:, :3, 3])[-1]):
        gaps = np.asarray(face.obstacle.query(arc[:, :3, 3])[0])
        comes_no_nearer = gaps.min() > min(gaps[0], gaps[-1]) - _SAG
        if comes_no_nearer and beam_to_eyes(face, arc).min() > least_gap:
            return arc
    raise Infeasible("No move between two regions keeps the beam's line off the eyes. Treat them in separate runs.")


def _ways(face: Face, start: Floats, end: Floats, cell: Cell) -> Iterator[Floats]:
    """(k, 6) points of skin and outward directions: direct, and through each passage."""
    first, last = (np.r_[pose[:3, 3] + cell.tool.standoff * pose[:3, 2], -pose[:3, 2]] for pose in (start, end))
    yield np.array([first, last])
    fitting = template.Fitting(face.surface, face.landmarks)
    downwards = (last - first)[:3] @ face.scan_from_head[:3, 1] < 0
    for passage in _PASSAGES:
        skin = fitting.from_around(fitting.in_head(passage))[:: 1 if downwards else -1]
        level = apply(inverse(face.scan_from_head), skin) - template.HEAD_CENTRE
        outwards = unit(level * (1, 0, 1)) @ face.scan_from_head[:3, :3].T
        yield np.vstack([first, np.hstack([skin, outwards]), last])


def _arc(face: Face, way: Floats, lift: float, standoff: float) -> Floats:
    lengths = arc_lengths(way[:, :3]) + 1e-9 * np.arange(len(way))
    share = np.linspace(0, 1, _NODES)
    straight = way[0] + share[:, None] * (way[-1] - way[0])
    detour = interpolate(share * lengths[-1], lengths, way) - straight
    # Odd reflection keeps both ends exactly where they are.
    reflected = np.vstack([-detour[:0:-1], detour, -detour[-2::-1]])
    rows = straight + ndimage.gaussian_filter1d(reflected, _NODES / 18, axis=0)[_NODES - 1 : 2 * _NODES - 1]
    outwards = unit(rows[:, 3:])
    height = standoff + lift * np.sin(np.pi * share)[:, None]
    return poses_along(rows[:, :3] + height * outwards, -outwards, face.chinwards)
