"""The controller's timing and the real driver, on the firmware in simavr with a laser whose period is 0.7 % off."""

import time

import pytest

from twin.control.cadence import cadence_of
from twin.devices import Result
from twin.settings.laser import LaserSettings

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("realtime")]


@pytest.mark.parametrize(("mode", "delay"), [("free_running", 0.01), ("train", 0.15)])
def test_only_the_pulses_that_are_ordered_leave_and_each_when_it_was_foretold(drive, until, mode, delay):
    laser = LaserSettings(mode=mode, delay=delay, sensor="sync")
    bench, relay = drive("firmware", laser, mode=mode, delay=delay, period=0.1007)
    cadence = cadence_of(laser, 0.008)
    seen, errors, ordered = [], [], []

    def tick(wanted=True):
        state = relay.poll()
        now = time.monotonic()
        assert state.connected and state.stray is None, relay.problem
        relay.enable(True)
        for receipt in state.receipts:
            chance = ordered.pop()
            if receipt.result is Result.SEEN:
                seen.append(receipt.time)
                errors.extend([receipt.time - chance.time] if chance else [])
                cadence.see(receipt.time, receipt.delay)
            else:
                cadence.cut(now)
        if ordered or not wanted:
            return
        earliest = max(now, seen[-1] + 0.25) if seen and len(seen) % 4 == 0 else now  # a gap after every fourth
        chance = cadence.chance(earliest, earliest, now)
        if window := cadence.tend(chance, now):
            relay.hold(window)
        window = (chance.window if cadence.is_due(chance, now) else None) if chance else cadence.search(now)
        if window:
            relay.fire(window)
            ordered.append(chance)
            if chance:
                cadence.order(chance)

    until(lambda: len(errors) >= 14, tick)
    ended = time.monotonic() + 0.4
    until(lambda: time.monotonic() > ended, lambda: tick(wanted=False))
    assert seen == pytest.approx(bench.pulses.tolist(), abs=0.004)
    assert sorted(map(abs, errors))[len(errors) // 2] < 0.0015
    assert cadence.beat.period == pytest.approx(0.1007, abs=4e-4)
