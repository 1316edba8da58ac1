"""A run as `report.json`."""

import json
from dataclasses import asdict
from typing import Any

from twin.assessment.following import Following
from twin.assessment.run import Run
from twin.assessment.trials import Trials
from twin.settings.cell import Cell
from twin.store.run.dose_summary import dose_summary
from twin.truth.values import Truth

FORMAT = 1


def as_text(report: dict[str, Any]) -> str:
    return json.dumps(report, allow_nan=False) + "\n"


def summary(run: Run) -> dict[str, Any]:
    scenario = run.job.scenario
    findings = run.findings
    return {
        "format": FORMAT,
        "kind": run.kind,
        "estimated": run.log.estimated,
        "verdict": run.verdict,
        "reasons": list(run.reasons),
        "cleared": run.cleared,
        "open_questions": run.open_questions,
        "notes": run.notes,
        "face_notes": list(run.job.face.notes),
        "skin_map": {"basis": run.job.face.seen.basis, "confirmed": run.job.face.seen.confirmed},
        "left_out": run.job.face.left_out,
        "policy": run.job.policy,
        "seed": scenario.seed,
        "robot": scenario.arm.model,
        **({"dh": scenario.arm.dh.model_dump()} if scenario.arm.dh else {}),
        "standoff": scenario.tool.standoff,
        "laser": scenario.laser.model_dump(exclude_none=True) | {"spot_diameter": 2 * scenario.laser.radius},
        "base_from_scan": run.base_from_scan.tolist(),
        "flange_from_tool": scenario.tool.flange_from_tool,
        "treatment_time": findings.duration,
        "shots": len(findings.pulses),
        "keep_out_shots": len(findings.trespasses),
        "eye_shots": findings.eye_shots,
        "uncovered_eye_shots": findings.uncovered_eye_shots,
        "unforeseeable_shots": sum(trespass.unforeseeable for trespass in findings.trespasses),
        "contacts": len(findings.contacts),
        "clearance": findings.clearance,
        "tool_speed": findings.tool_speed,
        "aim_error_95": findings.aim_error,
        "standoff_error": findings.standoff_error,
        "incidence": findings.incidence,
        "pauses": run.pauses,
        "measured": run.log.measured,
        **({"truth": _truth(run.truth, scenario)} if run.truth else {}),
        **({"trials": _trials(run.trials)} if run.trials else {}),
        **({"following": _following(run.following)} if run.following else {}),
        "events": [asdict(event) for event in run.events],
        **dose_summary(run),
    }


def _truth(truth: Truth, believed: Cell) -> dict[str, Any]:
    return truth.model_dump(mode="json") | {
        "flange_from_tool": truth.flange_from_tool(believed).tolist(),
        "flange_from_camera": truth.flange_from_camera(believed).tolist(),
    }


def _following(following: Following) -> dict[str, Any]:
    errors = {name: gap._asdict() for name, gap in following.errors.items()}
    return {"asked": following.asked, "withheld": following.withheld, "errors": errors}


def _trials(trials: Trials) -> dict[str, Any]:
    passing = trials.passing
    return {
        "count": len(trials.rows),
        "passed": len(trials.rows) - len(trials.failed),
        "harmful": len(trials.harmful),
        "share": passing.mean,
        "interval": [passing.low, passing.high],
        "outcome": "verdict" if trials.explains_failures else "aim_error_95",
        "influences": {influence.key: influence.correlation for influence in trials.influences},
        "advice": trials.advice,
    }
