"""The stretch of a take that repeats. Reaching in, a pause and reaching out happen once; a cycle happens again."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import binary_closing, gaussian_filter1d, label

from twin.arrays import Floats, Mask
from twin.learning.take import Take

STEPS = 24  # Grid points in a beat, and in a window.
MOST_BEATS = 12  # In one cycle. A figure-eight has 2, and a raster that returns to its start has one for each line.
# Two windows are the same movement if their velocities differ by less than this share of their energy.
ALWAYS_ALIKE = 0.1
NEVER_ALIKE = 0.4
_SMOOTHING = 1.2  # grid points: the σ of the velocity's filter
_NO_MATCH = 10.0  # the difference of a window that has no other to be compared with


def recurring_stretch(take: Take, beat: float) -> Take:
    """The longest stretch in which every `beat` of time is like another. It may be empty. A gap does not end it."""
    times = np.linspace(take.times[0], take.times[-1], int(STEPS * take.duration / beat) + 1)
    coarse = take.thinned(beat / STEPS)
    velocity = gaussian_filter1d(np.gradient(coarse.at(times), axis=0), _SMOOTHING, axis=0, mode="nearest")
    differences = _least_differences(velocity)
    threshold = np.clip(4 * np.percentile(differences, 30), ALWAYS_ALIKE, NEVER_ALIKE)
    recurs = differences < threshold
    if not recurs.any():
        return take.between(times[0], times[0])
    has_gap = sliding_window_view(~coarse.seen(times, beat / 4), STEPS).any(axis=1)
    covered = np.convolve(recurs | has_gap, np.ones(STEPS)) > 0
    bridged = covered | binary_closing(covered, np.ones(STEPS, bool))
    stretch = times[_longest_run(bridged)]
    return take.between(stretch[0], stretch[-1])


def _least_differences(velocity: Floats) -> Floats:
    """For each window of the (n, 3) velocity, its least difference from another of half to twice its size."""
    windows = sliding_window_view(velocity, STEPS, axis=0)
    means = windows.mean(axis=2)
    swings = (windows - means[:, :, None]).reshape(len(windows), -1)
    energy = np.vecdot(swings, swings)
    energy += 1e-3 * np.percentile(energy, 75) + 1e-300
    least = np.full(len(windows), _NO_MATCH)
    for lag in range(2 * STEPS // 3, min(len(windows), (MOST_BEATS + 1) * STEPS)):
        norms = np.sqrt(energy[lag:] * energy[:-lag])
        octaves_apart = np.abs(np.log2(energy[lag:] / energy[:-lag])) / 2
        excess = np.maximum(octaves_apart - 1, 0)
        mean_mismatch = STEPS * ((means[lag:] - means[:-lag]) ** 2).sum(axis=1)
        agreement = (2 * np.vecdot(swings[lag:], swings[:-lag]) - mean_mismatch) / norms
        difference = 2 - agreement + excess**2
        least[lag:] = np.minimum(least[lag:], difference)
        least[:-lag] = np.minimum(least[:-lag], difference)
    return least


def _longest_run(mask: Mask) -> Mask:
    runs = label(mask)[0]
    return np.asarray(runs == np.bincount(runs, mask).argmax())
