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

WAITING, FIRED, LATE, TOO_SOON, DISABLED, SEEN, UNSEEN = range(1, 8)
SET_UP, ENABLED, STUCK, NO_CONTACT, ENABLE_STUCK, STRAY = 1, 2, 4, 8, 16, 32
PACED, SENSOR = 1, 2
TICK = 0.0004  # the firmware's 250 µs, and its time to act


def crc(body):
    value = 0xFFFF
    for byte in body:
        value ^= byte << 8
        for _ in range(8):
            value = (value << 1 ^ (0x1021 if value & 0x8000 else 0)) & 0xFFFF
    return value.to_bytes(2, "big")


def frame(kind, number=0, a=0, b=0, c=0):
    body = struct.pack("<BcHIII", 0xA5, kind.encode(), number, a % 2**32, b % 2**32, c)
    return body + crc(body)


def setup(gap=100_000, closing=20_000, options=0):
    return frame("S", options, gap, closing, 20_000)


class Host:
    def __init__(self, bench):
        self.bench, self.line = bench, serial.Serial(bench.port, 500_000, timeout=15)

    def ask(self, *frames, noise=b""):
        """Send the frames in one write, and return the last answer."""
        self.line.write(noise + b"".join(frames))
        for _ in frames:
            answer = self.line.read(25)
            assert answer[:2] == b"\x5a\x02" and crc(answer[:-2]) == answer[-2:]
        fields = struct.unpack("<cHIHBBIHI", answer[2:-2])
        names = "kind", "number", "clock", "pulse", "outcome", "flags", "seen_at", "amplitude", "stray_at"
        return SimpleNamespace(**dict(zip(names, fields, strict=True)))

    def window(self, kind, number, start, end, lengthens=0):
        """Seconds from now."""
        clock = self.ask(frame("B", 0, 1)).clock
        times = (clock + round(time * 1e6) for time in (start, end))
        return self.ask(frame("B", 0, 1), frame(kind, number, *times, lengthens))

    def beat(self, seconds=0.0):
        """Keep enabled for so long, and return the last answer."""
        first = status = self.ask(frame("B", 0, 1))
        while (status.clock - first.clock) % 2**32 < seconds * 1e6:
            time.sleep(0.004)
            status = self.ask(frame("B", 0, 1))
        return status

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
    assert fresh.ask(setup()).flags == SET_UP
    return fresh


def test_the_checksum_here_is_the_standard_one():
    assert crc(b"123456789") == b"\x29\xb1"


def test_it_boots_off_and_obeys_nothing_until_set_up(fresh):
    status = fresh.fire(1)
    assert (status.flags, status.outcome) == (0, DISABLED)
    fresh.rest(0.05)
    assert fresh.bench.is_untouched


@pytest.mark.parametrize("closing", [0.02, 0.06])
def test_one_command_closes_the_trigger_once_for_as_long_as_was_set_up(host, until, closing):
    host.ask(setup(closing=round(closing * 1e6)))
    status = host.fire(1)
    assert (status.kind, status.number, status.pulse, status.outcome) == (b"F", 1, 1, FIRED)
    until(lambda: len(host.bench.edges("trigger", False)))
    assert host.bench.edges("trigger", False) - host.bench.edges("trigger", True) == pytest.approx([closing], abs=TICK)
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
    for bit in range(144):
        status = host.ask(frame("B", bit, 1), noise=(good ^ 1 << bit).to_bytes(18))
        assert (status.kind, status.number, status.pulse) == (b"B", bit, 0)
    assert len(host.bench.edges("trigger", True)) == 0


def test_it_finds_its_place_after_noise_and_half_a_frame(host):
    noise = np.random.default_rng(0).bytes(2000) + frame("F", 1)[:6]
    assert host.ask(frame("B", 7), noise=noise).number == 7
    assert host.bench.is_untouched


@pytest.mark.parametrize(("asked", "kept"), [(100_000, 0.1), (0, 0.05)])
def test_it_keeps_its_own_rate_under_a_flood(host, until, asked, kept):
    host.ask(setup(asked))
    outcomes = []
    until(lambda: len(host.bench.edges("trigger", True)) >= 5, lambda: outcomes.append(host.fire(len(outcomes) + 1)))
    assert np.diff(host.bench.edges("trigger", True)).min() >= kept - 1e-6
    assert {status.outcome for status in outcomes} <= {FIRED, WAITING}


def test_setting_up_again_does_not_restart_the_rate(host, until):
    until(lambda: len(host.bench.edges("trigger", True)) >= 3, lambda: (host.ask(setup()), host.fire(1)))
    assert np.diff(host.bench.edges("trigger", True)).min() >= 0.1 - 1e-6


def test_a_pulse_that_is_much_too_soon_is_refused_not_saved_up(host, until):
    host.ask(setup(60_000_000))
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
    assert host.bench.is_untouched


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
    assert host.ask(setup(), frame("B", 0, 1)).flags == SET_UP | STUCK
    until(lambda: not host.bench.closed("enable") and not host.bench.closed("interlock"))
    assert len(host.bench.edges("interlock", True)) == 1


def test_the_firmware_reports_a_contact_that_did_not_close(plug, cleanup, until):
    host = cleanup(Host(plug("firmware")))
    host.bench.order("c")
    host.ask(setup())
    host.fire(1)
    until(lambda: host.ask(frame("B", 0, 1)).flags == SET_UP | NO_CONTACT)


def test_the_watchdog_resets_hung_firmware_and_it_comes_back_off(plug, cleanup, until):
    host = cleanup(Host(plug("firmware")))
    host.ask(setup(), frame("B", 0, 1))
    host.bench.order("h")
    heard = bytearray()

    def ask_to_enable():
        host.line.write(frame("B", 0, 1))
        heard.extend(host.line.read(host.line.in_waiting))

    # Only a reset clears SET_UP, and with the timer dead nothing else would open the contact.
    until(lambda: heard[-25:-22] == b"\x5a\x02B" and heard[-13] == 0, ask_to_enable)
    until(lambda: not host.bench.closed("enable"), ask_to_enable)


def test_a_pause_or_a_silent_host_leaves_the_interlock_closed(host, until):
    host.fire(1)
    until(lambda: len(host.bench.edges("enable", False)))
    host.rest(0.05)
    assert host.bench.closed("interlock") and not len(host.bench.edges("interlock", False))


def test_a_pulse_is_stamped_and_measured_and_one_that_does_not_come_is_told(host, until):
    host.ask(setup(options=SENSOR))
    closed = host.fire(1).clock
    seen = host.beat(0.12)
    until(lambda: len(host.bench.pulses))
    delay = host.bench.pulses[0] - host.bench.edges("trigger", True)[0]
    assert (seen.outcome, seen.seen_at - closed) == (SEEN, pytest.approx(delay * 1e6, abs=TICK * 1e6))
    assert seen.amplitude == pytest.approx(0.4 * 1023, rel=0.07)
    host.bench.stand_by()
    host.beat(0.02)
    host.fire(2)
    assert (host.beat(0.06).outcome, host.beat().flags) == (UNSEEN, SET_UP | ENABLED)


@pytest.mark.parametrize("options", [SENSOR, 0])
def test_only_with_a_sensor_does_a_pulse_that_nobody_asked_for_open_the_interlock(host, until, options):
    host.ask(setup(options=options))
    host.bench.fire_unasked()
    until(lambda: len(host.bench.pulses))
    status = host.beat(0.02)
    assert status.flags == SET_UP | (STRAY if options else ENABLED)
    until(lambda: host.bench.closed("interlock") != bool(options))
    if options:
        assert 0 <= host.bench.edges("interlock", False)[0] - host.bench.pulses[0] < 0.001


def test_the_firmware_senses_a_welded_enable_contact(plug, cleanup, until):
    host = cleanup(Host(plug("firmware")))
    host.ask(setup())
    host.bench.order("e")
    until(lambda: host.ask(frame("B")).flags == SET_UP | ENABLE_STUCK)
    assert host.fire(1).outcome == DISABLED
    until(lambda: not host.bench.closed("interlock"))


def test_the_firmware_works_a_foot_switchs_second_contact_with_the_first(plug, cleanup, until):
    host = cleanup(Host(plug("firmware")))
    host.ask(setup())
    host.fire(1)
    until(lambda: len(host.bench.edges("pressed", False)))
    assert all((host.bench.edges("pressed", on) == host.bench.edges("trigger", on)).all() for on in (True, False))


@pytest.fixture(params=["firmware", "deadman"])
def paced(request, plug, cleanup):
    """paced(kept_closed, **truth): a host that has set its board up for a laser with a clock."""

    def connect(kept_closed=0, **truth):
        host = cleanup(Host(plug(request.param, **truth)))
        host.ask(setup(closing=kept_closed, options=PACED | SENSOR))
        return host

    return connect


def test_a_window_closes_both_contacts_at_its_times_and_no_heartbeat_does(paced, until):
    host = paced(mode="train", delay=0.3)
    assert host.window("F", 1, 0.04, 0.07).outcome == WAITING
    assert host.beat(0.12).outcome == UNSEEN
    until(lambda: len(host.bench.edges("enable", False)))
    for wire in ("trigger", "enable"):
        assert host.bench.edges(wire, False) - host.bench.edges(wire, True) == pytest.approx([0.03], abs=TICK)


def test_a_window_whose_start_has_passed_closes_nothing(paced):
    host = paced(mode="train")
    assert host.window("F", 1, -0.01, 0.2).outcome == LATE
    host.window("H", 0, -0.01, 0.2)
    host.beat(0.03)
    assert host.bench.is_untouched


@pytest.mark.parametrize("mode", ["train", "free_running"])
def test_an_order_gives_one_pulse_however_long_its_window_or_whatever_lengthens_it(paced, until, mode):
    host = paced(80_000 * (mode == "train"), mode=mode)
    host.window("F", 1, 0.04, 1.0)
    until(lambda: host.beat().outcome == SEEN)
    host.window("H", 0, -0.5, 1.0, lengthens=1)
    assert host.beat(0.25).flags == SET_UP | ENABLED
    assert len(host.bench.pulses) == 1


def test_a_train_that_is_held_too_long_for_no_order_opens_the_interlock_at_its_first_pulse(paced, until):
    host = paced(mode="train")
    host.window("H", 0, 0.04, 1.0)
    assert host.beat(0.3).flags == SET_UP | STRAY
    until(lambda: not host.bench.closed("interlock"))
    assert len(host.bench.pulses) == 1


def test_a_window_ends_with_the_heartbeat(paced, until):
    host = paced(mode="train", delay=0.3)
    host.window("F", 1, 0.04, 1.0)
    until(lambda: len(host.bench.edges("trigger", False)))
    host.rest(0.3)
    assert not len(host.bench.pulses)


def test_a_laser_that_runs_faster_than_the_firmware_allows_is_stopped(paced, until):
    host = paced(100_000, mode="train", period=0.045)
    host.window("F", 1, 0.04, 1.0)
    until(lambda: host.beat().outcome == SEEN)
    host.window("F", 2, -0.5, 1.0)
    assert host.beat(0.15).flags == SET_UP | STRAY
    assert len(host.bench.pulses) == 2
