"""One pass over one region, before it is timed: the tool's path, and where on it to fire."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy import ndimage
from scipy.interpolate import PchipInterpolator

from twin.arrays import Floats, Ints, Mask
from twin.dosing.fluence import times_hit
from twin.face.aim import aim
from twin.face.face import Face
from twin.face.regions import Region
from twin.geometry.polygons import arc_lengths, interpolate
from twin.learning.skill import Skill
from twin.planning.fill import fill
from twin.planning.firing_ground import FiringGround
from twin.planning.hover import Hover
from twin.planning.plan import Infeasible, Leg
from twin.planning.rhythm import PER_CYCLE
from twin.planning.shots import choose_shots
from twin.settings.cell import Cell
from twin.settings.scenario import Scenario

_NODES_PER_RADIUS = 5
_APART = 4  # least nodes between two shots
_ROUNDING = 0.0015  # metres of path over which corners are rounded


@dataclass(frozen=True, eq=False)
class Course:
    """Nodes about evenly spaced on the skin. `demonstrated` is each one's time at the demonstration's own tempo.

    Once shots are chosen, they leave at `nodes` and land on `spots`.
    """

    hover: Hover
    skin: Floats
    outwards: Floats
    demonstrated: Floats
    nodes: Ints | None = None
    spots: Floats | None = None

    def leg(self, pass_index: int) -> Leg:
        poses = self.hover.poses(self.skin, self.outwards)
        return Leg(poses, self.hover.region.name, pass_index, self.skin, self.demonstrated, self.nodes, self.spots)


def firing_area(face: Face, region: Region, cell: Cell) -> Mask:
    """The cells of the region's chart that a path should pass over."""
    chart, laser = region.chart, cell.laser
    area: Mask = shapely.contains_xy(region.shape.buffer(-0.3 * laser.radius), *chart.grid.transpose(2, 0, 1))
    # The path runs a little past the last place to fire, so that it crosses that line instead of grazing it.
    area[area] = face.room(chart.lift(chart.grid[area]), 2 * laser.reach) > laser.reach - 0.2 * laser.radius
    if area.sum() < 10:
        raise Infeasible(f"No spot fits on {region.name} between its keep-outs. Use a smaller laser.spot_diameter.")
    return area


def lay_course(skill: Skill, face: Face, region: Region, scenario: Scenario) -> Course:
    """The rhythm continued over the region, and the tool's poses above it."""
    chart, laser = region.chart, scenario.laser
    flat = fill(skill, region, scenario.region_settings(region.name), firing_area(face, region, scenario), laser.radius)
    hover, step = Hover.over(face, region, scenario), min(laser.radius / _NODES_PER_RADIUS, 0.001)
    lengths = arc_lengths(chart.lift(flat))
    even = np.linspace(0, lengths[-1], max(int(lengths[-1] / step), 8))
    skin, outwards = hover.aims(interpolate(even, lengths, flat))
    skin, outwards = (
        ndimage.gaussian_filter1d(rows, width / step, axis=0, mode="nearest")
        for rows, width in ((skin, _ROUNDING), (outwards, 3 * _ROUNDING))
    )
    lasts = len(flat) / PER_CYCLE * skill.period if skill.period else float(np.ptp(skill.clock.times))
    return Course(hover, skin, outwards, np.interp(even, lengths, np.linspace(0, lasts, len(flat))))


def with_shots(course: Course, face: Face, scenario: Scenario, earlier: Floats, seed: int) -> Course:
    """The course with its shots chosen, and bent to pass through them.

    `earlier` (m, 4, 4) are the tool's poses at the spots of this pass so far.
    """
    hover, radius = course.hover, scenario.laser.radius
    skin = hover.region.skin(face.surface, radius / 5)
    counts = times_hit(skin.points, earlier, scenario.laser.spot)
    flat = choose_shots(
        FiringGround(face, hover, course.skin, scenario, earlier), skin, counts, scenario.treatment.overlap, seed
    )
    targets, outwards = hover.aims(flat)
    spots, nodes = aim(face.shielded, hover.poses(targets, outwards)).spots, _nodes_for(course.skin, targets, radius)
    kept = np.flatnonzero(nodes > 0)
    kept = kept[np.argsort(nodes[kept])]
    if len(kept) == 0:
        return replace(course, nodes=nodes[kept], spots=spots[kept])
    bent = _through(np.hstack([course.skin, course.outwards]), nodes[kept], np.hstack([targets, outwards])[kept])
    return replace(course, skin=bent[:, :3], outwards=bent[:, 3:], nodes=nodes[kept], spots=spots[kept])


def _nodes_for(path: Floats, targets: Floats, radius: float) -> Ints:
    """The nearest node to each target that leaves room to bend between it and the next; zero where none is near."""
    gaps = np.linalg.norm(targets[:, None] - path, axis=2)
    gaps[:, :_APART] = gaps[:, -_APART:] = np.inf
    nodes = np.zeros(len(targets), int)
    for target in np.argsort(-gaps.min(axis=1)):
        node = int(gaps[target].argmin())
        if gaps[target, node] < radius * 1.5:
            nodes[target] = node
            gaps[:, max(node - _APART, 0) : node + _APART + 1] = np.inf
    return nodes


def _through(rows: Floats, nodes: Ints, wanted: Floats) -> Floats:
    """The rows, changed as gently as will make them `wanted` at the nodes, and with no overshoot between."""
    change = wanted - rows[nodes]
    knots = np.r_[0, nodes, len(rows) - 1]
    bent: Floats = rows + PchipInterpolator(knots, np.vstack([change[:1], change, change[-1:]]))(np.arange(len(rows)))
    return bent
