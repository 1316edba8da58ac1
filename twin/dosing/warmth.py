"""The warmth of any number of pulses on samples of skin, at a cost that does not grow with their number.

A pulse's response is fitted by a sum of exponential decays. Their rates are the same for every pulse, so each sample
needs only one amplitude for each rate, and time passes by a multiplication.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.spatial.distance import cdist

from twin.arrays import Floats, Ints
from twin.dosing.deposit import RADIAL_STEP
from twin.dosing.response import PulseResponse
from twin.face.regions.region import Skin
from twin.settings.spot import Spot

SETTLED = 0.001  # s after a pulse's end from which the fit holds
_TIME_CONSTANTS = np.geomspace(SETTLED, 1000, 24)
_RATES = 1 / _TIME_CONSTANTS
_ALL = slice(None)


class Warmth:
    """Kelvin above rest at the samples of a `skin`, each of which heats `gains` times as much as the response says.

    Pulses are added in order of time, and a time that is asked about is not before the last one's end. With several
    `responses` of one laser, each answer has a row for each.
    """

    def __init__(
        self, skin: Skin, spot: Spot, responses: PulseResponse | Sequence[PulseResponse], gains: Floats | float = 1.0
    ) -> None:
        several = [responses] if isinstance(responses, PulseResponse) else responses
        self._rows = 0 if isinstance(responses, PulseResponse) else _ALL
        self._skin = skin
        self._spot = spot
        self._length = several[0].length
        self._reach = several[0].reach + spot.reach - spot.disc.reach
        self._gains = np.broadcast_to(gains, len(skin.points))
        self._fits = np.stack([_fit(response) for response in several])
        self._amplitudes = np.zeros((len(several), len(skin.points), len(_RATES)))
        self._lifelong = np.zeros((len(several), len(skin.points)))  # kelvin seconds, until all has faded
        self._time = -np.inf  # of the amplitudes

    def add(self, time: float, at_spot: Floats, joules: float) -> None:
        """A pulse that began then. `at_spot` is the tool's pose, moved to its spot, or to NaN for a miss."""
        samples, off_axis, weights = self.reached(at_spot)
        if not len(samples):
            return
        ends = max(time + self._length, self._time)
        self._amplitudes *= self._faded(ends)
        self._time = ends
        place = np.minimum(off_axis / RADIAL_STEP, self._fits.shape[1] - 1 - 1e-9)
        inner = place.astype(int)
        outer_weights = (place - inner) * joules * weights
        added = self._fits.take(inner, axis=1) * (joules * weights - outer_weights)[:, None]
        added += self._fits.take(inner + 1, axis=1) * outer_weights[:, None]
        added *= np.exp((time + self._length - ends) * _RATES)
        self._amplitudes[:, samples] += added
        self._lifelong[:, samples] += added @ _TIME_CONSTANTS

    def reached(self, at_spot: Floats) -> tuple[Ints, Floats, Floats]:
        """The samples that a pulse warms, their metres from its axis, and the cosine of incidence times their gain."""
        spot = at_spot[:3, 3]
        (samples,) = (cdist(spot[None], self._skin.points, "sqeuclidean")[0] < self._reach**2).nonzero()
        off_axis = self._spot.off_axis((self._skin.points.take(samples, axis=0) - spot).dot(at_spot[:3, :2]))
        cosines = np.abs(self._skin.normals.take(samples, axis=0).dot(at_spot[:3, 2]))
        return samples, off_axis, cosines * self._gains[samples]

    def among(self, at_spots: Floats, pulses: Ints) -> Ints:
        """Those of the pulses, which are numbers of (n, 4, 4) poses, that may warm any sample."""
        spots = at_spots[pulses, :3, 3]
        low, high = self._skin.points.min(axis=0, initial=np.inf), self._skin.points.max(axis=0, initial=-np.inf)
        return np.asarray(pulses[np.linalg.norm(spots - np.clip(spots, low, high), axis=1) < self._reach])

    def mean_of_one(self, at_spot: Floats, span: float) -> tuple[Ints, Floats]:
        """The samples that a pulse would warm, and its kelvin per joule there over the `span` seconds after it."""
        samples, off_axis, weights = self.reached(at_spot)
        columns = np.minimum(np.rint(off_axis / RADIAL_STEP).astype(int), self._fits.shape[1] - 1)
        return samples, (self._fits[self._rows] @ _over(span))[..., columns] * weights

    def rises(self, times: Floats | float, samples: Ints | slice = _ALL) -> Floats:
        """(samples,) kelvin at a time, or (samples, times)."""
        return np.asarray(self._amplitudes[self._rows][..., samples, :] @ self._faded(times).T)

    def means(self, starts: Floats | float, span: float, samples: Ints | slice = _ALL) -> Floats:
        """As `rises`, over the `span` seconds from each start, if no more pulses come."""
        return np.asarray(self._amplitudes[self._rows][..., samples, :] @ (self._faded(starts) * _over(span)).T)

    def integral(self, time: float) -> Floats:
        """(samples,) kelvin seconds from the first pulse until then."""
        to_come = self._amplitudes[self._rows] @ (self._faded(time) * _TIME_CONSTANTS)
        return np.asarray(self._lifelong[self._rows] - to_come)

    def _faded(self, times: Floats | float) -> Floats:
        return np.asarray(np.exp(-np.multiply.outer(np.maximum(np.subtract(times, self._time), 0), _RATES)))


def _over(span: float) -> Floats:
    """The mean of each decay over that many seconds."""
    return np.asarray(-np.expm1(-span * _RATES) * _TIME_CONSTANTS / span)


@lru_cache(maxsize=64)
def _fit(response: PulseResponse) -> Floats:
    """(radii, rates) kelvin per joule at the pulse's end. The late and faint warmth counts most, since it adds up."""
    table = response.momentary
    ages = table.ages - response.length
    late = ages >= SETTLED / 2
    weights = 1 / np.maximum(table.rises[late].max(axis=1, keepdims=True), 1e-3 * response.flash)
    decays = np.exp(-np.outer(ages[late], _RATES))
    return np.asarray(np.linalg.lstsq(weights * decays, weights * table.rises[late], rcond=1e-5)[0].T)
