"""What a thermal camera's measurement says of a person's skin."""

from collections.abc import Mapping
from typing import NamedTuple

from twin.dosing.limits import LAXEST, MELANIN_MARGIN, LargestDose, largest_dose
from twin.dosing.optics import MELANIN_FRACTIONS, melanin_of
from twin.settings.scenario import Scenario


class MeasuredSkin(NamedTuple):
    """Its `melanin_ratio` to the scenario's type, and the `largest` dose that the measurement's error allows."""

    scenario: Scenario
    melanin_ratio: float
    largest: LargestDose

    @classmethod
    def of(cls, measured: Mapping[str, float], scenario: Scenario) -> "MeasuredSkin | None":
        if "skin.melanin_ratio" not in measured:
            return None
        most = max(measured["skin.most_melanin_ratio"], LAXEST)
        return cls(scenario, measured["skin.melanin_ratio"], largest_dose(scenario, melanin_ratio=most))

    @property
    def melanin(self) -> float:
        """As a fraction of the epidermis, which no stated type enters."""
        return self.melanin_ratio * melanin_of(self.scenario.judged_skin_type)

    @property
    def note(self) -> str:
        return (
            f"The thermal camera measured {self.melanin_ratio:.2f} times the melanin of {self.scenario.skin_in_words}, "
            f"which is that of type {type_for(self.melanin)}. It allows {self.largest.fluence / 1e4:g} J/cm² a pulse."
        )


def type_for(melanin: float) -> int:
    """The lightest type whose margin covers that fraction, or else the darkest."""
    return min(sum(MELANIN_MARGIN * own < melanin for own in MELANIN_FRACTIONS) + 1, len(MELANIN_FRACTIONS))
