"""Table I, and generalisation with nothing tuned."""

from functools import partial

import numpy as np

from benchmarks.harness import print_table
from benchmarks.method import curves
from benchmarks.method.curves import SPHERE, noisy
from twin.learning.fit import learn
from twin.learning.kernels import Periodic, QuasiPeriodic, SquaredExponential
from twin.learning.predictor import Predictor

STEPS = 150
# Curve, samples, and how many of them train.
TABLE_I = (
    (curves.c_shape, STEPS, 135),
    (curves.infinity, 10 * STEPS, 6 * STEPS),
    (curves.spiral, 10 * STEPS, 6 * STEPS),
)
# Our kernels have no σ: multiplying a kernel by σ² is dividing λ by it.
PAPER_SETTINGS = {
    "squared_exponential": (SquaredExponential(20), 0.01 / 5**2, ("25.0/76.3", "14.1/1258.5", "12.3/918.5")),
    "periodic": (Periodic(0.5, STEPS), 0.01, ("27.3/217.7", "3.4/3.6", "63.5/189.1")),
    "quasi_periodic": (QuasiPeriodic(20, 0.5, STEPS), 0.01 / 5**2, ("25.4/162.4", "5.7/293.9", "2.9/37.1")),
}
TARGETS = ((curves.infinity, 1.0), (curves.spiral, 3.7), (curves.drift, 3.7), (curves.cumulative, 10.0))


def table_i(seeds):
    def means(errors):
        of_each_curve = (np.mean([errors(seed, *case) for seed in seeds], axis=0) for case in TABLE_I)
        return ["/".join(f"{1e3 * error:.1f}" for error in pair) for pair in of_each_curve]

    rows = []
    for name, (kernel, regularisation, published) in PAPER_SETTINGS.items():
        rows.append([f"{name.replace('_', '-')}, published", *published])
        rows.append(["repeated", *means(partial(_as_printed, kernel, regularisation))])
    print_table([f"{len(seeds)} seeds", "C-shape", "infinity", "spiral"], [*rows, ["**ours**", *means(_learned)]])


def _as_printed(kernel, regularisation, seed, curve, count, train):
    steps = np.arange(count, dtype=float)
    truth = curve(steps / STEPS)
    return _errors(
        Predictor(SPHERE, kernel, regularisation, steps[:train], noisy(truth[:train], seed)), steps, truth, train
    )


def _learned(seed, curve, count, train):
    steps = np.arange(count, dtype=float)
    truth = curve(steps / STEPS)
    skill = learn(steps[:train], noisy(truth[:train], seed), SPHERE)
    return _errors(skill.predictor, skill.clock(steps), truth, train)


def _errors(predictor, inputs, truth, train):
    parts = (slice(train), slice(train, None))
    return [predictor.error(inputs[part], truth[part]) for part in parts]


def generalisation_error(curve, seed):
    """The mean error in the last 4 of 10 cycles at 120 Hz, after learning from the first 6, and the skill."""
    times = np.arange(1200) / 120
    truth = curve(times)
    skill = learn(times[:720], noisy(truth[:720], seed), SPHERE)
    return SPHERE.distance(skill.predict(times[720:]), truth[720:]).mean(), skill


def generalisation(seeds):
    rows = [[curve.__name__, target, _mean_and_worst(curve, seeds)] for curve, target in TARGETS]
    print_table([f"{len(seeds)} seeds", "aim", "mean/worst"], rows)


def mappings(seeds):
    """The same flat drawings, laid on the sphere in three ways that are not the paper's patterns."""
    drawings = {
        "spiral": lambda phase: (0.1 + 0.05 * phase) * np.exp(2j * np.pi * phase),
        "drift": lambda phase: 0.2 * np.exp(2j * np.pi * phase) - 0.3 + 0.06 * phase,
        "cumulative": lambda phase: 0.2 * np.exp(2j * np.pi * phase) - 0.3 + 0.006 * phase * (phase + 1),
    }
    ways = (curves.wrapped, curves.mapped, curves.projected)
    rows = [[name, *(_mean_and_worst(_laid(drawn, way), seeds) for way in ways)] for name, drawn in drawings.items()]
    print_table([f"{len(seeds)} seeds", "wrapped", "longitude, latitude", "projected"], rows)


def _laid(drawing, way):
    return lambda phase: way(drawing(phase).real, drawing(phase).imag)


def _mean_and_worst(curve, seeds):
    errors = [generalisation_error(curve, seed)[0] for seed in seeds]
    return f"{1e3 * np.mean(errors):.1f}/{1e3 * max(errors):.1f}"
