"""What a hand did beside its rhythm. It is known only while the hand was seen, and says nothing of later cycles."""

import math

import numpy as np
from scipy.ndimage import gaussian_filter1d

from twin.arrays import Floats
from twin.geometry.polygons import interpolate

_FADING = 0.5  # cycles outside the demonstration, by when only the rhythm is left
_BLUR = 1 / 24  # cycles: it keeps a change in the cycle's size or shape, and hardly any of a tremor
_STEPS_IN_A_BLUR = 4


def share_left(phases: Floats, first: float, last: float) -> Floats:
    """How much of a departure from the rhythm holds at (n,) phases: all of it from `first` to `last`."""
    beyond = np.abs(phases - np.clip(phases, first, last))
    return np.asarray((1 + np.cos(np.pi * np.minimum(beyond / _FADING, 1))) / 2)


def wander_at(phases: Floats, shown: Floats, departures: Floats) -> Floats:
    """At (n,) phases, the slow part of the (m, 3) departures that were seen at the (m,) phases `shown`."""
    even = np.linspace(shown[0], shown[-1], math.ceil(np.ptp(shown) / _BLUR * _STEPS_IN_A_BLUR) + 1)
    slow = gaussian_filter1d(interpolate(even, shown, departures), _STEPS_IN_A_BLUR, axis=0, mode="nearest")
    return share_left(phases, shown[0], shown[-1])[:, None] * interpolate(phases, even, slow)
