"""The movement primitives of Table III.

Each takes a demonstration on the unit sphere as (cycles, steps, 3), so it is told the period, and returns its
reproduction of one cycle as (steps, 3). Time is in steps. The defaults are the paper's settings.
"""

import numpy as np

from benchmarks.method.curves import SPHERE
from twin.geometry.manifold import frechet_mean


def centre_of(points):
    points = points.reshape(-1, 3)
    return frechet_mean(SPHERE, points, np.full((1, len(points)), 1 / len(points)))[0][0]


def mean_cycle(cycles):
    return np.array([centre_of(visits) for visits in cycles.swapaxes(0, 1)])


def von_mises(steps, bases, concentration):
    """(steps, bases) bumps round the cycle, which add up to 1 at each step."""
    angles = 2 * np.pi * np.subtract.outer(np.arange(steps) / steps, np.arange(bases) / bases)
    bumps = np.exp(concentration * (np.cos(angles) - 1))
    return bumps / bumps.sum(axis=1, keepdims=True)


def ga_dmp(cycles, bases=30, concentration=1 / 5, damping=0.25):
    """A geometry-aware rhythmic DMP: ∇v = α(α/4 · Log_y(goal) − v) + f(phase), f in the goal's tangent plane."""
    path, goal, steps = cycles.reshape(-1, 3), centre_of(cycles), cycles.shape[1]

    def spring(points, velocities):
        return damping * (damping / 4 * SPHERE.log(points, goal) - velocities)

    arriving, leaving = -SPHERE.log(path[1:-1], path[:-2]), SPHERE.log(path[1:-1], path[2:])
    wanted = SPHERE.transport(path[1:-1], goal, leaving - arriving - spring(path[1:-1], arriving))
    bumps = von_mises(steps, bases, concentration)
    forcing = bumps @ np.linalg.lstsq(np.tile(bumps, (len(cycles), 1))[1:-1], wanted, rcond=1e-9)[0]
    return _roll_out(path[0], steps, lambda step, y, v: spring(y, v) + SPHERE.transport(goal, y, forcing[step]))


def r_lqt(cycles, control_cost=0.2, window=30):
    """Riemannian linear quadratic tracking of the mean cycle, re-planned at each step in the tangent plane there."""
    reference, ahead = mean_cycle(cycles), np.arange(1, window + 1)
    effect = np.maximum(np.subtract.outer(ahead, ahead) + 1, 0)
    gain = np.linalg.solve(effect.T @ effect + control_cost * np.eye(window), effect.T)[0]

    def control(step, point, velocity):
        return gain @ (SPHERE.log(point, reference[(step + ahead) % len(reference)]) - np.outer(ahead, velocity))

    return _roll_out(reference[0], len(reference), control)


def _roll_out(point, steps, acceleration):
    """The third cycle of a point mass on the sphere, by when its start is forgotten."""
    velocity, path = np.zeros(3), []
    for step in range(3 * steps):
        path.append(point)
        velocity = velocity + acceleration(step % steps, point, velocity)
        point = SPHERE.exp(point, velocity)
        velocity = SPHERE.transport(path[-1], point, velocity)
    return np.array(path[-steps:])


def ori_promp(cycles, bases=30, sharpness=0.05, learning_rate=0.05, iterations=600):
    """An orientation ProMP: each cycle's weights by geodesic regression, y = Exp(Ψw), and then their mean."""
    base, bumps = centre_of(cycles), von_mises(cycles.shape[1], bases, sharpness * bases**2)
    weights, seen = np.zeros((len(cycles), bases, 3)), cycles.reshape(-1, 3)
    for _ in range(iterations):
        fitted = SPHERE.exp(base, (bumps @ weights).reshape(-1, 3))
        errors = SPHERE.transport(fitted, base, SPHERE.log(fitted, seen))
        weights += learning_rate * bumps.T @ errors.reshape(cycles.shape)
    return SPHERE.exp(base, bumps @ weights.mean(axis=0))


def peer_dmp(cycles, bases=30, stiffness=25.0):
    """The rhythmic DMP of pydmps, which knows no sphere, on the mean cycle. It is GPL, so only this file calls it."""
    from pydmps.dmp_rhythmic import DMPs_rhythmic

    cycle, steps = mean_cycle(cycles), cycles.shape[1]
    fine = 10 * steps
    dmp = DMPs_rhythmic(n_dmps=3, n_bfs=bases, dt=2 * np.pi / (fine + 1e-6), ay=np.full(3, stiffness))
    dmp.imitate_path(np.vstack([cycle, cycle[:1]]).T)
    return SPHERE.project(dmp.rollout(timesteps=2 * fine)[0][fine::10])
