"""A run as `report.json`."""

from dataclasses import asdict
from typing import Any

from twin.assessment.run import Run
from twin.files.dose_summary import dose_summary

FORMAT = 1


def summary(run: Run) -> dict[str, Any]:
    scenario, findings = run.job.scenario, run.findings
    return {
        "format": FORMAT,
        "kind": run.kind,
        "estimated": run.log.estimated,
        "verdict": run.verdict,
        "reasons": list(run.reasons),
        "notes": run.notes,
        "face_notes": list(run.job.face.notes),
        "policy": run.job.policy,
        "seed": scenario.seed,
        "robot": scenario.arm.model,
        **({"dh": scenario.arm.dh.model_dump()} if scenario.arm.dh else {}),
        "standoff": scenario.tool.standoff,
        "laser": scenario.laser.model_dump(),
        "base_from_scan": run.base_from_scan.tolist(),
        "flange_from_tool": scenario.tool.flange_from_tool,
        "treatment_time": findings.duration,
        "shots": len(findings.pulses),
        "keep_out_shots": len(findings.trespasses),
        "eye_shots": findings.eye_shots,
        "unforeseeable_shots": sum(trespass.unforeseeable for trespass in findings.trespasses),
        "contacts": len(findings.contacts),
        "clearance": findings.clearance,
        "tool_speed": findings.tool_speed,
        "aim_error_95": findings.aim_error,
        "events": [asdict(event) for event in run.events],
        **dose_summary(run),
    }
