"""The dose on each region as it was asked for, which may be made of parts: the whole face, the nose, or lesions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from twin.assessment.dose import RegionDose
from twin.dosing.histogram import Histogram
from twin.settings.regions import area_of
from twin.settings.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Total:
    """The figures of `RegionDose` over all of some `doses`. `parts` is empty where there is only the one."""

    name: str
    doses: tuple[RegionDose, ...]
    parts: tuple["Total", ...] = ()

    @property
    def is_lesions(self) -> bool:
        return self.doses[0].region.lesion is not None

    @property
    def shots(self) -> int:
        return sum(dose.shots for dose in self.doses)

    @property
    def area(self) -> float:
        return sum(dose.area for dose in self.doses)

    @property
    def coverage(self) -> float:
        return self._by_area(lambda dose: dose.coverage)

    @property
    def overlap(self) -> float:
        return self._by_area(lambda dose: dose.overlap)

    @property
    def pass_overlap(self) -> float:
        return self._by_area(lambda dose: dose.pass_overlap)

    @property
    def most_pulses(self) -> int:
        return max(dose.most_pulses for dose in self.doses)

    @property
    def mean_fluence(self) -> float:
        return self._by_area(lambda dose: dose.mean_fluence)

    @property
    def peak_fluence(self) -> float:
        return max(dose.peak_fluence for dose in self.doses)

    @property
    def uniformity(self) -> float:
        """Each part's is about its own mean, since parts may be given different doses."""
        return self._by_area(lambda dose: dose.uniformity)

    @property
    def spill(self) -> float:
        return sum(dose.spill * dose.shots for dose in self.doses) / max(self.shots, 1)

    @property
    def peak_temperature(self) -> float:
        return max(float(dose.heat.peaks.max()) for dose in self.doses)

    @property
    def flash_temperature(self) -> float:
        return max(float(dose.heat.flashes.max()) for dose in self.doses)

    @property
    def cem43(self) -> float:
        return max(dose.heat.cem43 for dose in self.doses)

    @property
    def damage(self) -> float:
        return max(dose.heat.damage for dose in self.doses)

    @property
    def damage_with_margin(self) -> float:
        return max(dose.heat.damage_with_margin for dose in self.doses)

    @property
    def held_share(self) -> float | None:
        return None if self.doses[0].held_share is None else self._by_area(lambda dose: dose.held_share or 0.0)

    @property
    def histogram(self) -> Histogram:
        return Histogram.joined([dose.histogram for dose in self.doses])

    @property
    def burns(self) -> bool:
        return any(dose.heat.burns for dose in self.doses)

    def _by_area(self, figure: Callable[[RegionDose], float]) -> float:
        return float(np.average([figure(dose) for dose in self.doses], weights=[dose.area for dose in self.doses]))


def totals_of(doses: Sequence[RegionDose], scenario: Scenario) -> tuple[Total, ...]:
    """One for each name in `treatment.regions` that has any skin to treat."""
    return _grouped(doses, [scenario.asked_as, area_of, _own_name])


def _own_name(patch: str) -> str:
    return patch


def _grouped(doses: Sequence[RegionDose], namings: Sequence[Callable[[str], str]]) -> tuple[Total, ...]:
    """By the first naming. Each finer one that gives other names makes a level of parts."""
    naming, *finer = namings
    totals = []
    for name in dict.fromkeys(naming(dose.region.name) for dose in doses):
        own = tuple(dose for dose in doses if naming(dose.region.name) == name)
        splitting = [each for each in finer if each(own[0].region.name) != name]
        totals.append(Total(name, own, _grouped(own, splitting) if splitting else ()))
    return tuple(totals)
