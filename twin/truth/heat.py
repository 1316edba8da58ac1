"""How the true skin answers a pulse."""

import math
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.dosing.fluence import Pulses
from twin.dosing.limits import MELANIN_MARGIN
from twin.dosing.pigment import Pigment
from twin.dosing.response import PulseResponse, response_of
from twin.dosing.temperature import Warming
from twin.dosing.warmth import Warmth
from twin.face.face import Face
from twin.face.regions.region import Skin
from twin.geometry.frames import apply, inverse, unit
from twin.settings.scenario import Scenario
from twin.truth.thermal import SkinTruth

AS_BELIEVED = SkinTruth(melanin_ratio=1.0)
_STREAM = 0x3E1A
_WAVES = 24
_WAVELENGTHS = (0.02, 0.06)  # m


def smooth_pattern(points: Floats, rng: np.random.Generator) -> Floats:
    """(n,) values at (n, 3) points, with a mean of zero and a deviation of one over all space."""
    waves = unit(rng.normal(size=(_WAVES, 3))) * 2 * np.pi / rng.uniform(*_WAVELENGTHS, (_WAVES, 1))
    return np.asarray(np.cos(points @ waves.T + rng.uniform(0, 2 * np.pi, _WAVES)).sum(axis=1) * math.sqrt(2 / _WAVES))


@dataclass(frozen=True, eq=False)
class TrueHeat:
    """One person's `skin` under a scenario's laser. The `seed` is the truth's, and places the variation of melanin."""

    scenario: Scenario
    face: Face
    skin: SkinTruth = AS_BELIEVED
    seed: int = 0

    @property
    def resting(self) -> float:
        """°C before the first pulse."""
        return self.scenario.treatment.skin_temperature + self.skin.temperature_error

    def gains(self, points: Floats) -> Floats:
        """(n,) times as much as the person's mean skin that each point heats, whether that shows or not."""
        gains = Pigment(self.face, self.scenario).at(points)
        if not self.skin.melanin_variation:
            return gains
        in_head = apply(inverse(self.face.scan_from_head), points)
        log_ratios = self.skin.melanin_variation * smooth_pattern(in_head, np.random.default_rng([self.seed, _STREAM]))
        darker = self._response(MELANIN_MARGIN * self.skin.melanin_ratio).warmth / self._response().warmth
        return np.asarray(gains * darker ** (log_ratios / math.log(MELANIN_MARGIN)))

    def warmth(self, samples: Skin, at_surface: bool = False) -> Warmth:
        """At rest, for pulses to be added as they come."""
        response = self._response(at_surface=at_surface)
        return Warmth(samples, self.scenario.laser.spot, response, self.gains(samples.points))

    def warming(self, samples: Skin, pulses: Pulses) -> Warming:
        """Of a whole run. Its darkest skin is the one that the planner allowed for, unless this one is darker still."""
        darkest = response_of(self.scenario, max(self.skin.melanin_ratio, MELANIN_MARGIN))
        spot = self.scenario.laser.spot
        return Warming(samples, pulses, spot, self._response(), darkest, self.resting, self.gains(samples.points))

    def _response(self, melanin_ratio: float | None = None, at_surface: bool = False) -> PulseResponse:
        return response_of(self.scenario, melanin_ratio or self.skin.melanin_ratio, self.skin.tissue, at_surface)
