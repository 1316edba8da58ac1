"""The keys of `report.json` that tell of light and heat."""

from dataclasses import asdict
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.assessment.run import Run
from twin.assessment.totals import Total
from twin.dosing.deposit import deposit
from twin.dosing.optics import melanin_of
from twin.face.regions.left_out import LeftOut

_AS_NAMED = (
    "shots", "area", "coverage", "overlap", "pass_overlap", "most_pulses", "mean_fluence", "peak_fluence", "uniformity",
    "spill", "peak_temperature", "flash_temperature", "cem43",
)  # fmt: skip
# Each key of a region, and the attribute of its `Total`.
_FIGURES = {name: name for name in _AS_NAMED} | {
    "arrhenius_damage": "damage",
    "arrhenius_damage_with_margin": "damage_with_margin",
}


def dose_summary(run: Run) -> dict[str, Any]:
    """`optics` are those of the believed skin type, as is `largest_dose` unless the skin was measured."""
    laser = run.job.scenario.laser
    doses = run.findings.regions
    light = deposit(laser.wavelength, melanin_of(run.job.scenario.judged_skin_type))
    return {
        "peak_temperature": run.findings.peak_temperature,
        "flash_temperature": run.findings.flash_temperature,
        "judged_skin_type": run.job.scenario.judged_skin_type,
        "optics": {"reflectance": light.reflectance, "epidermal_gain": light.epidermal_gain(laser)},
        "largest_dose": asdict((run.measured_skin or doses[0]).largest),
        **({"largest_dose_for_type": asdict(doses[0].largest)} if run.measured_skin else {}),
        "regions": [_region(total, run.job.face.left_out) for total in run.findings.totals],
        "facial_skin": asdict(run.facial_skin),
    }


def _region(total: Total, left_out: dict[str, LeftOut]) -> dict[str, Any]:
    """One that has `parts` has the `outline` of its largest patch, since no one plane sees them all."""
    entry = {"name": total.name, **{key: getattr(total, name) for key, name in _FIGURES.items()}}
    entry["fluence_95"], entry["fluence_5"] = total.histogram.reached_by(np.array([0.95, 0.05])).tolist()
    entry |= {} if total.held_share is None else {"held_share": total.held_share}
    largest = max(total.doses, key=lambda dose: dose.area).region
    entry["outline"] = _rounded(largest.outline)
    if total.parts:
        return entry | {"parts": [_region(part, left_out) for part in total.parts]}
    return entry | {
        "left_out": sum(left_out.get(total.name, {}).values()),
        "pieces": [_rounded(shell) for shell in largest.shells],
        "holes": [_rounded(hole) for hole in largest.holes],
    }


def _rounded(points: Floats) -> list[list[float]]:
    """To a micrometre."""
    return list(np.round(points, 6).tolist())
