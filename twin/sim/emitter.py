"""The simulated laser itself, with the contacts on its foot switch and in its interlock loop."""

import math

import numpy as np

from twin.settings.laser import LaserSettings
from twin.settings.scenario import FaultName
from twin.sim.faults import Faults
from twin.truth.values import LaserTruth

Coils = tuple[bool, bool, bool]  # whether the trigger, the enable contact and the interlock's are driven closed
_DRIFT_CYCLE = 60.0  # s
_WIRING_FAULTS: tuple[FaultName, ...] = ("relay_stuck", "contacts_welded", "relay_unplugged")


class Emitter:
    """Keeps the true `times` and `energies` of the pulses that left.

    Whoever drives it lets all that is `due` happen first, in order. `stuck_since` is when the trigger contact stuck.
    """

    def __init__(self, laser: LaserSettings, truth: LaserTruth, faults: Faults, rng: np.random.Generator) -> None:
        self._laser = laser
        self._truth = truth
        self._faults = faults
        self._rng = rng
        self._mode = truth.mode or laser.mode
        self.times: list[float] = []
        self.energies: list[float] = []
        self.coils: Coils = (False, False, False)
        self.stuck_since = math.inf
        self.is_unplugged = False
        self._is_welded = False
        self._faults_to_come = list(_WIRING_FAULTS)
        self._is_pressed = False
        self._closed_at = -math.inf
        self._pressed_at = -math.inf  # as the laser notices it,
        self._let_go_at = -math.inf  # and so is this
        self._stopped_at = -math.inf  # by the interlock
        self._is_latched = False
        self._next = rng.uniform(0, truth.period) if self._mode == "free_running" else math.inf

    @property
    def due(self) -> float:
        """When a pulse may next leave, or a fault of the wiring begins."""
        if not self._faults.any:
            return self._next
        return min([self._next, *map(self._faults.onset, self._faults_to_come)])

    def drive(self, time: float, coils: Coils) -> None:
        self.coils = coils
        trigger, enable, interlock = (False, False, False) if self.is_unplugged else coils
        is_pressed = self._is_welded or (enable and (trigger or self.stuck_since <= time))
        if is_pressed != self._is_pressed:
            self._is_pressed = is_pressed
            self._press(time) if is_pressed else self._let_go(time)
        if interlock:
            self._stopped_at = math.inf
        elif self._stopped_at == math.inf:
            self._stopped_at = time + self._laser.enable_delay
            self._is_latched = self._truth.latches

    def reset(self) -> None:
        """What an operator does once the interlock has closed again."""
        self._is_latched = False

    def happen(self) -> float | None:
        """What is `due`. If that is a pulse, returns its energy as a share of the prescribed one."""
        time = self.due
        if time == self._next:
            return self._tick(time)
        fault = next(name for name in self._faults_to_come if self._faults.onset(name) == time)
        self._faults_to_come.remove(fault)
        self._is_welded |= fault == "contacts_welded"
        self.is_unplugged |= fault == "relay_unplugged"
        self.stuck_since = time if fault == "relay_stuck" else self.stuck_since
        self.drive(time, self.coils)
        if self._is_welded and self._next == math.inf:
            self._next = time + 1 / self._laser.max_rate
        return None

    def _press(self, time: float) -> None:
        truth = self._truth
        if self._mode == "single_shot" or time > self._let_go_at:
            self._pressed_at = time + max(truth.delay + truth.delay_jitter * self._rng.uniform(-1, 1), 0.0)
            if self._mode != "free_running":
                self._next = self._pressed_at
        self._closed_at = time
        self._let_go_at = math.inf

    def _let_go(self, time: float) -> None:
        if self._mode != "single_shot":
            self._let_go_at = time + self._truth.release
        elif time - self._closed_at < self._truth.debounce:
            self._next = math.inf

    def _tick(self, time: float) -> float | None:
        """A single shot cannot be called back, but by the interlock. Behind welded contacts it is taken to repeat."""
        truth = self._truth
        is_wanted = self._pressed_at <= time <= self._let_go_at
        if self._mode == "single_shot":
            self._next = time + 1 / self._laser.max_rate if self._is_welded else math.inf
        elif is_wanted or self._mode == "free_running":
            self._next = time + truth.period * (1 + truth.drift * math.sin(2 * math.pi * time / _DRIFT_CYCLE))
        else:
            self._next = math.inf
        is_stopped = time >= self._stopped_at or (self._is_latched and self._stopped_at == math.inf)
        if not is_wanted or is_stopped or self._faults.present("laser_standby", time):
            return None
        share = truth.energy_ratio * (1 + truth.energy_spread * min(max(self._rng.normal(), -3), 3))
        self.times.append(time)
        self.energies.append(self._laser.pulse_energy * share)
        return share
