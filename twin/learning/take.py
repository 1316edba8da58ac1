"""One recorded take: checked, without its gaps, and without the rest before and after it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter

from twin.arrays import Floats, Mask
from twin.errors import InputError
from twin.geometry.checks import as_numbers, as_points

FEWEST_SAMPLES = 10
NO_MOTION = "The points move no further than they jitter. Choose a track that holds the motion."

_SIXTH_DIFFERENCE_VARIANCE = 924  # of white noise of unit variance: 12 choose 6
_MEDIAN_LENGTH = 1.54  # of a 3-D vector of unit normal noise
_LONGEST_SPIKE = 3  # samples
_LEAST_SPIKE = 8  # times a long step between samples
# A hand at rest stays within the larger of these.
_REST_SHARE = 0.015  # of the take's extent
_REST_JITTERS = 4


@dataclass(frozen=True, eq=False)
class Take:
    """A recorded path: (n,) rising times, or phases, and the (n, 3) points seen at them."""

    times: Floats
    points: Floats

    @classmethod
    def checked(cls, times: ArrayLike, points: ArrayLike) -> "Take":
        """A caller's arrays as a take. A row with a NaN is a gap, and is left out."""
        stamps = as_numbers(times, "times")
        path = as_points(points, "points", gaps=True)
        if stamps.shape not in ((len(path),), (len(path), 1)):
            raise InputError(f"times has shape {stamps.shape} for {len(path)} points. Give one time for each point.")
        stamps = stamps.ravel()
        backwards = np.flatnonzero(np.diff(stamps) <= 0)
        if backwards.size:
            row = backwards[0] + 1
            raise InputError(
                f"times must rise, but times[{row}] = {stamps[row]:g} follows {stamps[row - 1]:g}. "
                "Sort the samples by time and drop the repeats."
            )
        take = cls(stamps, path)[np.isfinite(path.sum(axis=1))]
        if len(take) < FEWEST_SAMPLES:
            raise InputError(f"Learning needs at least {FEWEST_SAMPLES} samples that are not gaps, not {len(take)}.")
        if take.extent <= 1e-12 * np.abs(take.points).max():
            raise InputError(NO_MOTION)
        return take

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: Mask | slice) -> "Take":
        return Take(self.times[rows], self.points[rows])

    @property
    def duration(self) -> float:
        return float(self.times[-1] - self.times[0])

    @property
    def usual_step(self) -> float:
        """The median time between samples."""
        return float(np.median(np.diff(self.times)))

    @property
    def extent(self) -> float:
        """The diagonal of the box that holds the points, but for stray ones."""
        corners = np.percentile(self.points, [0.5, 99.5], axis=0)
        return float(np.linalg.norm(np.diff(corners, axis=0)))

    @property
    def jitter(self) -> float:
        """The sensor's RMS noise on one axis, from sixth differences, which motion hardly reaches."""
        lengths = np.linalg.norm(np.diff(self.points, 6, axis=0), axis=1)
        return float(np.median(lengths) / np.sqrt(_SIXTH_DIFFERENCE_VARIANCE) / _MEDIAN_LENGTH)

    def between(self, start: float, end: float) -> "Take":
        """The samples from one time to another, both included."""
        return self[(self.times >= start) & (self.times <= end)]

    def without_spikes(self) -> "Take":
        """Without the samples, up to three in a row, at which the tracker jumped to something else."""
        smooth = median_filter(self.points, size=(2 * _LONGEST_SPIKE + 1, 1), mode="mirror")
        jumps = np.linalg.norm(self.points - smooth, axis=1)
        long_step = np.percentile(np.linalg.norm(np.diff(self.points, axis=0), axis=1), 85)
        can_tell = long_step > 0 and len(self) > 2 * FEWEST_SAMPLES
        return self[jumps <= _LEAST_SPIKE * long_step] if can_tell else self

    def without_rests(self) -> "Take":
        """Without the stretch at each end in which the hand stays put."""
        steady = median_filter(self.points, size=(5, 1), mode="nearest")
        radius = max(_REST_SHARE * self.extent, _REST_JITTERS * self.jitter)
        start = _resting(steady, radius)
        stop = len(self) - _resting(steady[::-1], radius)
        return self[start:stop] if stop - start >= FEWEST_SAMPLES else self

    def thinned(self, step: float) -> "Take":
        """The mean of the samples in each `step` of time that has any."""
        _, bins = np.unique(np.floor((self.times - self.times.min()) / step + 1e-6), return_inverse=True)
        counts = np.bincount(bins)
        origin = self.times[0]
        times, *axes = (np.bincount(bins, column) / counts for column in (self.times - origin, *self.points.T))
        return Take(origin + times, np.column_stack(axes))

    def seen(self, times: Floats, longest: float) -> Mask:
        """Which of the times are not in a gap that lasts more than `longest`."""
        steps = np.diff(self.times)
        before = np.clip(np.searchsorted(self.times, times), 1, len(steps)) - 1
        return np.asarray(steps[before] <= max(longest, 1.5 * self.usual_step))

    def at(self, times: Floats) -> Floats:
        """The (m, 3) points at other times, by straight lines between the samples."""
        return np.column_stack([np.interp(times, self.times, axis) for axis in self.points.T])


def _resting(points: Floats, radius: float) -> int:
    """How many of the first points are a rest: within `radius` far longer than it takes to go as far again."""
    away = np.linalg.norm(points - points[0], axis=1)
    near = int(np.argmax(away > radius))
    far = int(np.argmax(away > 2 * radius))
    leaving = max(far - near, 1)
    return near - leaving if near > 4 * leaving else 0


def pooled(takes: list[Take]) -> Take:
    """The samples of several takes on one shared clock, in order."""
    times = np.concatenate([take.times for take in takes])
    order = np.argsort(times, kind="stable")
    return Take(times[order], np.concatenate([take.points for take in takes])[order])
