"""The dose that a run's pulses left on each region."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats, Ints, Mask
from twin.dosing.fluence import Pulses, expose
from twin.dosing.histogram import Histogram
from twin.dosing.holding import held_share
from twin.dosing.limits import LargestDose, largest_dose
from twin.dosing.temperature import Heat, Warming
from twin.face.face import Face
from twin.face.regions.region import Region, Skin
from twin.settings.scenario import Scenario
from twin.truth.heat import TrueHeat

_SAMPLES_PER_DIAMETER = 20


@dataclass(frozen=True, eq=False)
class RegionDose:
    """Areas are in m², fluences in J/m², and shares from 0 to 1.

    `uniformity` is one less the mean deviation of fluence over its mean (Christiansen's coefficient). `spill` is the
    share of the energy meant for the region that landed outside it. `pass_overlap` is the worst of any one pass, and
    `most_pulses` the most that any skin got in one. `largest` is the strongest pulse that this skin allows.
    Only a treatment with a target temperature has a `held_share`.
    """

    region: Region
    shots: int
    area: float
    coverage: float
    overlap: float
    pass_overlap: float
    most_pulses: int
    mean_fluence: float
    peak_fluence: float
    uniformity: float
    spill: float
    heat: Heat
    largest: LargestDose
    held_share: float | None
    histogram: Histogram


def region_dose(
    region: Region,
    face: Face,
    scenario: Scenario,
    pulses: Pulses,
    passes: Ints,
    own: Mask,
    landed: tuple[Floats, Floats],
    true_heat: TrueHeat | None = None,
) -> RegionDose:
    """Every pulse counts, whichever region it was meant for; `own` marks those meant for this one.

    Without `true_heat`, the skin is as believed.
    """
    laser = scenario.laser
    skin = fine_samples(region, face, scenario)
    exposure = expose(skin, pulses, laser, face.shielded)
    shares = skin.areas / skin.areas.sum()
    counts = exposure.counts()
    fluence = exposure.fluence
    by_pass = [exposure.counts(passes == index) for index in np.unique(passes)] or [counts]
    mean = float(shares @ fluence)
    points, joules = landed
    inside = region.holds(points[own].reshape(-1, 3))
    warming = (true_heat or TrueHeat(scenario, face)).warming(skin, pulses)
    return RegionDose(
        region=region,
        shots=int(own.sum()),
        area=float(skin.areas.sum()),
        coverage=float(shares @ (counts > 0)),
        overlap=float(shares @ (counts > 1)),
        pass_overlap=max(float(shares @ (some > 1)) for some in by_pass),
        most_pulses=max(int(some.max()) for some in by_pass),
        mean_fluence=mean,
        peak_fluence=float(fluence.max()),
        uniformity=1 - float(shares @ np.abs(fluence - mean)) / mean if mean else 0.0,
        spill=1 - float(joules[own].ravel() @ inside / joules[own].sum()) if own.any() else 0.0,
        heat=warming.heat(exposure),
        largest=largest_dose(scenario),
        held_share=_held_share(warming, pulses.times[own], scenario),
        histogram=Histogram.of(fluence, skin.areas),
    )


def fine_samples(region: Region, face: Face, scenario: Scenario) -> Skin:
    """Those on which all of a region's figures are measured."""
    laser = scenario.laser
    return region.skin(face.surface, min(2 * laser.radius / _SAMPLES_PER_DIAMETER, 0.0005), laser.spot.sampling_turn)


def _held_share(warming: Warming, times: Floats, scenario: Scenario) -> float | None:
    """The hold is the `hold_time` that ends with the last of the region's own pulses, whatever fired them."""
    treatment = scenario.treatment
    if treatment.target_temperature is None:
        return None
    if not len(times):
        return 0.0
    extremes = warming.held(times.max() - treatment.hold_time, times.max())
    return held_share(extremes, warming.skin.areas, treatment.target_temperature)
