"""The phase of a rhythm, refined until each cycle lies on the next, and the stretch of a take that holds it."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import BSpline
from scipy.ndimage import uniform_filter1d
from scipy.sparse import csr_array

from twin.learning.beat import FEWEST_CYCLES, rough_clocks
from twin.learning.clock import Clock
from twin.learning.denoise import denoise
from twin.learning.overlay import Overlay, lay_over, unturned
from twin.learning.take import FEWEST_SAMPLES, Take

STEPS = 48  # Samples in a cycle, at most.
KNOTS = 4  # Knots of the tempo's spline in a cycle.
# A motion is a rhythm if it strays from its own cycle by less than this share of that cycle's size.
MOST_STRAY = 0.25
MANY_CYCLES = 8


def find_rhythm(take: Take) -> Clock | None:
    """The clock of the rhythm in a take, from its first to its last moment, or None if the motion does not repeat."""
    return next(filter(None, (_refine(take, rough) for rough in rough_clocks(take))), None)


def _refine(whole: Take, rough: Clock) -> Clock | None:
    step = rough.period / STEPS
    take = whole.thinned(step)
    take = take[np.abs(take.times - np.clip(take.times, rough.times[0], rough.times[-1])) < 2 * step]
    if len(take) < FEWEST_SAMPLES or take.duration < 0.9 * FEWEST_CYCLES * rough.period:
        return None
    loose = lay_over(take, rough(take.times), _spline(take, rough.period))
    kept = _rhythmic_stretch(take, loose)
    take = take[kept]
    phases = loose.phases[kept]
    if len(take) < FEWEST_SAMPLES or phases[-1] - phases[0] < 0.9 * FEWEST_CYCLES:
        return None
    by_hand = lay_over(take, phases, _spline(take, rough.period))
    phases = unturned(take, by_hand.phases)
    if (np.diff(phases) <= 0).any() or not _repeats(take, replace(by_hand, phases=phases)):
        return None
    clock = _steady_clock(take, by_hand) or Clock(take.times, phases)
    inside = whole.times[(whole.times >= take.times[0] - step) & (whole.times <= take.times[-1] + step)]
    knots = inside[[0, -1]] if clock.steady else np.linspace(inside[0], inside[-1], int(16 * np.ptp(phases)))
    found = Clock(knots, clock(knots) - clock(knots[:1]))
    return found if found.phases[-1] >= FEWEST_CYCLES else None


def _repeats(take: Take, overlay: Overlay) -> bool:
    """Whether the cycle is real, and not chance or a ripple on a stroke."""
    cycles = float(np.ptp(overlay.phases))
    usual = overlay.explained(6, 0.5)
    allowed = MOST_STRAY * min(1, (cycles - 1.5) / 1.5) * overlay.size
    if np.sqrt(np.mean(overlay.misses[usual] ** 2)) > allowed or overlay.size < take.extent / cycles / 25:
        return False
    if cycles > MANY_CYCLES:
        return True
    # A free tempo and a wandering centre can lay a few turns of any scribble over one another, so more is asked.
    phased = Take(overlay.phases - overlay.phases[0], take.points)
    misses = (phased.points - denoise([phased], cycles, steady=False)(phased.times))[usual]
    unevenness = np.std(np.log(np.gradient(overlay.phases, take.times)))
    return bool(np.sqrt(np.vecdot(misses, misses).mean()) < 1.4 * allowed and unevenness < 0.3)


def _steady_clock(take: Take, by_hand: Overlay) -> Clock | None:
    """A clock of one tempo, unless a changing tempo explains the take clearly better."""
    line = np.column_stack([np.ones(len(take)), (take.times - take.times[0]) / take.duration])
    even = line @ np.linalg.lstsq(line, by_hand.phases)[0]
    steady = lay_over(take, even, csr_array(line))
    freedom = max(1 - KNOTS * np.ptp(even) / len(take) / 2, 0.5)
    if steady.stray**2 * freedom > 1.25 * by_hand.stray**2 and np.std(by_hand.phases - even) > 0.002:
        return None
    return Clock(take.times[[0, -1]], steady.phases[[0, -1]])


def _rhythmic_stretch(take: Take, overlay: Overlay) -> slice:
    """From the first to the last third of a cycle that lies on the common cycle and keeps roughly to its tempo."""
    tempo = np.gradient(overlay.phases, take.times)
    good = overlay.explained(3.5, 0.06) & (np.abs(np.log2(np.maximum(tempo / np.median(tempo), 1e-3))) < 0.85)
    half = max(int(len(take) / np.ptp(overlay.phases) / 6), 1)
    sound = np.flatnonzero(uniform_filter1d(1.0 * good, 2 * half + 1, mode="constant") > 1 - 0.5 / half)
    return slice(max(sound[0] - half, 0), sound[-1] + half + 1) if sound.size else slice(0, 0)


def _spline(take: Take, period: float) -> csr_array:
    """The (n, knots) cubic B-splines over the take."""
    pieces = int(np.ceil(min(KNOTS * take.duration / period, len(take) / 4)))
    along = np.clip((take.times - take.times[0]) / take.duration, 0, 1) * pieces
    return csr_array(BSpline.design_matrix(along, np.arange(-3.0, pieces + 4), 3))
