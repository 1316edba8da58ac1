"""The temperatures that a treatment's pulses leave on the skin."""

from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Floats, Ints
from twin.dosing.damage import FIRST_DEGREE_BURN, arrhenius, cem43
from twin.dosing.fluence import Exposure, Pulses
from twin.dosing.holding import AVERAGED
from twin.dosing.response import FOLLOWED, PulseResponse
from twin.dosing.warmth import SETTLED, Warmth
from twin.face.regions.region import Skin
from twin.settings.spot import Spot

_HOTTEST = 8  # samples whose whole history is integrated, by each of three measures
_TILE = 0.02  # m across the groups of samples whose histories are integrated together
_LOOK_EVERY = 0.1  # s of a hold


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

    `gains` say how many times as much as the `response` each sample heats.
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
        lit_by = np.split(exposure.samples[order], np.searchsorted(exposure.pulses[order], range(1, len(self.pulses))))
        earlier = self._at_rest()
        at_spots = self.pulses.at_spots
        for pulse in earlier.among(at_spots, self._in_order()):
            if len(lit := lit_by[pulse]):
                flash, lasting = self._under(pulse, lit, earlier)
                flashes[lit] = np.maximum(flashes[lit], flash)
                peaks[lit] = np.maximum(peaks[lit], lasting)
                after_pulses[pulse] = lasting.max()
            earlier.add(self.pulses.times[pulse], at_spots[pulse], self.pulses.energies[pulse])

        suspects = self._only(np.unique([np.argsort(-by)[:_HOTTEST] for by in (peaks, flashes, exposure.fluence)]))
        minutes, damage = suspects._thermal_doses().max(axis=1).tolist()
        with_margin = float(replace(suspects, response=self.darkest)._thermal_doses()[1].max())
        return Heat(peaks, flashes, after_pulses, minutes, damage, with_margin)

    def held(self, start: float, end: float) -> Floats:
        """(2, n) the lowest and the highest °C from start to end, as means over the `AVERAGED` seconds before."""
        moments = np.linspace(start, end, max(round((end - start) / _LOOK_EVERY), 1) + 1)
        times, places = np.unique([moments - AVERAGED, moments], return_inverse=True)
        history = History(self)
        integrals = np.array([history.integral(time) for time in times])
        before, after = places.reshape(2, -1)
        means = self.resting + (integrals[after] - integrals[before]) / AVERAGED
        return np.array([means.min(axis=0), means.max(axis=0)])

    def thermal_doses(self) -> Floats:
        """(2, n) CEM43 and Arrhenius damage, from the first pulse until `FOLLOWED` seconds after the last."""
        tiles = np.unique(np.floor(self.skin.points / _TILE), axis=0, return_inverse=True)[1].ravel()
        doses = np.zeros((2, len(tiles)))
        for tile in np.unique(tiles):
            (samples,) = (tiles == tile).nonzero()
            doses[:, samples] = self._only(samples)._thermal_doses()
        return doses

    def _thermal_doses(self) -> Floats:
        """Each stretch from one pulse that warms this skin to the next is sampled as that pulse's own history is."""
        response = self.response
        doses = np.zeros((2, len(self.skin.points)))
        if not len(self.pulses):
            return doses
        earlier = self._at_rest()
        at_spots = self.pulses.at_spots
        order = self._in_order()
        near = earlier.among(at_spots, order)
        near = near if order[0] in near else np.r_[order[0], near]
        ends = [*self.pulses.times[near[1:]], self.pulses.times.max() + FOLLOWED]
        for pulse, end in zip(near, ends, strict=True):
            began = self.pulses.times[pulse]
            ages = np.append(response.sampled_ages[response.sampled_ages < end - began], end - began)
            samples, off_axis, weights = earlier.reached(at_spots[pulse])
            celsius = self.resting + earlier.rises(began + ages)
            own = response.momentary.summed(off_axis[None], ages[:, None], weights)
            celsius[samples] += self.pulses.energies[pulse] * own.T
            doses += cem43(ages, celsius), arrhenius(ages, celsius)
            earlier.add(began, at_spots[pulse], self.pulses.energies[pulse])
        return doses

    def _under(self, pulse: int, samples: Ints, earlier: Warmth) -> tuple[Floats, Floats]:
        """°C at the samples that a pulse lit: at its end, and over the warmest span that starts with it."""
        response = self.response
        began = self.pulses.times[pulse]
        ages = began - self.pulses.times
        is_earlier = (ages > 0) | ((ages == 0) & (np.arange(len(ages)) < pulse))
        in_span = ~is_earlier & (ages > -response.averaging_time - response.length)
        (near,) = (in_span & np.isfinite(self.pulses.spots[:, 0])).nonzero()
        off_axis, joules = self._seen_from(samples, near)
        flash = response.momentary.summed(off_axis, ages[None, near] + response.length, joules)[0]
        flash += earlier.rises(began + response.length, samples)
        lasting = response.lasting.summed(off_axis, ages[near] + response.span_starts[:, None], joules)
        lasting += earlier.means(began + response.span_starts, response.averaging_time, samples).T
        return self.resting + flash, self.resting + lasting.max(axis=0)

    def _seen_from(self, samples: Ints, pulses: Ints) -> tuple[Floats, Floats]:
        """(pulses, samples) metres from each beam's axis, and its joules times the cosine of incidence and the gain."""
        beams = self.pulses.poses[pulses, :3, 2]
        offsets = self.skin.points[samples] - self.pulses.spots[pulses, None]
        off_axis = self.spot.off_axis(offsets @ self.pulses.poses[pulses, :3, :2])
        cosines = np.abs(beams @ self.skin.normals[samples].T)
        in_reach = np.linalg.norm(offsets, axis=2) < self.response.reach + self.spot.reach - self.spot.disc.reach
        return off_axis, self.pulses.energies[pulses, None] * cosines * self.gains[samples] * in_reach

    def _at_rest(self) -> Warmth:
        return Warmth(self.skin, self.spot, self.response, self.gains)

    def _in_order(self) -> Ints:
        return np.argsort(self.pulses.times, kind="stable")

    def _only(self, samples: Ints) -> "Warming":
        return replace(self, skin=self.skin.only(samples), gains=self.gains[samples])


class History:
    """A warming at any moment. It is quick while the moments that are asked about rise."""

    def __init__(self, warming: Warming) -> None:
        self._warming = warming
        self._pulses = warming.pulses.only(warming._in_order())
        self._at_spots = self._pulses.at_spots
        self._warmth = warming._at_rest()
        self._count = 0  # of the pulses that it holds

    def at(self, time: float) -> Floats:
        """(n,) °C. A pulse that is under way, or only just over, is read off its table."""
        response = self._warming.response
        self._go_to(time - response.length - SETTLED)
        celsius = self._warming.resting + self._warmth.rises(time)
        for pulse in range(self._count, int(np.searchsorted(self._pulses.times, time))):
            samples, off_axis, weights = self._warmth.reached(self._at_spots[pulse])
            age = np.array(time - self._pulses.times[pulse])
            celsius[samples] += self._pulses.energies[pulse] * weights * response.momentary(off_axis, age)
        return celsius

    def integral(self, time: float) -> Floats:
        """(n,) kelvin seconds above rest until then."""
        self._go_to(time - self._warming.response.length)
        return self._warmth.integral(time)

    def _go_to(self, began: float) -> None:
        """Hold the pulses that began by then, and no others."""
        pulses = self._pulses
        count = int(np.searchsorted(pulses.times, began, side="right"))
        if count < self._count:
            self._warmth = self._warming._at_rest()
            self._count = 0
        for pulse in range(self._count, count):
            self._warmth.add(pulses.times[pulse], self._at_spots[pulse], pulses.energies[pulse])
        self._count = count
