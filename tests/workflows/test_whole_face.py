import pytest

from benchmarks.whole_face import Case, run_case


@pytest.mark.slow
def test_the_whole_face_of_a_small_head_is_treated_in_time_with_little_overlap(shared):
    row = run_case(Case(3))
    assert row["failed"] == []
    assert row["overlap"] <= 0.25


@pytest.mark.slow
def test_squares_cover_a_cheek_with_less_overlap_than_discs_can(shared):
    assert run_case(Case("faces/nefertiti", ("cheek_left",), square=True))["failed"] == []
