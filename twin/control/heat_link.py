"""The loop's part in following the skin's heat: it tells perception of each pose and pulse, and hears what it found."""

import math

from twin.devices import ArmState
from twin.perception.heat.estimate import SETTLED, Glimpse, HeatPerceiver
from twin.safety.forecast import Forecaster
from twin.safety.skin_heat import LOST, SkinHeat
from twin.safety.supervisor import State, Supervisor
from twin.settings.scenario import Scenario

_STALE = 10.0  # s: a pulse of an earlier sitting is no news
_UNMEASURED = (
    "The thermal camera did not measure the skin, so the stated type stood. The pulses were too faint or too few, or "
    "they did not show where they should: check the camera, and its place with `twin calibrate`."
)
_LOST = "The thermal camera stopped showing the pulses. From then on, the gate took the skin at its worst."


class HeatLink:
    """Without a `perceiver`, the heat is followed by the model alone."""

    def __init__(self, scenario: Scenario, heat: SkinHeat, perceiver: HeatPerceiver | None) -> None:
        self._scenario = scenario
        self._heat = heat
        self._perceiver = perceiver
        self._told = 0  # pulses
        self._read_at = -math.inf
        self._last_pulse = -math.inf

    @property
    def measured(self) -> dict[str, float]:
        """By the name of the truth file's key, with the most that the measurement's error allows."""
        seen = self._heat.absorption
        return {"skin.melanin_ratio": seen.melanin_ratio, "skin.most_melanin_ratio": seen.most} if seen else {}

    @property
    def warnings(self) -> tuple[str, ...]:
        seen = self._heat.absorption
        if self._perceiver is None or not self._told:
            return ()
        if seen is None:
            return (_UNMEASURED,)
        return (_LOST,) if self._last_pulse - seen.confirmed > LOST and math.isfinite(seen.confirmed) else ()

    def tick(self, forecaster: Forecaster, supervisor: Supervisor, reading: ArmState, now: float) -> None:
        self._heat.follow(forecaster.triggers, forecaster.at_spots, now)
        if self._perceiver is None:
            return
        is_calm = supervisor.state in (State.READY, State.TREATING)
        self._read_at = min(max(reading.time, self._read_at), now)
        scan_from_tool = forecaster.measured(reading.joints) if is_calm else None
        triggers = forecaster.triggers
        pulses = []
        self._told = min(self._told, len(triggers))
        while self._told < len(triggers) and (trigger := triggers[self._told]).time + SETTLED <= self._read_at:
            if now - trigger.time < _STALE:
                joules = self._scenario.laser_in(trigger.region).pulse_energy
                pulses.append((trigger.time, forecaster.at_spots[self._told].copy(), joules))
            self._told += 1
            self._last_pulse = trigger.time
        for absorption in self._perceiver.glimpse(Glimpse(self._read_at, scan_from_tool, tuple(pulses))):
            if reason := self._heat.see(absorption):
                supervisor.halt(reason)
