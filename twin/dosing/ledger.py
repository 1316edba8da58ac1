"""The pulses given so far, and what one more would do. The planner and the supervisor both ask here."""

import numpy as np

from twin.arrays import Floats, Ints
from twin.dosing.beam import profile, sunflower
from twin.dosing.heat import Tissue, sideways
from twin.settings.scenario import Scenario

# Metres by which a spot may be off. The planner allows for more than the supervisor, so that its shots are not refused.
FIRING_DOUBT, PLANNING_DOUBT = 0.00025, 0.0005
_PROBES = 160


class Ledger:
    """Every answer is a worst case: the strongest pulse, square on, with each spot `doubt` metres wider."""

    def __init__(self, scenario: Scenario, doubt: float) -> None:
        self._laser, self._doubt = scenario.laser, doubt
        self._tissue, self._resting = Tissue.of_type(scenario.treatment.skin_type), scenario.treatment.skin_temperature
        self._limit = scenario.safety.max_temperature
        self._flash = scenario.laser.most_energy * float(self._tissue.rise(np.zeros(1))[0])
        self._brightest = float(profile(scenario.laser, np.zeros(1))[0])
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
        """Whether a pulse at that time would take some skin to within `headroom` kelvin of the limit."""
        allowed = self._limit - headroom - self._resting
        flat, rows = self._near(scan_from_spot, 2 * self._laser.reach + 0.005)
        if self._flash * self._brightest * (len(rows) + 1) <= allowed:
            return False
        probes, ages = sunflower(_PROBES) * (self._laser.reach + self._doubt), np.maximum(time - self.times[rows], 0)
        off_axis = np.maximum(np.linalg.norm(probes[:, None] - flat, axis=2) - 2 * self._doubt, 0)
        earlier = self._laser.most_energy * sideways(self._laser, off_axis, ages) @ self._tissue.rise(ages)
        own = self._flash * profile(self._laser, np.maximum(np.linalg.norm(probes, axis=1) - self._doubt, 0))
        return not (earlier + own).max() <= allowed

    def _near(self, scan_from_spot: Floats, radius: float) -> tuple[Floats, Ints]:
        """Earlier spots near this one, (n, 2) as seen down the beam, and their rows."""
        offsets = self.spots - scan_from_spot[:3, 3]
        rows = np.flatnonzero(np.square(offsets).sum(axis=1) < (1.2 * radius) ** 2)
        return offsets[rows] @ scan_from_spot[:3, :2], rows
