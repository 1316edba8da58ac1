"""The two limits on heat, as the planner and the gate apply them before a pulse, and the dose that they allow.

Lasting warmth, the mean over `safety.averaging_time`, stays under `safety.max_temperature`. A flash may go higher, but
its damage integral stays under that of a burn.
"""

from dataclasses import dataclass, replace
from decimal import ROUND_FLOOR, Context

import numpy as np
from scipy import optimize

from twin.arrays import Floats
from twin.dosing.damage import FIRST_DEGREE_BURN, arrhenius
from twin.dosing.holding import most_passes
from twin.dosing.pigment import gains
from twin.dosing.response import PulseResponse, response_of
from twin.face.skin.skin_map import SkinMap
from twin.settings.regions import area_of
from twin.settings.scenario import Scenario

# Skin may have this many times the melanin of its believed type. From type III on, that is about halfway to the next.
MELANIN_MARGIN = 1.3
LAXEST = 0.5  # times that, whatever is measured: a misted window reads low, and nothing shows it
HEADROOM = 0.1  # kelvin that a plan keeps under the limits, so that the gate's own estimate does not refuse its shots
# Kelvin that the largest dose leaves for the warmth of earlier pulses, whose last traces take minutes to fade.
_LINGERING = 0.5
_BOILING = 100  # °C, past which the model's temperatures mean nothing


@dataclass(frozen=True, eq=False)
class HeatLimits:
    """The limits, for the darkest skin that the scenario's type may be. `damage_share` is what one pulse may do."""

    response: PulseResponse
    resting: float
    max_temperature: float
    damage_share: float

    @classmethod
    def of(cls, scenario: Scenario, melanin_ratio: float = MELANIN_MARGIN) -> "HeatLimits":
        treatment = scenario.treatment
        # Damage never heals within a treatment, so the most pulses that any skin can get share one burn between them.
        most_pulses = scenario.safety.max_pulses * most_passes(scenario)
        return cls(
            response_of(scenario, melanin_ratio),
            treatment.skin_temperature,
            scenario.safety.max_temperature,
            FIRST_DEGREE_BURN / most_pulses,
        )

    def too_warm(self, lasting_rises: Floats | float) -> bool:
        """Whether any of these kelvin is too much to last. One that is not a number is."""
        return not self.resting + np.asarray(lasting_rises).max() <= self.max_temperature

    def burns(self, rises: Floats) -> bool:
        """Whether any of these histories, in kelvin at the response's `sampled_ages`, does too much damage."""
        return not self.damage(rises) <= self.damage_share

    def damage(self, rises: Floats) -> float:
        return float(arrhenius(self.response.sampled_ages, self.resting + rises).max())


@dataclass(frozen=True)
class LargestDose:
    """The strongest setting of a laser that a skin allows: J, and J/m² over the spot.

    Both are rounded down to three figures, so that they can be copied. `limited_by` is `lasting warmth` or `flash`.
    """

    pulse_energy: float
    fluence: float
    limited_by: str


def largest_dose(scenario: Scenario, gain: float = 1.0, melanin_ratio: float = MELANIN_MARGIN) -> LargestDose:
    """Up to this, heat can only slow a treatment down. It allows for the spread of energy and for darker skin.

    `gain` is that of a patch which is darker than the person's own skin. That has at most `melanin_ratio` times the
    melanin of its type.
    """
    limits = HeatLimits.of(scenario, melanin_ratio)
    response = limits.response
    allowed = limits.max_temperature - limits.resting
    reserved = min(HEADROOM + _LINGERING, allowed / 2)
    on_axis = response.momentary(np.zeros(1), response.sampled_ages)

    def excess_damage(joules: float) -> float:
        return limits.damage(reserved + joules * on_axis) - limits.damage_share

    joules = (allowed - reserved) / response.warmth
    limited_by = "lasting warmth"
    if excess_damage(joules) > 0:
        joules = optimize.brentq(excess_damage, 0, joules)
        limited_by = "flash"
    laser = scenario.laser
    setting = _rounded_down(joules / gain * laser.pulse_energy / laser.most_energy)
    return LargestDose(setting, _rounded_down(setting / laser.spot.area), limited_by)


def refusal(scenario: Scenario) -> str | None:
    """Why not even one pulse of this laser may be given to this skin, and what to change; None if it may."""
    if (target := scenario.treatment.target_temperature) and target >= scenario.safety.max_temperature:
        return f"Skin may not stay above {scenario.safety.max_temperature:g} °C. Lower treatment.target_temperature."
    region = max(scenario.region_names, key=lambda name: scenario.laser_in(name).pulse_energy)
    laser = scenario.laser_in(region)
    largest = largest_dose(scenario)
    if laser.pulse_energy <= largest.pulse_energy:
        return None
    limits = HeatLimits.of(scenario)
    response = limits.response
    rises = laser.most_energy * response.momentary(np.zeros(1), response.sampled_ages)
    hottest = limits.resting + rises.max()
    flash = f"a flash of up to {hottest:.0f} °C" if hottest < _BOILING else f"a flash of over {_BOILING} °C"
    if limits.damage(rises) >= FIRST_DEGREE_BURN:
        harm = f"could burn it, in {flash}"
    elif largest.limited_by == "flash":
        harm = f"would come too near a burn, in {flash}"
    else:
        harm = (
            f"could keep it at {limits.resting + laser.most_energy * response.warmth:.1f} °C for "
            f"{response.averaging_time:g} s, too warm for a safety.max_temperature of {limits.max_temperature:g} °C"
        )
    return (
        f"One pulse of {laser.fluence / 1e4:.3g} J/cm² at {laser.wavelength * 1e9:.0f} nm on {scenario.skin_in_words} "
        f"{harm}. {remedy(scenario, region, largest)}"
    )


def too_dark_as_measured(scenario: Scenario, melanin_ratio: float, largest: LargestDose) -> str | None:
    """Why the dose is too high for skin that was measured so, and bears the `largest`; None if it is not."""
    if max(scenario.energies) <= largest.pulse_energy:
        return None
    return (
        f"the thermal camera measures {melanin_ratio:.2f} times the melanin of {scenario.skin_in_words}, and the dose "
        f"is too high for that. Lower the pulse energy to {largest.pulse_energy:g} J ({largest.fluence / 1e4:g} J/cm²) "
        "at most, and state a darker treatment.skin_type"
    )


def remedy(scenario: Scenario, region: str | None, largest: LargestDose) -> str:
    """What to change, where a region's pulses are stronger than the `largest`."""
    key = f"region.{area_of(region)}" if region and scenario.own_energy(region) else "laser"
    first = "Lower" if scenario.treatment.skin_type else "State the person's treatment.skin_type, from 1 to 6. Or lower"
    return (
        f"{first} {key}.pulse_energy to {largest.pulse_energy:g} J ({largest.fluence / 1e4:g} J/cm²) at most, or cool "
        "the skin and set treatment.skin_temperature."
    )


def with_dark_skin_spared(seen: SkinMap, scenario: Scenario) -> SkinMap:
    """The map, told which cells the strongest pulse would overheat. A lesion's is aimed, and judged where it lands."""
    spread = [name for name in scenario.region_names if not scenario.region_settings(name).lesions]
    strongest = max((scenario.laser_in(name).pulse_energy for name in spread), default=0.0)
    largest = largest_dose(scenario).pulse_energy
    if strongest > largest:  # refused, on any of this skin
        return seen
    return replace(seen, too_dark=strongest * gains(seen.darkness, scenario) > largest)


def _rounded_down(dose: float) -> float:
    return float(Context(prec=3, rounding=ROUND_FLOOR).create_decimal_from_float(dose))
