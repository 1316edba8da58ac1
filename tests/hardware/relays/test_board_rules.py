"""The dead-man board's rules, on the firmware and on its emulator alike.

The frames are built here from docs/relay.md. Times are the board's own, so a machine that stalls cannot change them.
"""

import struct
import time
from types import SimpleNamespace

import numpy as np
import pytest
import serial

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("realtime")]

WAITING, FIRED, LATE, TOO_SOON, DISABLED = range(1, 6)
SET_UP, ENABLED, STUCK, NO_CONTACT = 1, 2, 4, 8
TICK = 0.0004  # the firmware's 250 µs, and its time to act


def crc(body):
    value = 0xFFFF
    for byte in body:
        value ^= byte << 8
        for _ in range(8):
            value = (value << 1 ^ (0x1021 if value & 0x8000 else 0)) & 0xFFFF
    return value.to_bytes(2, "big")


def frame(kind, number=0, value=0):
    body = struct.pack("<BcHI", 0xA5, kind.encode(), number, value % 2**32)
    return body + crc(body)


class Host:
    def __init__(self, bench):
        self.bench, self.line = bench, serial.Serial(bench.port, 500_000, timeout=15)

    def ask(self, *frames, noise=b""):
        """Send the frames in one write, and return the last answer."""
        self.line.write(noise + b"".join(frames))
        for _ in frames:
            answer = self.line.read(15)
            assert answer[:2] == b"\x5a\x01" and crc(answer[:-2]) == answer[-2:]
        fields = struct.unpack("<cHIHBB", answer[2:-2])
        return SimpleNamespace(
            **dict(zip(("kind", "number", "clock", "pulse", "outcome", "flags"), fields, strict=True))
        )

    def fire(self, number, within=60.0):
        return self.ask(frame("B", 0, 1), frame("F", number, self.ask(frame("B", 0, 1)).clock + round(within * 1e6)))

    def rest(self, seconds):
        """Wait on the board's clock, with the enable contact open."""
        start = self.ask(frame("B")).clock
        while (self.ask(frame("B")).clock - start) % 2**32 < seconds * 1e6:
            time.sleep(0.005)

    def close(self):
        self.line.close()


@pytest.fixture(params=["firmware", "deadman"])
def fresh(request, plug, cleanup):
    return cleanup(Host(plug(request.param)))


@pytest.fixture
def host(fresh):
    assert fresh.ask(frame("S", 0, 100_000)).flags == SET_UP
    return fresh


def test_the_checksum_here_is_the_standard_one():
    assert crc(b"123456789") == b"\x29\xb1"


def test_it_boots_off_and_obeys_nothing_until_set_up(fresh):
    status = fresh.fire(1)
    assert (status.flags, status.outcome) == (0, DISABLED)
    fresh.rest(0.05)
    assert fresh.bench.moves == []


def test_one_command_closes_the_trigger_once_for_20_ms(host, until):
    status = host.fire(1)
    assert (status.kind, status.number, status.pulse, status.outcome) == (b"F", 1, 1, FIRED)
    until(lambda: len(host.bench.edges("trigger", False)))
    assert host.bench.edges("trigger", False) - host.bench.edges("trigger", True) == pytest.approx([0.02], abs=TICK)
    host.rest(0.05)
    assert host.ask(frame("B")).flags == SET_UP


def test_a_repeated_or_older_number_fires_nothing(host, until):
    host.fire(5)
    host.rest(0.11)
    assert [host.fire(number).pulse for number in (5, 4)] == [5, 5]
    host.rest(0.05)
    until(lambda: len(host.bench.edges("trigger", False)))
    assert len(host.bench.edges("trigger", True)) == 1


def test_numbers_wrap(host):
    for number in (30_000, 60_000, 3):
        status = host.fire(number)
        assert (status.pulse, status.outcome) == (number, FIRED)
        host.rest(0.11)


def test_no_frame_with_one_wrong_bit_is_obeyed(host):
    good = int.from_bytes(frame("F", 1, host.ask(frame("B")).clock + 60_000_000))
    for bit in range(80):
        status = host.ask(frame("B", bit, 1), noise=(good ^ 1 << bit).to_bytes(10))
        assert (status.kind, status.number, status.pulse) == (b"B", bit, 0)
    assert len(host.bench.edges("trigger", True)) == 0


def test_it_finds_its_place_after_noise_and_half_a_frame(host):
    noise = np.random.default_rng(0).bytes(2000) + frame("F", 1)[:6]
    assert host.ask(frame("B", 7), noise=noise).number == 7
    assert host.bench.moves == []


@pytest.mark.parametrize(("asked", "kept"), [(100_000, 0.1), (0, 0.05)])
def test_it_keeps_its_own_rate_under_a_flood(host, until, asked, kept):
    host.ask(frame("S", 0, asked))
    outcomes = []
    until(lambda: len(host.bench.edges("trigger", True)) >= 5, lambda: outcomes.append(host.fire(len(outcomes) + 1)))
    assert np.diff(host.bench.edges("trigger", True)).min() >= kept - 1e-6
    assert {status.outcome for status in outcomes} <= {FIRED, WAITING}


def test_setting_up_again_does_not_restart_the_rate(host, until):
    until(lambda: len(host.bench.edges("trigger", True)) >= 3, lambda: (host.ask(frame("S", 0, 100_000)), host.fire(1)))
    assert np.diff(host.bench.edges("trigger", True)).min() >= 0.1 - 1e-6


def test_a_pulse_that_is_much_too_soon_is_refused_not_saved_up(host, until):
    host.ask(frame("S", 0, 60_000_000))
    assert (host.fire(1).outcome, host.fire(2).outcome) == (FIRED, WAITING)
    until(lambda: host.ask(frame("B", 0, 1)).outcome != WAITING)
    assert host.ask(frame("B")).outcome == TOO_SOON


def test_a_pulse_past_its_deadline_is_refused(host):
    assert host.fire(1, within=-0.001).outcome == LATE
    host.rest(0.05)
    assert len(host.bench.edges("trigger", True)) == 0


def test_a_pulse_needs_the_enable_contact(host):
    assert host.ask(frame("F", 1, host.ask(frame("B")).clock + 60_000_000)).outcome == DISABLED
    host.rest(0.05)
    assert host.bench.moves == []


def test_the_enable_contact_opens_100_ms_after_the_last_heartbeat(host, until):
    assert host.ask(frame("B", 0, 1)).flags == SET_UP | ENABLED
    until(lambda: len(host.bench.edges("enable", False)))
    assert host.bench.edges("enable", False) - host.bench.edges("enable", True) == pytest.approx([0.1], abs=TICK)


def test_the_enable_contact_opens_at_once_when_asked(host, until):
    assert host.ask(frame("B", 0, 1), frame("B", 1, 0)).flags == SET_UP
    until(lambda: len(host.bench.edges("enable", False)))
    assert host.bench.edges("enable", False) - host.bench.edges("enable", True) < 0.05


def test_a_stuck_contact_opens_the_enable_contact_whatever_the_host_says(host, until):
    host.ask(frame("B", 0, 1))
    host.bench.weld()
    until(lambda: host.ask(frame("B", 0, 1)).flags & STUCK)
    assert host.fire(1).outcome == DISABLED
    assert host.ask(frame("S", 0, 100_000), frame("B", 0, 1)).flags == SET_UP | STUCK
    until(lambda: not host.bench.closed("enable"))


def test_the_firmware_reports_a_contact_that_did_not_close(plug, cleanup, until):
    host = cleanup(Host(plug("firmware")))
    host.bench.order("c")
    host.ask(frame("S", 0, 100_000))
    host.fire(1)
    until(lambda: host.ask(frame("B", 0, 1)).flags == SET_UP | NO_CONTACT)


def test_the_watchdog_resets_hung_firmware_and_it_comes_back_off(plug, cleanup, until):
    host = cleanup(Host(plug("firmware")))
    host.ask(frame("S", 0, 100_000), frame("B", 0, 1))
    host.bench.order("h")
    heard = bytearray()

    def ask_to_enable():
        host.line.write(frame("B", 0, 1))
        heard.extend(host.line.read(host.line.in_waiting))

    # Only a reset clears SET_UP, and with the timer dead nothing else would open the contact.
    until(lambda: heard[-15:-12] == b"\x5a\x01B" and heard[-3] == 0, ask_to_enable)
    until(lambda: not host.bench.closed("enable"), ask_to_enable)
