"""Laying a take's cycles over one another, by fitting each sample's phase together with the cycle that they share."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array

from twin.arrays import Floats, Mask
from twin.learning.harmonics import Harmonics, highest_order
from twin.learning.take import Take

MAX_STEPS = 12
_SETTLED = 2e-4  # cycles RMS, of a step that ends the search
_STIFFNESS = 0.005  # the price of a change of tempo, for each sample
# A slow turn of the cycle looks like a change of tempo. A small price on it settles that in the tempo's favour.
_PRICE_OF_TURNING = 0.01
_MOST_HARMONICS = 10
_UNTURNING_STEPS = 4


@dataclass(frozen=True, eq=False)
class Overlay:
    """A take's cycles, laid over one another.

    It has each sample's phase, its distance from the common cycle (`misses`), and that cycle's RMS radius (`size`).
    """

    phases: Floats
    misses: Floats
    size: float

    @property
    def rms_miss(self) -> float:
        """The RMS miss."""
        return float(np.sqrt(np.mean(self.misses**2)))

    def explained(self, times_usual: float, share: float) -> Mask:
        """Which samples miss by less than so many times the usual, or than a share of the cycle's size."""
        return np.asarray(self.misses < max(times_usual * float(np.median(self.misses)), share * self.size))


def lay_over(take: Take, phases: Floats, basis: csr_array) -> Overlay:
    """Refine (n,) phases as a sum of the (n, knots) basis' columns, by Gauss–Newton steps with Cauchy weights.

    The cycle may change slowly, and its centre may wander.
    """
    path = take.points - take.points.mean(axis=0)
    phases = phases - phases[0]
    bends = np.diff(np.eye(basis.shape[1]), 2, axis=0)
    stiffness = _STIFFNESS * len(take) / basis.shape[1] * bends.T @ bends
    knots = np.linalg.solve((basis.T @ basis).toarray() + stiffness, basis.T @ phases)
    harmonics = _cycle_terms(phases)
    wanders = _wander_terms(phases)
    trends = harmonics.trends(phases)
    cycle = slice(len(harmonics.orders))
    swings = harmonics.orders != 0
    changes_cycle = swings & (harmonics.degrees > 0)
    ridge = np.diag(np.pad(_PRICE_OF_TURNING * changes_cycle, (0, wanders.shape[1])) + 1e-8)
    weights = np.ones(len(take))
    for _ in range(MAX_STEPS):
        phases = basis @ knots
        terms = np.hstack([trends * harmonics.waves(phases), wanders])
        inverse = np.linalg.inv(terms.T * weights @ terms + ridge * weights.sum())
        coefficients = inverse @ (terms.T * weights @ path)
        residual = path - terms @ coefficients
        velocity = trends * harmonics.slopes(phases) @ coefficients[cycle]
        curvature = _curvature(basis, terms, inverse, velocity, weights)
        restraint = np.mean(weights * np.vecdot(velocity, velocity)) * stiffness
        slope = basis.T @ (weights * np.vecdot(velocity, residual)) - restraint @ knots
        step = np.linalg.solve(curvature + restraint, slope)
        largest_change = np.abs(basis @ step).max()
        knots = knots + step / max(1, 10 * largest_change)  # a tenth of a cycle at most
        misses = np.linalg.norm(residual, axis=1)
        size = float(np.linalg.norm(terms[:, cycle] * swings @ coefficients[cycle]) / np.sqrt(len(take)))
        cauchy_scale = max(4 * np.median(misses), 0.1 * size, 1e-300)
        weights = 1 / (1 + (misses / cauchy_scale) ** 2)
        if np.std(basis @ step) < _SETTLED:
            break
    return Overlay(basis @ knots, misses, size)


def unturned(take: Take, phases: Floats) -> Floats:
    """The phases, having taken over whatever slow turning of the cycle is left, so that one rigid cycle fits them."""
    phases = phases - phases[0]
    harmonics = _cycle_terms(phases)
    wanders = _wander_terms(phases)
    trends = harmonics.trends(phases)
    rigid = harmonics.degrees == 0
    slow = trends[:, (harmonics.orders == 0) & ~rigid]
    reshaping = ~rigid & (harmonics.orders != 0)
    path = take.points - take.points.mean(axis=0)
    for _ in range(_UNTURNING_STEPS):
        terms = np.hstack([trends * harmonics.waves(phases), wanders])
        gram = terms.T @ terms + 1e-6 * len(take) * np.eye(terms.shape[1])
        coefficients = np.linalg.solve(gram, terms.T @ path)[: len(rigid)]
        velocity = harmonics.slopes(phases)[:, rigid] @ coefficients[rigid]
        change = terms[:, : len(rigid)] * reshaping @ coefficients
        phases = phases + slow @ (slow.T @ np.vecdot(change, velocity)) / np.vecdot(velocity, velocity).sum()
    return np.asarray(phases)


def _curvature(basis: csr_array, terms: Floats, inverse: Floats, velocity: Floats, weights: Floats) -> Floats:
    """The Gauss–Newton matrix of the knots, less what a change of the cycle could do instead (variable projection)."""
    direct = (basis.T @ diags_array(weights * np.vecdot(velocity, velocity)) @ basis).toarray()
    couplings = [basis.T @ (terms * (weights * axis)[:, None]) for axis in velocity.T]
    # Shifting every phase alike changes nothing, so the mean phase is held where it is.
    shift = basis.sum(axis=0) / basis.shape[0]
    held = (direct.trace() + 1e-300) * (np.outer(shift, shift) + 1e-9 * np.eye(len(shift)))
    return np.asarray(direct - sum(coupling @ inverse @ coupling.T for coupling in couplings) + held)


def _cycle_terms(phases: Floats) -> Harmonics:
    """The terms of the common cycle. The more cycles there are, the more it may change along the take."""
    cycles = float(np.ptp(phases))
    top = highest_order(phases, _MOST_HARMONICS)
    if cycles > 4.5:
        highest_by_degree = [top, top, min(top, 2)]
    elif cycles > 3.5:
        highest_by_degree = [top, top]
    elif cycles > 2.2:
        highest_by_degree = [top, 1]
    else:
        highest_by_degree = [top, 0]
    return Harmonics.up_to(cycles, highest_by_degree)


def _wander_terms(phases: Floats) -> Floats:
    """Cosines that take three cycles or more to turn."""
    cycles = float(np.ptp(phases))
    count = min(int(0.6 * cycles), 60) if cycles > 3.5 else 0
    return np.cos(np.pi / cycles * np.outer(phases, np.arange(1, count + 1)))
