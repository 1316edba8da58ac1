"""The keys of `report.json` that tell of light and heat."""

from typing import Any

import numpy as np

from twin.assessment.dose import RegionDose
from twin.assessment.run import Run


def dose_summary(run: Run) -> dict[str, Any]:
    return {
        "peak_temperature": run.findings.peak_temperature,
        "regions": [_region(dose) for dose in run.findings.regions],
    }


def _region(dose: RegionDose) -> dict[str, Any]:
    figures = ("shots", "area", "coverage", "overlap", "pass_overlap", "most_pulses")
    light = ("mean_fluence", "peak_fluence", "uniformity", "spill")
    return {
        "name": dose.region.name,
        **{name: getattr(dose, name) for name in figures + light},
        "peak_temperature": float(dose.heat.peaks.max()),
        "cem43": dose.heat.cem43,
        "arrhenius_damage": dose.heat.damage,
        "outline": np.round(dose.region.outline, 6).tolist(),
        "holes": [np.round(hole, 6).tolist() for hole in dose.region.holes],
    }
