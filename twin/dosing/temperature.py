"""The temperatures that a treatment's pulses leave on the skin."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats, Ints
from twin.dosing.fluence import Exposure, Pulses
from twin.dosing.heat import Tissue, arrhenius, cem43, sideways
from twin.face.regions import Skin
from twin.settings.laser import LaserSettings

_COOLING = 30.0  # seconds followed after the last pulse
_HOTTEST = 12  # samples whose whole history is integrated
_HEAT_REACH = 0.008  # beyond a spot's edge, its heat is below a thousandth of its peak for good


@dataclass(frozen=True, eq=False)
class Heat:
    """In °C: `peaks` by sample, `after_pulses` by pulse, and the history at the hottest sample."""

    peaks: Floats
    after_pulses: Floats
    times: Floats
    history: Floats
    cem43: float
    damage: float


@dataclass(frozen=True, eq=False)
class Warming:
    skin: Skin
    pulses: Pulses
    laser: LaserSettings
    tissue: Tissue
    resting: float

    def heat(self, exposure: Exposure, steps: int = 40) -> Heat:
        """Skin is hottest just as a pulse lands on it, so peaks are sought at those moments."""
        peaks, after_pulses = np.full(len(self.skin.points), self.resting), np.full(len(self.pulses), self.resting)
        order = np.argsort(exposure.pulses, kind="stable")
        for pulse, rows in enumerate(
            np.split(order, np.searchsorted(exposure.pulses[order], range(1, len(self.pulses))))
        ):
            if len(rows):
                lit = exposure.samples[rows]
                before = self._earlier(lit, pulse)
                celsius = before + exposure.fluences[rows] * self.tissue.rise(np.zeros(1))
                peaks[lit], after_pulses[pulse] = np.maximum(peaks[lit], celsius), celsius.max()
        suspects = np.r_[np.argsort(-peaks)[:_HOTTEST], np.argsort(-exposure.fluence)[:_HOTTEST]]
        histories = [self.history(int(sample), steps) for sample in suspects]
        doses = np.array([(cem43(*history), arrhenius(*history)) for history in histories]).max(axis=0)
        return Heat(peaks, after_pulses, *histories[0], float(doses[0]), float(doses[1]))

    def history(self, sample: int, steps: int = 40) -> tuple[Floats, Floats]:
        """Times and °C at one sample, with `steps` times crowded after each pulse near it."""
        near = self._near(self.skin.points[sample], self.laser.reach + _HEAT_REACH)
        end = self.pulses.times.max(initial=0) + _COOLING
        offsets = np.r_[-1e-6, 0, np.geomspace(1e-3, _COOLING, steps)]
        times = np.unique(np.r_[0, (self.pulses.times[near, None] + offsets).ravel(), end])
        ages = times[:, None] - self.pulses.times[near]
        return times, self.resting + self._rises(np.array([sample]), near, ages).sum(axis=1)

    def _earlier(self, samples: Ints, pulse: int) -> Floats:
        near = self._near(self.pulses.spots[pulse], 2 * self.laser.reach + _HEAT_REACH / 2)
        near = near[near < pulse]
        ages = self.pulses.times[pulse] - self.pulses.times[near]
        celsius: Floats = self.resting + self._rises(samples, near, ages[None]).sum(axis=1)
        return celsius

    def _near(self, point: Floats, radius: float) -> Ints:
        return np.flatnonzero(np.linalg.norm(self.pulses.spots - point, axis=1) < radius)

    def _rises(self, samples: Ints, pulses: Ints, ages: Floats) -> Floats:
        beams = self.pulses.poses[pulses, :3, 2]
        offsets = self.skin.points[samples, None] - self.pulses.spots[pulses]
        off_axis = np.sqrt(np.maximum(np.square(offsets).sum(axis=2) - (offsets * beams).sum(axis=2) ** 2, 0))
        since = np.maximum(ages, 0)
        joules = self.pulses.energies[pulses] * np.abs(self.skin.normals[samples] @ beams.T)
        rises: Floats = joules * sideways(self.laser, off_axis, since) * self.tissue.rise(since) * (ages >= 0)
        return rises
