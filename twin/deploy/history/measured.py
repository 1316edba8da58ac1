"""What a thermal camera has measured of a person's skin in an earlier treatment, such as a test spot."""

from pathlib import Path

from twin.assessment.measured_skin import type_for
from twin.deploy.history.entry import Entry, entries_in
from twin.deploy.history.likeness import Likeness
from twin.dosing.limits import MELANIN_MARGIN, largest_dose
from twin.dosing.optics import MELANIN_FRACTIONS, melanin_of
from twin.errors import InputError
from twin.settings.scenario import Scenario


def last_measured(history: Path, likeness: Likeness, subject: str | None) -> Entry | None:
    """The newest treatment of this person, by name or by face, in which the skin was measured."""
    for entry in reversed(entries_in(history)):
        if entry.facts.melanin and (entry.is_of(subject) or entry.likeness.laid_over(likeness).may_be_same):
            return entry
    return None


def check_skin(entry: Entry | None, scenario: Scenario) -> None:
    """Refuse a type or a dose that the measurement belies. It never allows more than the stated type does."""
    if entry is None or entry.facts.melanin is None:
        return
    ratio = entry.facts.melanin / melanin_of(scenario.judged_skin_type)
    if ratio <= 1:
        return
    told = f"on {entry.when}, this person's skin measured {ratio:.2f} times the melanin of {scenario.skin_in_words}"
    largest = largest_dose(scenario, melanin_ratio=MELANIN_MARGIN * ratio)
    remedies = []
    if ratio > MELANIN_MARGIN and scenario.judged_skin_type < len(MELANIN_FRACTIONS):
        remedies.append(f"Set treatment.skin_type = {type_for(entry.facts.melanin)}.")
    if max(scenario.energies) > largest.pulse_energy:
        remedies.append(
            f"Lower the pulse energy to {largest.pulse_energy:g} J ({largest.fluence / 1e4:g} J/cm²) at most."
        )
    if remedies:
        raise InputError(f"{told}. {' '.join(remedies)} Then rehearse again.")
