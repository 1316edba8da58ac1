import numpy as np
import pytest

from twin.geometry.frames import apply
from twin.sim.head_motion import HeadMotion
from twin.truth.shapes import Reshaping, moves_of
from twin.truth.subject import LivingSubject, Part
from twin.truth.values import HeadTrace
from twin.truth.worlds import TruthSpec


def subject(job, **tables):
    return LivingSubject(job.face, TruthSpec("ideal", tables).draw(job.scenario, 0))


def from_the_front(job, posed, x, y):
    scan_from_head = job.face.scan_from_head
    return posed.land(apply(scan_from_head, np.array([[x, y, 0.1]])), -scan_from_head[None, :3, 2])


def test_skin_that_has_slid_is_found_where_it_lies_on_the_scan(job):
    vertices = job.face.surface.vertices
    up = job.face.scan_from_head[:3, 1]
    slide = Reshaping(vertices, np.tile(0.008 * up, (len(vertices), 1)))
    living = subject(job, expression=[{"shape": slide, "at": 1.0, "rise": 0.4, "hold": 2.0}])
    for time, slid in ((0.9, 0), (1.1, 0.002), (2.0, 0.008), (3.6, 0.004), (3.9, 0)):
        then = from_the_front(job, living.at(time), 0.01, 0.05)
        at_rest = from_the_front(job, living.at(0), 0.01, 0.05 - slid)
        assert then.on_scan == pytest.approx(at_rest.points, abs=1e-6)


def test_a_finger_is_as_thick_and_as_long_as_one_while_it_is_there(job):
    skin = from_the_front(job, subject(job).at(0), 0.0, 0.045).points[0]
    living = subject(job, finger=[{"point": skin.tolist(), "at": 1.0, "lasts": 2.0}])
    assert np.linalg.norm(from_the_front(job, living.at(2), 0.0, 0.045).points - skin) == pytest.approx(0.016, abs=1e-3)
    places = {(0.007, 0.045): True, (0.009, 0.045): False, (0, 0.02): True, (0, 0.012): False}
    for place, is_covered in places.items():
        assert (from_the_front(job, living.at(2), *place).parts[0] == Part.FINGER) == is_covered
    assert [from_the_front(job, living.at(time), 0.0, 0.045).parts[0] for time in (0.99, 3.0)] == [Part.SKIN] * 2


@pytest.mark.parametrize(
    ("worn", "on_the_eye", "below_it"),
    [
        ({}, Part.EYEWEAR, Part.SKIN),
        ({"eyewear": "none"}, Part.SKIN, Part.SKIN),
        ({"eyewear": "goggles"}, Part.EYEWEAR, Part.EYEWEAR),
        ({"eyewear_shift": [0, -0.014, 0.005]}, Part.SKIN, Part.EYEWEAR),
    ],
)
def test_eyewear_is_where_the_truth_puts_it(job, worn, on_the_eye, below_it):
    posed = subject(job, subject=worn).at(0)
    x, y, _ = job.face.landmarks.in_head[:2].mean(axis=0)
    assert from_the_front(job, posed, x, y).parts[0] == on_the_eye
    assert from_the_front(job, posed, x, y - 0.014).parts[0] == below_it


@pytest.mark.parametrize(
    ("name", "mm"), [("brows_up", 10), ("frown", 7), ("squint", 6.5), ("smile", 10), ("settled", 4)]
)
def test_a_synthetic_shape_moves_the_skin_about_as_far_as_a_real_one(job, name, mm):
    assert np.linalg.norm(moves_of(name, job.face), axis=1).max() * 1e3 == pytest.approx(mm, rel=0.25)


def test_a_trace_moves_the_head_in_its_own_axes_about_the_middle_of_the_skull(job, plan):
    trace = HeadTrace(np.array([0.0, 2, 4]), np.array([[0.0] * 6, [0.01, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0.2, 0]]))
    head = HeadMotion(job.scenario.head, job.face, plan.base_from_scan, 10, np.random.default_rng(0), trace)
    leftwards = (plan.base_from_scan @ job.face.scan_from_head)[:3, 0]
    middle, nose = job.face.centre, job.face.landmarks["nose_tip"]
    assert apply(head.at(1), nose) - apply(head.at(0), nose) == pytest.approx(0.005 * leftwards)
    assert apply(head.at(9), middle) == pytest.approx(apply(head.at(0), middle))
    assert (apply(head.at(9), nose) - apply(head.at(0), nose)) @ leftwards > 0.02
