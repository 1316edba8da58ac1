from unittest.mock import Mock, call

import numpy as np
import pytest

from twin.deploy.account import History, PulseAccount
from twin.devices import LaserState, Receipt, Result, Window
from twin.log import Trigger


def trigger(shot):
    return Trigger(0.1 * shot, np.zeros(6), np.eye(4), np.zeros(3), "chin", 0, shot)


def account_of(live=True, history=None):
    wires = Mock()
    return PulseAccount(wires.laser, wires.journal, history or History(), live), wires


def order(account, shot):
    account.write(trigger(shot))
    account.fire()


def settle(account, wires, number, result):
    wires.laser.poll.return_value = LaserState(receipts=(Receipt(number, result),))
    account.poll()


def fates(account):
    return {fate: count for fate, count in account.counts.items() if count}


def shots(account):
    return [one.shot for one in account.triggers]


def test_a_pulse_is_written_before_it_is_triggered_and_is_fired_only_if_it_was_seen():
    account, wires = account_of()
    account.write(first := trigger(0))
    assert (fates(account), shots(account)) == ({"written": 1}, [])
    account.fire()
    assert fates(account) == {"triggered": 1}
    assert wires.mock_calls == [call.journal.write(first), call.laser.fire(None)]
    settle(account, wires, 1, Result.TRIGGERED)
    order(account, 1)
    settle(account, wires, 2, Result.SEEN)
    account.doubt_unanswered()
    assert (fates(account), shots(account)) == ({"triggered": 1, "fired": 1}, [0, 1])


def test_a_pulse_that_the_disk_refuses_stays_asked_and_has_no_dose():
    account, wires = account_of()
    wires.journal.write.side_effect = OSError
    with pytest.raises(OSError):
        account.write(trigger(0))
    assert (fates(account), shots(account)) == ({"asked": 1}, [])


def test_a_dry_run_writes_nothing_and_closes_no_contact():
    account, wires = account_of(live=False)
    account.enable(True)
    order(account, 0)
    account.hold(Window(0.0, 1.0))
    assert wires.mock_calls == [call.laser.enable(False)]
    assert (fates(account), shots(account)) == ({"asked": 1}, [0])


def test_a_receipt_finds_its_pulse_past_earlier_sittings_and_withdrawals():
    account, wires = account_of(history=History((trigger(0), trigger(1)), (2,)))
    account.write(trigger(3))
    account.withdraw()
    order(account, 3)
    order(account, 4)
    settle(account, wires, 1, Result.SEEN)
    settle(account, wires, 2, Result.UNSEEN)
    account.withdraw()
    assert shots(account) == [0, 1, 3]
    assert fates(account) == {"triggered": 2, "doubtful": 1, "fired": 1, "dropped": 1, "missing": 1}
    assert wires.journal.withdraw.call_count == 2


def test_a_pulse_that_was_cut_off_or_never_answered_is_doubtful_and_its_dose_counts():
    account, wires = account_of()
    order(account, 0)
    account.doubt_last()
    settle(account, wires, 1, Result.TRIGGERED)
    order(account, 1)
    account.doubt_unanswered()
    assert (fates(account), shots(account)) == ({"doubtful": 2}, [0, 1])
