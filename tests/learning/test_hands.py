"""Learning from hands, synthetic and real, which tremble, wander and do not keep time."""

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import sawtooth
from scipy.spatial import cKDTree

from twin.errors import InputError
from twin.formats.recordings import read_recording
from twin.geometry.spherelets import Spherelets
from twin.learning.fit import learn, learn_takes

RATE, TURN = 120, 2 * np.pi
# Millimetres, by phase.
SHAPES = {
    "loops": lambda phase: (6 * phase + 8 * np.cos(TURN * phase), 20 * np.sin(TURN * phase)),
    "zigzag": lambda phase: (9 * phase, 20 * sawtooth(TURN * phase, 0.5)),
    "eight": lambda phase: (4 * phase + 9 * np.sin(2 * TURN * phase), 20 * np.sin(TURN * phase)),
    "spiral": lambda phase: ((5 + 4 * phase) * np.cos(TURN * phase), (5 + 4 * phase) * np.sin(TURN * phase)),
    "circle": lambda phase: (20 * np.cos(TURN * phase), 20 * np.sin(TURN * phase)),
}


def on_forehead(x, y):
    return np.column_stack([x, y, -((x - 15) ** 2 + y**2) / 200])


def by_hand(shape, cycles, seed=0, start=0.0):
    """Times, points and true phases, with tempo uneven by 10 %, a wander of 0.5 mm and a tremor at 9 Hz."""
    random = np.random.default_rng(seed)
    ends = np.cumsum([0, *random.uniform(0.85, 1.15, cycles)])
    times = np.arange(0, ends[-1], 1 / RATE)
    phases = start + PchipInterpolator(ends, np.arange(cycles + 1))(times)
    wander = gaussian_filter1d(random.normal(size=(2, len(times))), 0.3 * RATE, mode="wrap")
    flat = SHAPES[shape](phases) + 0.5 * wander / wander.std() + 0.3 * np.sin(TURN * 9 * times + [[0], [1]])
    return times, on_forehead(*flat) + random.normal(0, 0.1, (len(times), 3)), phases


def unlikeness(skill, shape, first):
    """How far one cycle, seen from above and centred, lies from the true one, as a share of its size."""
    phases = first + np.linspace(0, 1, 300)
    ours, truth = skill.at_phase(phases)[:, :2], np.column_stack(SHAPES[shape](phases))
    ours, truth = ours - ours.mean(axis=0), truth - truth.mean(axis=0)
    return cKDTree(ours).query(truth)[0].mean() / np.linalg.norm(truth, axis=1).mean()


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("cycles", [3, 4, 8])
def test_a_rhythm_keeps_its_shape_for_twenty_cycles_either_way(shape, cycles):
    times, points, _ = by_hand(shape, cycles, seed=cycles)
    skill = learn(times, points)
    assert skill.period == pytest.approx(times[-1] / cycles, rel=0.03)
    assert max(unlikeness(skill, shape, -20), unlikeness(skill, shape, cycles + 19)) < 0.15


def test_the_drift_goes_on_past_the_scanned_skin_without_a_jump():
    skin = on_forehead(*(axis.ravel() for axis in np.mgrid[-40:70:2.0, -25:25:2.0]))
    path = learn(*by_hand("loops", 5)[:2], Spherelets.fit(skin)).at_phase(np.arange(-2000, 2500) / 100)
    assert np.ptp(path[:, 0]) == pytest.approx(45 * 6 + 16, rel=0.12)
    assert np.linalg.norm(np.diff(path, axis=0), axis=1).max() < 2


def test_the_phase_follows_an_uneven_tempo():
    times, points, phases = by_hand("eight", 8)
    skill = learn(times, points)
    assert np.std(skill.clock(times) - phases) < 0.01
    assert np.linalg.norm(skill.predict(times) - points, axis=1).mean() < 1.2


def test_resting_and_reaching_in_and_out_are_dropped():
    times, points, _ = by_hand("loops", 5)
    ease = (1 - np.cos(np.linspace(0, np.pi, RATE)))[:, None] / 2
    reach_in, reach_out = points[0] + (1 - ease) * [-40, 30, 50], points[-1] + ease * [20, -60, 40]
    whole = np.vstack([reach_in[[0] * RATE], reach_in, points, reach_out, reach_out[[-1] * RATE]])
    skill = learn(np.arange(len(whole)) / RATE, whole + np.random.default_rng(0).normal(0, 0.1, whole.shape))
    assert skill.clock.times[[0, -1]] == pytest.approx([2, 2 + times[-1]], abs=0.2)
    assert unlikeness(skill, "loops", 20) < 0.15


@pytest.mark.parametrize("seed", range(6))
def test_a_scribble_is_no_rhythm(seed):
    scribble = gaussian_filter1d(np.random.default_rng(seed).normal(size=(600, 3)), 12 + 5 * seed, axis=0) * [1, 1, 0]
    assert learn(np.arange(600), scribble).period is None


def test_several_takes_learn_the_drift_better_than_each_alone():
    takes = [by_hand("loops", 4, seed, start=0.3 * seed)[:2] for seed in range(5)]
    takes = [(times, np.add(points, [0, number, 0])) for number, (times, points) in enumerate(takes)]

    def drift_error(skill):
        return np.linalg.norm(np.diff(skill.at_phase([20, 21])[:, :2], axis=0) - [6, 0])

    assert drift_error(learn_takes(takes)) < np.mean([drift_error(learn(*take)) for take in takes])


def test_takes_of_one_stroke_at_different_speeds_are_averaged():
    def take(count, bulge):
        along = np.linspace(0, 1, count)
        return np.arange(count), np.column_stack([50 * along, bulge * np.sin(np.pi * along), 0 * along])

    assert learn_takes([take(300, 10), take(310, 14)]).at_phase([0.5])[0] == pytest.approx([25, 12, 0], abs=0.5)


def test_takes_of_different_motions_are_refused():
    times, points, _ = by_hand("circle", 4)
    with pytest.raises(InputError, match="Take 2 is not the same motion"):
        learn_takes([(times, points), (times, points[::-1])])
    with pytest.raises(InputError, match="Only 1 of the 2 takes"):
        learn_takes([(times, points), (times[:100], points[:100])])


@pytest.mark.parametrize(
    ("file", "body", "period", "lead_in"),
    [("arm_circles.csv", "RArm", 1.39, 1.2), ("wheelchair_push.c3d", "ForearmL1", 0.54, 0)],
)
def test_a_real_persons_rhythm_is_found(shared, file, body, period, lead_in):
    recording = read_recording(shared / "data" / "mocap" / file)
    points = recording.track(body).positions
    skill = learn(recording.times, points)
    assert skill.period == pytest.approx(period, rel=0.05)
    assert skill.clock.times[0] == pytest.approx(lead_in, abs=0.3)
    misses = np.linalg.norm(skill.predict(recording.times) - points, axis=1)[recording.times > lead_in]
    assert np.nanmean(misses) < 0.05  # of motions 0.7 m across
    assert skill.warnings == ()
