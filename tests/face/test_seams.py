"""The regions of a whole face share out its skin: none twice, and no strip left between them."""

import numpy as np
import pytest

from twin.face.face import build_face
from twin.face.regions.outlines import whole_regions
from twin.settings.regions import PAPER_REGIONS, REGIONS, area_of


def face_for(job, regions, **changes):
    scenario = job.scenario.changed(treatment={"regions": regions}, **changes)
    return build_face(job.face.surface, job.face.landmarks, scenario, job.face.seen)


@pytest.fixture(scope="module")
def whole(job):
    return face_for(job, ["face"])


def test_the_whole_face_has_every_named_region(whole):
    assert {area_of(name) for name in whole.regions} == set(REGIONS)


def test_no_skin_is_in_two_regions(whole):
    for name, region in whole.regions.items():
        skin = region.skin(whole.surface, 0.001).points
        for other in whole.regions.values():
            assert other is region or other.beyond_edge(skin, 0.002).min() > -0.0007, (name, other.name)


@pytest.mark.parametrize(
    ("first", "second"), [("forehead", "temple_left"), ("cheek_right", "jaw_right"), ("chin", "jaw_left")]
)
def test_no_strip_is_left_where_two_regions_meet(whole, first, second):
    one, other = whole.regions[first], whole.regions[second]
    clear_of_margins = one.outline[whole.room(one.outline, 0.02) > 0.01]
    beside = other.beyond_edge(clear_of_margins, 0.004)
    assert (beside < 0.0007).sum() > 10
    assert (beside < 0.0007).sum() > 0.7 * (beside < 0.004).sum()


def test_the_papers_regions_are_the_same_in_a_whole_face(whole, whole_job):
    for name in PAPER_REGIONS:
        assert whole.regions[name].shape.equals(whole_job.face.regions[name].shape)


def test_an_area_of_ones_own_is_cut_from_the_region_round_it(job):
    forehead = job.face.regions["forehead"]
    corners = forehead.chart.lift(np.array([(-0.01, -0.005), (0.01, -0.005), (0.01, 0.012), (-0.01, 0.012)]))
    face = face_for(job, ["forehead", "patch"], region={"patch": {"outline": corners.tolist()}})
    assert face.regions["patch"].shape.area == pytest.approx(0.02 * 0.017, rel=0.05)
    assert face.regions["forehead"].shape.area == pytest.approx(forehead.shape.area - 0.02 * 0.017, rel=0.01)


def test_each_kind_of_region_has_its_own_number_of_anchors(job):
    """That number is how a stored skill's kind of region is told."""
    scenario = job.scenario.changed(treatment={"regions": ["face"]})
    kinds = {}
    for whole in whole_regions(job.face.surface, job.face.landmarks, scenario):
        kinds.setdefault(len(whole.anchors), set()).add(whole.name.removesuffix("_left").removesuffix("_right"))
    assert kinds.pop(12) == {"nose.left", "nose.right"}
    assert all(len(names) == 1 for names in kinds.values())
