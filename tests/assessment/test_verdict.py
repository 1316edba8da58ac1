from dataclasses import replace

import pytest

from twin.assessment.run import Run


def as_if_asked(run, **treatment):
    """The forehead's pulses, on a face that has no room for any other."""
    job = replace(run.job, scenario=run.job.scenario.changed(treatment=treatment))
    return Run.judged("rehearsal", job, run.base_from_scan, run.plan, run.log, run.truth)


@pytest.mark.parametrize("regions", [["forehead", "chin"], ["face", "chin"]])
def test_a_region_that_was_named_and_got_no_pulse_fails(run, regions):
    (reason,) = as_if_asked(run, regions=regions, min_coverage=0).reasons
    assert "chin was asked for, and got no pulse" in reason


def test_a_part_of_the_whole_face_may_be_left_out(run):
    assert as_if_asked(run, regions=["face"]).passed
