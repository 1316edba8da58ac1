"""A first, rough phase: the strongest oscillation of a take, followed through its changes of tempo.

A *beat* is one period of that oscillation. A cycle is the fewest beats after which the path repeats.
"""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import legendre
from scipy.ndimage import gaussian_filter1d

from twin.arrays import Floats, Mask
from twin.learning.phase.phase_map import PhaseMap
from twin.learning.phase.recurrence import MOST_BEATS, STEPS, recurring_stretch
from twin.learning.take import FEWEST_SAMPLES, Take

FEWEST_CYCLES = 1.9

_GUESSES = 3  # peaks of the spectrum that are tried
# The spectrum's noise floor is the higher of these.
_FLOOR_OVER_MEDIAN = 10
_FLOOR_UNDER_PEAK = 1e-3
_FEWEST_SAMPLES_A_BEAT = 4
_DEMODULATION_PASSES = 3
_SLOWEST_TEMPO = 0.2  # of the mean tempo: the phase must keep rising
_ALMOST_AS_GOOD = 4  # times the least variance from cycle to cycle


def rough_phase_maps(take: Take) -> Iterator[PhaseMap]:
    """Guesses at the rhythm's phase, the likeliest first. Each covers only the stretch that repeats."""
    for guess in _strong_periods(take):
        stretch = recurring_stretch(take, guess)
        if len(stretch) < FEWEST_SAMPLES:
            continue
        # Without the reaching in and out, the spectrum is cleaner.
        for period in _strong_periods(stretch)[:1]:
            coarse = stretch.thinned(period / STEPS)
            beats = _follow(coarse, period)
            yield PhaseMap(beats.times, beats.phases / _beats_per_cycle(coarse, beats))


def _strong_periods(take: Take) -> Floats:
    """The periods of the highest peaks in the spectrum of the velocity, above the sensor's noise."""
    count = int(min(take.duration / take.usual_step, 4 * len(take))) + 1
    path = _detrended(take.at(np.linspace(take.times[0], take.times[-1], count)), degree=2)
    cycles, power = _spectrum(path)
    noise_floor = max(_FLOOR_OVER_MEDIAN * np.median(power), _FLOOR_UNDER_PEAK * power.max())
    strength = np.maximum(power - noise_floor, 0) * cycles**1.5
    is_peak = (strength[1:-1] > strength[:-2]) & (strength[1:-1] > strength[2:])
    peaks = 1 + np.flatnonzero(is_peak)
    repeats_enough = cycles[peaks] > 0.85 * FEWEST_CYCLES
    sampled_enough = cycles[peaks] < count / _FEWEST_SAMPLES_A_BEAT
    peaks = peaks[repeats_enough & sampled_enough]
    strongest = peaks[np.argsort(-strength[peaks])[:_GUESSES]]
    return np.asarray(take.duration / cycles[strongest])


def _spectrum(path: Floats) -> tuple[Floats, Floats]:
    """The frequencies of an evenly sampled (n, 3) path, in cycles over its whole length, and the power at each."""
    count = len(path)
    padded = 1 << (4 * count).bit_length()
    # Tukey's window and the peaks are written out, because scipy.signal takes longer to import than a take to learn.
    from_nearer_end = 0.5 - np.abs(np.linspace(-0.5, 0.5, count))
    window = np.sin(2 * np.pi * np.minimum(from_nearer_end, 0.25)) ** 2
    power = (np.abs(np.fft.rfft(path * window[:, None], padded, axis=0)) ** 2).sum(axis=1)
    return np.asarray(np.arange(len(power)) * (count - 1) / padded), power


def _detrended(path: Floats, degree: int) -> Floats:
    trends = legendre.legvander(np.linspace(-1, 1, len(path)), degree)
    return np.asarray(path - trends @ np.linalg.lstsq(trends, path)[0])


def _follow(take: Take, period: float) -> PhaseMap:
    """Count beats by complex demodulation, each pass on a grid that is even in the last pass's phase."""
    count = int(STEPS * take.duration / period) + 1
    phase_map = PhaseMap(take.times[[0, -1]], np.array([0.0, take.duration / period]))
    for _ in range(_DEMODULATION_PASSES):
        beats = np.linspace(phase_map.phases[0], phase_map.phases[-1], count)
        times = phase_map.times_at(beats)
        seen = take.seen(times, period / 4)
        trend_degree = 1 if count < 4 * STEPS else 2
        amplitudes = _demodulate(beats, _detrended(take.at(times), trend_degree), seen)
        lead = np.interp(beats, beats[seen], np.unwrap(np.angle(amplitudes[seen]))) / (2 * np.pi)
        rates = np.maximum(np.diff(beats + lead), _SLOWEST_TEMPO / STEPS)
        phase_map = PhaseMap(times, np.concatenate([[0.0], np.cumsum(rates)]))
    return phase_map


def _demodulate(beats: Floats, path: Floats, seen: Mask) -> Floats:
    """Fit an ellipse about each grid point: its complex amplitude along the usual ellipse."""

    def local_mean(values: Floats) -> Floats:
        return np.asarray(gaussian_filter1d((values.T * seen).T, 0.5 * STEPS, axis=0, mode="constant"))

    terms = np.column_stack([np.ones(len(beats)), np.cos(2 * np.pi * beats), np.sin(2 * np.pi * beats)])
    moments = local_mean(terms[:, :, None] * path[:, None, :])
    gram = local_mean(terms[:, :, None] * terms[:, None, :]) + 1e-3 * np.eye(3)
    _, cosines, sines = np.linalg.solve(gram, moments).swapaxes(0, 1)
    ellipses = cosines - 1j * sines
    sizes = np.linalg.norm(ellipses, axis=1, keepdims=True)
    shapes = ellipses / (sizes + np.median(np.abs(ellipses)) + 1e-300)
    usual = np.linalg.svd(shapes[seen], full_matrices=False).Vh[0]
    return np.asarray(ellipses @ usual.conj())


def _beats_per_cycle(take: Take, beats: PhaseMap) -> int:
    """The fewest beats after which the path repeats about as well as it ever does."""
    times = beats.times_at(np.arange(beats.phases[0], beats.phases[-1], 1 / STEPS))
    path = take.at(times)
    seen = take.seen(times, beats.period / 4)
    most_beats = int(np.clip(len(path) / STEPS / 1.6, 1, MOST_BEATS))
    lags = STEPS * np.arange(1, most_beats + 1)
    changes = np.array([_change(path[lag:] - path[:-lag], seen[lag:] & seen[:-lag]) for lag in lags])
    # Straight lines between few samples cut corners, and differently in each cycle.
    coarseness = (2 * np.pi * take.usual_step / beats.period) ** 4 / 30
    floor = max(1e-3, coarseness) * _detrended(path, degree=2).var(axis=0).sum()
    repeats = changes <= _ALMOST_AS_GOOD * changes.min() + floor
    return int(np.argmax(repeats)) + 1


def _change(steps: Floats, seen: Mask) -> float:
    """How much the steps from one cycle to the next vary, beyond a drift that may gather speed."""
    if seen.sum() < STEPS / 2:
        return np.inf
    drift_degree = 1 if seen.sum() > 3 * STEPS else 0
    return float(_detrended(steps[seen], drift_degree).var(axis=0).sum())
