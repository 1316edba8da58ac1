"""The pulses given so far, and what one more would do. The planner and the supervisor both ask here."""

import numpy as np
from scipy.spatial.distance import cdist

from twin.arrays import Floats, Ints
from twin.dosing.beam import sunflower
from twin.dosing.deposit import RADIAL_STEP
from twin.dosing.limits import HeatLimits
from twin.settings.scenario import Scenario

# Metres by which a spot may be off. The planner allows for more than the supervisor, so that its shots are not refused.
FIRING_DOUBT, PLANNING_DOUBT = 0.00025, 0.0005
_PROBES = 160


class Ledger:
    """The account of a treatment's pulses.

    Every answer is a worst case: the strongest pulse, square on, on the darkest skin that the type may be, with each
    spot `doubt` metres wider.
    """

    def __init__(self, scenario: Scenario, doubt: float) -> None:
        self._laser = scenario.laser
        self._doubt = doubt
        self._limits = HeatLimits.of(scenario)
        response = self._limits.response
        joules = scenario.laser.most_energy
        self._most_momentary = joules * response.momentary.rises.max(axis=0)
        self._most_lasting = joules * response.lasting.rises.max(axis=0)
        # Places under a pulse at which its heat is checked, the middle first.
        self._probes = np.vstack([np.zeros(2), sunflower(_PROBES) * (scenario.laser.reach + doubt)])
        own_off_axis = np.maximum(np.linalg.norm(self._probes, axis=1) - doubt, 0)
        self._own_history = joules * response.momentary(own_off_axis[:, None], response.sampled_ages)
        self.spots, self.times, self.passes = np.empty((0, 3)), np.empty(0), np.empty(0, int)

    def add(self, time: float, spot: Floats, pass_index: int) -> None:
        self.spots = np.vstack([self.spots, spot])
        self.times, self.passes = np.append(self.times, time), np.append(self.passes, pass_index)

    def drop_last(self) -> None:
        self.spots, self.times, self.passes = self.spots[:-1], self.times[:-1], self.passes[:-1]

    def exceeds(self, most: int, scan_from_spot: Floats, pass_index: int) -> bool:
        """Whether a pulse would give some skin more than `most` in this pass. The pose is the tool's, at the spot."""
        radius = self._laser.radius + self._doubt
        near, rows = self._near(scan_from_spot, 2 * radius)
        near = near[self.passes[rows] == pass_index]
        if len(near) < most:
            return False
        # The deepest overlap of equal discs lies at a crossing of two rims, or else at a centre.
        centres = np.vstack([near, np.zeros(2)])
        first, second = np.triu_indices(len(centres), 1)
        half = (centres[second] - centres[first]) / 2
        apart = np.maximum(np.square(half).sum(axis=1, keepdims=True), 1e-18)
        aside = half[:, ::-1] * (1, -1) * np.sqrt(np.maximum(radius**2 / apart - 1, 0))
        probes = np.vstack([centres, centres[first] + half + aside, centres[first] + half - aside])
        inside = np.square(probes[:, None] - centres).sum(axis=2) <= radius**2 * (1 + 1e-9)
        return bool((inside[inside[:, -1]].sum(axis=1) > most).any())

    def overheats(self, time: float, scan_from_spot: Floats, headroom: float = 0.0) -> bool:
        """Whether a pulse at that time would break either limit on heat, were the skin `headroom` kelvin warmer."""
        flat, rows = self._near(scan_from_spot, self._laser.reach + self._limits.response.reach)
        if self._far_from_limits(flat, headroom):
            return False
        ages = np.maximum(time - self.times[rows], 0)
        return self._too_warm(flat, ages, headroom) or self._burns(flat, ages, headroom)

    def _far_from_limits(self, flat: Floats, headroom: float) -> bool:
        """Whether the pulse would be safe even if none of the earlier ones had cooled, which is quick to tell."""
        nearest = np.maximum(np.linalg.norm(flat, axis=1) - self._laser.reach - 2 * self._doubt, 0)
        columns = np.minimum(nearest / RADIAL_STEP, len(self._most_lasting) - 1).astype(int)
        lasting = headroom + self._most_lasting[columns].sum() + self._most_lasting[0]
        if self._limits.too_warm(lasting):
            return False
        background = headroom + self._most_momentary[columns].sum()
        return not self._limits.burns(background + self._own_history[0])

    def _too_warm(self, flat: Floats, ages: Floats, headroom: float) -> bool:
        """The warmest span starts with this pulse, or with one so recent that the span holds both.

        This pulse's scattered light reaches those recent spots too, so they are probed as well.
        """
        response = self._limits.response
        recent = ages < response.averaging_time + response.length
        probes = np.vstack([self._probes, flat[recent]])
        own_off_axis = np.maximum(np.linalg.norm(probes, axis=1) - self._doubt, 0)
        off_axis = np.vstack([self._off_axis(flat, probes), own_off_axis])
        starts = np.subtract.outer(response.span_starts, np.append(ages[recent], 0)).ravel()
        rises = response.lasting.summed(off_axis, starts[:, None] + np.append(ages, 0))
        return self._limits.too_warm(headroom + self._laser.most_energy * rises)

    def _burns(self, flat: Floats, ages: Floats, headroom: float) -> bool:
        """The warmth of the earlier pulses is taken to stay as it is, under all of this one's flash and its tail."""
        rises = self._limits.response.momentary.summed(self._off_axis(flat, self._probes), ages[None])
        return self._limits.burns(headroom + self._laser.most_energy * rises.T + self._own_history)

    def _off_axis(self, flat: Floats, probes: Floats) -> Floats:
        """(spots, probes) metres apart, less the doubt about each spot."""
        return np.asarray(np.maximum(cdist(flat, probes) - self._doubt, 0))

    def _near(self, scan_from_spot: Floats, radius: float) -> tuple[Floats, Ints]:
        """Earlier spots near this one, (n, 2) as seen down the beam, and their rows."""
        offsets = self.spots - scan_from_spot[:3, 3]
        rows = np.flatnonzero(np.square(offsets).sum(axis=1) < (1.2 * radius) ** 2)
        return offsets[rows] @ scan_from_spot[:3, :2], rows
