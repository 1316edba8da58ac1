"""The part of a world that is warm: its skin's true temperature, and its thermal camera."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from twin.arrays import Floats
from twin.face.face import Face
from twin.face.regions.region import Skin
from twin.face.regions.surroundings import round_regions
from twin.geometry.surface import hits
from twin.perception.heat.watch import HeatWatch
from twin.settings.scenario import Scenario
from twin.sim.in_line import HeatInLine
from twin.sim.skin_heat import Pulse, TrueTemperature
from twin.sim.thermal_camera import SKIN_REACH, SKIN_SPACING, SimThermalCamera
from twin.truth.heat import TrueHeat
from twin.truth.subject import Part

if TYPE_CHECKING:
    from twin.sim.world import BaseWorld

_STREAM = 0x7E44


class WorldHeat:
    """Each part is made when it is first asked for."""

    def __init__(self, world: "BaseWorld", scenario: Scenario, face: Face) -> None:
        self._world = world
        self._scenario = scenario
        self._face = face
        self._truth = TrueHeat(scenario, face, world.truth.skin, world.truth.seed)
        self._pulses: list[Pulse] = []

    def temperature_on(self, samples: Skin) -> TrueTemperature:
        return TrueTemperature(self._truth, samples, self._pulse)

    @cached_property
    def camera(self) -> SimThermalCamera:
        world = self._world
        samples = round_regions(self._face, SKIN_REACH, SKIN_SPACING)
        surface = TrueTemperature(self._truth, samples, self._pulse, at_surface=True)
        rng = np.random.default_rng([world.truth.seed, _STREAM])
        return SimThermalCamera(
            self._scenario, world.truth.thermal, samples, surface, self._look, rng, world.thermal_step
        )

    def perceiver(self) -> HeatInLine | None:
        """For a controller, if its cell has a thermal camera."""
        if not self._scenario.thermal.enabled:
            return None
        return HeatInLine(HeatWatch(self._scenario, self._face), self.camera, self._world)

    def _pulse(self, number: int) -> Pulse | None:
        """The operator sets the laser to each region's own energy."""
        laser = self._world.laser
        if number == len(self._pulses) < len(laser.times):
            at_spot = self._world.footprint(laser.times[number]).at_spot
            joules = laser.energies[number]
            if self._scenario.region and np.isfinite(at_spot).all():
                joules *= self._scenario.energy_ratio(self._face.nearest_region(at_spot[:3, 3]))
            self._pulses.append((laser.times[number], at_spot, joules))
        return self._pulses[number] if number < len(self._pulses) else None

    def _look(self, time: float, mount: Floats, rays: Floats) -> tuple[Floats, Floats]:
        world = self._world
        camera = world.scan_from_handpiece(time) @ mount
        ways = rays @ camera[:3, :3].T
        truth = world.truth
        if not (truth.subject.shape or truth.expression or truth.finger):
            return hits(self._face.shielded, camera[:3, 3], ways), ways
        landing = world.subject.living.at(world.subject_time(time)).land(camera[:3, 3], ways)
        return np.where((landing.parts == Part.SKIN)[:, None], landing.on_scan, np.nan), ways
