"""The regions on which a path's dose must be measured."""

import numpy as np

from twin.arrays import Floats
from twin.face.landmarks.points import Landmarks
from twin.face.regions.outlines import whole_regions
from twin.geometry.surface import Surface
from twin.settings.regions import REGIONS, area_of
from twin.settings.scenario import Scenario


def regions_under(spots: Floats, surface: Surface, landmarks: Landmarks, scenario: Scenario) -> list[str]:
    """Those of the scenario's regions that (n, 3) pulses fall on, and as few named ones as take the rest."""
    found: list[str] = []
    radius = scenario.laser.radius
    for names in (scenario.region_names, [name for name in REGIONS if name not in scenario.region_names]):
        if not len(spots) or not names:
            break
        held: dict[str, np.ndarray] = {}
        for whole in whole_regions(surface, landmarks, scenario.changed(treatment={"regions": names})):
            name = area_of(whole.name)
            held[name] = held.get(name, False) | (whole.cut_to(whole.wanted).beyond_edge(spots, radius) < radius / 2)
        left = np.ones(len(spots), bool)
        for name in sorted(held, key=lambda name: -held[name].sum()):
            if (held[name] & (left | (name in scenario.region_names))).any():
                found.append(name)
                left &= ~held[name]
        spots = spots[left]
    return found
