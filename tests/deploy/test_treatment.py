"""What a deployment adds to the controller, judged on the twin's true pulses."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from tests.safety.guardless import refuse
from twin.deploy.account import History
from twin.deploy.flight import read_flight
from twin.deploy.journal import FileJournal, read_journal
from twin.deploy.replay import replay
from twin.devices import LaserState, Receipt, Result

pytestmark = pytest.mark.slow

BLIND = {"sensor": "none"}
STANDBY = [{"name": "laser_standby", "at": 2.2}]


def slider_at_zero(start, end):
    """The robot stands between those times, and says so."""

    def rig(world):
        read = world.arm.read
        servo = world.arm.servo
        world.arm.read = lambda: read()._replace(scaling=0.0 if start <= world.now() < end else 1.0)
        world.arm.servo = lambda joints: None if start <= world.now() < end else servo(joints)

    return rig


def enabled_at(ticks):
    return np.array([tick.clock[0] for tick in ticks if tick.enabled])


def test_a_slider_left_at_zero_opens_the_enable_contact_and_then_ends_the_run(treat):
    done = treat(slider_at_zero(2.5, np.inf))
    assert 2.49 < enabled_at(done.ticks).max() < 2.52
    assert "speed slider is at zero" in done.log.stopped
    assert done.world.now() < 14


def test_a_slider_that_is_raised_again_costs_only_a_pause(treat, chin):
    done = treat(slider_at_zero(2.5, 3.5))
    enabled = enabled_at(done.ticks)
    assert not np.any((enabled > 2.52) & (enabled < 3.5))
    assert done.log.stopped is None
    assert len(done.world.laser.times) == len(chin.plan.shots)


def board_that_drops(numbers, delay=0.0):
    """It fires every other order, and answers each after `delay` seconds."""

    def rig(world):
        fire = world.laser.fire
        orders = []
        answered = []

        def order(window):
            orders.append(world.now())
            if len(orders) not in numbers:
                fire()

        def poll():
            due = [n for n, at in enumerate(orders, 1) if n not in answered and world.now() > at + delay]
            answered.extend(due)
            return LaserState(
                receipts=tuple(Receipt(n, Result.DROPPED if n in numbers else Result.TRIGGERED) for n in due)
            )

        world.laser.fire = order
        world.laser.poll = poll

    return rig


def test_a_pulse_that_the_board_drops_is_asked_for_again_and_written_once(treat, chin, tmp_path):
    with closing(FileJournal(tmp_path)) as journal:
        done = treat(board_that_drops({2, 3, 9}), journal=journal, laser=BLIND)
    planned = len(chin.plan.shots)
    assert len(done.world.laser.times) == len(done.log.triggers) == planned
    assert sorted(row.shot for row in read_journal(tmp_path)) == list(range(planned))
    assert {fate: count for fate, count in done.log.fates.items() if count} == {"triggered": planned, "dropped": 3}


def test_a_drop_that_is_heard_of_after_the_next_pulse_is_neither_repeated_nor_counted(treat, chin):
    done = treat(board_that_drops({2}, delay=0.9), laser=BLIND)
    assert len(done.world.laser.times) == len(done.log.triggers) == len(chin.plan.shots) - 1
    assert done.log.pulses.times == pytest.approx(done.world.laser.times, abs=0.004)


def test_a_touch_up_is_journalled_replayed_and_not_repeated_by_a_later_sitting(treat, chin, tmp_path, monkeypatch):
    planned = len(chin.plan.shots)
    with closing(FileJournal(tmp_path)) as journal, monkeypatch.context() as patch:
        refuse(patch, {4})
        done = treat(journal=journal, path=tmp_path / "flight-1.mcap", frames=False)
        again = replay(chin.job, read_flight(tmp_path / "flight-1.mcap"))
    assert (again.difference, again.agreed) == (None, len(done.ticks))
    assert [row.shot for row in read_journal(tmp_path)] == [*range(4), *range(5, planned), planned + 4]
    with closing(FileJournal(tmp_path)) as journal:
        earlier = tuple(replace(trigger, time=trigger.time - journal.origin - 60) for trigger in journal.earlier)
    assert not len(treat(history=History(earlier), head={"tracker": "model"}).world.laser.times)
    may_have_left = History(earlier[:-1], doubtful=(planned + 4,))
    assert not len(treat(history=may_have_left, head={"tracker": "model"}).world.laser.times)


def test_a_laser_on_standby_leaves_a_record_of_just_the_pulses_that_left_which_can_be_resumed(treat, chin, tmp_path):
    with closing(FileJournal(tmp_path)) as journal:
        done = treat(journal=journal, path=tmp_path / "flight-1.mcap", frames=False, fault=STANDBY)
    left = done.world.laser.times
    assert "did not come" in done.log.stopped and 3 < len(left) < len(chin.plan.shots)
    assert done.log.pulses.times.tolist() == left and done.log.energies == pytest.approx(done.world.laser.energies)
    assert {fate: count for fate, count in done.log.fates.items() if count} == {"fired": len(left), "missing": 3}
    assert [row.shot for row in read_journal(tmp_path)] == list(range(len(left)))
    assert replay(chin.job, read_flight(tmp_path / "flight-1.mcap")).agreed == len(done.ticks)
    with closing(FileJournal(tmp_path)) as journal:
        assert journal.given == set(range(len(left))) and all(trigger.is_seen for trigger in journal.earlier)
        assert np.diff([trigger.time for trigger in journal.earlier]) == pytest.approx(np.diff(left), abs=1e-6)


def test_without_a_sensor_standby_goes_unnoticed_and_the_record_says_only_triggered(treat, chin):
    done = treat(fault=STANDBY, laser=BLIND, head={"tracker": "model"})
    assert len(done.world.laser.times) < len(chin.plan.shots) and done.log.stopped is None
    assert {fate for fate, count in done.log.fates.items() if count} == {"triggered"}


def test_a_pulse_that_nobody_asked_for_is_in_the_record(treat):
    done = treat(fault=[{"name": "contacts_welded", "at": 2.0}], head={"tracker": "model"})
    assert len(done.log.triggers) + 1 == len(done.world.laser.times)
    assert done.log.pulses.times == pytest.approx(done.world.laser.times, abs=0.005)


@pytest.mark.parametrize("mode", ["train", "free_running"])
def test_a_laser_with_a_clock_is_replayed_exactly_and_its_dry_run_closes_nothing(treat, chin, tmp_path, mode):
    job = replace(chin.job, scenario=chin.job.scenario.changed(laser={"mode": mode}))
    done = treat(path=tmp_path / "flight-1.mcap", frames=False, until=3, laser={"mode": mode})
    flight = read_flight(tmp_path / "flight-1.mcap")
    assert len(done.world.laser.times) > 3 and replay(job, flight).agreed == len(done.ticks)
    tick = next(tick for tick in flight.ticks if tick.fired)
    tick.windows[-1] = tick.windows[-1]._replace(end=tick.windows[-1].end + 0.001)
    assert "other times" in replay(job, flight).difference
    dry = treat(live=False, laser={"mode": mode}, head={"tracker": "model"})
    assert dry.log.stopped is None and len(dry.log.triggers) == len(chin.plan.shots)
    assert not dry.world.laser.times and not any(tick.windows or tick.enabled for tick in dry.ticks)
