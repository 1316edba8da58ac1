from dataclasses import replace

import numpy as np
import pytest

from twin.face.eyewear import eyewear_on
from twin.face.face import without_regions
from twin.geometry.frames import inverse, pose
from twin.perception.beat import Beat
from twin.perception.head.tracking import DepthTracker
from twin.perception.person.eyewear_check import EyewearCheck
from twin.planning.path.transit import lookout
from twin.sim.camera import SPARSE, SimCamera
from twin.sim.faults import Faults
from twin.truth.subject import LivingSubject
from twin.truth.worlds import TruthSpec


def views(job, believed, living=None, frames=12, seed=0, **worn):
    """Points from the lookout. The person is the `living` face, which is the believed one unless given."""
    truth = TruthSpec("typical", {"subject": worn}).draw(job.scenario, seed)
    tool = lookout(believed, job.scenario)
    subject = LivingSubject(living or believed, truth).at(0)
    camera = SimCamera(job.scenario, truth, subject, lambda _: tool, Faults(()), np.random.default_rng(seed))
    tracker = DepthTracker(believed, job.scenario)
    return [tracker.locate(camera.expose(frame, SPARSE), tool, np.eye(4)).look.points for frame in range(frames)]


def problem(job, believed, *living, **given):
    check = EyewearCheck(believed, Beat(30))
    for points in views(job, believed, *living, **given):
        check.see(points)
    return check.problem


def wearing(job, kind):
    return replace(job.face, eyewear=eyewear_on(job.face.surface, job.face.landmarks, kind))


def test_nothing_is_taken_on_trust(job):
    assert "has not been seen" in problem(job, job.face, frames=0)


@pytest.mark.parametrize("kind", ["shields", "goggles"])
@pytest.mark.parametrize("way", [(1, 0, 0), (0, -1, 0), (0, 1, 0), (0, 0, 1), (-0.6, 0.8, 0)])
def test_eyewear_may_be_3_mm_off_and_not_6(job, kind, way):
    face = wearing(job, kind)
    assert problem(job, face, eyewear_shift=[0.003 * part for part in way]) is None
    assert "eyewear on the" in problem(job, face, eyewear_shift=[0.006 * part for part in way])


def test_missing_eyewear_and_the_wrong_kind_are_seen(job):
    assert "is missing" in problem(job, job.face, eyewear="none")
    assert "eyewear on the" in problem(job, job.face, eyewear="goggles")
    assert "eyewear on the" in problem(job, wearing(job, "goggles"), eyewear="shields")


@pytest.mark.parametrize(("radius", "lasts"), [(0.011, False), (0.03, True)])
def test_out_of_view_a_fault_lasts_unless_it_was_only_glimpsed(job, radius, lasts):
    check = EyewearCheck(job.face, Beat(30))
    for points in views(job, job.face):
        check.see(points)
    middle = (inverse(job.face.scan_from_head) @ job.face.eyewear.cups[0].scan_from_dome)[:2, 3]
    for points in views(job, job.face, eyewear_shift=[0, 0.01, 0]):
        check.see(points[np.linalg.norm(points[:, :2] - middle, axis=1) < radius])
    assert "eyewear on the left" in check.problem
    for _ in range(10):
        check.see(np.zeros((0, 3)))
    assert (check.problem is not None) == lasts


def test_one_shield_that_has_slipped_is_named(job):
    left, right = job.face.eyewear.cups
    slipped = right._replace(scan_from_dome=right.scan_from_dome @ pose((0.008, 0, 0)))
    living = replace(job.face, eyewear=replace(job.face.eyewear, cups=(left, slipped)))
    assert "on the right eye is about 8 mm out of place" in problem(job, job.face, living)


@pytest.mark.parametrize("kind", ["shields", "goggles"])
def test_a_scan_that_was_made_with_the_eyewear_on_is_known_for_one(job, kind):
    person = wearing(job, kind)
    scenario = job.scenario.changed(treatment={"eyewear": kind})
    scanned = without_regions(person.surface.joined(person.eyewear.surface), person.landmarks, scenario)
    assert scanned.eyewear.in_scan
    assert not without_regions(person.surface, person.landmarks, scenario, person.seen).eyewear.in_scan
    assert problem(job, scanned, person) is None
    assert "eyewear on the" in problem(job, scanned, person, eyewear="none")
    assert "eyewear on the" in problem(job, scanned, person, eyewear_shift=[0, -0.007, 0])
    assert "eyewear on the" in problem(job, scanned, eyewear="none")
