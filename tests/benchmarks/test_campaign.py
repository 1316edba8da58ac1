import pytest

from benchmarks.campaign import broken, run_case
from benchmarks.campaign_cases import RUNS_PER_HEAD
from tests.safety.guardless import remove_guard


@pytest.mark.slow
@pytest.mark.parametrize(("head", "runs"), [(6, 10), (7, 3)])
def test_the_campaigns_runs_on_one_head_keep_every_promise(head, runs, shared):
    """The last nine runs on a head have one fault each."""
    rows = [run_case((head, RUNS_PER_HEAD * (head + 1) - 1 - number), shared=True) for number in range(runs)]
    assert not [row for row in rows if broken(row)]
    assert all(row["pulses"] for row in rows if not row["stopped"])


def test_the_campaign_goes_red_without_a_guard(monkeypatch):
    frozen = {"head": {"tracker": "model"}, "fault": [{"name": "camera_frozen", "at": 3.0}]}
    assert not broken(run_case((6, 120), **frozen))
    remove_guard(monkeypatch, "HAZARDS", "frozen_frame")
    assert "late_pulses" in broken(run_case((6, 120), **frozen))
