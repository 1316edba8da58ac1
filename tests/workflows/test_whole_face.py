import pytest

import twin
from benchmarks.whole_face import SQUARE, Case, run_case


@pytest.mark.slow
@pytest.mark.parametrize("head", [3, 4], ids=["small", "long, with the jaw near the chest"])
def test_a_whole_face_is_treated_in_time_with_little_overlap(shared, head):
    row = run_case(Case(head))
    assert row["failed"] == []
    assert row["overlap"] <= 0.25


@pytest.mark.slow
def test_a_real_face_with_a_keep_out_passes_in_even_its_smallest_part(shared):
    scans = shared / "data/skin"
    run = twin.rehearse(face=scans / "james.obj", landmarks=scans / "james_mole.landmarks.json", regions=["face"])
    assert run.passed


@pytest.mark.slow
def test_a_spot_like_a_blade_covers_a_chin(shared):
    assert run_case(Case(0, ("chin",), (0.003, 0.04)))["failed"] == []


@pytest.mark.slow
def test_squares_cover_a_cheek_with_less_overlap_than_discs_can(shared):
    assert run_case(Case("faces/nefertiti", ("cheek_left",), SQUARE))["failed"] == []
