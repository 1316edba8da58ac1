"""The simulated laser, its trigger relay and its enable contact."""

import math

import numpy as np

from twin.devices import LaserState
from twin.settings.laser import LaserSettings
from twin.sim.faults import Faults
from twin.truth.values import LaserTruth

HEARTBEAT = 0.1  # seconds of silence after which the enable contact opens


class SimLaser:
    """Keeps the true `times` and `energies` of the pulses that left."""

    def __init__(self, laser: LaserSettings, truth: LaserTruth, faults: Faults, rng: np.random.Generator) -> None:
        self._laser = laser
        self._faults = faults
        self._rng = rng
        self._truth = truth
        self.times: list[float] = []
        self.energies: list[float] = []
        self._due: list[float] = []
        self._now = 0.0
        self._enabled_until = -math.inf
        self._free_run = -math.inf

    @property
    def _stuck_from(self) -> float:
        return min(self._faults.onset("relay_stuck"), self._faults.onset("contacts_welded"))

    @property
    def now(self) -> float:
        return self._now

    @property
    def _connected(self) -> bool:
        return not self._faults.present("relay_unplugged", self._now)

    def poll(self) -> LaserState:
        return LaserState(self._connected, self._now >= self._stuck_from)

    def enable(self, on: bool, at: float | None = None, lasts: float = HEARTBEAT) -> None:
        """An emulated board gives the time, between ticks, `at` which its contact moved, and keeps its own timeout."""
        time = self._now if at is None else at
        if self._connected:
            self._enabled_until = time + lasts if on else min(self._enabled_until, time + self._laser.enable_delay)

    def fire(self, at: float | None = None) -> None:
        time = self._now if at is None else at
        if self._connected and time < self._stuck_from:
            delay = self._truth.delay + self._truth.delay_jitter * self._rng.uniform(-1, 1)
            self._due.append(time + max(delay, 0.0))

    def step(self, time: float) -> None:
        """Let the pulses leave that are due by `time`."""
        while self._due and self._due[0] <= time:
            self._emit(self._due.pop(0))
        while (due := max(self._free_run, self._stuck_from + self._truth.delay)) <= time:
            charged = self.times[-1] + 1 / self._laser.max_rate if self.times else -math.inf
            if due >= charged:
                self._emit(due)
            self._free_run = max(charged, due + 0.001)
        self._now = time

    def _emit(self, time: float) -> None:
        # An unplugged board has no power, so its enable contact is open.
        enabled = time <= self._enabled_until and not self._faults.present("relay_unplugged", time)
        if enabled or self._faults.present("contacts_welded", time):
            spread = self._truth.energy_spread * min(max(self._rng.normal(), -3), 3)
            self.times.append(time)
            self.energies.append(self._laser.pulse_energy * (1 + spread))
