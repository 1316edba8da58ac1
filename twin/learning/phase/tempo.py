"""The phase of a rhythm, refined until each cycle lies on the next, and the stretch of a take that holds it."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import BSpline
from scipy.ndimage import uniform_filter1d
from scipy.sparse import csr_array

from twin.learning.denoise import denoise
from twin.learning.phase.beat import FEWEST_CYCLES, rough_phase_maps
from twin.learning.phase.overlay import Overlay, lay_over, unturned
from twin.learning.phase.phase_map import PhaseMap
from twin.learning.take import FEWEST_SAMPLES, Take

STEPS = 48  # Samples in a cycle, at most.
KNOTS = 4  # Knots of the tempo's spline in a cycle.
# A motion is a rhythm if it strays from its own cycle by less than this share of that cycle's size.
MOST_STRAY = 0.25
MANY_CYCLES = 8

_FEWEST_ROUGH_CYCLES = 0.9 * FEWEST_CYCLES  # while the phase is not yet final
_STORED_KNOTS = 16  # in a cycle, of a phase map whose tempo changes
_LEAST_SIZE = 25  # A cycle this many times smaller than the path's advance in it is a ripple on a stroke.
# A free tempo and a wandering centre can lay a few turns of any scribble over one another. So with few cycles the
# denoised curve must fit too, within this many times the allowed stray, and the tempo's logarithm must vary little.
_DENOISED_SLACK = 1.4
_MOST_UNEVENNESS = 0.3
# A changing tempo is taken only if one tempo misses by this many times its mean square, and it shifts the phase.
_CLEARLY_BETTER = 1.25
_LEAST_PHASE_SHIFT = 0.002  # cycles RMS
_MOST_TEMPO_CHANGE = 0.85  # octaves from the median, within a rhythm


def find_rhythm(take: Take) -> PhaseMap | None:
    """The phase map of a take's rhythm, from its first to its last moment, or None if the motion does not repeat."""
    return next(filter(None, (_refine(take, rough) for rough in rough_phase_maps(take))), None)


def _refine(whole: Take, rough: PhaseMap) -> PhaseMap | None:
    step = rough.period / STEPS
    take = whole.thinned(step)
    outside = np.abs(take.times - np.clip(take.times, rough.times[0], rough.times[-1]))
    take = take[outside < 2 * step]
    if len(take) < FEWEST_SAMPLES or take.duration < _FEWEST_ROUGH_CYCLES * rough.period:
        return None
    loose = lay_over(take, rough(take.times), _spline(take, rough.period))
    kept = _rhythmic_stretch(take, loose)
    take = take[kept]
    phases = loose.phases[kept]
    if len(take) < FEWEST_SAMPLES or phases[-1] - phases[0] < _FEWEST_ROUGH_CYCLES:
        return None
    by_hand = lay_over(take, phases, _spline(take, rough.period))
    phases = unturned(take, by_hand.phases)
    runs_backwards = (np.diff(phases) <= 0).any()
    if runs_backwards or not _repeats(take, replace(by_hand, phases=phases)):
        return None
    phase_map = _steady_phase_map(take, by_hand) or PhaseMap(take.times, phases)
    inside = whole.between(take.times[0] - step, take.times[-1] + step).times
    knots = (
        inside[[0, -1]] if phase_map.steady else np.linspace(inside[0], inside[-1], int(_STORED_KNOTS * np.ptp(phases)))
    )
    found = PhaseMap(knots, phase_map(knots) - phase_map(knots[:1]))
    return found if found.phases[-1] >= FEWEST_CYCLES else None


def _repeats(take: Take, overlay: Overlay) -> bool:
    """Whether the cycle is real, and not chance or a ripple on a stroke."""
    cycles = float(np.ptp(overlay.phases))
    usual = overlay.explained(times_usual=6, share=0.5)
    allowed = MOST_STRAY * min(1, (cycles - 1.5) / 1.5) * overlay.size  # in full from three cycles on
    strays = np.sqrt(np.mean(overlay.misses[usual] ** 2)) > allowed
    is_ripple = overlay.size < take.extent / cycles / _LEAST_SIZE
    if strays or is_ripple:
        return False
    if cycles > MANY_CYCLES:
        return True
    phased = Take(overlay.phases - overlay.phases[0], take.points)
    curve = denoise([phased], cycles, steady=False)
    misses = (phased.points - curve(phased.times))[usual]
    curve_fits = np.sqrt(np.vecdot(misses, misses).mean()) < _DENOISED_SLACK * allowed
    unevenness = np.std(np.log(np.gradient(overlay.phases, take.times)))
    return bool(curve_fits and unevenness < _MOST_UNEVENNESS)


def _steady_phase_map(take: Take, by_hand: Overlay) -> PhaseMap | None:
    """A phase map of one tempo, unless a changing tempo explains the take clearly better."""
    line = np.column_stack([np.ones(len(take)), (take.times - take.times[0]) / take.duration])
    even = line @ np.linalg.lstsq(line, by_hand.phases)[0]
    steady = lay_over(take, even, csr_array(line))
    freedom = max(1 - KNOTS * np.ptp(even) / len(take) / 2, 0.5)
    changing_fits_better = steady.rms_miss**2 * freedom > _CLEARLY_BETTER * by_hand.rms_miss**2
    tempo_changes = np.std(by_hand.phases - even) > _LEAST_PHASE_SHIFT
    if changing_fits_better and tempo_changes:
        return None
    return PhaseMap(take.times[[0, -1]], steady.phases[[0, -1]])


def _rhythmic_stretch(take: Take, overlay: Overlay) -> slice:
    """From the first to the last third of a cycle that lies on the common cycle and keeps roughly to its tempo."""
    tempo = np.gradient(overlay.phases, take.times)
    on_cycle = overlay.explained(times_usual=3.5, share=0.06)
    in_tempo = np.abs(np.log2(np.maximum(tempo / np.median(tempo), 1e-3))) < _MOST_TEMPO_CHANGE
    half_window = max(int(len(take) / np.ptp(overlay.phases) / 6), 1)
    share_good = uniform_filter1d(1.0 * (on_cycle & in_tempo), 2 * half_window + 1, mode="constant")
    centres = np.flatnonzero(share_good > 1 - 0.5 / half_window)
    if not centres.size:
        return slice(0, 0)
    return slice(max(centres[0] - half_window, 0), centres[-1] + half_window + 1)


def _spline(take: Take, period: float) -> csr_array:
    """The (n, knots) cubic B-splines over the take."""
    pieces = int(np.ceil(min(KNOTS * take.duration / period, len(take) / 4)))
    along = np.clip((take.times - take.times[0]) / take.duration, 0, 1) * pieces
    return csr_array(BSpline.design_matrix(along, np.arange(-3.0, pieces + 4), 3))
