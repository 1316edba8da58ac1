"""Rhythms that a take holds in bouts, between pauses, lifts and other motions."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from tests.learning.test_hands import RATE, by_hand, unlikeness
from twin.formats.recordings import read_recording
from twin.learning.fit import learn, study_takes


def joined(*bouts):
    """One take of the bouts, with a lift and a rest of two seconds in all between them, and each bout's span."""
    parts = [bouts[0]]
    for bout in bouts[1:]:
        way = np.clip(np.linspace(-0.3, 1.3, 2 * RATE), 0, 1)[:, None]
        parts += [parts[-1][-1] * (1 - way) + bout[0] * way + np.sin(np.pi * way) ** 2 * [10, 0, 60], bout]
    ends = np.cumsum([0, *map(len, parts)]) / RATE
    points = np.vstack(parts)
    return np.arange(len(points)) / RATE, points, np.reshape(ends, (-1, 2))


@pytest.mark.slow
def test_the_bouts_of_the_commonest_motion_are_learned_and_another_is_set_aside():
    loops = [by_hand("loops", 4, seed, start=0.3 * seed)[1] for seed in range(2)]
    times, points, spans = joined(loops[0], by_hand("eight", 5)[1], loops[1])
    lesson = study_takes([(times, points)])
    study = lesson.studies[0]
    assert sorted(bout.span for bout in study.kept) == pytest.approx(spans[[0, 2]], abs=0.4)
    assert [bout.span for motion in study.others for bout in motion] == pytest.approx(spans[[1]], abs=0.4)
    assert lesson.skill.period == pytest.approx(sum(map(len, loops)) / RATE / 8, rel=0.03)
    assert unlikeness(lesson.skill, "loops", 20) < 0.15


def test_both_sides_of_a_long_pause_are_kept():
    points = by_hand("circle", 9)[1]
    paused = np.vstack([points[:450], points[[450] * 300], points[450:]])
    study = study_takes([(np.arange(len(paused)) / RATE, paused)]).studies[0]
    expected = np.array([[750, len(paused)], [0, 450]]) / RATE
    assert [bout.span for bout in study.kept] == pytest.approx(expected, abs=0.2)


@pytest.mark.slow
def test_no_stretch_of_a_long_scribble_is_taken_for_a_rhythm():
    scribble = gaussian_filter1d(np.random.default_rng(0).normal(size=(2400, 3)), 25, axis=0) * [1, 1, 0]
    assert learn(np.arange(2400), scribble).period is None


@pytest.mark.slow
def test_real_wiping_in_bouts_has_its_rhythm(shared):
    recording = read_recording(shared / "data/mocap/wiping_in_bouts.csv")
    lesson = study_takes([(recording.times, recording.track(None).positions)])
    assert 1.8 <= lesson.skill.period <= 2.0
    assert len(lesson.studies[0].kept) == 3
