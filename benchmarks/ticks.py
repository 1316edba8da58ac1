"""The work in each tick of a live treatment on the emulator, over the robot's own tick, for each model of arm.

It needs the extra `hardware`, and a computer with nothing else to do.
"""

import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from twin.deploy.flight import read_flight
from twin.robot.models import ROBOTS

_HOST = "127.0.0.77"
_TWIN = (sys.executable, "-m", "twin")


def busy_seconds(model: str, folder: Path) -> np.ndarray:
    (folder / "scenario.toml").write_text(f'[arm]\nmodel = "{model}"\n')
    subprocess.run([*_TWIN, "rehearse", "scenario.toml", "--out", "run"], cwd=folder, check=True, capture_output=True)
    emulate = [*_TWIN, "emulate", "run", "--host", _HOST, "--cell", "cell.toml", "--out", "truth", "--head", "drift"]
    with subprocess.Popen(emulate, cwd=folder, stdout=subprocess.PIPE, text=True) as emulator:
        try:
            next(line for line in emulator.stdout if "is ready" in line)
            deploy = [*_TWIN, "deploy", "run", "--cell", "cell.toml", "--live", "--yes", "--out", "record"]
            subprocess.run(deploy, cwd=folder, check=True, stdout=sys.stderr)
        finally:
            emulator.send_signal(signal.SIGINT)
            emulator.communicate()
    return np.array([tick.news.busy for tick in read_flight(folder / "record/flight-1.mcap").ticks[2:]])


def main() -> None:
    rows = ["| arm | tick, ms | work: median, ms | 99th percentile, ms | over the tick |", "| --- " * 5 + "|"]
    for model, robot in ROBOTS.items():
        with tempfile.TemporaryDirectory() as folder:
            median, slow = np.quantile(busy_seconds(model, Path(folder)), (0.5, 0.99))
        work = f"{median * 1e3:.2f} | {slow * 1e3:.2f} | {slow * robot.rate:.2f}"
        rows.append(f"| {model} | {1e3 / robot.rate:g} | {work} |")
    print("\n".join(rows))


if __name__ == "__main__":
    main()
