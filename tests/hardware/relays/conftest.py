"""Boards on pseudo-terminals: the firmware in simavr, and the emulators."""

import shutil
import subprocess
import threading
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pytest

from twin.hardware.relays import open_relay
from twin.settings.cell import Cell
from twin.settings.laser import LaserSettings
from twin.settings.scenario import FaultSettings
from twin.sim.emitter import Emitter
from twin.sim.emulators.relay import RelayEmulator
from twin.sim.faults import Faults
from twin.truth.worlds import as_believed

FIRMWARE = Path(__file__).parents[3] / "firmware"
PATIENCE = 15.0  # seconds; only a failing test waits this long
BLIND = LaserSettings(sensor="none")
WIRES = ("trigger", "enable", "interlock", "pressed", "pulse")


class Bench:
    """`moves` are the coils' edges: a monotonic time, the wire's name and its new state. A pulse is one too."""

    def edges(self, relay, on):
        return np.array([t for t, name, state in list(self.moves) if (name, state) == (relay, on)])

    @property
    def pulses(self):
        return self.edges("pulse", True)

    @property
    def is_untouched(self):
        return not len(self.edges("trigger", True)) and not len(self.edges("enable", True))

    def closed(self, relay):
        return len(self.edges(relay, True)) > len(self.edges(relay, False))


class Simavr(Bench):
    def __init__(self, build, mode="single_shot", delay=0.01, period=0.1):
        command = [build / "bench", build / "deadman.elf", mode, str(delay), str(period)]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        self.port = next(line for line in self._process.stdout if line.startswith(b"port")).split()[1].decode()
        self.moves = []
        self._reader = threading.Thread(target=self._read)
        self._reader.start()

    def _read(self):
        for words in (line.decode().split() for line in self._process.stdout):
            if len(words) == 3 and words[1] in WIRES:
                self.moves.append((float(words[0]), words[1], words[2] == "1"))

    def order(self, letter):
        self._process.stdin.write(letter.encode())

    def weld(self):
        self.order("w")

    def stand_by(self):
        self.order("s")

    def fire_unasked(self):
        self.order("p")

    def close(self):
        self._process.stdin.close()
        self._reader.join()
        self._process.stdout.close()
        assert self._process.wait() == 0


class Traced(Emitter):
    moves = None

    def drive(self, time, coils):
        self.moves += [
            (time, *new) for new, was in zip(zip(WIRES, coils, strict=False), self.coils, strict=True) if new[1] != was
        ]
        super().drive(time, coils)

    def happen(self):
        if (energy := super().happen()) is not None:
            self.moves.append((self.times[-1], "pulse", True))
        return energy


class Emulated(Bench):
    def __init__(self, board, **truth):
        self._faults = Faults([])
        truth = as_believed(Cell()).laser.model_copy(update={"release": 0.008} | truth)
        laser = Traced(LaserSettings(), truth, self._faults, np.random.default_rng(0))
        self.moves = laser.moves = []
        if truth.mode == "free_running":
            laser._next = time.monotonic()
        self.emulator = RelayEmulator(board, laser, time.monotonic)
        self.port = self.emulator.port
        self._done = threading.Event()
        self._ticker = threading.Thread(target=self._tick)
        self._ticker.start()

    def _tick(self):
        while not self._done.wait(0.008):
            self.emulator.pump()

    def _inject(self, name):
        self._faults.add(FaultSettings(name=name, at=time.monotonic()))

    def weld(self):
        self._inject("relay_stuck")

    def stand_by(self):
        self._inject("laser_standby")

    def fire_unasked(self):
        self._inject("contacts_welded")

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
    """plug(name, **truth): a board with its laser. `firmware` is the real one in simavr, any other an emulator's."""

    def plug_in(name, **laser):
        is_real = name == "firmware"
        return cleanup(Simavr(request.getfixturevalue("firmware"), **laser) if is_real else Emulated(name, **laser))

    return plug_in


@pytest.fixture
def drive(plug, cleanup):
    """drive(name): a running board, and the real driver on its port."""

    def connect(name, laser=BLIND, **truth):
        bench = plug(name, **truth)
        return bench, cleanup(open_relay(name.replace("firmware", "deadman"), bench.port, laser))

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
