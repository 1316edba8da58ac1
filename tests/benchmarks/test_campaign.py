import pytest

from benchmarks.campaign import broken, run_case
from twin.control import guards


@pytest.mark.slow
@pytest.mark.parametrize("head", range(4))
def test_forty_runs_of_the_campaign_keep_every_promise(head):
    rows = [run_case(seed) for seed in range(10 * head, 10 * head + 10)]
    assert not [row for row in rows if broken(row)]
    assert all(row["pulses"] for row in rows if not row["stopped"])


def test_the_campaign_goes_red_without_a_guard(monkeypatch):
    assert not broken(run_case(30, "model", "still", "camera_frozen"))
    monkeypatch.delitem(guards.HAZARDS, "frozen_frame")
    assert "late_pulses" in broken(run_case(30, "model", "still", "camera_frozen"))
