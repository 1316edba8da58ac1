"""What each command, call and page costs, at a usual size and at ten times that.

Run as `python -m benchmarks.speed`. A command's seconds are CPU time, from its start, with its peak memory. A page's
are on the clock, in headless Chromium, until it is drawn. The cell is an emulator on this computer.
"""

import argparse
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import trimesh
from playwright.sync_api import sync_playwright

from benchmarks.harness import print_table
from twin.face.generated import generate_head
from twin.face.landmarks.points import Landmarks
from twin.formats.scans import write_ply
from twin.geometry.surface import Surface
from twin.store.landmarks import write_landmarks

TWIN = (sys.executable, "-m", "twin")
HOST = f"127.26.{os.getpid() // 250 % 250}.{os.getpid() % 250 + 2}"  # the robot's ports are fixed
LONGEST_LOAD = 300_000  # ms


class Cost(NamedTuple):
    seconds: float
    gigabytes: float | None = None
    status: int = 0

    def __str__(self) -> str:
        memory = "" if self.gigabytes is None else f", {self.gigabytes:.2f} GB"
        return f"{self.seconds:.1f} s{memory}{f', exit status {self.status}' if self.status else ''}"


Rows = Iterator[tuple[str, Cost]]


def ended(process: subprocess.Popen[str]) -> Cost:
    _, status, usage = os.wait4(process.pid, 0)
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9, os.waitstatus_to_exitcode(status))


def run(*command: object) -> Cost:
    quiet = subprocess.DEVNULL
    with subprocess.Popen(list(map(str, command)), stdin=quiet, stdout=quiet, stderr=quiet, text=True) as process:
        return ended(process)


def python(code: str, argument: Path) -> Cost:
    return run(sys.executable, "-c", f"import sys; path = sys.argv[1]; {code}", argument)


@contextmanager
def serving(*arguments: object, ready: str) -> Iterator[tuple[subprocess.Popen[str], str]]:
    """A command that goes on until Ctrl-C, and the line in which it says that it is `ready`."""
    command = [*TWIN, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        try:
            yield process, next(line for line in process.stdout or () if ready in line)
        finally:
            process.kill()


def loading(address: str, drawn: str = "body[data-drawn]") -> Cost:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--enable-unsafe-swiftshader"]
        )
        page = browser.new_page()
        began = time.perf_counter()
        page.goto(address, timeout=LONGEST_LOAD)
        page.wait_for_selector(drawn, timeout=LONGEST_LOAD)
        return Cost(time.perf_counter() - began)


def chin(folder: Path, passes: int, joules: float = 0.1) -> Path:
    path = folder / f"chin {joules}.toml"
    path.write_text(
        f'[laser]\npulse_energy = {joules}\n[treatment]\nregions = ["chin"]\nskin_type = 2\npasses = {passes}\n'
    )
    return path


def treatments(folder: Path, size: int) -> Rows:
    """A chin, in 1 pass and in 10."""
    out = folder / "run"
    yield "`twin rehearse`", run(*TWIN, "rehearse", chin(folder, size), "--out", out)
    yield "`twin confirm`", run(*TWIN, "confirm", out, "--yes")
    yield "`twin.rehearse`", python("import twin; twin.rehearse(path)", chin(folder, size))
    yield "`twin.open_run`", python("import twin; twin.open_run(path)", out)
    yield "the report's page", loading((out / "report.html").as_uri())


def hot_treatments(folder: Path, size: int) -> Rows:
    """A chin at 3 J, where the skin must cool, in 3 passes and in 10, which is the most."""
    yield "`twin rehearse`", run(*TWIN, "rehearse", chin(folder, min(3 * size, 10), 3.0), "--out", folder / "run")


def deployments(folder: Path, size: int) -> Rows:
    """A chin on the emulator, in 1 pass and in 10."""
    out, record, cell = folder / "run", folder / "record", ("--cell", folder / "cell.toml")
    run(*TWIN, "rehearse", chin(folder, size), "--out", out)
    run(*TWIN, "confirm", out, "--yes")
    with serving("emulate", out, "--host", HOST, *cell, "--out", folder / "truth", ready="is ready") as (emulator, _):
        yield "`twin deploy --live`", run(*TWIN, "deploy", out, *cell, "--live", "--yes", "--out", record)
        emulator.send_signal(signal.SIGINT)
        yield "`twin emulate`", ended(emulator)
    yield "`twin replay`", run(*TWIN, "replay", record)
    yield "`twin history`", run(*TWIN, "history", *cell)


def commissioning(folder: Path, size: int) -> Rows:
    """The emulator, in the one size that these have."""
    if size > 1:
        return
    out, cell = folder / "run", ("--cell", folder / "cell.toml")
    run(*TWIN, "rehearse", chin(folder, 1), "--out", out)
    with serving("emulate", out, "--host", HOST, *cell, "--out", folder / "truth", ready="is ready"):
        yield "`twin calibrate`", run(*TWIN, "calibrate", *cell)
        yield "`twin check`", run(*TWIN, "check", *cell)
        yield "`twin scan`", run(*TWIN, "scan", *cell, "--out", folder / "scan.ply")
        yield "`twin teach`, for 10 s", run(*TWIN, "teach", *cell, "--seconds", 10, "--out", folder / "take.csv")


def scans(folder: Path, size: int) -> Rows:
    """A scan of 100,000 triangles, and of a million."""
    head = generate_head(0)
    vertices, faces = head.vertices, head.faces
    while (missing := 100_000 * size - len(faces)) > 2:
        vertices, faces = trimesh.remesh.subdivide(vertices, faces, np.arange(min(missing // 3, len(faces))))
    (heads := folder / "heads").mkdir()
    scan, landmarks = heads / "face.ply", heads / "face.landmarks.json"
    write_ply(Surface(vertices, faces), scan)
    write_landmarks(Landmarks.named(head.landmarks), landmarks)
    yield "`twin inspect`", run(*TWIN, "inspect", scan)
    yield "`twin landmarks --auto`", run(*TWIN, "landmarks", scan, "--auto", "--out", folder / "found.json")
    yield "`twin rehearse`", run(*TWIN, "rehearse", "--face", scan, "--landmarks", landmarks, "--out", folder / "run")
    reset = "import gymnasium; gymnasium.make('twin:LaserTreatment-v1', scans=path).reset(seed=0)"
    yield "an environment's first reset", python(reset, heads)
    with serving("landmarks", scan, "--out", landmarks, "--no-browser", ready="http://") as (_, line):
        yield "the landmark page", loading(line.split()[-1], "#checked:enabled")


def recordings(folder: Path, size: int) -> Rows:
    """Synthetic loops at 120 Hz, for 10 s and for 100."""
    times = np.arange(1200 * size) / 120
    points = 0.015 * np.column_stack([np.cos(6 * times) + 0.5 * times / size, np.sin(6 * times), 0 * times])
    points += np.random.default_rng(0).normal(0, 0.0002, points.shape)
    np.savetxt(folder / "take.csv", np.column_stack([times, points]), delimiter=",", header="t,x,y,z", comments="")
    yield "`twin learn`", run(*TWIN, "learn", folder / "take.csv", "--units", "m", "--out", folder / "skill.json")


def evaluations(folder: Path, size: int) -> Rows:
    """The policy `ours` at fast fidelity, in 3 episodes and in 30."""
    how = "--policy", "ours", "--env", "LaserTreatment-v1", "--fidelity", "fast", "--jobs", 1
    yield "`twin evaluate`", run(*TWIN, "evaluate", *how, "--episodes", 3 * size, "--out", folder / "scores")
    demonstrate = "--policy", "ours", "--episodes", 3 * size, "--out", folder / "dataset"
    yield "`twin dataset`", run(*TWIN, "dataset", *demonstrate)
    yield "the evaluation's page", loading((folder / "scores/report.html").as_uri())


def print_whole_face(folder: Path) -> None:
    cost = run(*TWIN, "rehearse", "--region", "face", "--out", folder / "face")
    treats = json.loads((folder / "face/report.json").read_text())["treatment_time"]
    line = ["1 run", cost, f"{treats:.0f} s", f"{cost.seconds / treats:.2f}"]
    print_table(["whole face", "start to report", "treatment", "ratio"], [line])


GROUPS: dict[str, Callable[[Path, int], Rows]] = {
    group.__name__: group
    # A command's peak memory is at least this process's, which the large scans raise. So they come last.
    for group in (treatments, hot_treatments, recordings, evaluations, deployments, commissioning, scans)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="*", choices=GROUPS, default=list(GROUPS), help="beside the whole face")
    names = parser.parse_args().only
    with tempfile.TemporaryDirectory() as root:
        os.environ.update(OPENBLAS_NUM_THREADS="1", XDG_STATE_HOME=root)
        print_whole_face(Path(root))
        for name in names:
            usual, large = (dict(GROUPS[name](Path(tempfile.mkdtemp(dir=root)), size)) for size in (1, 10))
            lines = []
            for title, cost in usual.items():
                more = [large[title], f"{large[title].seconds / cost.seconds:.1f}"] if large else ["", ""]
                lines.append([title, cost, *more])
            print_table([str(GROUPS[name].__doc__), "usual", "ten times", "ratio"], lines)


if __name__ == "__main__":
    main()
