"""Whether any skin got too many pulses or too much heat."""

from collections.abc import Iterable, Iterator

from twin.assessment.dose import RegionDose
from twin.dosing.heat import FIRST_DEGREE_BURN
from twin.settings.scenario import Scenario


def overdoses(doses: Iterable[RegionDose], scenario: Scenario) -> Iterator[str]:
    """A reason to fail for each limit that a region broke."""
    safety = scenario.safety
    for dose in doses:
        name, peak = dose.region.name, float(dose.heat.peaks.max())
        if dose.most_pulses > safety.max_pulses:
            yield (
                f"Some skin of {name} got {dose.most_pulses} pulses in one pass, and {safety.max_pulses} are allowed. "
                "Lower treatment.overlap, or steady the head."
            )
        if peak > safety.max_temperature:
            yield f"{name} reached {peak:.1f} °C, above {safety.max_temperature:g} °C. Lower laser.pulse_energy."
        elif dose.heat.damage >= FIRST_DEGREE_BURN:
            yield f"{name} took a damage integral of {dose.heat.damage:.2f}, a burn. Lower safety.max_temperature."
