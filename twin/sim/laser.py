"""The simulated laser, behind a dead-man board whose line to the controller takes no time."""

import numpy as np

from twin.devices import LaserState, Receipt, Result, Window
from twin.hardware.relays.frames import Setup
from twin.settings.laser import LaserSettings
from twin.sim.deadman import DeadManRules
from twin.sim.emitter import Emitter
from twin.sim.faults import Faults
from twin.truth.values import LaserTruth

_ALL_WELL = LaserState()


class SimLaser:
    """Keeps the true `times` and `energies` of the pulses that left. Its board leaves the rate to the gate."""

    def __init__(self, laser: LaserSettings, truth: LaserTruth, faults: Faults, rng: np.random.Generator) -> None:
        self._sensor = laser.sensor
        self._allowance = laser.allowance
        self._emitter = Emitter(laser, truth, faults, rng)
        self._board = DeadManRules(self._emitter)
        self._board.set_up(Setup.of(laser)._replace(gap=0.0))
        self._is_wired = True
        self._settled = 0  # the number of an order
        self._window: Window | None = None
        self.times = self._emitter.times
        self.energies = self._emitter.energies

    @property
    def now(self) -> float:
        return self._board.now

    def unwire(self) -> Emitter:
        """The laser alone, for an emulated board to drive from now on."""
        self._is_wired = False
        self._emitter.drive(self.now, (False, False, False))
        self._emitter.reset()
        return self._emitter

    def poll(self) -> LaserState:
        board = self._board
        if self._emitter.is_unplugged:
            return LaserState(connected=False)
        receipts = self._receipts() if board.pulse > self._settled else ()
        if receipts or board.is_stuck or board.stray_at is not None:
            return LaserState(True, board.is_stuck, True, board.stray_at, receipts)
        return _ALL_WELL

    def enable(self, on: bool) -> None:
        self._board.beat(on)

    def fire(self, window: Window | None = None) -> None:
        board = self._board
        self._window = window
        board.fire(board.pulse + 1, *(window or (board.now + self._allowance, 0.0)))

    def hold(self, window: Window) -> None:
        self._board.hold(*window, lengthens=self._board.pulse > self._settled)

    def step(self, time: float) -> None:
        """Let the pulses leave that are due by `time`."""
        if self._is_wired:
            self._board.advance(time)

    def _receipts(self) -> tuple[Receipt, ...]:
        board = self._board
        result = board.outcome.result(self._sensor != "none")
        if result is None:
            return ()
        self._settled = board.pulse
        if result is not Result.SEEN:
            return (Receipt(board.pulse, result),)
        energy = board.energy if self._sensor == "photodiode" else None
        delay = board.seen_at - self._window.start if self._window else None
        return (Receipt(board.pulse, result, board.seen_at, energy, delay),)
