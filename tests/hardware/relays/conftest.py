"""Boards on pseudo-terminals: the firmware in simavr, and the emulators."""

import shutil
import subprocess
import threading
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pytest

from twin.devices import LaserState
from twin.hardware.relays import open_relay
from twin.settings.cell import Cell
from twin.settings.laser import LaserSettings
from twin.sim.emulators.relay import RelayEmulator
from twin.sim.faults import Faults
from twin.sim.laser import SimLaser
from twin.truth.worlds import as_believed

FIRMWARE = Path(__file__).parents[3] / "firmware"
PATIENCE = 15.0  # seconds; only a failing test waits this long


class Bench:
    """`moves` are the coils' edges: a monotonic time, 0 for the trigger or 1 for enable, and the new state."""

    def edges(self, relay, on):
        return np.array(
            [t for t, name, state in list(self.moves) if (("trigger", "enable")[name], state) == (relay, on)]
        )

    def closed(self, relay):
        return len(self.edges(relay, True)) > len(self.edges(relay, False))


class Simavr(Bench):
    def __init__(self, build):
        command = [build / "bench", build / "deadman.elf"]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        self.port = next(line for line in self._process.stdout if line.startswith(b"port")).split()[1].decode()
        self.moves = []
        self._reader = threading.Thread(target=self._read)
        self._reader.start()

    def _read(self):
        for words in map(bytes.split, self._process.stdout):
            if len(words) == 3 and words[1] in (b"trigger", b"enable"):
                self.moves.append((float(words[0]), int(words[1] == b"enable"), words[2] == b"1"))

    def order(self, letter):
        self._process.stdin.write(letter.encode())

    def weld(self):
        self.order("w")

    def close(self):
        self._process.stdin.close()
        self._reader.join()
        self._process.stdout.close()
        assert self._process.wait() == 0


class WeldableLaser(SimLaser):
    welded = False

    def poll(self):
        return LaserState(stuck=self.welded)


class Emulated(Bench):
    def __init__(self, board):
        self.laser = WeldableLaser(LaserSettings(), as_believed(Cell()).laser, Faults([]), np.random.default_rng(0))
        self.began = time.monotonic()
        self.emulator = RelayEmulator(board, self.laser, clock=lambda: time.monotonic() - self.began)
        self.port, self.moves = self.emulator.port, self.emulator.board.moves
        self._done = threading.Event()
        self._ticker = threading.Thread(target=self._tick)
        self._ticker.start()

    def _tick(self):
        while not self._done.wait(0.008):
            self.laser.step(time.monotonic() - self.began)
            self.emulator.pump()

    def weld(self):
        self.laser.welded = True

    def close(self):
        self._done.set()
        self._ticker.join()
        self.emulator.close()


@pytest.fixture(scope="session")
def firmware(require, tmp_path_factory):
    require(shutil.which("avr-gcc") and Path("/usr/include/simavr").is_dir(), "gcc-avr, avr-libc and libsimavr-dev")
    build = tmp_path_factory.mktemp("firmware")
    subprocess.run(["make", "-s", "-C", FIRMWARE, f"BUILD={build}", "all", "bench"], check=True)
    return build


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield lambda thing: stack.enter_context(closing(thing))


@pytest.fixture
def plug(request, cleanup):
    """plug(name): a running board. `firmware` is the real one in simavr; any other name is an emulator's."""
    return lambda name: cleanup(Simavr(request.getfixturevalue("firmware")) if name == "firmware" else Emulated(name))


@pytest.fixture
def drive(plug, cleanup):
    """drive(name): a running board, and the real driver on its port."""

    def connect(name):
        bench = plug(name)
        return bench, cleanup(open_relay(name.replace("firmware", "deadman"), bench.port, LaserSettings()))

    return connect


@pytest.fixture(scope="session")
def until():
    """until(condition, each): repeat `each` at the control rate until the condition holds, however slow the machine."""

    def wait(condition, each=lambda: None):
        for _ in range(round(PATIENCE / 0.008)):
            each()
            if condition():
                return
            time.sleep(0.008)
        pytest.fail("it never happened")

    return wait
