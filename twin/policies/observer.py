"""The observation: only what the real cell could know."""

from typing import Any

import numpy as np
import shapely
from gymnasium import spaces
from numpy.typing import NDArray

from twin.arrays import Floats
from twin.control.controller import Controller
from twin.control.devices import D405, D405_RANGE
from twin.control.steering import Steered
from twin.control.supervisor import State
from twin.face.chart import STEP
from twin.face.face import Face
from twin.robot.models import JOINT_LIMIT
from twin.settings.scenario import Scenario

Observation = dict[str, NDArray[np.float32]]
MAP_CELLS, MAP_PITCH = 15, 3  # the local map is this many cells each way, this many chart steps apart
_BORDER = MAP_CELLS // 2 * MAP_PITCH
COMPLETE = 0.995  # estimated coverage at which a region is done
DEPTH_LENS = D405.thinned(10)
_BOUNDS = {
    "pose": (-1.0, 1.0, 6),
    "joints": (-JOINT_LIMIT, JOINT_LIMIT, 12),
    "status": (-1.0, 1.0, 6),
    "dose": (0.0, 1.0, MAP_CELLS**2),
    "region": (0.0, 1.0, MAP_CELLS**2),
    "keep_out": (0.0, 1.0, MAP_CELLS**2),
    "depth": (0.0, D405_RANGE[1], DEPTH_LENS.width * DEPTH_LENS.height),
}


def observation_space(depth: bool) -> spaces.Space[Any]:
    boxes = {key: spaces.Box(low, high, (size,), np.float32) for key, (low, high, size) in _BOUNDS.items()}
    return spaces.Dict({key: box for key, box in boxes.items() if depth or key != "depth"})


class Observer:
    """Keeps the estimated dose on the region's chart, from the controller's own account of its pulses."""

    def __init__(self, pilot: Steered, face: Face, scenario: Scenario, depth: bool = False) -> None:
        self._pilot, self._scenario, self._depth = pilot, scenario, depth
        self._chart = chart = pilot.hover.region.chart
        self._skin = chart.lift(chart.grid.reshape(-1, 2)).reshape(*chart.heights.shape, 3)
        self._region = shapely.contains_xy(face.regions[pilot.hover.region.name].shape, *chart.grid.transpose(2, 0, 1))
        self._areas = self._region / np.maximum(chart.normals @ chart.scan_from_chart[:3, 2], 0.3)
        self._areas /= self._areas.sum()
        coarse = self._skin[::2, ::2]
        barred = face.room(coarse.reshape(-1, 3), 2 * scenario.laser.reach) < scenario.laser.reach
        barred = barred.reshape(coarse.shape[:2]).repeat(2, axis=0).repeat(2, axis=1)[: len(chart.vs), : len(chart.us)]
        layers = np.stack([np.zeros_like(barred), self._region, barred]).astype(np.float32)
        self._maps = np.pad(layers, ((0, 0), (_BORDER, _BORDER), (_BORDER, _BORDER)))
        self._dose = self._maps[0, _BORDER:-_BORDER, _BORDER:-_BORDER]
        self._untreated, self._counted, self.coverage = chart.grid[::2, ::2][self._region[::2, ::2]], 0, 0.0

    def observe(self, controller: Controller) -> Observation:
        for trigger in controller.forecaster.triggers[self._counted :]:
            self._add(trigger.spot)
        self._counted = len(controller.forecaster.triggers)
        pose = self._pose(controller)
        u, v = self._cell(pose[:2])
        window = self._maps[:, v : v + 2 * _BORDER + 1 : MAP_PITCH, u : u + 2 * _BORDER + 1 : MAP_PITCH].reshape(3, -1)
        treating, reading = controller.supervisor.state is State.TREATING, controller.reading
        status = (
            treating,
            self._pilot.fired,
            self._pilot.refused,
            min(self.coverage, 1),
            *self._way_to_untreated(pose[:2]),
        )
        seen = {
            "pose": np.minimum(np.maximum(pose, -1), 1).astype(np.float32),
            "joints": np.concatenate([reading.joints, reading.speeds], dtype=np.float32).clip(
                -JOINT_LIMIT, JOINT_LIMIT
            ),
            "status": np.array(status, np.float32),
            **dict(zip(("dose", "region", "keep_out"), window, strict=True)),
        }
        if self._depth:
            frame = controller.head.frame
            depth = frame.depth.ravel() if frame else np.zeros(_BOUNDS["depth"][2])
            seen["depth"] = depth.clip(0, D405_RANGE[1]).astype(np.float32)
        return seen

    def _pose(self, controller: Controller) -> Floats:
        """The point one standoff down the beam: its chart coordinates and its height over the skin; then the beam."""
        tool = self._chart.chart_from_scan[:3] @ controller.measured(self._pilot.after_pulse)
        pose = np.concatenate([tool[:, 3] + self._scenario.tool.standoff * tool[:, 2], tool[:, 2]])
        u, v = self._cell(pose[:2])
        pose[2] -= self._chart.heights[v, u]
        return pose

    def _cell(self, flat: Floats) -> tuple[int, int]:
        (u, v), us, vs = flat.tolist(), self._chart.us, self._chart.vs
        return min(max(round((u - us[0]) / STEP), 0), len(us) - 1), min(max(round((v - vs[0]) / STEP), 0), len(vs) - 1)

    def _add(self, spot: Floats) -> None:
        radius, flat = self._scenario.laser.radius, self._chart.flatten(spot)
        (u, v), span = self._cell(flat), int(radius / STEP) + 1
        near = np.s_[max(v - span, 0) : v + span + 1, max(u - span, 0) : u + span + 1]
        lit = np.square(self._skin[near] - spot).sum(axis=2) <= radius**2
        self.coverage += float(self._areas[near][lit & (self._dose[near] == 0)].sum())
        self._dose[near] = np.minimum(self._dose[near] + lit / self._scenario.safety.max_pulses, 1)
        self._untreated = self._untreated[np.square(self._untreated - flat) @ (1.0, 1.0) > (1.2 * radius) ** 2]

    def _way_to_untreated(self, flat: Floats) -> list[float]:
        """A unit vector to the nearest skin that is well clear of every spot so far, or zero if there is none."""
        if len(self._untreated) == 0:
            return [0.0, 0.0]
        offsets = self._untreated - flat
        squared = np.square(offsets) @ (1.0, 1.0)
        way: list[float] = (offsets[squared.argmin()] / (squared.min() ** 0.5 + 1e-6)).tolist()
        return way
