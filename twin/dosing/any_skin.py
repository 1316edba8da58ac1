"""The model's warmth for skin whose melanin is not known yet, as a blend of that of three skins."""

from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

from twin.arrays import Floats
from twin.dosing.pigment import Pigment
from twin.dosing.response import PulseResponse, response_of
from twin.dosing.warmth import Warmth
from twin.face.face import Face
from twin.face.regions.surroundings import round_regions
from twin.settings.scenario import Scenario

SPACING = 0.002  # m between samples
RATIOS = np.geomspace(1 / 8, 8, 13)  # times the type's melanin, within which a blend holds to 1 %
_BLENDED = slice(3, 10, 3)
_REACH = 0.025  # m round the regions, which takes in skin that stays cool
_FITTED_AGES = (0.05, 100.0)  # s


class AnySkin:
    """The `samples` on which the controller and its perception follow the heat, and the `gains` that the scan shows."""

    def __init__(self, scenario: Scenario, face: Face) -> None:
        self._scenario = scenario
        self.samples = round_regions(face, _REACH, SPACING)
        self.gains = Pigment(face, scenario).at(self.samples.points)
        self._responses = tuple(response_of(scenario, float(ratio)) for ratio in RATIOS)
        self._blends = _blends(self._responses)

    @property
    def responses(self) -> tuple[PulseResponse, ...]:
        """Of the three."""
        return self._responses[_BLENDED]

    def warmth(self, at_surface: bool = False) -> Warmth:
        """At rest, with a row for each of the three."""
        responses = [response_of(self._scenario, float(ratio), at_surface=at_surface) for ratio in RATIOS[_BLENDED]]
        return Warmth(self.samples, self._scenario.laser.spot, responses, self.gains)

    def blend(self, melanin_ratios: Floats | float) -> Floats:
        """(..., 3) weights on those rows, for skin with that many times its type's melanin."""
        return np.asarray(self._blends(np.log(melanin_ratios)))


@lru_cache(maxsize=8)
def _blends(responses: tuple[PulseResponse, ...]) -> CubicSpline:
    ages = responses[0].momentary.ages - responses[0].length
    tables = np.array([response.momentary.rises for response in responses])
    tables = tables[:, (ages > _FITTED_AGES[0]) & (ages < _FITTED_AGES[1])]
    shapes = (tables / tables.max(axis=(0, 2))[:, None]).reshape(len(RATIOS), -1).T
    return CubicSpline(np.log(RATIOS), np.linalg.lstsq(shapes[:, _BLENDED], shapes)[0].T)
