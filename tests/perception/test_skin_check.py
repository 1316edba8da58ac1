"""The skin's check on made-up looks, in which every sixth cell of the face's map is seen."""

import numpy as np
import pytest

from twin.devices import D405, DepthFrame
from twin.geometry.frames import pose
from twin.perception.beat import Beat
from twin.perception.head.tracking import DepthTracker
from twin.perception.look import Look, Matched
from twin.perception.person.skin_check import SkinCheck

CHEEK = np.array([0.04, -0.04])


@pytest.fixture(scope="module")
def tracker(job):
    return DepthTracker(job.face, job.scenario)


@pytest.fixture(scope="module")
def face_map(tracker):
    return tracker.map


@pytest.fixture
def check(job, tracker):
    return SkinCheck(job.face, tracker, Beat(30))


def wrong(check, look, holding):
    return check.see(look, holding, on_the_beat=True, eager=False)[0]


def with_cheek_risen(face_map, rise, deviation=0.0003):
    cells = np.intersect1d(face_map.lattice(6), np.flatnonzero(face_map.is_skin))
    points = face_map.points[cells]
    misfits = rise * (np.linalg.norm(points[:, :2] - CHEEK, axis=1) < 0.015)
    numbers = np.arange(len(cells))
    matched = Matched(numbers, cells, face_map.normals[cells], misfits, np.full(len(cells), deviation), 0 * misfits)
    return Look(DepthFrame(0.0, np.zeros((1, 1)), D405), pose((*CHEEK, 0.05)), points, numbers, matched)


@pytest.mark.parametrize(("usual", "now", "relaxed"), [(0.001, 0.0, True), (0.0, 0.001, False)])
def test_only_a_change_towards_the_scan_counts_as_relaxing(check, face_map, usual, now, relaxed):
    for _ in range(30):
        assert wrong(check, with_cheek_risen(face_map, usual), holding=False) is None
    changed = with_cheek_risen(face_map, now)
    said = [wrong(check, changed, holding=True) for _ in range(30)]
    assert "changed its shape" in said[-1]
    assert check.has_relaxed == relaxed
    check.forget_usual_shape()
    assert wrong(check, changed, holding=True) is None


def test_a_hold_outlasts_a_poorer_view_of_the_change_and_ends_with_the_change(check, face_map):
    for _ in range(30):
        wrong(check, with_cheek_risen(face_map, 0.0), holding=False)
    assert wrong(check, with_cheek_risen(face_map, 0.0015), holding=False)
    still_risen, relaxed = (with_cheek_risen(face_map, rise, deviation=0.003) for rise in (0.0015, 0.0))
    assert all(wrong(check, still_risen, holding=True) for _ in range(60))
    assert [wrong(check, relaxed, holding=True) for _ in range(15)][-1] is None


def test_a_change_that_takes_two_seconds_is_not_learned_as_usual(check, face_map):
    rng = np.random.default_rng(0)
    rises = np.concatenate([np.zeros(150), np.linspace(0, 0.001, 60)]) + rng.normal(0, 0.0001, 210)
    said = [wrong(check, with_cheek_risen(face_map, rise), holding=False) for rise in rises]
    assert not any(said[:150])
    assert any(said[150:])


def test_a_frame_with_no_depth_where_the_skin_was_wrong_is_no_evidence(job, check, face_map):
    over_the_cheek = pose((*CHEEK, 0.05), (np.pi, 0, 0))
    lens = D405.thinned(16)
    seen, holed = (
        with_cheek_risen(face_map, 0.01)._replace(head_from_tool=over_the_cheek, frame=DepthFrame(0.0, depth, lens))
        for depth in (np.ones((lens.height, lens.width)), np.zeros((lens.height, lens.width)))
    )
    assert "covers" in wrong(check, seen, holding=False)
    assert check.shows_what_was_wrong(seen) and not check.shows_what_was_wrong(holed)
