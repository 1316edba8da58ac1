"""Draw a course through its shots, so that the arm can take them at the laser's rate.

The rhythm gives the order: stations are set evenly along it, and each shot is matched to one. Where no cycle fits, the
order is a short tour. The way between shots is a cubic spline in time, which has the least acceleration of any.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from twin.arrays import Floats, Ints
from twin.face.face import Face
from twin.geometry.frames import unit
from twin.geometry.polygons import arc_lengths, interpolate
from twin.planning.path.course import Course
from twin.planning.path.tour import short_tour
from twin.planning.path.transit import beam_clears_eyes, nozzle_clears_face
from twin.settings.cell import Cell

_STRIDE = 2.1  # radii of a disc of the spot's area, which the tool goes from one pulse to the next
_STATIONS_PER_SHOT = 1.5  # fewer make the strides more even, and more keep the path nearer to the rhythm
_NODES_PER_STRIDE = 8
_RUN_UP = 2  # nodes before the first shot, and after the last
_LEVER = 0.12  # m of travel that take about as long as a radian's turn of the tool
_UNHURRIED = 0.05  # m/s, taken for a tour's demonstrated tempo


def faired(course: Course, targets: Floats, outwards: Floats, spots: Floats, cell: Cell) -> Course:
    """Over (n, 3) targets, with the tool in the (n, 3) directions from them, and pulses that land on `spots`."""
    stride = _STRIDE * cell.laser.spot.disc.radius
    efforts = np.hstack([targets, _LEVER * outwards])
    if course.has_path:
        order, demonstrated = _in_rhythm(course, targets)
    else:
        order = short_tour(cdist(efforts, efforts))
        demonstrated = arc_lengths(targets[order]) / _UNHURRIED
    strides = np.maximum(np.diff(arc_lengths(efforts[order])) / stride, 1)
    nodes = _RUN_UP + np.r_[0, np.cumsum(np.round(_NODES_PER_STRIDE * strides).astype(int))]
    every = np.arange(nodes[-1] + _RUN_UP + 1)
    knots = np.hstack([targets, outwards])[order]
    if len(order) > 1:
        rows = CubicSpline(nodes, knots, bc_type="natural")(every)
    else:
        step = stride / _NODES_PER_STRIDE * unit(np.cross(outwards[0], course.tool_field.chinwards))
        rows = knots + np.outer(every - _RUN_UP, np.pad(step, (0, 3)))
    times = np.interp(every, nodes, demonstrated)
    return Course(course.tool_field, rows[:, :3], rows[:, 3:], times, nodes, spots[order])


def _in_rhythm(course: Course, targets: Floats) -> tuple[Ints, Floats]:
    """The targets' order, and the time of each one's station at the demonstration's own tempo."""
    lengths = arc_lengths(course.skin)
    stations = np.linspace(0, lengths[-1], int(_STATIONS_PER_SHOT * len(targets)))
    taken, order = linear_sum_assignment(cdist(interpolate(stations, lengths, course.skin), targets, "sqeuclidean"))
    return order, np.interp(stations[taken], lengths, course.demonstrated)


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
