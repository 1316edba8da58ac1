from dataclasses import replace

import pytest

from tests.face.labelled_scans import labelled
from twin.errors import InputError
from twin.face.eyewear import eyewear_on
from twin.face.face import build_face, without_regions
from twin.settings.scenario import Scenario

CLAIMED = Scenario().changed(face={"with_eyewear": True})


def test_no_key_makes_bare_eyes_pass_for_eyewear(job):
    face = job.face
    with pytest.raises(InputError, match="with_eyewear"):
        build_face(face.surface, face.landmarks, CLAIMED, face.seen)
    as_a_stored_run_opens = without_regions(face.surface, face.landmarks, CLAIMED, face.seen)
    assert not as_a_stored_run_opens.eyewear.in_scan


@pytest.mark.parametrize("scan", ["skin/james", "skin/fran_cut", "faces/perry_smith", "faces/nefertiti", "faces/ict"])
@pytest.mark.parametrize("kind", ["shields", "goggles"])
def test_the_bare_eyes_of_a_real_scan_are_never_taken_for_covered(shared, scan, kind):
    assert not eyewear_on(*labelled(shared / "data" / f"{scan}.obj"), kind, True).in_scan


def test_the_key_admits_eyewear_of_another_shape_but_only_on_both_eyes(job):
    face = job.face
    cups = tuple(cup._replace(half_width=0.019, half_height=0.013, proud=0.014) for cup in face.eyewear.cups)
    both, one = (face.surface.joined(replace(face.eyewear, cups=worn).surface) for worn in (cups, cups[:1]))
    assert not eyewear_on(both, face.landmarks, "shields", None).in_scan
    assert eyewear_on(both, face.landmarks, "shields", True).in_scan
    assert not eyewear_on(one, face.landmarks, "shields", True).in_scan
