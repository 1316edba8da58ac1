"""How long a rehearsal, a control tick and a large scan take, each against something measured in the same run."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import trimesh
from threadpoolctl import threadpool_limits

from twin.devices import Devices
from twin.face.generated import generate_head
from twin.face.landmarks.points import Landmarks
from twin.formats.scans import write_ply
from twin.geometry.surface import Surface
from twin.policies.controllers import controller_for, plan_for
from twin.robot.placement import lying, robot_of
from twin.sim.scene import Scene
from twin.sim.world import World
from twin.store.inputs.scenario_file import read_scenario
from twin.store.landmarks import write_landmarks
from twin.truth.worlds import TruthSpec
from twin.workflows.prepare import prepare


def rehearse(out: Path, *arguments: object) -> tuple[float, float, float]:
    """Wall seconds from start to report, peak bytes, and the seconds of the treatment."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "twin", "rehearse", *map(str, arguments), "--out", str(out)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        usage = os.wait4(process.pid, 0)[2]
    took, report = time.perf_counter() - began, json.loads((out / "report.json").read_text())
    if report["verdict"] != "pass":
        raise SystemExit(report["reasons"])
    return took, usage.ru_maxrss * 1024, report["treatment_time"]


class Stopwatch:
    """Stands between the controller and the twin, and leaves out the time that the twin takes to play the devices."""

    def __init__(self, world: World) -> None:
        self.world, self.ticks, self.began = world, [], time.perf_counter()
        self.now = world.now

    def poll(self) -> object:
        paused = time.perf_counter()
        frame = self.world.camera.poll()
        if frame:
            frame.colours()  # the twin renders them when they are first asked for
        self.began += time.perf_counter() - paused
        return frame

    def wait(self) -> None:
        self.ticks.append(time.perf_counter() - self.began)
        self.world.wait()
        self.began = time.perf_counter()


def tick_times() -> np.ndarray:
    job = prepare(read_scenario("full_face").changed(head={"motion": "drift"}))
    plan = plan_for(job, lying(job.scenario, job.face.scan_from_head))
    scene = Scene(robot_of(job.scenario))
    truth = TruthSpec("typical").draw(job.scenario, 0)
    world = World(job.scenario, truth, job.face, scene, plan.joints[0], plan.base_from_scan, plan.duration)
    watch = Stopwatch(world)
    controller_for(job, plan, Devices(world.arm, watch, world.laser, watch), world.tracker()).run()
    return np.array(watch.ticks[1:])


def write_scan(triangles: int, folder: Path) -> list[object]:
    head = generate_head(0)
    vertices, faces = head.vertices, head.faces
    while (missing := triangles - len(faces)) > 2:
        vertices, faces = trimesh.remesh.subdivide(vertices, faces, np.arange(min(missing // 3, len(faces))))
    write_ply(Surface(vertices, faces), folder / f"{triangles}.ply")
    write_landmarks(Landmarks.named(head.landmarks), folder / "landmarks.json")
    return ["--face", folder / f"{triangles}.ply", "--landmarks", folder / "landmarks.json"]


def main() -> None:
    with tempfile.TemporaryDirectory() as name, threadpool_limits(1):
        folder = Path(name)
        took, _, treats = min(rehearse(folder / f"face {number}", "full_face") for number in range(3))
        print(f"four regions, start to report: {took:.1f} s for {treats:.1f} s of treatment, {took / treats:.2f} ×")
        median, slow = np.quantile(tick_times(), (0.5, 0.99))
        print(f"control tick: median {median / 0.008:.2f} ×, 99th percentile {slow / 0.008:.2f} × of its 8 ms")
        small, large = (rehearse(folder / f"run {size}", *write_scan(size, folder)) for size in (100_000, 1_000_000))
        print(f"a million triangles: {large[0] / small[0]:.1f} × the time of 100,000, in {large[1] / 1e9:.2f} GB")


if __name__ == "__main__":
    main()
