"""The depth tracker's error, which the environments' model of it repeats, and what tracking is worth under drift."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from twin.assessment.run import Run
from twin.control.tracking import DepthTracker
from twin.geometry.frames import apply, rotation_vector
from twin.planning.hover import Hover
from twin.robot.placement import lying
from twin.settings.scenario import Scenario
from twin.settings.treatment import REGIONS
from twin.sim.camera import SPARSE, SimCamera
from twin.sim.faults import Faults
from twin.workflows.pilots import plan_for
from twin.workflows.rehearse import prepare, simulate


def tracker_error(heads: range) -> tuple[float, float]:
    """Deviation on each axis, at the eyes' midpoint, in m and rad, from poses all over each region."""
    shifts, turns = [], []
    for head in heads:
        job = prepare(Scenario().changed(face={"seed": head}, treatment={"regions": REGIONS}))
        face, rng = job.face, np.random.default_rng(head)
        tracker, pivot = DepthTracker(face, job.scenario), face.scan_from_head[:3, 3]
        for region in face.regions.values():
            hover = Hover.over(face, region, job.scenario)
            for tool in hover.poses(*hover.aims(region.chart.flatten(region.skin(face.surface, 0.009).points))):
                camera = SimCamera(job.scenario, face.shielded, lambda _, tool=tool: tool, Faults(()), rng)
                found = tracker.locate(camera.expose(0.0, SPARSE), tool, np.eye(4)).base_from_scan
                shifts.append(apply(found, pivot) - pivot)
                turns.append(rotation_vector(found))
    return float(np.sqrt(np.mean(np.square(shifts)))), float(np.sqrt(np.mean(np.square(turns))))


def main() -> None:
    shift, turn = tracker_error(range(5))
    print(f"The tracker's error on each axis: {shift * 1e3:.3f} mm and {turn * 1e3:.2f} mrad\n")
    job = prepare(Scenario())
    plan = plan_for(job, lying(job.scenario, job.face.scan_from_head))
    print("| tracking | spots from targets, 95th percentile, mm | covered, % | in keep-outs | passed |")
    print("| --- " * 5 + "|")
    for tracker in ("depth", "model", "off"):
        scenarios = [job.scenario.changed(seed=seed, head={"motion": "drift", "tracker": tracker}) for seed in range(5)]
        jobs = [replace(job, scenario=scenario) for scenario in scenarios]
        runs = [Run.judged("rehearsal", one, plan.base_from_scan, plan, simulate(one, plan)) for one in jobs]
        miss = np.nanquantile(np.concatenate([run.findings.misses for run in runs]), 0.95)
        covered = np.mean([run.findings.regions[0].coverage for run in runs])
        counts = sum(len(run.findings.trespasses) for run in runs), sum(run.passed for run in runs)
        print("", tracker, f"{miss * 1e3:.2f}", f"{covered * 100:.1f}", *counts, "", sep=" | ")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
