"""Find out which laser a cell has, by firing it into a beam dump and watching the sensor."""

import math
import time
from collections.abc import Callable
from contextlib import closing
from typing import Any

import numpy as np

from twin.devices import Receipt, Result, Window
from twin.errors import InputError
from twin.hardware.relays.deadman import HOLD, DeadMan
from twin.hardware.relays.frames import Option, Setup
from twin.settings.laser import LaserSettings

MOST_PULSES = 40  # on a computer that keeps up
# Whatever the laser, the board lets go of the trigger so soon after a pulse that no other follows unasked.
_SETUP = Setup(Option.PACED | Option.SENSOR, gap=0.0, kept_closed=0.03, patience=0.06)
_POLL = 0.002  # s
_SOON = 0.1  # s ahead, for which a closing is ordered
_SLOWEST = 2.7  # s in which any laser that twin can drive gives its next pulse
_RUN = 12  # pulses, from which a period is measured
_SINGLE_SHOTS = 8
_LEADS = np.arange(0.002, 0.054, 0.004)  # s before the clock's next tick at which the trigger is closed
_ON_THE_BEAT = 0.003  # s
_CLOSINGS = (0.03, 0.05, 0.08, 0.12, 0.2)  # s, tried if the cell file's is too short
_RECOVERY = 1.0  # s that a laser which does not latch may take once its interlock has closed
_READINGS = (0.1, 0.7)  # shares of the photodiode's full scale that leave room to see a wrong energy
_TRIES = 8


def identify(port: str, laser: LaserSettings, confirmed: Callable[[], bool]) -> dict[str, Any]:
    """The keys of `[laser]` as measured. Raises `InputError` for a laser or a wiring that cannot be used.

    The operator is asked once the board is open, since only then is the interlock closed, and can the laser be reset.
    """
    with closing(DeadMan(port, laser, _SETUP)) as board:
        if not confirmed():
            raise InputError("it was not confirmed, so nothing was fired.")
        dump = _BeamDump(board, 1 / laser.max_rate)
        times = dump.run_of_pulses()
        found = dump.clocked(times) if len(times) > 1 else dump.single_shot(laser.closing)
        found["latches"] = dump.latches(found["delay"] + 1.5 * found.get("period", 0.0) + _SOON)
    if laser.sensor == "photodiode":
        found["sensor_range"] = _sensor_range(laser, float(np.median(dump.energies)))
    return found


def _sensor_range(laser: LaserSettings, share: float) -> float:
    reading = share * laser.pulse_energy / (laser.sensor_range or laser.pulse_energy)
    if not _READINGS[0] <= reading <= _READINGS[1]:
        raise InputError(
            f"the photodiode reads {reading:.0%} of its full scale, and must read {_READINGS[0]:.0%} to "
            f'{_READINGS[1]:.0%}. Change its gain, or if A0 is not wired set laser.sensor = "sync".'
        )
    return float(f"{laser.pulse_energy / reading:.4g}")


class _BeamDump:
    """The trials. One that this computer was too slow for is made again. Pulses stay `gap` seconds apart."""

    def __init__(self, board: DeadMan, gap: float) -> None:
        self._board = board
        self._gap = gap
        self._last = -math.inf  # the time of a pulse
        self._polled = time.monotonic()
        self._stalled = False
        self.energies: list[float] = []
        self._rest(_SOON)

    def run_of_pulses(self) -> list[float]:
        """The times of those that one long closing gives."""
        for _ in range(_TRIES):
            if self._pulse(_SLOWEST, goes_on=True) is None:
                raise InputError(
                    "no pulse was seen. Reset the laser and take it off standby, and check the foot switch's line and "
                    "the sensor."
                )
            times = [self._last]
            receipt = None
            while len(times) < _RUN and (receipt is None or receipt.result is Result.SEEN):
                receipt = self._order(Window(times[0], time.monotonic() + _SLOWEST))
                times += [] if receipt.time is None else [receipt.time]
            self._let_go()
            gives_one = receipt and receipt.result is Result.UNSEEN and not self._stalled and len(times) == 1
            if gives_one or len(times) > _RUN / 2:
                return times
        raise InputError("its pulses break off while the trigger is held. Check the laser, and close other programs.")

    def single_shot(self, closing: float) -> dict[str, Any]:
        delays = [self._delay() for _ in range(_SINGLE_SHOTS)]
        lengths = [closing, *(length for length in _CLOSINGS if length > closing)]
        enough = next((length for length in lengths if self._pulse(length)), None)
        if enough is None:
            raise InputError(f"it needs its trigger closed for over {lengths[-1]:g} s. Use its external trigger.")
        return {"mode": "single_shot", **_timing(delays), "closing": enough}

    def clocked(self, times: list[float]) -> dict[str, Any]:
        """A laser runs free if its pulses keep to one clock, whenever the trigger closes."""
        period = float(np.polyfit(np.arange(len(times)), np.array(times) - times[0], 1)[0])
        self._gap = period
        delays = []
        runs_free = True
        for lead in _LEADS:
            before = self._last
            delays.append(self._delay(lead))
            runs_free &= abs(math.remainder(self._last - before, period)) < _ON_THE_BEAT
        if runs_free:
            return {"mode": "free_running", "period": round(period, 5), "delay": round(min(delays), 4)}
        return {"mode": "train", "period": round(period, 5), **_timing(delays)}

    def latches(self, length: float) -> bool:
        self._board.opens_interlock = True
        self._rest(_SOON)
        if self._pulse(length):
            raise InputError("it fires with its interlock open. Wire the relay on D7 into the laser's interlock loop.")
        self._board.opens_interlock = False
        self._rest(_RECOVERY)
        return not self._pulse(length)

    def _delay(self, lead: float = 0.0) -> float:
        delay = self._pulse(_SLOWEST, lead)
        if delay is None:
            raise InputError("a pulse did not come. Check that the laser stays ready, and the sensor's threshold.")
        return delay

    def _pulse(self, length: float, lead: float = 0.0, goes_on: bool = False) -> float | None:
        """The delay of the pulse, if one comes, for a closing `lead` seconds before a whole number of gaps."""
        for _ in range(_TRIES):
            start = time.monotonic() + _SOON
            if self._last > -math.inf:
                start = self._last + max(math.ceil((start + lead - self._last) / self._gap), 2) * self._gap - lead
            receipt = self._order(Window(start, start + length))
            if not goes_on:
                self._let_go()
            if receipt.result is Result.SEEN or (receipt.result is Result.UNSEEN and not self._stalled):
                return receipt.delay
            self._rest(_SOON)
        raise InputError("this computer is too busy to time the laser. Close other programs.")

    def _order(self, window: Window) -> Receipt:
        self._stalled = False
        self._board.enable(True)
        self._board.fire(window)
        while not (receipts := self._poll()):
            time.sleep(_POLL)
        (receipt,) = receipts
        self._last = receipt.time or self._last
        self.energies += [] if receipt.energy is None else [receipt.energy]
        return receipt

    def _let_go(self) -> None:
        self._board.enable(False)

    def _rest(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        while time.monotonic() < until:
            self._poll()
            time.sleep(_POLL)

    def _poll(self) -> tuple[Receipt, ...]:
        state = self._board.poll()
        now = time.monotonic()
        self._stalled |= now - self._polled > HOLD / 2
        self._polled = now
        if state.stuck:
            raise InputError("the trigger contact is stuck closed. Switch the laser off and replace the relay.")
        if state.stray is not None:
            raise InputError(
                "a pulse left that was not asked for, or sooner than the firmware's MAX_RATE allows. Switch the laser "
                "off, and check its rate and its foot switch's line."
            )
        if not state.connected:
            raise InputError(f"{self._board.problem}.")
        return state.receipts


def _timing(delays: list[float]) -> dict[str, float]:
    """A few trials do not show the whole spread, so half as much again is allowed for."""
    delay = round((max(delays) + min(delays)) / 2, 4)
    return {"delay": delay, "delay_jitter": min(round(0.75 * (max(delays) - min(delays)) + 0.0003, 4), delay)}
