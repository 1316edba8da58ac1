"""Give courses their shots, and bend each path to pass through them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from twin.arrays import Floats, Ints
from twin.face.aim import aim
from twin.face.face import Face
from twin.geometry.frames import unit
from twin.geometry.polygons import arc_lengths
from twin.planning.path.course import Course
from twin.planning.shots.atlas import Atlas
from twin.planning.shots.choice import choose_shots
from twin.planning.shots.shot_area import ShotArea
from twin.planning.shots.skin_to_cover import SkinToCover
from twin.settings.scenario import Scenario

_APART = 4  # least nodes between two shots
_FARTHEST_NODE = 1.5  # radii of the spot from a shot
_RUN_UP = 0.002  # m before the first shot of a path that is drawn through its shots, and after the last
# Scales a target and a direction, since a radian's turn of the tool takes about as long as this many metres' travel.
_TRAVEL_SCALE = np.repeat([1.0, 0.06], 3)
_WORTH_SAVING = 1e-6  # m of such a path
_UNHURRIED = 0.05  # m/s, taken for such a path's demonstrated tempo


def with_shots(course: Course, face: Face, scenario: Scenario, earlier: Floats, seed: int) -> Course:
    """As `with_shared_shots`, for a course that has no neighbour."""
    return with_shared_shots([course], face, scenario, earlier, seed)[0]


def with_shared_shots(
    courses: Sequence[Course], face: Face, scenario: Scenario, earlier: Floats, seed: int
) -> list[Course]:
    """Neighbouring courses with their shots, which are chosen together so that no seam is missed or doubled.

    `earlier` (m, 4, 4) are the tool's poses at the spots of this pass so far.
    """
    regions = [course.tool_field.region for course in courses]
    areas = [
        ShotArea(face, course.tool_field, course.skin, scenario, [other for other in regions if other is not region])
        for course, region in zip(courses, regions, strict=True)
    ]
    skin = SkinToCover.over(regions, face, scenario, earlier)
    shots = choose_shots(Atlas(areas, scenario, earlier), skin, scenario.treatment.overlap, seed)
    return [
        _through(course, *course.tool_field.aims(shots.flat[shots.areas == number]), face, scenario)
        for number, course in enumerate(courses)
    ]


def at_lesion(course: Course, face: Face, scenario: Scenario) -> Course:
    """A lesion's course, with its one shot square on its middle."""
    lesion = course.tool_field.region
    return _through(course, lesion.anchors, lesion.chart.scan_from_chart[None, :3, 2], face, scenario)


def _through(course: Course, targets: Floats, outwards: Floats, face: Face, scenario: Scenario) -> Course:
    """The course, passing over the (n, 3) targets with the tool in the (n, 3) directions from them."""
    if not len(targets):
        return replace(course, nodes=np.empty(0, int), spots=targets)
    spots = aim(face.shielded, course.tool_field.poses(targets, outwards)).spots
    wanted = np.hstack([targets, outwards])
    if not course.has_path:
        order = _short_tour(wanted * _TRAVEL_SCALE)
        return replace(_drawn_through(course, wanted[order]), spots=spots[order])
    nodes = _nodes_for(course.skin, targets, scenario.laser.radius)
    kept = np.flatnonzero(nodes > 0)
    kept = kept[np.argsort(nodes[kept])]
    bent = _bent(np.hstack([course.skin, course.outwards]), nodes[kept], wanted[kept])
    return replace(course, skin=bent[:, :3], outwards=bent[:, 3:], nodes=nodes[kept], spots=spots[kept])


def _nodes_for(path: Floats, targets: Floats, radius: float) -> Ints:
    """The nearest node to each target that leaves room to bend between it and the next; zero where none is near."""
    gaps = np.linalg.norm(targets[:, None] - path, axis=2)
    gaps[:, :_APART] = np.inf
    gaps[:, -_APART:] = np.inf
    nodes = np.zeros(len(targets), int)
    for target in np.argsort(-gaps.min(axis=1)):
        node = int(gaps[target].argmin())
        if gaps[target, node] < _FARTHEST_NODE * radius:
            nodes[target] = node
            gaps[:, max(node - _APART, 0) : node + _APART + 1] = np.inf
    return nodes


def _bent(rows: Floats, nodes: Ints, wanted: Floats) -> Floats:
    """The rows, changed as gently as will make them `wanted` at the nodes, and with no overshoot between."""
    if not len(nodes):
        return rows
    change = wanted - rows[nodes]
    knots = np.r_[0, nodes, len(rows) - 1]
    bent: Floats = rows + PchipInterpolator(knots, np.vstack([change[:1], change, change[-1:]]))(np.arange(len(rows)))
    return bent


def _short_tour(targets: Floats) -> list[int]:
    """An order that goes from the outermost target to the nearest that is left, and is then shortened by 2-opt."""
    distances = np.linalg.norm(targets[:, None] - targets, axis=2)
    order = [int(distances.sum(axis=1).argmax())]
    while len(order) < len(targets):
        left = set(range(len(targets))) - set(order)
        order.append(min(left, key=lambda target: distances[order[-1], target]))
    is_shortest = False
    while not is_shortest:
        is_shortest = True
        for first, last in combinations(range(1, len(order)), 2):
            saved = distances[order[first - 1], order[first]] - distances[order[first - 1], order[last]]
            if last + 1 < len(order):
                saved += distances[order[last], order[last + 1]] - distances[order[first], order[last + 1]]
            if saved > _WORTH_SAVING:
                order[first : last + 1] = order[first : last + 1][::-1]
                is_shortest = False
    return order


def _drawn_through(course: Course, shots: Floats) -> Course:
    """A plain path through (n, 6) targets and directions, in their order."""
    if len(shots) > 1:
        way_in = unit(shots[1, :3] - shots[0, :3])
        way_out = unit(shots[-1, :3] - shots[-2, :3])
    else:
        way_in = way_out = unit(np.cross(shots[0, 3:], course.tool_field.chinwards))
    start = shots[0] - _RUN_UP * np.pad(way_in, (0, 3))
    end = shots[-1] + _RUN_UP * np.pad(way_out, (0, 3))
    knots = np.vstack([start, shots, end])
    lengths = arc_lengths(knots[:, :3])
    counts = np.maximum(np.round(np.diff(lengths) / _RUN_UP * _APART), 1).astype(int)
    nodes = np.r_[0, np.cumsum(counts)]
    rows = CubicSpline(nodes, knots, bc_type="natural")(np.arange(nodes[-1] + 1))
    return Course(course.tool_field, rows[:, :3], rows[:, 3:], arc_lengths(rows[:, :3]) / _UNHURRIED, nodes[1:-1])
