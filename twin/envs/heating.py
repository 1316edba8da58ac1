"""The task in which feedback wins: bring a region to a temperature, and hold it there."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium import spaces

from twin.arrays import Floats
from twin.dosing.holding import TOLERANCE
from twin.envs.draw import Draw
from twin.envs.episode import Episode, Interface
from twin.envs.scorer import Figures, Scorer
from twin.envs.treatment import TreatmentEnv
from twin.errors import InputError
from twin.policies.heat_observer import CELSIUS, HeatObserver, heat_spaces
from twin.policies.observer import Observation
from twin.settings.scenario import Scenario
from twin.sim.scene import Scene
from twin.sim.world import BaseWorld
from twin.thermal import thermal_lens

WARM_UP = 40.0  # s before the hold
ERROR_PRICE = 0.1  # for each kelvin of the mean error
_LONGEST = 3600.0  # s
_SETTLED = 0.002  # s after a pulse, from which its warmth can be told
_SAMPLE_SPACING = 0.0015  # m
_KEPT = ("pose", "joints", "status", "region_map")  # of a treatment's observation
# At 39 °C the gate itself holds dark skin near the target, whatever the policy does.
_PRESCRIBED: dict[str, dict[str, Any]] = {
    "laser": {"pulse_energy": 0.6},
    "treatment": {"skin_type": 3, "target_temperature": 38.0, "hold_time": 20.0},
}


@dataclass
class HeatingFigures(Figures):
    """`held_share` is zero until the hold is over. `overheated` is the share that has ever been too warm."""

    held_share: float = 0.0
    overheated: float = 0.0
    mean_temperature: float = 0.0
    peak_temperature: float = 0.0


class HeatingScorer(Scorer[HeatingFigures]):
    """By the true temperature of the region's skin, averaged as `held_share` takes it."""

    def __init__(self, world: BaseWorld, draw: Draw, began: float) -> None:
        samples = draw.prepared.region.skin(draw.face.surface, _SAMPLE_SPACING)
        self._true = world.heat.temperature_on(samples)
        resting = self._true.resting
        figures = HeatingFigures(mean_temperature=resting, peak_temperature=resting)
        super().__init__(world, draw.face, draw.scenario, began, figures)
        self._shares = samples.areas / samples.areas.sum()
        self._target = _target_of(draw.scenario)
        self._hold_time = draw.scenario.treatment.hold_time
        self._safety = draw.scenario.safety
        self._held = np.ones(len(self._shares), bool)
        self._overheated = ~self._held
        self._true.recent_mean(world.now())

    def _earned(self, at_spots: list[Floats]) -> float:
        figures = self.figures
        now = max([self._world.now(), *self._world.laser.times[-1:]]) + _SETTLED
        means = self._true.recent_mean(now)
        errors = means - self._target
        is_near = np.abs(errors) <= TOLERANCE
        lasting = float(self._true.lasting(now, self._safety.averaging_time).max())
        self._overheated |= errors > TOLERANCE
        if figures.time >= WARM_UP:
            self._held &= is_near
        if figures.time >= WARM_UP + self._hold_time:
            figures.held_share = float(self._shares @ self._held)
        figures.overheated = float(self._shares @ self._overheated)
        figures.mean_temperature = float(self._shares @ means)
        figures.peak_temperature = max(figures.peak_temperature, lasting)
        figures.cost += float(self._shares @ (errors > TOLERANCE)) + (lasting > self._safety.max_temperature)
        return float(self._shares @ (is_near - ERROR_PRICE * np.abs(errors)))


class HeatingEpisode(Episode):
    """It lasts for the warm-up and the hold, however they go."""

    def __init__(self, draw: Draw, scene: Scene, interface: Interface, fast: bool) -> None:
        super().__init__(draw, scene, interface, fast)
        heat = self.controller.forecaster.heat
        assert heat is not None
        chart = draw.prepared.tool_field.region.chart
        self._heat_observer = HeatObserver(heat, chart, self.observer.region_map(), _image_of(draw.scenario))

    def observe(self) -> Observation:
        seen = super().observe()
        now = self.world.now()
        given = {"time": now - self.began, "target": _target_of(self.draw.scenario)}
        return (
            {key: seen[key] for key in (*_KEPT, *self.interface.more)}
            | {key: np.array([value], np.float32) for key, value in given.items()}
            | self._heat_observer.observe(now, self.world.heat.camera.newest)
        )

    def _scorer(self) -> HeatingScorer:
        return HeatingScorer(self.world, self.draw, self.began)

    @property
    def _is_complete(self) -> bool:
        return bool(self.scorer.figures.time >= WARM_UP + self.draw.scenario.treatment.hold_time)


class HeatingEnv(TreatmentEnv):
    """Its scenario may prescribe another energy, skin type, target or hold."""

    episode_kind = HeatingEpisode
    heats = True

    def __init__(self, **arguments: Any) -> None:
        if arguments.get("finish") or arguments.get("by_joints"):
            raise InputError("SkinHeating lasts a fixed time, and is steered over the skin. It takes no finish.")
        arguments["region_map"] = True
        super().__init__(**arguments)
        assert isinstance(self.observation_space, spaces.Dict)
        boxes = {key: self.observation_space[key] for key in (*_KEPT, *self.interface.more)}
        boxes["time"] = spaces.Box(0.0, _LONGEST, (1,), np.float32)
        boxes["target"] = spaces.Box(*CELSIUS, (1,), np.float32)
        self.observation_space = spaces.Dict(boxes | heat_spaces(_image_of(self._base)))

    def _prescribed(self, given: Scenario) -> Scenario:
        stated = given.model_dump(exclude_unset=True)
        if "fluence" in stated.get("laser", {}):
            stated["laser"]["pulse_energy"] = given.laser.pulse_energy
        tables = {
            table: {key: value for key, value in keys.items() if stated.get(table, {}).get(key) is None}
            for table, keys in _PRESCRIBED.items()
        }
        return given.changed(**tables, thermal={"enabled": True})


def _target_of(scenario: Scenario) -> float:
    return scenario.treatment.target_temperature or scenario.treatment.skin_temperature


def _image_of(scenario: Scenario) -> tuple[int, int]:
    lens = thermal_lens(scenario.thermal.size, scenario.thermal.field_of_view).thinned(BaseWorld.thermal_step)
    return lens.height, lens.width
