"""Synthetic curves on the unit sphere, made to the paper's description: it does not publish its own.

Each takes (n,) phases in cycles to (n, 3) points.
"""

import numpy as np
from scipy.interpolate import CubicSpline

from twin.geometry.sphere import Sphere

SPHERE = Sphere()
POLE, EAST = np.array([0.0, 0.0, 1.0]), np.array([1.0, 0.0, 0.0])
NOISE = 0.002


def wrapped(x, y):
    """A flat drawing, wrapped onto the sphere about its pole."""
    return SPHERE.exp(POLE, np.column_stack([x, y, np.zeros_like(x)]))


def projected(x, y):
    """A flat drawing on the plane that touches the pole, projected towards the sphere's centre."""
    return SPHERE.project(np.column_stack([x, y, np.ones_like(x)]))


def mapped(x, y):
    """A flat drawing, read as longitude and latitude."""
    return np.column_stack([np.cos(y) * np.sin(x), np.sin(y), np.cos(y) * np.cos(x)])


def noisy(points, seed, noise=NOISE):
    """With `noise` radians of Gaussian error in each direction along the sphere."""
    return SPHERE.project(points + np.random.default_rng(seed).normal(0, noise, points.shape))


def c_shape(phase):
    """One stroke, from phase 0 to 1."""
    angle = np.pi / 4 + 1.5 * np.pi * phase
    return wrapped(0.5 * np.cos(angle), 0.6 * np.sin(angle))


def infinity(phase):
    return wrapped(0.6 * np.sin(2 * np.pi * phase), 0.3 * np.sin(4 * np.pi * phase))


def spiral(phase):
    radius = 0.1 + 0.05 * phase
    return wrapped(radius * np.cos(2 * np.pi * phase), radius * np.sin(2 * np.pi * phase))


def carried(phase, distance):
    """A loop whose every point has gone `distance` along its own geodesic.

    The paper's two patterns step by a vector transported from the first cycle, and so stay on that geodesic.
    """
    loop = wrapped(0.2 * np.cos(2 * np.pi * phase) - 0.3, 0.2 * np.sin(2 * np.pi * phase))
    return SPHERE.exp(loop, distance[:, None] * SPHERE.transport(POLE, loop, EAST))


def drift(phase):
    """The arithmetic pattern: each cycle is one step on from the last."""
    return carried(phase, 0.06 * phase)


def cumulative(phase):
    """The cumulative pattern: cycle a is a steps on from the last."""
    return carried(phase, 0.012 * phase * (phase + 1) / 2)


def _digit(*corners):
    spline = CubicSpline(np.linspace(0, 1, len(corners) + 1), [*corners, corners[0]], bc_type="periodic")
    return lambda phase: wrapped(*spline(phase % 1).T)


DIGITS = {
    "1": _digit((-0.15, 0.35), (0.05, 0.55), (0.02, 0), (0, -0.55), (0.02, 0), (0.05, 0.55)),
    "0": _digit((0.05, 0.55), (-0.3, 0.3), (-0.35, -0.3), (-0.05, -0.55), (0.3, -0.3), (0.35, 0.3)),
    "8": _digit((0, 0.55), (-0.25, 0.3), (0, 0.02), (0.3, -0.3), (0, -0.55), (-0.3, -0.3), (0, 0.02), (0.25, 0.3)),
}
