"""Draw a course through its shots, so that the arm can take them at the laser's rate.

The rhythm gives the order: stations are set evenly along it, and each shot is matched to one. Where no cycle fits, the
order is a short tour. The way between shots is a cubic spline in time, which has the least acceleration of any. A turn
of the tool swings the whole wrist, so each shot leans a little towards the ones before and after it.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from twin.arrays import Floats, Ints, Mask
from twin.face.aim import aim
from twin.face.face import Face
from twin.face.regions.access import within
from twin.geometry.frames import unit
from twin.geometry.polygons import arc_lengths, interpolate
from twin.planning.path.course import Course
from twin.planning.path.tool_field import ToolField
from twin.planning.path.tour import short_tour
from twin.planning.path.transit import beam_clears_eyes, nozzle_clears_face
from twin.planning.shots.crowding import in_a_crowd
from twin.planning.shots.shot_area import may_fire
from twin.settings.cell import Cell
from twin.settings.scenario import Scenario

_STRIDE = 2.1  # radii of a disc of the spot's area, which the tool goes from one pulse to the next
_STATIONS_PER_SHOT = 1.5  # fewer make the strides more even, and more keep the path nearer to the rhythm
_NODES_PER_STRIDE = 8
_RUN_UP = 2  # nodes before the first shot, and after the last
_EFFORT = np.repeat([1, 0.12], 3)  # a radian's turn of the tool takes about as long as that many metres of travel
_STEADYING = 1.0  # knots
_MOST_STEADYING = np.radians(5)
_LOBE = 0.2  # strides
_UNHURRIED = 0.05  # m/s, taken for a tour's demonstrated tempo


def faired(course: Course, targets: Floats, outwards: Floats, face: Face, scenario: Scenario) -> Course:
    """Over (n, 3) targets, with the tool in about the (n, 3) directions from them."""
    stride = _STRIDE * scenario.laser.spot.disc.radius
    shots = np.hstack([targets, outwards])
    if course.has_path:
        knots, order, demonstrated = _in_rhythm(course, shots, _LOBE * stride)
    else:
        order = short_tour(cdist(shots * _EFFORT, shots * _EFFORT))
        knots = shots[order]
        demonstrated = arc_lengths(knots[:, :3]) / _UNHURRIED
    is_shot = order >= 0
    knots[:, 3:] = _steadied(course.tool_field, knots, is_shot, face, scenario)
    lengths = arc_lengths(knots * _EFFORT)
    strides = np.maximum(np.diff(lengths[is_shot]) / stride, 1)
    nodes = _RUN_UP + np.r_[0, np.cumsum(np.round(_NODES_PER_STRIDE * strides).astype(int))]
    at_knots = np.interp(lengths, lengths[is_shot], nodes)
    every = np.arange(nodes[-1] + _RUN_UP + 1)
    if len(knots) > 1:
        rows = CubicSpline(at_knots, knots, bc_type="natural")(every)
    else:
        step = stride / _NODES_PER_STRIDE * unit(np.cross(outwards[0], course.tool_field.chinwards))
        rows = knots + np.outer(every - _RUN_UP, np.pad(step, (0, 3)))
    times = np.interp(every, at_knots, demonstrated)
    spots = aim(face.shielded, course.tool_field.poses(knots[is_shot, :3], knots[is_shot, 3:])).spots
    return Course(course.tool_field, rows[:, :3], rows[:, 3:], times, nodes, spots)


def _steadied(tool_field: ToolField, knots: Floats, is_shot: Mask, face: Face, scenario: Scenario) -> Floats:
    """The directions of (k, 6) knots, blurred along the path, except where a shot would then break a limit."""
    spot = scenario.laser.spot
    outwards = unit(knots[:, 3:])
    blurred = unit(gaussian_filter1d(outwards, _STEADYING, axis=0, mode="nearest"))
    steady = within(blurred, outwards, _MOST_STEADYING * spot.least_reach / spot.reach)  # a long spot's ends swing far
    poses = tool_field.poses(knots[is_shot, :3], steady[is_shot])
    allowed = np.ones(len(knots), bool)
    allowed[is_shot] = may_fire(poses, face, tool_field.region, scenario)
    poses[:, :3, 3] = aim(face.shielded, poses).spots
    allowed[is_shot] &= ~in_a_crowd(poses, scenario)
    return np.where(allowed[:, None], steady, outwards)


def _in_rhythm(course: Course, shots: Floats, lobe: float) -> tuple[Floats, Ints, Floats]:
    """(k, 6) knots in order, the number of the shot at each or -1, and its time at the demonstration's own tempo.

    A station with no shot stays if it is a `lobe`: if it makes the way between two shots that many metres longer.
    """
    lengths = arc_lengths(course.skin)
    along = np.linspace(0, lengths[-1], int(_STATIONS_PER_SHOT * len(shots)))
    knots = interpolate(along, lengths, np.hstack([course.skin, course.outwards]))
    taken, matched = linear_sum_assignment(cdist(knots[:, :3], shots[:, :3], "sqeuclidean"))
    order = np.full(len(knots), -1)
    order[taken] = matched
    kept = order >= 0
    for start, end in pairwise(taken):
        to_ends = cdist(knots[start:end, :3], knots[[start, end], :3]).sum(axis=1)
        kept[start + to_ends.argmax()] |= to_ends.max() - to_ends[0] > lobe
    knots[taken] = shots[matched]
    return knots[kept], order[kept], np.interp(along[kept], lengths, course.demonstrated)


def unobstructed(course: Course, face: Face, cell: Cell) -> Iterator[Course]:
    """The course, in as many parts as it takes to leave out each stretch that crosses an eye or nears the face."""
    if course.nodes is None or course.spots is None:
        yield course
        return
    poses = course.leg(0).poses
    stretches = (poses[start : end + 1] for start, end in pairwise(course.nodes))
    cut_before = [
        shot
        for shot, stretch in enumerate(stretches, start=1)
        if len(stretch) > _NODES_PER_STRIDE + 1
        and not (beam_clears_eyes(face, stretch, cell) and nozzle_clears_face(face, stretch, cell))
    ]
    for nodes, spots in zip(np.split(course.nodes, cut_before), np.split(course.spots, cut_before), strict=True):
        part = slice(nodes[0] - _RUN_UP, nodes[-1] + _RUN_UP + 1)
        rows = course.skin[part], course.outwards[part], course.demonstrated[part]
        yield Course(course.tool_field, *rows, nodes - part.start, spots)
