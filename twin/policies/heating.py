"""The built-in policies that bring skin to a temperature."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twin.dosing.holding import RecentMean
from twin.dosing.response import response_of
from twin.dosing.warmth import Warmth
from twin.face.regions.chart import Chart
from twin.face.regions.region import Skin
from twin.geometry.frames import poses_along
from twin.policies import region_map
from twin.policies.choices import RINGS, Choices
from twin.policies.heat_observer import SOON, cells_of
from twin.policies.observer import Observation
from twin.settings.scenario import Scenario

_WARMED = np.array([1, 6, 9, 5, 0, 0]) / 21  # share of a pulse's lasting warmth that each ring gets, about
_RECENT = 0.5  # weight of the last seconds' mean, beside what is coming
_LEAST_LACK = 0.05  # of the features' unit, under which a pulse would overshoot more than it helps


class Servo:
    """Fires on the place within a stride that lacks most warmth, and otherwise heads for the coolest skin."""

    def __init__(self) -> None:
        self._choices = Choices()

    def __call__(self, observation: Observation) -> ArrayLike:
        rows = self._choices.features(observation)
        region, keep_out, recent, soon = rows[:, :-5].reshape(len(rows), -1, len(RINGS)).swapaxes(0, 1)
        nearer, was_refused = rows[:, -5], rows[:, -3]
        lack = (_RECENT * recent + (1 - _RECENT) * soon) @ _WARMED / np.maximum(region @ _WARMED, 0.5)
        lack[(keep_out[:, 0] > 0.5) | (region[:, 0] == 0) | (was_refused > 0) | self._choices.barred] = -np.inf
        best = int((lack + _LEAST_LACK * nearer).argmax())
        return self._choices.action(2 * best + 1 if lack[best] > _LEAST_LACK else 2 * int(nearer.argmax()))


class OpenLoop:
    """The servo's moves and pulses for skin that is just as it was stated. It reads no temperature.

    So it is the script that the model makes best, on the same path and with the same gate.
    """

    def __init__(self, scenario: Scenario, chart: Chart) -> None:
        self._scenario = scenario
        self._chart = chart
        self._servo = Servo()
        self._recent = RecentMean()
        self._model: tuple[tuple[NDArray[np.intp], ...], Warmth] | None = None

    def __call__(self, observation: Observation) -> ArrayLike:
        scenario = self._scenario
        cells, warmth = self._model = self._model or self._at_rest(observation)
        now = float(observation["time"][0])
        if observation["status"][1]:
            spot = self._chart.lift(observation["pose"][None, :2].astype(float))
            axes = self._chart.scan_from_chart[:3, :3]
            at_spot = poses_along(spot[0], axes @ observation["pose"][3:], -axes[:, 1])
            warmth.add(now, at_spot, scenario.laser.pulse_energy)
        modelled = np.zeros((2, *region_map.SHAPE[1:]), np.float32)
        for layer, rises in enumerate((self._recent.note(now, warmth.integral(now)), warmth.rises(now + SOON))):
            modelled[layer][cells] = scenario.treatment.skin_temperature + rises
        return self._servo({**observation, "temperature": modelled})

    def _at_rest(self, observation: Observation) -> tuple[tuple[NDArray[np.intp], ...], Warmth]:
        chart = self._chart
        cells, points = cells_of(chart, observation["region_map"])
        skin = Skin(points, chart.read(chart.normals, chart.flatten(points)), np.ones(len(points)))
        return cells, Warmth(skin, self._scenario.laser.spot, response_of(self._scenario, 1.0))
