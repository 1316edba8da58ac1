"""How long a rehearsal and a large scan take, each against something measured in the same run."""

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

from twin.face.generated import generate_head
from twin.face.landmarks.points import Landmarks
from twin.formats.scans import write_ply
from twin.geometry.surface import Surface
from twin.store.landmarks import write_landmarks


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
        small, large = (rehearse(folder / f"run {size}", *write_scan(size, folder)) for size in (100_000, 1_000_000))
        print(f"a million triangles: {large[0] / small[0]:.1f} × the time of 100,000, in {large[1] / 1e9:.2f} GB")


if __name__ == "__main__":
    main()
