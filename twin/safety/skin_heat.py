"""The controller's account of the skin's heat: its best estimate, and the worst case that the gate goes by.

A measurement may always make the gate stricter. It makes it laxer only while the camera goes on confirming it, only on
skin whose warming has been seen, and only as far as its own error allows.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from twin.arrays import Floats, Ints
from twin.dosing.any_skin import RATIOS, SPACING, AnySkin
from twin.dosing.holding import AVERAGED, RecentMean
from twin.dosing.ledger import Ledger
from twin.dosing.limits import LAXEST, MELANIN_MARGIN, HeatLimits, LargestDose, largest_dose, too_dark_as_measured
from twin.dosing.optics import MELANIN_FRACTIONS, melanin_of
from twin.dosing.warmth import Warmth
from twin.face.face import Face
from twin.log import Trigger
from twin.perception.heat.estimate import Absorption
from twin.settings.scenario import Scenario

LOST = 3.0  # s after which a measurement that no frame confirms makes the gate no laxer. A shutter takes one
_RUNG = 1.07  # times as much melanin as the last, of each skin that the limits are worked out for
_OLD = 5.0  # s after which a pulse's warmth is smooth enough for samples
_BESIDE = 0.75 * SPACING  # within which the warmest sample stands for a place
_FADED = 1000.0  # s
_TEST_SPOT = 0.7  # s in which the camera reads a first pulse
_UNEVEN = 1.05  # gain that the margin on melanin covers
_MISREAD = 1.1  # times what the camera reads, that a rise may be: by its gain, its unevenness and skin's emissivity
_LEAST_SEEN = 0.75  # share of the skin under a spot


class SkinHeat:
    """Follows the `ledger`'s pulses on the `samples`. With no `absorption`, the skin is of its stated type."""

    def __init__(self, scenario: Scenario, face: Face, ledger: Ledger) -> None:
        self._scenario = scenario
        self._ledger = ledger
        self._skin = skin = AnySkin(scenario, face)
        self.samples = skin.samples
        self._resting = scenario.treatment.skin_temperature
        self._warmth = skin.warmth()
        self._old = Warmth(skin.samples, scenario.laser.spot, skin.responses, skin.gains)
        self._old_until = -math.inf
        self._recent = RecentMean()
        self._entered: list[tuple[Trigger, float, Floats]] = []
        self._first_pulse: float | None = None
        self._blend = skin.blend(1.0)
        self._gains = np.ones(len(skin.gains))
        self.absorption: Absorption | None = None
        self._darkest = MELANIN_MARGIN  # that any measurement has allowed for
        self._largest: dict[float, LargestDose] = {}
        self._limits = {MELANIN_MARGIN: HeatLimits.of(scenario)}
        self._tests_first = False
        if scenario.thermal.enabled:  # a tick has no time to solve a skin
            own = melanin_of(scenario.judged_skin_type)
            steps = range(math.floor(math.log(LAXEST * own, _RUNG)), math.ceil(math.log(RATIOS[-1] * own, _RUNG)) + 1)
            self._limits |= {ratio: HeatLimits.of(scenario, ratio) for ratio in (_RUNG**step / own for step in steps)}
            any_skin = largest_dose(scenario, melanin_ratio=MELANIN_MARGIN * MELANIN_FRACTIONS[-1] / own)
            self._tests_first = max(scenario.energies) > any_skin.pulse_energy
        self._rungs = np.array(sorted(self._limits))

    def temperatures(self, time: float) -> Floats:
        """(n,) °C at the samples, at its best estimate."""
        return self._resting + self._gains * (self._blend @ self._warmth.rises(time))

    def recent_mean(self, time: float) -> Floats:
        """(n,) °C as `held_share` takes them, at its best estimate. It must be asked every second or more often."""
        return self._resting + self._gains * (self._blend @ self._recent.note(time, self._warmth.integral(time)))

    def outcome(self, time: float, at_spot: Floats, region: str, span: float = AVERAGED) -> tuple[Ints, Floats, Floats]:
        """The samples that a pulse would warm, their mean °C over the next `span` without it, and what it would add."""
        samples, added = self._warmth.mean_of_one(at_spot, span)
        gains = self._gains[samples]
        coming = self._resting + gains * (self._blend @ self._warmth.means(time, span, samples))
        return samples, coming, self._scenario.laser_in(region).pulse_energy * gains * (self._blend @ added)

    def follow(self, triggers: Sequence[Trigger], at_spots: Floats, now: float) -> None:
        """Once a tick, with all the pulses so far."""
        entered = self._entered
        while entered and (len(entered) > len(triggers) or entered[-1][0] is not triggers[len(entered) - 1]):
            self._enter(*entered.pop(), now, -1)  # it never left
        for number in range(len(entered), len(triggers)):
            entered.append((triggers[number], triggers[number].time, at_spots[number].copy()))
            self._enter(*entered[-1], now, 1)
        for pulse in self._ledger.between(max(self._old_until, now - _FADED), now - _OLD):
            self._old.add(*pulse)
        self._old_until = max(self._old_until, now - _OLD)

    def _enter(self, trigger: Trigger, time: float, at_spot: Floats, now: float, sign: int) -> None:
        if now - time < _FADED:
            self._warmth.add(time, at_spot, sign * self._scenario.laser_in(trigger.region).pulse_energy)
        if now - time < _TEST_SPOT and self._first_pulse is None:
            self._first_pulse = time

    def see(self, absorption: Absorption) -> str | None:
        """Take a new measurement. Returns why the run must stop, if the dose is too high for that skin."""
        if math.isnan(absorption.melanin_ratio):
            self._withdraw()
            return None
        self.absorption = absorption
        self._blend = self._skin.blend(absorption.melanin_ratio)
        self._gains = np.nan_to_num(absorption.gains, nan=1.0)
        self._darkest = max(absorption.most, MELANIN_MARGIN)
        surely = self._rung(MELANIN_MARGIN * absorption.melanin_ratio)
        if absorption.melanin_ratio <= 1:
            return None
        if surely not in self._largest:
            self._largest[surely] = largest_dose(self._scenario, melanin_ratio=surely)
        return too_dark_as_measured(self._scenario, absorption.melanin_ratio, self._largest[surely])

    def overheats(self, time: float, scan_from_spot: Floats, headroom: float = 0.0, region: str | None = None) -> bool:
        """As the ledger's. Pulses that the darkest type would not bear wait until the first has been read."""
        first = self._first_pulse
        if self._tests_first and self.absorption is None and first is not None and time < first + _TEST_SPOT:
            return True
        laser = self._scenario.laser
        offsets = self.samples.points - scan_from_spot[:3, 3]
        (near,) = (np.vecdot(offsets, offsets) < (laser.reach + SPACING) ** 2).nonzero()
        is_covered = self.samples.areas[near].sum() >= math.pi * laser.reach**2
        seen = self._confirmed(time, near) if is_covered else None
        ratio = max(seen.most, LAXEST) if seen else self._darkest
        ledger = self._ledger
        ledger.believe(self._limits[rung := self._rung(ratio)], rung)
        if not is_covered:
            return ledger.overheats(time, scan_from_spot, headroom, region)
        excess = np.maximum(self._gains[near] / _UNEVEN, 1)
        rises = self._old.rises(time, near)
        if seen:  # the camera has read this very warmth, so only its own error counts
            blend = self._skin.blend(max(seen.melanin_ratio, LAXEST / MELANIN_MARGIN))
            old = _MISREAD * np.maximum(self._gains[near], 1) * (blend @ rises) * laser.pulse_energy / laser.most_energy
        else:
            old = excess * (self._skin.blend(ratio) @ rises)
        apart = cdist(ledger.probes, offsets[near].dot(scan_from_spot[:3, :2]))
        beside = apart <= np.maximum(apart.min(axis=1, keepdims=True), _BESIDE)
        under_probes = headroom + (beside * old).max(axis=1, initial=0)
        return ledger.overheats(time, scan_from_spot, under_probes, region, self._old_until, float(excess.max()))

    def _withdraw(self) -> None:
        """A camera that is out of place or time reads low. So dark skin stays dark, and pale skin is unknown again."""
        seen = self.absorption
        self.absorption = seen._replace(confirmed=-math.inf) if seen and seen.melanin_ratio > 1 else None
        if self.absorption is None:
            self._blend = self._skin.blend(1.0)
        self._gains = np.maximum(self._gains, 1)

    def is_spent(self, at_spot: Floats, pass_index: int) -> bool:
        """Whether some skin under a spot has had all its pulses for that pass."""
        return self._ledger.exceeds(self._scenario.safety.max_pulses, at_spot, pass_index)

    def _confirmed(self, time: float, under: Ints) -> Absorption | None:
        """The measurement, if it may make the gate laxer for the samples under a spot."""
        seen = self.absorption
        is_fresh = seen is not None and time - seen.confirmed <= LOST
        return seen if seen and is_fresh and np.isfinite(seen.gains[under]).mean() >= _LEAST_SEEN else None

    def _rung(self, ratio: float) -> float:
        """The next darker skin whose limits are known. Beyond the darkest of them, the run has been stopped."""
        return float(self._rungs[min(int(np.searchsorted(self._rungs, ratio)), len(self._rungs) - 1)])
