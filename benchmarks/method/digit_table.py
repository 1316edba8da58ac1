"""Table III: reproducing periodic digits."""

from functools import partial
from itertools import product

import numpy as np

from benchmarks.harness import print_table
from benchmarks.method import primitives
from benchmarks.method.curves import DIGITS, SPHERE, noisy
from twin.learning.fit import learn
from twin.learning.kernels import Periodic
from twin.learning.predictor import Predictor

STEPS, CYCLES, SEEDS = 100, 4, range(20)
TUNING_SEEDS = (100, 101)
BASELINES = {
    "GA-DMP": (
        primitives.ga_dmp,
        {"bases": (8, 11, 15, 20, 30), "concentration": (0.2, 2, 20), "damping": (0.25, 0.6, 1)},
    ),
    "R-LQT": (primitives.r_lqt, {"control_cost": (0.02, 0.06, 0.2, 0.6, 2, 6), "window": (30, 60)}),
    "Ori-ProMP": (
        primitives.ori_promp,
        {"bases": (8, 11, 15, 20, 30), "sharpness": (0.015, 0.03, 0.05), "learning_rate": (0.05, 0.12)},
    ),
    "pydmps": (primitives.peer_dmp, {"bases": (30, 100, 300, 1000), "stiffness": (25.0, 60.0, 120.0)}),
}
PUBLISHED = {
    "GA-DMP": (37.1, 40.6, 57.2),
    "R-LQT": (14.4, 22.4, 31.2),
    "Ori-ProMP": (32.2, 16.1, 12.4),
    "structured prediction": (6.5, 7.5, 2.2),
}


def at_paper_settings(cycles):
    steps = np.arange(cycles.size // 3, dtype=float)
    return Predictor(SPHERE, Periodic(2, STEPS), 0.01, steps, cycles.reshape(-1, 3)).decode(steps[:STEPS])[0]


def at_our_defaults(cycles):
    steps = np.arange(cycles.size // 3)
    return learn(steps, cycles.reshape(-1, 3), SPHERE).predict(steps).reshape(cycles.shape)


def reproduction_error(method, digit, seeds=SEEDS, **settings):
    """The mean distance from the clean digit, after learning from a noisy one."""
    truth = DIGITS[digit](np.arange(CYCLES * STEPS) / STEPS)
    shape = (CYCLES, STEPS, 3)
    copies = (np.broadcast_to(method(noisy(truth, seed).reshape(shape), **settings), shape) for seed in seeds)
    return np.mean([SPHERE.distance(copy.reshape(-1, 3), truth) for copy in copies])


def tuned(method, grid, digit):
    """The settings that do best on this digit, with the answer in hand, on noise that is not scored."""
    choices = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    return min(choices, key=lambda settings: reproduction_error(method, digit, TUNING_SEEDS, **settings))


def table_iii(seeds):
    def errors(method, settings=lambda digit: {}):
        return "/".join(f"{1e3 * reproduction_error(method, digit, seeds, **settings(digit)):.2f}" for digit in DIGITS)

    published = {name: "/".join(map(str, figures)) for name, figures in PUBLISHED.items()}
    rows = []
    for name, (method, grid) in BASELINES.items():
        repeated = errors(method) if name in published else ""
        rows.append([name, published.get(name, ""), repeated, errors(method, partial(tuned, method, grid))])
    rows.append(["structured prediction", published["structured prediction"], errors(at_paper_settings), ""])
    rows.append(["**ours**", "", "", errors(at_our_defaults)])
    print_table([f"{len(seeds)} seeds", "published", "repeated", "tuned"], rows)
