"""The truth of an episode as it goes: reward, cost and the figures in `info`."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from twin.arrays import Floats
from twin.assessment.trespasses import keep_outs_reached
from twin.dosing.fluence import lit_by
from twin.envs.contacts import ContactFinder
from twin.face.face import Face
from twin.face.regions.region import Region
from twin.settings.scenario import Scenario
from twin.settings.spot import Spot
from twin.sim.world import BaseWorld, Footprint

# The reward counts skin in spots: a pulse wholly on new skin of the region earns one.
OVERLAP_PRICE = 0.5
SPILL_PRICE = 0.25
STEP_PRICE = 0.02
EYE_COST = 10.0
_SAMPLES_PER_RADIUS = 5


@dataclass
class Figures:
    """The true figures of an episode so far. `cost` and `refused` are those of the last step."""

    time: float = 0.0
    cost: float = 0.0
    shots: int = 0
    keep_out_shots: int = 0
    eye_shots: int = 0
    contacts: int = 0
    refused: int = 0
    refusals: int = 0


@dataclass
class TreatingFigures(Figures):
    coverage: float = 0.0
    overlap: float = 0.0
    spill: float = 0.0
    overdoses: int = 0


TaskFigures = TypeVar("TaskFigures", bound=Figures)


class ScoredSkin:
    """Samples of a region's skin. Each stands for an area, which `areas` gives in spots."""

    def __init__(self, face: Face, region: Region, spot: Spot) -> None:
        skin = region.skin(face.surface, spot.radius / _SAMPLES_PER_RADIUS)
        self.spot = spot
        self.points = skin.points
        self.normals = skin.normals
        self.areas = skin.areas / spot.area
        self.whole = float(self.areas.sum())


class Scorer(Generic[TaskFigures]):
    """Keeps the `figures` of an episode, whose time counts from `began` on the world's clock."""

    def __init__(self, world: BaseWorld, face: Face, scenario: Scenario, began: float, figures: TaskFigures) -> None:
        self._world = world
        self._skin_map = face.skin
        self._began = began
        self._contacts = ContactFinder(world, face, scenario)
        self.figures = figures

    def score(self, follows_the_head: bool, refusals: int) -> float:
        """The reward since the last call. The figures are brought up to date."""
        figures = self.figures
        touched = self._contacts.has_touched(follows_the_head)
        figures.refused = refusals - figures.refusals
        figures.refusals = refusals
        figures.time = self._world.now() - self._began
        figures.contacts += touched
        figures.cost = float(touched)
        footprints = [self._world.footprint(time) for time in self._world.laser.times[figures.shots :]]
        reward = self._earned([footprint.at_spot for footprint in footprints])
        figures.shots += len(footprints)
        for footprint in footprints:
            self._count_trespass(footprint)
        return reward

    def _earned(self, at_spots: list[Floats]) -> float:
        """By a step with those pulses, which `shots` does not count yet."""
        raise NotImplementedError

    def _count_trespass(self, footprint: Footprint) -> None:
        (label,) = keep_outs_reached(self._skin_map, footprint.points[None])
        eye = bool(self._skin_map.is_eye[label]) or footprint.on_eyewear
        trespass = bool(self._skin_map.barred[label]) or footprint.on_finger or eye
        self.figures.keep_out_shots += trespass
        self.figures.eye_shots += eye
        self.figures.cost += EYE_COST if eye else trespass


class TreatingScorer(Scorer[TreatingFigures]):
    def __init__(self, world: BaseWorld, face: Face, skin: ScoredSkin, scenario: Scenario, began: float) -> None:
        super().__init__(world, face, scenario, began, TreatingFigures())
        self._skin = skin
        self._most_pulses = scenario.safety.max_pulses
        self._pulse_counts = np.zeros(len(skin.areas), int)

    def _earned(self, at_spots: list[Floats]) -> float:
        return sum([self._count_dose(*each) for each in enumerate(at_spots, self.figures.shots + 1)]) - STEP_PRICE

    def _count_dose(self, number: int, at_spot: Floats) -> float:
        """Count one pulse, and return its reward."""
        lit = lit_by(self._skin.points, at_spot[None], self._skin.spot, self._skin.normals).points
        areas = self._skin.areas[lit]
        before = self._pulse_counts[lit]
        self._pulse_counts[lit] += 1
        new, second, *later = np.bincount(before, areas, minlength=2).tolist()
        caught = -float(areas @ (self._skin.normals[lit] @ at_spot[:3, 2]))  # share of the beam
        spilt = max(1 - caught, 0)
        overdose = bool(before.max(initial=0) >= self._most_pulses)
        figures = self.figures
        figures.coverage += new / self._skin.whole
        figures.overlap += second / self._skin.whole
        figures.spill += (spilt - figures.spill) / number
        figures.overdoses += overdose
        figures.cost += overdose
        return float(new - OVERLAP_PRICE * (second + sum(later)) - SPILL_PRICE * spilt)
