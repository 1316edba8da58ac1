"""The observation: only what the real cell could know."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from twin.arrays import Floats, Mask
from twin.control.chart_lookup import nearest_cell
from twin.control.segment import Outlook
from twin.control.steering import Steered
from twin.devices import ArmState
from twin.dosing.fluence import lit_by
from twin.face.aim import aim
from twin.face.face import Face
from twin.face.regions.chart import STEP
from twin.planning.path.tool_field import ToolField
from twin.policies.region_map import FULL, SHAPE, RegionMap
from twin.robot.models import JOINT_LIMIT
from twin.safety.supervisor import State
from twin.settings.scenario import Scenario
from twin.settings.spot import Spot

Observation = dict[str, NDArray[Any]]
MAP_CELLS = 15  # each way, of a local map
MAP_PITCH = 3  # steps of the chart between them
COMPLETE = 0.995  # estimated coverage at which a region is done

_BORDER = MAP_CELLS // 2 * MAP_PITCH  # steps of the chart from a local map's middle to its edge
_LEAST_FACING = 0.3  # cosine of the steepest slope whose area is counted in full
_WELL_CLEAR = 0.2  # of a spot's radius, beyond its edge: nearer skin is not pointed to as untreated
_BOUNDS = {  # the least and the most, and the size
    "pose": (-1.0, 1.0, 6),
    "joints": (-JOINT_LIMIT, JOINT_LIMIT, 12),
    "status": (-1.0, 1.0, 6),
    "dose": (0.0, 1.0, MAP_CELLS**2),
    "region": (0.0, 1.0, MAP_CELLS**2),
    "keep_out": (0.0, 1.0, MAP_CELLS**2),
}
SPACES = {key: spaces.Box(low, high, (size,), np.float32) for key, (low, high, size) in _BOUNDS.items()}
MAP_SPACE = spaces.Box(0, FULL, SHAPE, np.uint8)


class OnDemand(dict[str, NDArray[Any]]):
    """An observation with `more` keys, each of which is worked out only if a policy asks for it."""

    def __init__(self, observation: Observation, more: Mapping[str, Callable[[], NDArray[Any]]]) -> None:
        super().__init__(observation)
        self._more = more

    def __missing__(self, key: str) -> NDArray[Any]:
        return self.setdefault(key, self._more[key]())


class Known(NamedTuple):
    """What the controller knows as a slot's pulse is decided. `at_spots` are the pulses since the last slot."""

    scan_from_tool: Floats
    reading: ArmState
    at_spots: Floats
    treating: bool
    fired: bool
    refused: bool

    @classmethod
    def of(cls, outlook: Outlook, steered: Steered, told: int) -> "Known":
        """`told` pulses are known to it already."""
        treating = outlook.supervisor.state is State.TREATING
        pose = outlook.measured(steered.since_pulse)
        return cls(pose, outlook.reading, outlook.forecaster.at_spots[told:], treating, steered.fired, steered.refused)


class RegionFields:
    """What a policy is shown of a region and that no pulse changes, on the region's chart.

    `inside` is the region, and `barred` where a spot would enter a keep-out's margin. `shares` are each cell's share
    of the region's skin, and `points` the cells in the chart's frame.
    """

    def __init__(self, tool_field: ToolField, face: Face, spot: Spot) -> None:
        chart = tool_field.region.chart
        self.inside = chart.cells_in(face.regions[tool_field.region.name].shape)
        areas = self.inside / np.maximum(chart.normals @ chart.scan_from_chart[:3, 2], _LEAST_FACING)
        self.shares = areas / areas.sum()
        self.points = np.dstack([chart.grid, chart.heights])
        every_other = chart.grid[::2, ::2]
        barred = _barred(every_other.reshape(-1, 2), tool_field, face, spot).reshape(every_other.shape[:2])
        self.barred = barred.repeat(2, axis=0).repeat(2, axis=1)[: len(chart.vs), : len(chart.us)]


def _barred(flat: Floats, tool_field: ToolField, face: Face, spot: Spot) -> Mask:
    """At which of (n, 2) chart coordinates a spot would enter a margin, as the gate measures that."""
    room = face.room(tool_field.region.chart.lift(flat), 2 * spot.reach)
    barred = room < spot.least_reach
    doubtful = ~barred & (room < 2 * spot.reach)
    poses = tool_field.poses(*tool_field.aims(flat[doubtful]))
    barred[doubtful] = ~(face.room_of(poses, aim(face.shielded, poses), spot) >= 0)
    return barred


class Observer:
    """Makes a policy's observations. It keeps the estimated dose, from the controller's own account of its pulses."""

    def __init__(self, tool_field: ToolField, face: Face, scenario: Scenario, maps: RegionFields | None = None) -> None:
        self._spot = scenario.laser.spot
        self._standoff = scenario.tool.standoff
        self._most_pulses = scenario.safety.max_pulses
        self._chart = tool_field.region.chart
        maps = maps or RegionFields(tool_field, face, self._spot)
        self._maps = maps
        self._counts = np.zeros(maps.inside.shape, int)
        self._pulses = 0
        layers = np.stack([np.zeros_like(maps.inside), maps.inside, maps.barred]).astype(np.float32)
        self._layers = np.pad(layers, ((0, 0), (_BORDER, _BORDER), (_BORDER, _BORDER)))  # dose, region, keep-out
        self._untreated = maps.points[::2, ::2][maps.inside[::2, ::2]]
        self.coverage = 0.0

    def observe(self, known: Known) -> Observation:
        for scan_from_spot in known.at_spots:
            self._add(self._chart.chart_from_scan @ scan_from_spot)
        pose = self._pose(known.scan_from_tool)
        dose, region, keep_out = self._local_maps(pose[:2])
        status = (known.treating, known.fired, known.refused, min(self.coverage, 1), *self._way_to_untreated(pose[:2]))
        joints = np.concatenate([known.reading.joints, known.reading.speeds], dtype=np.float32)
        return {
            "pose": np.minimum(np.maximum(pose, -1), 1).astype(np.float32),
            "joints": np.minimum(np.maximum(joints, -JOINT_LIMIT), JOINT_LIMIT),
            "status": np.array(status, np.float32),
            "dose": dose,
            "region": region,
            "keep_out": keep_out,
        }

    def region_map(self) -> NDArray[np.uint8]:
        """As of the last observation."""
        return self._region_map.after(self._pulses, self._counts)

    @cached_property
    def _region_map(self) -> RegionMap:
        return RegionMap(self._chart, self._maps.inside, self._maps.barred)

    def _pose(self, scan_from_tool: Floats) -> Floats:
        """The point one standoff down the beam: its chart coordinates and its height over the skin; then the beam."""
        tool = self._chart.chart_from_scan[:3] @ scan_from_tool
        pose = np.concatenate([tool[:, 3] + self._standoff * tool[:, 2], tool[:, 2]])
        pose[2] -= self._chart.heights[nearest_cell(self._chart, pose[:2])]
        return pose

    def _local_maps(self, flat: Floats) -> Floats:
        row, column = nearest_cell(self._chart, flat)
        width = 2 * _BORDER + 1
        return self._layers[:, row : row + width : MAP_PITCH, column : column + width : MAP_PITCH].reshape(3, -1)

    def _add(self, chart_from_spot: Floats) -> None:
        """Count a pulse, given as the tool's pose moved down the beam to its spot."""
        row, column = nearest_cell(self._chart, chart_from_spot[:2, 3])
        span = int(self._spot.reach / STEP) + 1
        near = np.s_[max(row - span, 0) : row + span + 1, max(column - span, 0) : column + span + 1]
        dose = self._layers[0, _BORDER:-_BORDER, _BORDER:-_BORDER][near]
        cells = lit_by(self._maps.points[near].reshape(-1, 3), chart_from_spot[None], self._spot).points
        self._pulses += 1
        counts = self._counts[near].flat[cells] + 1
        self._counts[near].flat[cells] = counts
        self.coverage += float(self._maps.shares[near].flat[cells].dot(counts == 1))
        dose.flat[cells] = np.minimum(counts / self._most_pulses, 1)
        beside = lit_by(self._untreated, chart_from_spot[None], self._spot, wider=_WELL_CLEAR * self._spot.radius)
        if len(beside.points):
            self._untreated = np.delete(self._untreated, beside.points, axis=0)

    def _way_to_untreated(self, flat: Floats) -> list[float]:
        """A unit vector to the nearest skin that is well clear of every spot so far, or zero if there is none."""
        if len(self._untreated) == 0:
            return [0.0, 0.0]
        offsets = self._untreated[:, :2] - flat
        nearest = offsets[(np.square(offsets) @ (1.0, 1.0)).argmin()]
        way: list[float] = (nearest / (math.hypot(*nearest) + 1e-6)).tolist()
        return way
