"""A first, rough phase: the strongest oscillation of a take, followed through its changes of tempo."""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import legendre
from scipy.ndimage import gaussian_filter1d, label
from scipy.signal import find_peaks
from scipy.signal.windows import tukey

from twin.arrays import Floats, Mask
from twin.learning.clock import Clock
from twin.learning.take import Take

FEWEST_CYCLES = 1.9
STEPS = 24  # Grid points in a beat.
MOST_BEATS = 12  # In one cycle. A figure-eight has 2, and a raster that returns to its start has one for each line.


def rough_clocks(take: Take) -> Iterator[Clock]:
    """Guesses at the rhythm's phase, the likeliest first. Each covers only the stretch in which its beat is clear."""
    for period in _strong_periods(take):
        beats = _follow(take.thinned(period / STEPS), period)
        if beats is not None:
            yield Clock(beats.times, beats.phases / _beats_per_cycle(take.thinned(period / STEPS), beats))


def _strong_periods(take: Take) -> Floats:
    """The periods of the three highest peaks in the spectrum of the velocity, above the sensor's noise."""
    count = int(min(take.duration / np.median(np.diff(take.times)), 4 * len(take))) + 1
    path = _detrended(take.at(np.linspace(take.times[0], take.times[-1], count)), 2)
    padded = 1 << (4 * count).bit_length()
    power = (np.abs(np.fft.rfft(path * tukey(count)[:, None], padded, axis=0)) ** 2).sum(axis=1)
    cycles = np.arange(len(power)) * (count - 1) / padded
    strength = np.maximum(power - max(10 * np.median(power), 1e-3 * power.max()), 0) * cycles**1.5
    peaks = find_peaks(strength)[0]
    peaks = peaks[(cycles[peaks] > 0.85 * FEWEST_CYCLES) & (cycles[peaks] < count / 4)]
    return np.asarray(take.duration / cycles[peaks[np.argsort(-strength[peaks])[:3]]])


def _detrended(path: Floats, degree: int) -> Floats:
    trends = legendre.legvander(np.linspace(-1, 1, len(path)), degree)
    return np.asarray(path - trends @ np.linalg.lstsq(trends, path)[0])


def _follow(take: Take, period: float) -> Clock | None:
    """Count beats by complex demodulation, each pass on a grid that is even in the last pass's phase."""
    count = int(STEPS * take.duration / period) + 1
    clock = Clock(take.times[[0, -1]], np.array([0.0, take.duration / period]))
    for _ in range(3):
        beats = np.linspace(clock.phases[0], clock.phases[-1], count)
        times = clock.times_at(beats)
        seen = _seen(take, times, period)
        swing, misfit = _demodulate(beats, _detrended(take.at(times), 1 if count < 4 * STEPS else 2), seen)
        lead = np.interp(beats, beats[seen], np.unwrap(np.angle(swing[seen]))) / (2 * np.pi)
        rates = np.maximum(np.diff(beats + lead), 0.2 / STEPS)
        clock = Clock(times, np.concatenate([[0.0], np.cumsum(rates)]))
    clear = _longest_run(_clear(np.abs(swing), misfit, seen))
    return Clock(times[clear], clock.phases[clear]) if clear.sum() > STEPS else None


def _seen(take: Take, times: Floats, period: float) -> Mask:
    """Which times are not in a gap."""
    after = np.clip(np.searchsorted(take.times, times), 1, len(take) - 1)
    return np.asarray(np.diff(take.times)[after - 1] <= max(period / 4, 1.5 * np.median(np.diff(take.times))))


def _demodulate(beats: Floats, path: Floats, seen: Mask) -> tuple[Floats, Floats]:
    """Fit an ellipse about each grid point: its complex amplitude along the usual ellipse, and the RMS misfit."""

    def local_mean(values: Floats) -> Floats:
        return np.asarray(gaussian_filter1d((values.T * seen).T, 0.5 * STEPS, axis=0, mode="constant"))

    terms = np.column_stack([np.ones(len(beats)), np.cos(2 * np.pi * beats), np.sin(2 * np.pi * beats)])
    moments = local_mean(terms[:, :, None] * path[:, None, :])
    fits = np.linalg.solve(local_mean(terms[:, :, None] * terms[:, None, :]) + 1e-3 * np.eye(3), moments)
    misfit = local_mean(np.vecdot(path, path)) - (fits * moments).sum(axis=(1, 2))
    ellipses = fits[:, 1] - 1j * fits[:, 2]
    shapes = ellipses / (np.linalg.norm(ellipses, axis=1, keepdims=True) + np.median(np.abs(ellipses)) + 1e-300)
    usual = np.linalg.svd(shapes[seen], full_matrices=False)[2][0]
    return ellipses @ usual.conj(), np.sqrt(np.abs(misfit) / (local_mean(np.ones(len(beats))) + 1e-3))


def _clear(swing: Floats, misfit: Floats, seen: Mask) -> Mask:
    """Where the beat is strong, and about as clean as it usually is. A gap does not end it."""
    strong = swing > 0.2 * np.percentile(swing[seen], 75)
    blur = misfit / (swing + 1e-300)
    usual = np.percentile(blur[seen & strong], 35) if (seen & strong).any() else 0.0
    near_gap = gaussian_filter1d(1.0 * ~seen, 0.25 * STEPS) > 0.05
    return np.asarray(near_gap | (strong & (blur < max(2.5 * usual, 0.45))))


def _longest_run(mask: Mask) -> Mask:
    runs = label(mask)[0]
    return np.asarray(mask & (runs == np.bincount(runs, mask).argmax()))


def _beats_per_cycle(take: Take, beats: Clock) -> int:
    """The fewest beats after which the path repeats about as well as it ever does."""
    times = beats.times_at(np.arange(beats.phases[0], beats.phases[-1], 1 / STEPS))
    path, seen = take.at(times), _seen(take, times, beats.period)
    lags = STEPS * np.arange(1, int(np.clip(len(path) / STEPS / 1.6, 1, MOST_BEATS)) + 1)
    changes = np.array([_change(path[lag:] - path[:-lag], seen[lag:] & seen[:-lag]) for lag in lags])
    floor = 1e-3 * _detrended(path, 2).var(axis=0).sum()
    return int(np.argmax(changes <= 4 * changes.min() + floor)) + 1


def _change(steps: Floats, seen: Mask) -> float:
    """How much the steps from one cycle to the next vary, beyond a drift that may gather speed."""
    if seen.sum() < STEPS / 2:
        return np.inf
    return float(_detrended(steps[seen], int(seen.sum() > 3 * STEPS)).var(axis=0).sum())
