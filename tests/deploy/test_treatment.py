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
from twin.deploy.tick import News
from twin.devices import Receipt

pytestmark = pytest.mark.slow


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

        def order():
            orders.append(world.now())
            if len(orders) not in numbers:
                fire()

        def news():
            due = [n for n, at in enumerate(orders, 1) if n not in answered and world.now() > at + delay]
            answered.extend(due)
            return News(receipts=tuple(Receipt(number, number not in numbers) for number in due))

        world.laser.fire = order
        return news

    return rig


def test_a_pulse_that_the_board_drops_is_asked_for_again_and_written_once(treat, chin, tmp_path):
    with closing(FileJournal(tmp_path)) as journal:
        done = treat(board_that_drops({2, 3, 9}), journal=journal)
    planned = len(chin.plan.shots)
    assert len(done.world.laser.times) == len(done.log.triggers) == planned
    assert sorted(row.shot for row in read_journal(tmp_path)) == list(range(planned))
    assert {fate: count for fate, count in done.log.fates.items() if count} == {"acknowledged": planned, "dropped": 3}


def test_a_drop_that_is_heard_of_after_the_next_pulse_is_neither_repeated_nor_counted(treat, chin):
    done = treat(board_that_drops({2}, delay=0.9))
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
