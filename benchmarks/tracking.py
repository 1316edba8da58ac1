"""The depth tracker's error in one frame, from which `twin.sim.trackers` takes that of its model."""

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.harness import Options, heads_of, print_table
from twin.geometry.frames import apply, rotation_vector
from twin.perception.head.tracking import DepthTracker
from twin.planning.path.tool_field import ToolField
from twin.settings.regions import PAPER_REGIONS
from twin.settings.scenario import Scenario
from twin.sim.camera import SPARSE, SimCamera
from twin.sim.faults import Faults
from twin.truth.worlds import TruthSpec
from twin.workflows.prepare import prepare

# Only the camera's error differs between these.
CAMERAS = {
    "independent, 0.10 px": TruthSpec("ideal"),
    "a D405's, 0.10 px": TruthSpec("ideal", {"camera": {"structure": "d405", "holes": 0.0}}),
    "a D405's, 0.17 px": TruthSpec("ideal", {"camera": {"structure": "d405", "holes": 0.0, "noise": 0.17}}),
}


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


def main() -> None:
    heads = heads_of(Options(__doc__, heads=3).given())
    lines = [[name, *(f"{1e3 * each:.3f}" for each in tracker_error(heads, world))] for name, world in CAMERAS.items()]
    print_table([f"the camera's error, on {len(heads)} heads", "the tracker's, on each axis, mm", "mrad"], lines)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
