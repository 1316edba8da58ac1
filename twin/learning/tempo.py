"""The phase of a rhythm, refined until each cycle lies on the next, and the stretch of a take that holds it."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline
from scipy.ndimage import uniform_filter1d
from scipy.sparse import csr_array, diags_array

from twin.arrays import Floats, Mask
from twin.learning.beat import FEWEST_CYCLES, rough_clocks
from twin.learning.clock import Clock
from twin.learning.harmonics import Harmonics, highest_order
from twin.learning.take import FEWEST_SAMPLES, Take

STEPS = 48  # Samples in a cycle, at most.
KNOTS = 4  # Knots of the tempo's spline in a cycle.
# A motion is a rhythm if it strays from its own cycle by less than this share of that cycle's size.
MOST_STRAY = 0.33


@dataclass(frozen=True, eq=False)
class _Overlay:
    """A take's cycles laid over one another: each sample's phase, its distance from the common cycle, and that cycle's
    RMS radius."""

    phases: Floats
    misses: Floats
    size: float

    @property
    def stray(self) -> float:
        return float(np.sqrt(np.mean(self.misses**2)))

    def explained(self, times_usual: float, share: float) -> Mask:
        return np.asarray(self.misses < max(times_usual * np.median(self.misses), share * self.size))


def find_rhythm(take: Take) -> Clock | None:
    """The clock of the rhythm in a take, from its first to its last moment, or None if the motion does not repeat."""
    return next(filter(None, (_refine(take, rough) for rough in rough_clocks(take))), None)


def _refine(whole: Take, rough: Clock) -> Clock | None:
    step = rough.period / STEPS
    take = whole.thinned(step)
    take = take[np.abs(take.times - np.clip(take.times, rough.times[0], rough.times[-1])) < rough.period]
    if len(take) < FEWEST_SAMPLES or take.duration < 0.9 * FEWEST_CYCLES * rough.period:
        return None
    clear = (take.times >= rough.times[0]) & (take.times <= rough.times[-1])
    loose = _overlay(take, rough(take.times), _spline(take, rough.period), np.where(clear, 1.0, 1e-3))
    kept = _rhythmic_stretch(take, loose)
    take, phases = take[kept], loose.phases[kept]
    if len(take) < FEWEST_SAMPLES or phases[-1] - phases[0] < 0.9 * FEWEST_CYCLES:
        return None
    by_hand = _overlay(take, phases, _spline(take, rough.period), np.ones(len(take)))
    if (np.diff(by_hand.phases) <= 0).any() or not _repeats(take, by_hand):
        return None
    clock = _steady_clock(take, by_hand) or Clock(take.times, by_hand.phases)
    inside = whole.times[(whole.times >= take.times[0] - step) & (whole.times <= take.times[-1] + step)]
    knots = inside[[0, -1]] if clock.steady else np.linspace(inside[0], inside[-1], int(16 * np.ptp(phases)))
    found = Clock(knots, clock(knots) - clock(knots[:1]))
    return found if found.phases[-1] >= FEWEST_CYCLES else None


def _repeats(take: Take, overlay: _Overlay) -> bool:
    """Whether the cycle is real. With few cycles a free tempo can lay almost anything over itself, so more is asked."""
    cycles = float(np.ptp(overlay.phases))
    stray = np.sqrt(np.mean(overlay.misses[overlay.explained(6, 0.5)] ** 2))
    return bool(
        stray < MOST_STRAY * min(1, (cycles - 1.3) / 4) * overlay.size and overlay.size > take.extent / cycles / 25
    )


def _steady_clock(take: Take, by_hand: _Overlay) -> Clock | None:
    """A clock of one tempo, unless a changing tempo explains the take clearly better."""
    line = np.column_stack([np.ones(len(take)), (take.times - take.times[0]) / take.duration])
    even = line @ np.linalg.lstsq(line, by_hand.phases)[0]
    steady = _overlay(take, even, csr_array(line), np.ones(len(take)))
    freedom = max(1 - KNOTS * np.ptp(even) / len(take) / 2, 0.5)
    if steady.stray**2 * freedom > 1.25 * by_hand.stray**2 and np.std(by_hand.phases - even) > 0.002:
        return None
    return Clock(take.times[[0, -1]], steady.phases[[0, -1]])


def _rhythmic_stretch(take: Take, overlay: _Overlay) -> slice:
    """From the first to the last third of a cycle that lies on the common cycle and keeps roughly to its tempo."""
    tempo = np.gradient(overlay.phases, take.times)
    good = overlay.explained(3.5, 0.12) & (np.abs(np.log2(np.maximum(tempo / np.median(tempo), 1e-3))) < 0.85)
    half = max(int(len(take) / np.ptp(overlay.phases) / 6), 1)
    sound = np.flatnonzero(uniform_filter1d(1.0 * good, 2 * half + 1, mode="constant") > 1 - 0.5 / half)
    return slice(max(sound[0] - half, 0), sound[-1] + half + 1) if sound.size else slice(0, 0)


def _spline(take: Take, period: float) -> csr_array:
    """The (n, knots) cubic B-splines over the take."""
    pieces = int(np.ceil(min(KNOTS * take.duration / period, len(take) / 4)))
    along = np.clip((take.times - take.times[0]) / take.duration, 0, 1) * pieces
    return csr_array(BSpline.design_matrix(along, np.arange(-3.0, pieces + 4), 3))


def _overlay(take: Take, phases: Floats, basis: csr_array, weights: Floats) -> _Overlay:
    """Fit the phase, as a sum of the basis' columns, together with the common cycle: Gauss–Newton with Cauchy weights."""
    path = take.points - take.points.mean(axis=0)
    bends = np.diff(np.eye(basis.shape[1]), 2, axis=0)
    stiffness = 0.005 * len(take) / basis.shape[1] * bends.T @ bends
    phases = phases - phases[0]
    knots = np.linalg.solve((basis.T @ basis).toarray() + stiffness, basis.T @ phases)
    model = _Model.over(phases)
    for _ in range(12):
        phases = basis @ knots
        terms = model(phases)
        inverse = np.linalg.inv(terms.T * weights @ terms + np.diag(model.ridge * weights.sum()))
        sizes = inverse @ (terms.T * weights @ path)
        residual, velocity = path - terms @ sizes, (model(phases + 1e-5) - terms) @ sizes / 1e-5
        speeds = weights * np.vecdot(velocity, velocity)
        # What a change of the cycle's own shape could do instead is taken out of the step (variable projection).
        couplings = [basis.T @ (terms * (weights * axis)[:, None]) for axis in velocity.T]
        curvature = (basis.T @ diags_array(speeds) @ basis).toarray() - sum(c @ inverse @ c.T for c in couplings)
        slope = basis.T @ (weights * np.vecdot(velocity, residual)) - speeds.mean() * stiffness @ knots
        damping = 1e-6 * speeds.sum() / len(knots) * np.eye(len(knots))
        step = np.linalg.solve(curvature + speeds.mean() * stiffness + damping, slope)
        step -= step.mean() if bends.size else 0.0
        knots = knots + np.clip(step, -0.1, 0.1)
        misses = np.linalg.norm(residual, axis=1)
        size = float(np.sqrt(np.average(((terms * model.swings) @ sizes) ** 2, axis=0, weights=weights).sum()))
        weights = 1 / (1 + (misses / max(4 * np.median(misses), 0.1 * size, 1e-300)) ** 2)
        if np.std(basis @ step) < 2e-4:
            break
    return _Overlay(basis @ knots, misses, size)


@dataclass(frozen=True, eq=False)
class _Model:
    """A cycle that may change slowly, about a centre that may wander."""

    harmonics: Harmonics
    wanders: int

    @classmethod
    def over(cls, phases: Floats) -> "_Model":
        cycles, top = float(np.ptp(phases)), highest_order(phases, 10)
        highest = [top, min(top, 3), min(top, 2)] if cycles > 4.5 else [top, min(top, 2) if cycles > 2.8 else 0]
        return cls(Harmonics.up_to(cycles, highest), min(int(0.6 * cycles), 60) if cycles > 3.5 else 0)

    def __call__(self, phases: Floats) -> Floats:
        slow = np.cos(np.pi / self.harmonics.span * np.outer(phases, np.arange(1, self.wanders + 1)))
        return np.hstack([self.harmonics(phases), slow])

    @property
    def swings(self) -> Mask:
        """Which terms belong to the cycle and not to its centre."""
        return np.pad(self.harmonics.orders != 0, (0, self.wanders))

    @property
    def ridge(self) -> Floats:
        """A slow turn of the cycle looks like a change of tempo. A small price on it settles that for the tempo."""
        return np.where(self.swings & np.pad(self.harmonics.degrees > 0, (0, self.wanders)), 0.01, 1e-8)
