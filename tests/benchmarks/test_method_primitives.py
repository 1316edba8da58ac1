import numpy as np
import pytest

from benchmarks.method import curves, primitives
from benchmarks.method.curves import SPHERE
from benchmarks.method.digit_table import PUBLISHED, at_our_defaults, reproduction_error, tuned

EIGHT = curves.DIGITS["8"](np.arange(100) / 100)


@pytest.mark.parametrize(
    ("method", "settings", "bound"),
    [
        (primitives.ga_dmp, {"concentration": 20}, 1e-3),
        (primitives.r_lqt, {}, 1e-3),
        (primitives.ori_promp, {}, 1e-3),
        (primitives.peer_dmp, {"bases": 300}, 3e-2),
    ],
)
def test_each_baseline_reproduces_a_clean_cycle_on_the_sphere(method, settings, bound):
    copy = method(np.stack([EIGHT, EIGHT]), **settings)
    assert np.linalg.norm(copy, axis=1) == pytest.approx(1)
    assert SPHERE.distance(copy, EIGHT).mean() < bound


def test_tuning_finds_that_dear_control_tracks_worse():
    assert tuned(primitives.r_lqt, {"control_cost": (1e4, 1)}, "8") == {"control_cost": 1}


@pytest.mark.parametrize(
    ("digit", "published"), list(zip(curves.DIGITS, PUBLISHED["structured prediction"], strict=True))
)
def test_our_defaults_beat_the_paper_and_its_baselines_at_its_settings(digit, published):
    baselines = [
        reproduction_error(method, digit, [0]) for method in (primitives.ga_dmp, primitives.r_lqt, primitives.ori_promp)
    ]
    assert reproduction_error(at_our_defaults, digit, [0]) < min(published / 1000, *baselines)


@pytest.mark.parametrize(("curve", "power"), [(curves.drift, 0), (curves.cumulative, 1)])
def test_the_patterns_obey_the_papers_recurrences(curve, power):
    first = curve(np.zeros(1))
    step, point = SPHERE.log(first, curve(np.ones(1))), first
    for cycle in range(1, 8):
        point = SPHERE.exp(point, cycle**power * SPHERE.transport(first, point, step))
        assert point == pytest.approx(curve(np.array([float(cycle)])))
