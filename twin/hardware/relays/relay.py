"""What the drivers of all boards share: opening, closing, and judging a silence."""

import time
from abc import ABC, abstractmethod

from twin.devices import LaserState, Receipt, Result, Window
from twin.errors import InputError
from twin.hardware.relays.port import SerialPort

HESITATION = 0.06  # seconds without an answer that pause the treatment
SILENCE = 1.0  # and that end it
_LONGEST_TICK = 0.02
_BOOT = 4.0  # opening its port resets an Arduino, whose bootloader takes up to two seconds
_LISTEN_EVERY = 0.01  # seconds, while it boots
_LISTENS_PER_GREETING = 20


class Relay(ABC):
    """A `Laser` on a serial port. Once there is a `problem` it stays, and the contacts are never closed again.

    An order has a receipt once its outcome is known, which on a board that never `answers` is only if it was not sent.
    """

    answers = True

    def __init__(self, port: str, baud: int) -> None:
        self._port = SerialPort(port, baud)
        self.problem: str | None = None
        self._receipts: list[Receipt] = []
        self._pulses = 0
        self._stuck = False
        self._stray: float | None = None
        self._polled = time.monotonic()
        self._silence = 0.0

    def poll(self) -> LaserState:
        now = time.monotonic()
        # A board cannot answer what a stalled host has not asked, so a long gap counts as one tick.
        self._silence += min(now - self._polled, _LONGEST_TICK)
        self._polled = now
        self._exchange(now)
        if self._port.lost:
            self._fail("the port has gone. Check the board's cable")
        elif self._silence > SILENCE:
            self._fail("the board has stopped answering. Check its cable")
        connected = self.problem is None
        receipts = tuple(self._receipts)
        self._receipts.clear()
        return LaserState(connected, self._stuck, connected and self._silence <= HESITATION, self._stray, receipts)

    def enable(self, on: bool) -> None:
        self._enable(on and self._is_healthy)

    def fire(self, window: Window | None = None) -> None:
        self._pulses += 1
        was_sent = self._is_healthy and self._trigger(window)
        if not was_sent:
            self._receipts.append(Receipt(self._pulses, Result.DROPPED))

    def hold(self, window: Window) -> None:  # noqa: B027
        """Only a board with a clock can, and no other drives a laser that needs it."""

    def close(self) -> None:
        """Open both contacts and let go of the port. Never raises."""
        self._fail("the port has been closed")
        self._port.close()

    @property
    def _is_healthy(self) -> bool:
        return self.problem is None and not self._stuck and self._stray is None

    def _fail(self, problem: str) -> None:
        self.problem = self.problem or problem
        self._enable(False)

    def _await_board(self, greeting: bytes, remedy: str) -> None:
        """Repeat the greeting until `_listen` hears an answer."""
        for attempt in range(round(_BOOT / _LISTEN_EVERY)):
            if attempt % _LISTENS_PER_GREETING == 0:
                self._port.write(greeting)
            time.sleep(_LISTEN_EVERY)
            if self._listen():
                self._polled = time.monotonic()
                return
            if self._port.lost:
                break
        self._port.close()
        raise InputError(f"the relay board on {self._port.name} does not answer. {remedy}.")

    @abstractmethod
    def _listen(self) -> bool:
        """Take in what the board has sent, and say whether any of it was an answer."""

    @abstractmethod
    def _exchange(self, now: float) -> None:
        """One tick's listening and asking."""

    @abstractmethod
    def _enable(self, on: bool) -> None: ...

    @abstractmethod
    def _trigger(self, window: Window | None) -> bool:
        """Send one pulse's command, or say that it cannot be sent."""
