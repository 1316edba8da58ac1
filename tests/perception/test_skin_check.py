"""The skin's check on made-up looks, in which every fourth cell of the face's map is seen."""

import numpy as np
import pytest

from twin.devices import D405, DepthFrame
from twin.geometry.frames import pose
from twin.perception.head.face_map import FaceMap
from twin.perception.look import Look, Matched
from twin.perception.person.skin_check import SkinCheck

CHEEK = np.array([0.04, -0.04])


@pytest.fixture(scope="module")
def face_map(job):
    return FaceMap(job.face)


def with_cheek_risen(face_map, rise, deviation=0.0003):
    cells = np.intersect1d(face_map.lattice(4), np.flatnonzero(face_map.is_skin))
    points = face_map.points[cells]
    misfits = rise * (np.linalg.norm(points[:, :2] - CHEEK, axis=1) < 0.015)
    numbers = np.arange(len(cells))
    matched = Matched(numbers, cells, face_map.normals[cells], misfits, np.full(len(cells), deviation), 0 * misfits)
    return Look(DepthFrame(0.0, np.zeros((1, 1)), D405), pose((*CHEEK, 0.05)), points, numbers, matched)


@pytest.mark.parametrize(("usual", "now", "relaxed"), [(0.001, 0.0, True), (0.0, 0.001, False)])
def test_only_a_change_towards_the_scan_counts_as_relaxing(job, face_map, usual, now, relaxed):
    check = SkinCheck(job.face, face_map)
    for _ in range(30):
        assert check.around_the_beam(with_cheek_risen(face_map, usual), holding=False) is None
    changed = with_cheek_risen(face_map, now)
    said = [check.around_the_beam(changed, holding=True) for _ in range(30)]
    assert "changed its shape" in said[-1]
    assert check.has_relaxed == relaxed
    check.forget_usual_shape()
    assert check.around_the_beam(changed, holding=True) is None


def test_a_hold_outlasts_a_poorer_view_of_the_change_and_ends_with_the_change(job, face_map):
    check = SkinCheck(job.face, face_map)
    for _ in range(30):
        check.around_the_beam(with_cheek_risen(face_map, 0.0), holding=False)
    assert check.around_the_beam(with_cheek_risen(face_map, 0.0015), holding=False)
    still_risen, relaxed = (with_cheek_risen(face_map, rise, deviation=0.003) for rise in (0.0015, 0.0))
    assert all(check.around_the_beam(still_risen, holding=True) for _ in range(60))
    assert [check.around_the_beam(relaxed, holding=True) for _ in range(15)][-1] is None


def test_a_change_that_takes_two_seconds_is_not_learned_as_usual(job, face_map):
    check = SkinCheck(job.face, face_map)
    rng = np.random.default_rng(0)
    rises = np.concatenate([np.zeros(150), np.linspace(0, 0.001, 60)]) + rng.normal(0, 0.0001, 210)
    said = [check.around_the_beam(with_cheek_risen(face_map, rise), holding=False) for rise in rises]
    assert not any(said[:150])
    assert any(said[150:])
