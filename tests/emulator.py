import csv
import importlib.util
import itertools
import json
import os
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from twin.store.inputs.cell_file import read_cell

_HOSTS = itertools.count(2)


@pytest.fixture
def host():
    """A loopback address of this test's own, since the robot's ports are fixed."""
    return f"127.{os.getpid() // 250 % 250 + 1}.{os.getpid() % 250}.{next(_HOSTS) % 250 + 2}"


@pytest.fixture(scope="session")
def drivers(require):
    require(all(map(importlib.util.find_spec, ("rtde_control", "serial"))), "the extra `hardware`")


@dataclass
class Emulator:
    process: subprocess.Popen
    cell_path: Path
    truth: Path

    @property
    def cell(self):
        return read_cell(self.cell_path)

    def stop(self):
        """Ctrl-C. Returns the truth's report."""
        self.process.send_signal(signal.SIGINT)
        said = self.process.communicate(timeout=120)[0]
        assert self.process.returncode == 0, said
        return json.loads((self.truth / "report.json").read_text())

    def rows(self, name):
        with (self.truth / name).open(newline="") as file:
            return list(csv.DictReader(file))


@pytest.fixture
def emulator(drivers, host, tmp_path):
    """emulator(run, *options): `twin emulate` in a process of its own, once it is ready. One for each test."""
    started = []

    def start(run, *options):
        cell, truth = tmp_path / "cell.toml", tmp_path / "truth"
        arguments = ["emulate", run, "--host", host, "--cell", cell, "--out", truth, *options]
        process = subprocess.Popen(
            [sys.executable, "-m", "twin", *map(str, arguments)],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        started.append(process)
        said = ""
        for line in process.stdout:
            if "is ready" in line:
                return Emulator(process, cell, truth)
            said += line
        pytest.fail(f"the emulator ended: {said}")

    yield start
    for process in started:
        process.kill()
        process.wait()
        process.stdout.close()
