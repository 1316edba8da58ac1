"""Whether any skin got too many pulses or too much heat, and what a reader should know about the heat."""

from collections.abc import Iterable, Iterator

from twin.assessment.dose import RegionDose
from twin.assessment.totals import Total
from twin.dosing.damage import FIRST_DEGREE_BURN
from twin.dosing.holding import TOLERANCE
from twin.log import Log
from twin.settings.laser import INSTANT_PULSE
from twin.settings.scenario import Scenario


def overdoses(doses: Iterable[RegionDose], scenario: Scenario) -> Iterator[str]:
    """A reason to fail for each limit that a region broke."""
    safety = scenario.safety
    for dose in doses:
        name = dose.region.name
        heat = dose.heat
        if dose.most_pulses > safety.max_pulses:
            yield (
                f"Some skin of {name} got {dose.most_pulses} pulses in one pass, and {safety.max_pulses} are allowed. "
                "Lower treatment.overlap, or steady the head."
            )
        if heat.burns:
            outcome = "is a burn" if heat.damage >= FIRST_DEGREE_BURN else "would burn skin that is a little darker"
            yield (
                f"{name} flashed to {heat.flashes.max():.1f} °C, with a damage integral of {heat.damage:.2g}, which "
                f"{outcome}. Lower laser.pulse_energy."
            )
        if heat.peaks.max() > safety.max_temperature:
            yield (
                f"{name} stayed at {heat.peaks.max():.1f} °C for {safety.averaging_time:g} s, above "
                f"{safety.max_temperature:g} °C. Lower laser.pulse_energy."
            )


def unheld(totals: Iterable[Total], scenario: Scenario, log: Log) -> Iterator[str]:
    """A reason to fail for each region that was not kept at the target temperature."""
    treatment = scenario.treatment
    for total in totals:
        if total.held_share is not None and total.held_share < treatment.min_held_share:
            remedy = "Raise laser.pulse_energy if it stayed too cool, and otherwise lower it."
            if not scenario.thermal.enabled:
                remedy = "Measure the skin with a thermal camera (thermal.enabled), or change laser.pulse_energy."
            yield (
                f"Only {total.held_share:.0%} of {total.name} stayed within {TOLERANCE:g} °C of "
                f"{treatment.target_temperature:g} °C for {treatment.hold_time:g} s, and "
                f"{treatment.min_held_share:.0%} is needed. {'Mend what stopped the run.' if log.stopped else remedy}"
            )


def heat_notes(doses: Iterable[RegionDose], scenario: Scenario) -> list[str]:
    """What a reader should know about the heat, whatever the verdict."""
    notes = []
    flash = max((float(dose.heat.flashes.max()) for dose in doses), default=0.0)
    if flash > scenario.safety.max_temperature:
        notes.append(
            f"Flashes reached {flash:.1f} °C. They are judged by the damage integral, and safety.max_temperature "
            f"limits the mean over {scenario.safety.averaging_time:g} s. The heat model is not validated on tissue."
        )
    if scenario.laser.pulse_length > INSTANT_PULSE:
        notes.append(
            f"Each pulse lasts {scenario.laser.pulse_length * 1e3:g} ms. Its light is counted where it began, "
            "so any movement of the head during a pulse is not in these figures."
        )
    return notes
