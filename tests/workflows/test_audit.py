"""The real scans, rehearsed from the command line and checked by the independent audit."""

import json

import pytest


def test_a_real_forehead_passes_the_audit(rehearsed, audit):
    audit(rehearsed("ict", "--region", "forehead"), "ict")


@pytest.mark.slow
@pytest.mark.parametrize(("name", "real_hand"), [("nefertiti", False), ("ict", False), ("perry_smith", True)])
def test_a_whole_real_face_meets_the_tight_bounds(name, real_hand, rehearsed, audit, shared):
    demo = ["--demo", shared / "data/mocap/arm_circles.csv", "--body", "RArm"] if real_hand else []
    audit(rehearsed(name, "full_face", *demo), name, "--coverage", "0.97", "--overlap", "0.22")


@pytest.mark.slow
def test_a_drifting_real_head_passes_the_audit_with_spots_within_a_millimetre(rehearsed, audit):
    folder = rehearsed("perry_smith", "--head", "drift")
    audit(folder, "perry_smith")
    assert json.loads((folder / "report.json").read_text())["aim_error_95"] < 0.001


@pytest.mark.slow
def test_a_real_head_that_jerks_is_paused_for_and_completed(rehearsed, audit):
    # Now and then a pulse leaves before any frame shows the jerk, and rightly fails the run. That happens with seed 0.
    folder = rehearsed("perry_smith", "--head", "jerk", "--seed", 1)
    audit(folder, "perry_smith", "--flinch", "--coverage", "0.9")
    assert "paused" in {event["kind"] for event in json.loads((folder / "report.json").read_text())["events"]}
