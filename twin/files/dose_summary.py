"""The keys of `report.json` that tell of light and heat."""

from dataclasses import asdict
from typing import Any

import numpy as np

from twin.assessment.dose import RegionDose
from twin.assessment.run import Run
from twin.dosing.deposit import deposit
from twin.dosing.optics import melanin_of
from twin.face.left_out import LeftOut


def dose_summary(run: Run) -> dict[str, Any]:
    """`optics` and `largest_dose` are those of the believed skin type. The temperatures are what the skin reached."""
    laser = run.job.scenario.laser
    doses = run.findings.regions
    light = deposit(laser.wavelength, melanin_of(run.job.scenario.treatment.skin_type))
    return {
        "peak_temperature": run.findings.peak_temperature,
        "flash_temperature": run.findings.flash_temperature,
        "optics": {"reflectance": light.reflectance, "epidermal_gain": light.epidermal_gain(laser)},
        "largest_dose": asdict(doses[0].largest),
        "regions": [_region(dose, run.job.face.left_out.get(dose.region.name, {})) for dose in doses],
    }


def _region(dose: RegionDose, left_out: LeftOut) -> dict[str, Any]:
    figures = ("shots", "area", "coverage", "overlap", "pass_overlap", "most_pulses")
    light = ("mean_fluence", "peak_fluence", "uniformity", "spill")
    return {
        "name": dose.region.name,
        **{name: getattr(dose, name) for name in figures + light},
        "left_out": sum(left_out.values()),
        "peak_temperature": float(dose.heat.peaks.max()),
        "flash_temperature": float(dose.heat.flashes.max()),
        "cem43": dose.heat.cem43,
        "arrhenius_damage": dose.heat.damage,
        "arrhenius_damage_with_margin": dose.heat.damage_with_margin,
        "outline": np.round(dose.region.outline, 6).tolist(),
        "pieces": [np.round(shell, 6).tolist() for shell in dose.region.shells],
        "holes": [np.round(hole, 6).tolist() for hole in dose.region.holes],
    }
