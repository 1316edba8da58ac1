"""The real drivers, through pyserial, on the firmware in simavr and on the emulated boards."""

import os
import select
import struct
import subprocess
import sys
import threading
import time
import tty
from binascii import crc_hqx

import numpy as np
import pytest

from twin.devices import Result
from twin.errors import InputError
from twin.hardware.relays import LATCHING, open_relay
from twin.settings.laser import LaserSettings

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("realtime")]

DEAD_MEN = ["firmware", "deadman"]
EVERY = [*DEAD_MEN, "lcus", "numato"]
LASER = LaserSettings(sensor="none")


class Treatment:
    """Ticks as the controller does, with a pulse whenever the rate allows."""

    def __init__(self, relay):
        self.relay, self.decided, self.state = relay, [], relay.poll()
        self.receipts = []

    def idle(self):
        self.state = self.relay.poll()
        self.receipts += self.state.receipts
        self.relay.enable(True)

    def tick(self):
        self.idle()
        now = time.monotonic()
        if self.state.ready and now - (self.decided or [0])[-1] >= LASER.least_gap:
            self.decided.append(now)
            self.relay.fire()

    @property
    def dropped(self):
        return [receipt.number for receipt in self.receipts if receipt.result is Result.DROPPED]

    @property
    def delivered(self):
        return np.delete(self.decided, np.array(self.dropped, int) - 1)


class Cable:
    """Between a driver and a board. `outward` may change what the driver sends, and `hold` keeps it waiting."""

    def __init__(self, port, silent_for=0.0):
        self._board = os.open(port, os.O_RDWR | os.O_NOCTTY)
        self._line, self._client = os.openpty()
        tty.setraw(self._client)
        self.port, self.outward, self.inward, self.hold = os.ttyname(self._client), bytes, bytes, False
        self._wakes, self._done = time.monotonic() + silent_for, False
        self._thread = threading.Thread(target=self._carry)
        self._thread.start()

    def _carry(self):
        held = b""
        while not self._done:
            ready = select.select([self._line, self._board], [], [], 0.01)[0]
            if self._line in ready:
                held += self.outward(os.read(self._line, 4096))
            if held and not self.hold:
                os.write(self._board, held if time.monotonic() > self._wakes else b"")
                held = b""
            if self._board in ready:
                os.write(self._line, self.inward(os.read(self._board, 4096)))

    def close(self):
        self._done = True
        self._thread.join()
        for end in (self._board, self._line, self._client):
            os.close(end)


@pytest.fixture
def cabled(plug, cleanup):
    def connect(name, **how):
        bench = plug(name)
        cable = cleanup(Cable(bench.port, **how))
        return bench, cable, cleanup(open_relay(name.replace("firmware", "deadman"), cable.port, LASER))

    return connect


@pytest.fixture
def bare_port():
    """A port with nobody behind it, and the descriptor of its far end."""
    far, near = os.openpty()
    yield os.ttyname(near), far
    os.close(far)
    os.close(near)


def count(bench):
    return len(bench.edges("trigger", True))


@pytest.mark.parametrize("board", EVERY)
def test_each_pulse_is_one_closing_or_is_reported_dropped(drive, until, board):
    bench, relay = drive(board)
    run = Treatment(relay)
    until(lambda: count(bench) >= 5, run.tick)
    until(lambda: count(bench) == len(run.delivered) and not bench.closed("trigger"), run.idle)
    assert run.state.connected and not run.state.stuck
    assert (bench.edges("trigger", True) >= run.delivered - 0.002).all()
    relay.close()
    until(lambda: not bench.closed("enable"))


@pytest.mark.parametrize("board", ["deadman", "numato"])
def test_a_board_that_answers_gives_one_receipt_for_each_order(drive, until, board):
    _, relay = drive(board)
    run = Treatment(relay)
    receipts = run.receipts
    until(lambda: len(run.decided) >= 3, run.tick)
    until(lambda: len(receipts) >= len(run.decided), run.idle)
    assert sorted(receipt.number for receipt in receipts) == list(range(1, len(run.decided) + 1))
    assert relay.answers and {receipt.result for receipt in receipts} - {Result.DROPPED} == {Result.TRIGGERED}


@pytest.mark.parametrize("board", EVERY)
def test_nothing_fires_while_disabled(drive, until, board):
    bench, relay = drive(board)
    receipts = []
    until(lambda: len(receipts) >= 3, lambda: (receipts.extend(relay.poll().receipts), relay.fire()))
    assert bench.is_untouched and {receipt.result for receipt in receipts} == {Result.DROPPED}


@pytest.mark.parametrize("board", EVERY)
def test_a_pulled_cable_shows_in_the_state_and_nothing_raises(drive, until, board):
    bench, relay = drive(board)
    run = Treatment(relay)
    until(lambda: count(bench), run.tick)
    bench.close()
    relay.fire()
    relay.enable(False)
    assert not relay.poll().connected
    assert "cable" in relay.problem
    assert relay._port._serial.is_open  # which is why the driver does not go by it


@pytest.mark.parametrize("board", [*DEAD_MEN, "numato"])
def test_a_host_that_stalls_costs_only_a_pause(drive, until, board):
    bench, relay = drive(board)
    run = Treatment(relay)
    until(lambda: count(bench), run.tick)
    time.sleep(1.2)
    before = count(bench)
    until(lambda: count(bench) > before, run.tick)
    assert run.state.connected


@pytest.mark.parametrize("board", DEAD_MEN)
def test_after_a_stall_the_heartbeat_alone_does_not_enable_again(drive, until, board):
    bench, relay = drive(board)
    until(lambda: bench.closed("enable"), Treatment(relay).idle)
    time.sleep(0.15)
    until(lambda: not bench.closed("enable"))
    closings = len(bench.edges("enable", True))
    for _ in range(10):
        relay.poll()
        time.sleep(0.008)
    assert len(bench.edges("enable", True)) == closings


@pytest.mark.parametrize("board", DEAD_MEN)
@pytest.mark.parametrize("where", ["host", "cable"])
def test_a_pulse_that_is_held_up_is_dropped_not_fired_late(cabled, until, board, where):
    bench, cable, relay = cabled(board)
    run = Treatment(relay)
    until(lambda: count(bench), run.tick)
    rested = time.monotonic() + 0.2
    until(lambda: time.monotonic() > rested and count(bench) == len(run.delivered), run.idle)
    before, cable.hold = count(bench), where == "cable"
    time.sleep(0.06 if where == "host" else 0)
    relay.fire()
    time.sleep(0.06)
    cable.hold = False
    until(lambda: len(run.decided) + 1 in run.dropped, run.idle)
    assert count(bench) == before and run.state.connected


@pytest.mark.parametrize("board", [*DEAD_MEN, "numato"])
def test_a_pulse_that_is_never_acknowledged_ends_the_run(cabled, until, board):
    bench, cable, relay = cabled(board)
    cable.outward = lambda sent: sent.replace(b"\xa5F", b"\xa5?").replace(b"relay on 0", b"relay ?? 0")
    run = Treatment(relay)
    until(lambda: not run.state.connected, run.tick)
    assert "never acknowledged" in relay.problem and count(bench) == 0
    until(lambda: not bench.closed("enable"), run.tick)


@pytest.mark.parametrize("board", ["deadman", "numato"])
def test_a_silent_board_pauses_the_run_and_then_ends_it(cabled, until, board):
    _, cable, relay = cabled(board)
    run = Treatment(relay)
    cable.inward = lambda _: b""
    until(lambda: not run.state.ready, run.idle)
    assert run.state.connected
    cable.inward = bytes
    until(lambda: run.state.ready, run.idle)
    cable.inward = lambda _: b""
    until(lambda: not run.state.connected, run.idle)
    assert "stopped answering" in relay.problem


@pytest.mark.parametrize("board", DEAD_MEN)
def test_a_stuck_contact_reaches_the_state(drive, until, board):
    bench, relay = drive(board)
    run = Treatment(relay)
    until(lambda: bench.closed("enable"), run.idle)
    bench.weld()
    until(lambda: run.state.stuck and not bench.closed("enable"), run.idle)


def test_a_numato_relay_that_stays_on_reaches_the_state(cabled, until):
    bench, cable, relay = cabled("numato")
    cable.outward = lambda sent: sent.replace(b"relay off 0\r", b"")
    run = Treatment(relay)
    until(lambda: run.state.stuck and not bench.closed("enable"), run.tick)


@pytest.mark.parametrize(("order", "words"), [("c", "did not close"), ("h", "restarted")])
def test_a_dead_relay_or_a_restarted_board_ends_the_run(drive, until, order, words):
    bench, relay = drive("firmware")
    run = Treatment(relay)
    until(lambda: count(bench), run.tick)
    bench.order(order)
    until(lambda: not run.state.connected, run.tick)
    assert words in relay.problem


HOST = """
import sys, time
from twin.hardware.relays import open_relay
from twin.settings.laser import LaserSettings
relay = open_relay(sys.argv[1], sys.argv[2], LaserSettings(sensor="none"))
while True:
    relay.poll(), relay.enable(True), time.sleep(0.008)
"""


@pytest.mark.parametrize("board", EVERY)
def test_only_latching_boards_stay_on_when_the_host_is_killed(plug, cleanup, until, board):
    bench, name = plug(board), board.replace("firmware", "deadman")
    with subprocess.Popen([sys.executable, "-c", HOST, name, bench.port]) as host:
        try:
            until(lambda: bench.closed("enable"))
        finally:
            host.kill()
    time.sleep(0.3)
    until(lambda: bench.closed("enable") == (name in LATCHING))
    cleanup(open_relay(name, bench.port, LASER))
    until(lambda: not bench.closed("enable"))


def test_it_waits_for_an_arduino_that_resets_when_its_port_opens(cabled, until):
    bench, _, relay = cabled("firmware", silent_for=1.6)
    until(lambda: count(bench), Treatment(relay).tick)


def test_an_emulated_pulse_leaves_10_ms_after_its_command_not_after_a_tick(drive, until):
    bench, relay = drive("deadman")
    until(lambda: len(bench.pulses) >= 6, Treatment(relay).tick)
    closings = bench.edges("trigger", True)
    delays = np.array([min(left - closings[closings < left]) for left in bench.pulses])
    assert np.median(np.abs(delays - 0.01)) <= 0.001


def test_the_lcus_bytes_are_the_makers(bare_port, cleanup, until):
    port, far = bare_port
    relay, sent = cleanup(open_relay("lcus", port, LASER)), bytearray()
    relay.enable(True)
    relay.fire()
    until(
        lambda: len(sent) >= 20,
        lambda: (relay.poll(), select.select([far], [], [], 0)[0] and sent.extend(os.read(far, 99))),
    )
    assert sent.hex(" ", 4).split() == ["a00200a2", "a00100a1", "a00201a3", "a00101a2", "a00100a1"]


def test_a_port_that_takes_no_more_bytes_does_not_block(bare_port, cleanup):
    relay = cleanup(open_relay("lcus", bare_port[0], LASER))

    def fill():
        while relay.poll().connected:
            relay.enable(True)
            relay.enable(False)

    (filling := threading.Thread(target=fill, daemon=True)).start()
    filling.join(15)
    assert not filling.is_alive() and "cable" in relay.problem


def test_a_write_that_is_only_slow_does_not_lose_the_port(drive, until):
    bench, relay = drive("deadman")
    relay._port._serial.write_timeout = 1e-9  # every write outlasts it, as when the kernel runs something else
    run = Treatment(relay)
    until(lambda: count(bench) >= 2, run.tick)
    assert run.state.connected


def test_a_port_with_no_board_behind_it_is_refused(bare_port):
    with pytest.raises(InputError, match=r"does not answer.*firmware.*old Nano"):
        open_relay("deadman", bare_port[0], LASER)


def test_a_board_with_the_first_firmware_is_refused_with_the_command_that_flashes_it(bare_port):
    """It answers a frame of ten bytes with one of fifteen, and nothing else."""
    port, far = bare_port

    def first_firmware():
        heard = os.read(far, 99)
        if heard[:2] == b"\xa5S" and crc_hqx(heard[:10], 0xFFFF) == 0:
            body = struct.pack("<BBcHIHBB", 0x5A, 1, b"S", 0, 1234, 0, 0, 1)
            os.write(far, body + crc_hqx(body, 0xFFFF).to_bytes(2, "big"))

    threading.Thread(target=first_firmware, daemon=True).start()
    with pytest.raises(InputError, match=f"protocol 1.*make -C firmware flash PORT={port} MAX_RATE=10$"):
        open_relay("deadman", port, LASER)


@pytest.mark.parametrize("board", DEAD_MEN)
def test_each_pulse_is_told_on_this_computers_clock_with_its_energy(drive, until, board):
    bench, relay = drive(board, LaserSettings(sensor_range=0.25))
    run = Treatment(relay)
    until(lambda: len(bench.pulses) >= 4, run.tick)
    until(lambda: len(run.receipts) == len(run.decided), run.idle)
    seen = [receipt for receipt in run.receipts if receipt.result is not Result.DROPPED]
    assert [receipt.time for receipt in seen] == pytest.approx(bench.pulses, abs=0.003)
    assert [receipt.energy for receipt in seen] == pytest.approx([1] * len(seen), abs=0.07)
    bench.fire_unasked()
    until(lambda: run.state.stray, run.idle)
    assert run.state.stray == pytest.approx(bench.pulses[len(seen)], abs=0.003)


def test_a_port_in_use_is_refused(drive):
    bench, _ = drive("deadman")
    with pytest.raises(InputError, match="another program"):
        open_relay("deadman", bench.port, LASER)


@pytest.mark.parametrize(
    ("board", "name", "words"),
    [("deadman", "absent", "no such port"), ("lcus", "file", "serial port"), ("usb", "file", "deadman, lcus, numato")],
)
def test_a_wrong_port_or_board_is_refused_with_the_remedy(tmp_path, board, name, words):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=words):
        open_relay(board, str(tmp_path / name), LASER)
