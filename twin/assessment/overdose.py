"""Whether any skin got too many pulses or too much heat, and what a reader should know about the heat."""

from collections.abc import Iterable, Iterator

import numpy as np

from twin.assessment.dose import RegionDose
from twin.dosing.conduction import HEAT_CAPACITY
from twin.dosing.damage import FIRST_DEGREE_BURN
from twin.dosing.deposit import deposit
from twin.dosing.optics import melanin_of
from twin.dosing.response import response_of
from twin.settings.laser import INSTANT_PULSE, LaserSettings
from twin.settings.scenario import Scenario

_NOTICEABLE = 1.0  # kelvin by which scattering must raise a flash to be worth a note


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


def heat_notes(doses: Iterable[RegionDose], scenario: Scenario) -> list[str]:
    """What a reader should know about the heat, whatever the verdict."""
    notes = list(_changed_by_scattering(scenario))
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


def _changed_by_scattering(scenario: Scenario) -> Iterator[str]:
    """Version 0.1.0 knew only the default wavelength and an instant pulse, and took light straight down."""
    laser = scenario.laser
    default = LaserSettings()
    if laser.spot_size or (laser.wavelength, laser.pulse_length) != (default.wavelength, default.pulse_length):
        return
    absorption = deposit(laser.wavelength, melanin_of(scenario.treatment.skin_type)).epidermal_absorption
    on_axis = laser.pulse_energy * float(laser.spot.fluence(np.zeros(2)))
    unscattered = on_axis * absorption / HEAT_CAPACITY
    scattered = laser.pulse_energy * response_of(scenario).flash
    if scattered - unscattered > _NOTICEABLE:
        resting = scenario.treatment.skin_temperature
        yield (
            f"This result has changed since twin 0.1.0, which left out the scattering of light in skin: one pulse "
            f"heats this skin type to {resting + scattered:.1f} °C, not {resting + unscattered:.1f} °C. "
            "Temperatures, the pace and the verdict may all differ from a report of that version."
        )
