"""The temperatures that a treatment's pulses leave on the skin."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats, Ints, Mask
from twin.dosing.damage import FIRST_DEGREE_BURN, arrhenius, cem43
from twin.dosing.fluence import Exposure, Pulses
from twin.dosing.response import FOLLOWED, PulseResponse
from twin.face.regions.region import Skin
from twin.settings.spot import Spot

_HOTTEST = 8  # samples whose whole history is integrated, by each of three measures
_FAINT = 0.1  # of a sample's strongest flash. A pulse that gives it less needs no close look in time
_FAINT_AGES = np.array([0, 0.1, 1, 3, 10])


@dataclass(frozen=True, eq=False)
class Heat:
    """What a treatment did to a region, in °C.

    By sample, `peaks` are the highest lasting temperatures and `flashes` the highest momentary ones. `after_pulses` is
    the highest lasting temperature under each pulse. `cem43` and the Arrhenius `damage` are those of the worst sample,
    and `damage_with_margin` is what that would be on the darkest skin that the planner allows for.
    """

    peaks: Floats
    flashes: Floats
    after_pulses: Floats
    cem43: float
    damage: float
    damage_with_margin: float

    @property
    def burns(self) -> bool:
        """Whether the damage is that of a burn, on this skin or on the darkest."""
        return max(self.damage, self.damage_with_margin) >= FIRST_DEGREE_BURN


@dataclass(frozen=True, eq=False)
class Warming:
    """Pulses on skin that was at `resting` °C. `darkest` is the response that the planner allowed for.

    `gains` say how many times as much as the person's own skin each sample heats.
    """

    skin: Skin
    pulses: Pulses
    spot: Spot
    response: PulseResponse
    darkest: PulseResponse
    resting: float
    gains: Floats

    def heat(self, exposure: Exposure) -> Heat:
        """Skin is hottest as a pulse lands on it, so peaks are sought at those moments."""
        peaks = np.full(len(self.skin.points), self.resting)
        flashes = peaks.copy()
        after_pulses = np.full(len(self.pulses), self.resting)
        order = np.argsort(exposure.pulses, kind="stable")
        firsts = np.searchsorted(exposure.pulses[order], range(1, len(self.pulses)))
        for pulse, lit in enumerate(np.split(exposure.samples[order], firsts)):
            if len(lit):
                flash, lasting = self._under(pulse, lit)
                flashes[lit] = np.maximum(flashes[lit], flash)
                peaks[lit] = np.maximum(peaks[lit], lasting)
                after_pulses[pulse] = lasting.max()

        suspects = np.unique([np.argsort(-measure)[:_HOTTEST] for measure in (peaks, flashes, exposure.fluence)])
        doses = np.max([self._thermal_doses(int(sample)) for sample in suspects], axis=0)
        return Heat(peaks, flashes, after_pulses, *doses.tolist())

    def _under(self, pulse: int, samples: Ints) -> tuple[Floats, Floats]:
        """°C at the samples that a pulse lit: at its end, and over the warmest span that starts with it."""
        response = self.response
        spot = self.pulses.spots[pulse]
        ages = self.pulses.times[pulse] - self.pulses.times
        before_span_ends = ages > -response.averaging_time - response.length
        near = np.flatnonzero(self._near(spot, _extent(self.skin.points[samples], spot)) & before_span_ends)
        off_axis, joules = self._seen_from(samples, near)
        flash = response.momentary.summed(off_axis, ages[None, near] + response.length, joules)
        lasting = response.lasting.summed(off_axis, ages[near] + response.span_starts[:, None], joules)
        return self.resting + flash[0], self.resting + lasting.max(axis=0)

    def _thermal_doses(self, sample: int) -> tuple[float, float, float]:
        """CEM43, damage, and damage with the margin, over the whole history of one sample."""
        near = np.flatnonzero(self._near(self.skin.points[sample]))
        off_axis, joules = (column[:, 0] for column in self._seen_from(np.array([sample]), near))
        began = self.pulses.times[near]
        flashes = joules * self.response.momentary(off_axis, np.array(self.response.length))
        faint = flashes < _FAINT * flashes.max(initial=0)
        times = np.unique(
            np.r_[
                self.pulses.times.min(initial=0),
                np.add.outer(began[~faint], self.response.sampled_ages).ravel(),
                np.add.outer(began[faint], _FAINT_AGES).ravel(),
                self.pulses.times.max(initial=0) + FOLLOWED,
            ]
        )
        ages = times[:, None] - began
        celsius = self.resting + self.response.momentary(off_axis, ages) @ joules
        darkest = self.resting + self.darkest.momentary(off_axis, ages) @ joules
        return float(cem43(times, celsius)), float(arrhenius(times, celsius)), float(arrhenius(times, darkest))

    def _near(self, point: Floats, extent: float = 0.0) -> Mask:
        """Which pulses warm some skin within `extent` of a point."""
        reach = self.response.reach + self.spot.reach - self.spot.disc.reach
        return np.asarray(np.linalg.norm(self.pulses.spots - point, axis=1) < reach + extent)

    def _seen_from(self, samples: Ints, pulses: Ints) -> tuple[Floats, Floats]:
        """(pulses, samples) metres from each beam's axis, and its joules times the cosine of incidence and the gain."""
        beams = self.pulses.poses[pulses, :3, 2]
        offsets = self.skin.points[samples] - self.pulses.spots[pulses, None]
        off_axis = self.spot.off_axis(offsets @ self.pulses.poses[pulses, :3, :2])
        cosines = np.abs(beams @ self.skin.normals[samples].T)
        return off_axis, self.pulses.energies[pulses, None] * cosines * self.gains[samples]


def _extent(points: Floats, centre: Floats) -> float:
    return float(np.linalg.norm(points - centre, axis=1).max())
