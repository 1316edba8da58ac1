"""The real scans, rehearsed from the command line and checked by the independent audit."""

import pytest

FACES = ("nefertiti", "perry_smith", "ict")


@pytest.mark.parametrize("name", FACES)
def test_a_real_forehead_passes_the_audit(name, rehearsed, audit):
    audit(rehearsed(name, "--region", "forehead"), name)


@pytest.mark.slow
@pytest.mark.parametrize("name", FACES)
@pytest.mark.parametrize("real_hand", [False, True])
def test_a_whole_real_face_meets_the_tight_bounds(name, real_hand, rehearsed, audit, shared):
    demo = ["--demo", shared / "data/mocap/arm_circles.csv", "--body", "RArm"] if real_hand else []
    audit(rehearsed(name, "full_face", *demo), name, "--coverage", "0.97", "--overlap", "0.22")
