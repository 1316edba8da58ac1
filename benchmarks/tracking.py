"""The depth tracker's error, what tracking is worth under drift, and how far a flinch goes before the pause."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from twin.assessment.job import Job
from twin.assessment.run import Run
from twin.geometry.frames import apply, rotation_vector
from twin.perception.head.tracking import DepthTracker
from twin.planning.path.tool_field import ToolField
from twin.planning.plan import Plan
from twin.policies.controllers import plan_for
from twin.robot.placement import lying
from twin.settings.regions import PAPER_REGIONS
from twin.settings.scenario import Scenario
from twin.sim.camera import SPARSE, SimCamera
from twin.sim.faults import Faults
from twin.truth.worlds import TruthSpec
from twin.workflows.prepare import prepare
from twin.workflows.rehearse import rehearse_plan

# Only the camera's error differs between these, so that its cost shows apart from that of latency.
CAMERAS = {
    "independent, 0.10 px": TruthSpec("ideal"),
    "a D405's, 0.10 px": TruthSpec("ideal", {"camera": {"structure": "d405", "holes": 0.0}}),
    "a D405's, 0.17 px": TruthSpec("ideal", {"camera": {"structure": "d405", "holes": 0.0, "noise": 0.17}}),
}
FLINCH_SPEEDS = (0.02, 0.1)  # m/s
FLINCHES = 12
FLINCH_AT = 2.0  # s, by when the controller has measured its camera


def tracker_error(heads: range, world: TruthSpec) -> tuple[float, float]:
    """One frame's deviation on each axis, at the eyes' midpoint, in m and rad, from poses all over each region."""
    shifts = []
    turns = []
    for head in heads:
        job = prepare(Scenario().changed(face={"seed": head}, treatment={"regions": PAPER_REGIONS}))
        face = job.face
        tracker = DepthTracker(face, job.scenario)
        pivot = face.scan_from_head[:3, 3]
        truth = world.draw(job.scenario, head)
        tools = []
        for region in face.regions.values():
            tool_field = ToolField.over(face, region, job.scenario)
            tools.extend(
                tool_field.poses(*tool_field.aims(region.chart.flatten(region.skin(face.surface, 0.009).points)))
            )
        rng = np.random.default_rng(head)
        camera = SimCamera(job.scenario, truth, face.shielded, lambda at, tools=tools: tools[int(at)], Faults(()), rng)
        for second, tool in enumerate(tools):
            seen = tracker.locate(camera.expose(second, SPARSE), tool, np.eye(4))
            if seen.doubt is None:
                shifts.append(apply(seen.base_from_scan, pivot) - pivot)
                turns.append(rotation_vector(seen.base_from_scan))
    return float(np.sqrt(np.mean(np.square(shifts)))), float(np.sqrt(np.mean(np.square(turns))))


def planned(scenario: Scenario) -> tuple[Job, Plan]:
    job = prepare(scenario)
    return job, plan_for(job, lying(job.scenario, job.face.scan_from_head))


def flown(job: Job, plan: Plan, world: TruthSpec, seed: int, **head: object) -> Run:
    scenario = job.scenario.changed(seed=seed, head=head)
    return rehearse_plan(replace(job, scenario=scenario), plan, world.draw(scenario, seed))


def before_the_pause(run: Run) -> tuple[float, float]:
    """Seconds from the start of the flinch to the pause, and metres that the face had gone. Infinite with no pause."""
    pauses = [event.t for event in run.events if event.kind == "paused" and event.t > FLINCH_AT]
    if not pauses:
        return np.inf, np.inf
    motion = run.log.motion
    landmarks = run.job.face.landmarks.points
    then = motion.heads[np.searchsorted(motion.times, pauses[0])]
    gone = np.linalg.norm(apply(then, landmarks) - apply(motion.heads[0], landmarks), axis=1)
    return pauses[0] - FLINCH_AT, float(gone.max())


def print_errors() -> None:
    print("| the camera's error | the tracker's, on each axis, mm | mrad |\n| --- | --- | --- |")
    for name, world in CAMERAS.items():
        shift, turn = tracker_error(range(3), world)
        print("", name, f"{shift * 1e3:.3f}", f"{turn * 1e3:.2f}", "", sep=" | ")


def print_drift() -> None:
    job, plan = planned(Scenario())
    print("\n| tracking | spots from targets, 95th percentile, mm | covered, % | in keep-outs | passed |")
    print("| --- " * 5 + "|")
    for tracker in ("depth", "model", "off"):
        runs = [flown(job, plan, TruthSpec("typical"), seed, motion="drift", tracker=tracker) for seed in range(5)]
        miss = np.nanquantile(np.concatenate([run.findings.misses for run in runs]), 0.95)
        covered = np.mean([run.findings.regions[0].coverage for run in runs])
        counts = sum(len(run.findings.trespasses) for run in runs), sum(run.passed for run in runs)
        print("", tracker, f"{miss * 1e3:.2f}", f"{covered * 100:.1f}", *counts, "", sep=" | ")


def print_flinches() -> None:
    job, plan = planned(Scenario().changed(treatment={"regions": ["chin"]}))
    print("\n| flinch, mm/s | the camera's error | pause after, ms | the face has gone, mm |\n" + "| --- " * 4 + "|")
    for speed in FLINCH_SPEEDS:
        for name, world in CAMERAS.items():
            flinch = {"motion": "jerk", "jerk_at": FLINCH_AT, "jerk_speed": speed}
            found = np.array([before_the_pause(flown(job, plan, world, seed, **flinch)) for seed in range(FLINCHES)])
            late, gone = 1e3 * found.T
            cells = f"{late.mean():.0f} ({late.max():.0f})", f"{gone.mean():.1f} ({gone.max():.1f})"
            print("", f"{speed * 1e3:.0f}", name, *cells, "", sep=" | ", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        print_errors()
        print_drift()
        print_flinches()
