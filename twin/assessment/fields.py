"""Where a stored run's dose is given, and the skin that it fell on."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.assessment.dose import fine_samples
from twin.assessment.job import Job
from twin.dosing.fluence import Pulses
from twin.dosing.temperature import Warming
from twin.face.regions.region import Skin
from twin.face.regions.surroundings import skin_near
from twin.settings.regions import area_of
from twin.truth.heat import TrueHeat
from twin.truth.thermal import SkinTruth

_SPILL_SPACING = 0.0006  # m
_MOST_SPREAD = 1.6  # times its reach, of a spot on sloping skin


def dosed_skin(job: Job, pulses: Pulses) -> tuple[Skin, NDArray[np.str_]]:
    """The samples of each region, and then of the other skin that light may have reached. That has no name."""
    face = job.face
    parts = [fine_samples(region, face, job.scenario) for region in face.regions.values()]
    names = [area_of(name) for name in face.regions]
    if len(spots := pulses.spots[np.isfinite(pulses.spots[:, 0])]):
        near = skin_near(face.surface, spots, _MOST_SPREAD * job.scenario.laser.reach, _SPILL_SPACING)
        parts.append(near.only(~np.any([region.holds(near.points) for region in face.regions.values()], axis=0)))
        names.append("")
    return Skin.joined(parts), np.repeat(names, [len(part.areas) for part in parts])


def stored_warming(job: Job, report: Mapping[str, Any], samples: Skin, pulses: Pulses) -> Warming:
    """On the true skin where the report knows it, and otherwise as it was measured or believed."""
    truth = report.get("truth", {})
    skin = truth.get("skin") or {"melanin_ratio": report.get("measured", {}).get("skin.melanin_ratio", 1.0)}
    return TrueHeat(job.scenario, job.face, SkinTruth.model_construct(**skin), truth.get("seed", 0)).warming(
        samples, pulses
    )
