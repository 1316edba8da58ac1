"""One pass over one region, before it is timed: the tool's path, and where on it to fire."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from twin.arrays import Floats, Ints, Mask
from twin.face.face import Face
from twin.face.regions.chart import STEP
from twin.face.regions.region import Region
from twin.geometry.polygons import arc_lengths, interpolate
from twin.learning.skill import Skill
from twin.planning.path.fill import fill
from twin.planning.path.rhythm import PER_CYCLE
from twin.planning.path.tool_field import ToolField
from twin.planning.plan import Infeasible, Leg
from twin.settings.cell import Cell
from twin.settings.scenario import Scenario

_NODES_PER_RADIUS = 5
_LEAST_CELLS = 10  # of a chart, for a path to be laid over them
_LEAST_FOR_A_CYCLE = 1.6  # squared radii of the spot: on less skin, a cycle would be a tremble
_LEAST_WIDTH = 2.6  # radii of the spot
_MOST_CURVATURE = 80.0  # rad/m. Over a sharper ridge, such as the nose's, a cycle would whirl the wrist
_INSET = 0.3  # of a spot's radius, from the outline to the path
_OVERRUN = 0.2  # of a spot's radius past the last place to fire, so that the path crosses that line
_ROUNDING = 0.3  # of a spot's radius: the length of path over which corners are rounded
_TURN_ROUNDING = 0.0045  # m over which the tool's turns are
_LEAST_NODES = 8


@dataclass(frozen=True, eq=False)
class Course:
    """The tool's way over one piece of a region, as nodes about evenly spaced on the skin.

    `demonstrated` is each node's time at the demonstration's own tempo.
    Once shots are chosen, they leave at `nodes` and land on `spots`.
    """

    tool_field: ToolField
    skin: Floats
    outwards: Floats
    demonstrated: Floats
    nodes: Ints | None = None
    spots: Floats | None = None

    @classmethod
    def without_path(cls, tool_field: ToolField) -> "Course":
        """For skin on which no cycle fits. Its path is drawn through its shots, once they are chosen."""
        return cls(tool_field, np.empty((0, 3)), np.empty((0, 3)), np.empty(0))

    @property
    def has_path(self) -> bool:
        return len(self.skin) > 0

    def leg(self, pass_index: int) -> Leg:
        poses = self.tool_field.poses(self.skin, self.outwards)
        return Leg(poses, self.tool_field.region.name, pass_index, self.skin, self.demonstrated, self.nodes, self.spots)


def firing_area(face: Face, region: Region, cell: Cell) -> Mask:
    """The cells of the region's chart that a path should pass over."""
    area = _cells_to_pass(face, region, cell)
    if area.sum() < _LEAST_CELLS:
        raise Infeasible(f"No spot fits on {region.name} between its keep-outs. Use a smaller laser.spot_diameter.")
    return area


def cycle_fits(face: Face, region: Region, cell: Cell) -> bool:
    """Whether the region has room for the clinician's rhythm."""
    mean_width = 2 * region.shape.area / region.shape.length
    is_narrow = mean_width < _LEAST_WIDTH * cell.laser.radius
    if is_narrow or _mean_curvature(region) > _MOST_CURVATURE:
        return False
    least_cells = max(_LEAST_FOR_A_CYCLE * (cell.laser.radius / STEP) ** 2, _LEAST_CELLS)
    return region.lesion is None and bool(_cells_to_pass(face, region, cell).sum() >= least_cells)


def _mean_curvature(region: Region) -> float:
    """Radians by which the normal turns for each metre across the chart."""
    slopes = np.array(np.gradient(region.chart.normals, STEP, axis=(0, 1)))
    return float(np.sqrt(np.square(slopes).sum(axis=(0, 3)))[region.chart.cells_in(region.shape)].mean())


def _cells_to_pass(face: Face, region: Region, cell: Cell) -> Mask:
    chart = region.chart
    spot = cell.laser.spot
    area = chart.cells_in(region.shape.buffer(-_INSET * spot.radius))
    room = face.room(chart.lift(chart.grid[area]), 2 * spot.reach)
    area[area] = room > spot.least_reach - _OVERRUN * spot.radius
    return area


def lay_course(skill: Skill, face: Face, region: Region, scenario: Scenario, to_be_faired: bool = False) -> Course:
    """The rhythm continued over the region, and the tool's poses above it."""
    chart = region.chart
    radius = scenario.laser.spot.disc.radius
    flat = fill(skill, region, scenario.region_settings(region.name), firing_area(face, region, scenario), radius)
    tool_field = ToolField.over(face, region, scenario, to_be_faired)
    step = min(radius / _NODES_PER_RADIUS, STEP)
    lengths = arc_lengths(chart.lift(flat))
    even = np.linspace(0, lengths[-1], max(int(lengths[-1] / step), _LEAST_NODES))
    skin, outwards = tool_field.aims(interpolate(even, lengths, flat))
    skin = ndimage.gaussian_filter1d(skin, _ROUNDING * radius / step, axis=0, mode="nearest")
    outwards = ndimage.gaussian_filter1d(outwards, _TURN_ROUNDING / step, axis=0, mode="nearest")
    lasts = len(flat) / PER_CYCLE * skill.period if skill.period else float(np.ptp(skill.clock.times))
    return Course(tool_field, skin, outwards, np.interp(even, lengths, np.linspace(0, lasts, len(flat))))
