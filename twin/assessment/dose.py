"""The dose that a run's pulses left on each region."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats, Ints, Mask
from twin.dosing.fluence import Pulses, expose
from twin.dosing.limits import MELANIN_MARGIN, LargestDose, largest_dose
from twin.dosing.pigment import Pigment
from twin.dosing.response import response_of
from twin.dosing.temperature import Heat, Warming
from twin.face.face import Face
from twin.face.regions.region import Region
from twin.settings.scenario import Scenario

_SAMPLES_PER_DIAMETER = 20


@dataclass(frozen=True, eq=False)
class RegionDose:
    """Areas are in m², fluences in J/m², and shares from 0 to 1.

    `uniformity` is one less the mean deviation of fluence over its mean (Christiansen's coefficient). `spill` is the
    share of the energy meant for the region that landed outside it. `pass_overlap` is the worst of any one pass, and
    `most_pulses` the most that any skin got in one. `largest` is the strongest pulse that this skin allows.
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


def region_dose(
    region: Region,
    face: Face,
    scenario: Scenario,
    pulses: Pulses,
    passes: Ints,
    own: Mask,
    landed: tuple[Floats, Floats],
    melanin_ratio: float = 1.0,
) -> RegionDose:
    """Every pulse counts, whichever region it was meant for; `own` marks those meant for this one.

    `melanin_ratio` is the skin's true melanin fraction over that of its believed type.
    """
    laser = scenario.laser
    treatment = scenario.treatment
    skin = region.skin(face.surface, min(2 * laser.radius / _SAMPLES_PER_DIAMETER, 0.0005), laser.spot.sampling_turn)
    exposure = expose(skin, pulses, laser, face.shielded)
    shares = skin.areas / skin.areas.sum()
    counts = exposure.counts()
    fluence = exposure.fluence
    by_pass = [exposure.counts(passes == index) for index in np.unique(passes)] or [counts]
    mean = float(shares @ fluence)
    points, joules = landed
    inside = region.holds(points[own].reshape(-1, 3))
    darkest = response_of(scenario, max(melanin_ratio, MELANIN_MARGIN))
    response = response_of(scenario, melanin_ratio)
    gains = Pigment(face, scenario).at(skin.points)
    warming = Warming(skin, pulses, laser.spot, response, darkest, treatment.skin_temperature, gains)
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
    )
