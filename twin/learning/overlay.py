"""Laying a take's cycles over one another, by fitting each sample's phase together with the cycle that they share."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array

from twin.arrays import Floats, Mask
from twin.learning.harmonics import Harmonics, highest_order
from twin.learning.take import Take

MAX_STEPS = 12


@dataclass(frozen=True, eq=False)
class Overlay:
    """Each sample's phase and its distance from the common cycle, and that cycle's RMS radius."""

    phases: Floats
    misses: Floats
    size: float

    @property
    def stray(self) -> float:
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
    stiffness = 0.005 * len(take) / basis.shape[1] * bends.T @ bends
    knots = np.linalg.solve((basis.T @ basis).toarray() + stiffness, basis.T @ phases)
    harmonics = _cycle_terms(phases)
    wanders = _wander_terms(phases)
    trends = harmonics.trends(phases)
    cycle = slice(len(harmonics.orders))
    swings = harmonics.orders != 0
    # A slow turn of the cycle looks like a change of tempo. A small price on it settles that in the tempo's favour.
    ridge = np.diag(np.pad(0.01 * (swings & (harmonics.degrees > 0)), (0, wanders.shape[1])) + 1e-8)
    weights = np.ones(len(take))
    for _ in range(MAX_STEPS):
        phases = basis @ knots
        terms = np.hstack([trends * harmonics.waves(phases), wanders])
        inverse = np.linalg.inv(terms.T * weights @ terms + ridge * weights.sum())
        sizes = inverse @ (terms.T * weights @ path)
        residual = path - terms @ sizes
        velocity = trends * harmonics.slopes(phases) @ sizes[cycle]
        curvature = _curvature(basis, terms, inverse, velocity, weights)
        restraint = np.mean(weights * np.vecdot(velocity, velocity)) * stiffness
        slope = basis.T @ (weights * np.vecdot(velocity, residual)) - restraint @ knots
        step = np.linalg.solve(curvature + restraint, slope)
        knots = knots + step / max(1, 10 * np.abs(basis @ step).max())
        misses = np.linalg.norm(residual, axis=1)
        size = float(np.linalg.norm(terms[:, cycle] * swings @ sizes[cycle]) / np.sqrt(len(take)))
        weights = 1 / (1 + (misses / max(4 * np.median(misses), 0.1 * size, 1e-300)) ** 2)
        if np.std(basis @ step) < 2e-4:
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
    for _ in range(4):
        terms = np.hstack([trends * harmonics.waves(phases), wanders])
        gram = terms.T @ terms + 1e-6 * len(take) * np.eye(terms.shape[1])
        sizes = np.linalg.solve(gram, terms.T @ (take.points - take.points.mean(axis=0)))[: len(rigid)]
        velocity = harmonics.slopes(phases)[:, rigid] @ sizes[rigid]
        change = terms[:, : len(rigid)] * (~rigid & (harmonics.orders != 0)) @ sizes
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
    cycles = float(np.ptp(phases))
    top = highest_order(phases, 10)
    if cycles > 4.5:
        return Harmonics.up_to(cycles, [top, top, min(top, 2)])
    return Harmonics.up_to(cycles, [top, top if cycles > 3.5 else int(cycles > 2.2)])


def _wander_terms(phases: Floats) -> Floats:
    """Cosines that take three cycles or more to turn."""
    cycles = float(np.ptp(phases))
    count = min(int(0.6 * cycles), 60) if cycles > 3.5 else 0
    return np.cos(np.pi / cycles * np.outer(phases, np.arange(1, count + 1)))
