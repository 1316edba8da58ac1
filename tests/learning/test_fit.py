"""Learning from curves that keep time, as a researcher would call it."""

import numpy as np
import pytest

from benchmarks.method.curves import DIGITS, SPHERE, c_shape, cumulative, drift, infinity, noisy, spiral, wrapped
from twin.errors import InputError
from twin.geometry.sphere import Sphere
from twin.learning.fit import learn
from twin.learning.skill import OutOfReach

TIMES = np.arange(1200) / 120
SHOWN, LATER = TIMES[:720], TIMES[720:]


def later_error(skill, curve):
    return SPHERE.distance(skill.predict(LATER), curve(LATER)).mean()


@pytest.mark.parametrize(
    ("curve", "kernel", "bound"),
    [
        (infinity, "periodic", 1e-3),
        (spiral, "evolving", 3.7e-3),
        (drift, "evolving", 3.7e-3),
        (cumulative, "evolving", 1e-2),
    ],
)
def test_each_pattern_is_continued_with_nothing_tuned(curve, kernel, bound):
    skill = learn(SHOWN, noisy(curve(SHOWN), seed=42), SPHERE)
    assert (skill.kernel, skill.warnings) == (kernel, ())
    assert skill.period == pytest.approx(1, abs=5e-4)
    assert later_error(skill, curve) < bound
    assert np.linalg.norm(skill.predict(LATER), axis=1) == pytest.approx(1)


def test_the_held_out_error_is_the_noise_when_the_rhythm_is_exact():
    skill = learn(SHOWN, noisy(infinity(SHOWN), seed=1), SPHERE)
    assert skill.held_out_error == pytest.approx(0.002 * np.sqrt(np.pi / 2), rel=0.15)
    assert "period 1 s and steady tempo; periodic kernel" in skill.describe(time_unit="s")


def test_the_held_out_error_shows_a_rhythm_that_changes_at_the_end():
    points = infinity(SHOWN) + np.outer(np.maximum(SHOWN - 4.5, 0), [0.05, 0, 0])
    assert learn(SHOWN, points, SPHERE).held_out_error > 0.02


@pytest.mark.parametrize(("origin", "tick", "unit"), [(1.7e9, 1.0, 1e3), (-40, 150.0, 1e-3), (0, 1e9, 1.0)])
def test_lists_in_any_unit_and_from_any_origin_give_the_same_motion(origin, tick, unit):
    skill = learn((origin + tick * SHOWN).tolist(), (unit * drift(SHOWN)).tolist(), Sphere(radius=unit))
    assert skill.period == pytest.approx(tick, rel=1e-3)
    assert skill.predict((origin + tick * LATER).tolist()) / unit == pytest.approx(drift(LATER), abs=2e-3)


@pytest.mark.parametrize("per_cycle", [6.3, 12, 1000])
def test_the_period_is_found_at_any_sample_rate(per_cycle):
    steps = np.arange(int(7 * per_cycle))
    angles = 2 * np.pi * steps / per_cycle
    assert learn(steps, wrapped(0.3 * np.cos(angles), 0.2 * np.sin(angles))).period == pytest.approx(
        per_cycle, rel=1e-3
    )


@pytest.mark.parametrize(("across", "up"), [(2, 1), (3, 2), (1, 5), (0, 1)])
def test_the_period_is_the_whole_figures_and_not_its_strongest_beats(across, up):
    points = wrapped(0.4 * np.sin(2 * np.pi * across * SHOWN), 0.3 * np.sin(2 * np.pi * up * SHOWN))
    assert learn(SHOWN, noisy(points, seed=0), SPHERE).period == pytest.approx(1, rel=1e-3)


def test_a_great_circle_is_learned_although_it_holds_opposite_points():
    def equator(times):
        return np.column_stack([np.cos(2 * np.pi * times), np.sin(2 * np.pi * times), 0 * times])

    assert later_error(learn(SHOWN, noisy(equator(SHOWN), seed=0), SPHERE), equator) < 2e-3


def test_gaps_and_jumps_of_the_tracker_are_left_out():
    points = noisy(infinity(SHOWN), seed=3)
    points[200:380], points[::7, 1], points[[50, 500, 501]] = np.nan, np.nan, 0.0
    assert later_error(learn(SHOWN, points, SPHERE), infinity) < 1e-3


def test_two_cycles_are_learned_with_a_warning():
    skill = learn(SHOWN[:250], DIGITS["8"](SHOWN[:250]), SPHERE)
    assert skill.period == pytest.approx(1, rel=1e-3)
    assert "Record four or more" in skill.warnings[0]


@pytest.mark.parametrize("kernel", ["squared_exponential", "periodic", "quasi_periodic", "evolving"])
def test_a_named_kernel_is_used_and_reproduces_the_motion(kernel):
    skill = learn(SHOWN[:480], noisy(infinity(SHOWN[:480]), seed=0), SPHERE, kernel=kernel.replace("_", "-"))
    assert skill.kernel == kernel
    assert SPHERE.distance(skill.predict(SHOWN[:480]), infinity(SHOWN[:480])).mean() < 2e-3


def test_motion_with_no_rhythm_is_a_stroke_that_cannot_be_continued():
    skill = learn(SHOWN, noisy(c_shape(SHOWN / 6), seed=0), SPHERE)
    assert (skill.period, skill.cycles, skill.kernel) == (None, 1, "squared_exponential")
    assert "cannot be continued" in skill.warnings[0]
    assert SPHERE.distance(skill.predict(SHOWN), c_shape(SHOWN / 6)).mean() < 1e-3
    with pytest.raises(OutOfReach, match="phase 0 to 1"):
        skill.at_phase([1.1])
    with pytest.raises(OutOfReach, match="does not reach"):
        skill.predict([60])


def test_motion_that_no_surface_carries_is_flagged():
    helix = np.column_stack([np.cos(2 * np.pi * SHOWN), np.sin(2 * np.pi * SHOWN), SHOWN / 2])
    assert "off its surface" in learn(SHOWN, helix).warnings[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"times": SHOWN[::-1]}, "Sort the samples"),
        ({"times": SHOWN[:-1]}, "one time for each point"),
        ({"times": ["soon"] * 720}, "numbers"),
        ({"points": np.zeros((720, 2))}, r"shape \(n, 3\)"),
        ({"points": np.full((720, 3), np.nan)}, "at least 10"),
        ({"points": np.full((720, 3), np.inf)}, "finite"),
        ({"points": np.ones((720, 3))}, "jitter"),
        ({"points": np.random.default_rng(0).normal(size=(720, 3))}, "jitter"),
        ({"manifold": Sphere}, "manifold must be"),
        ({"manifold": Sphere(radius=1000)}, "one frame and unit"),
        ({"kernel": "matern"}, "Choose from squared_exponential"),
        ({"points": c_shape(SHOWN / 6), "kernel": "periodic"}, "repeats at least twice"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        learn(**{"times": SHOWN, "points": infinity(SHOWN)} | change)
