"""Two-channel boards with no timeout: the first relay is the trigger, the second the enable contact.

The host ends each pulse, so if it dies both contacts stay as they were. Neither board can sense its contacts or
a pulse, or open the interlock.
"""

import math
import re
import time
from abc import abstractmethod
from collections import deque

from twin.devices import Receipt, Result, Window
from twin.hardware.relays.relay import Relay
from twin.settings.laser import LaserSettings

TRIGGER = 0
ENABLE = 1
_ASK_EVERY = 0.02  # seconds
_READING = re.compile(rb"relay read 0\s+(on|off)\s*>")


class Latching(Relay):
    """The driver of a board whose contacts stay as they were last switched."""

    def __init__(self, port: str, baud: int, laser: LaserSettings) -> None:
        super().__init__(port, baud)
        self._least_gap = 1 / laser.max_rate
        self._closing = laser.closing
        self._closed = [False, False]
        self._fired = -math.inf

    def _exchange(self, now: float) -> None:
        if now - self._fired >= self._closing:
            self._switch(TRIGGER, False)
        if self._listen():
            self._silence = 0.0

    def _enable(self, on: bool) -> None:
        self._switch(ENABLE, on)
        if not on:
            self._switch(TRIGGER, False)  # there may be no further poll to do it

    def _trigger(self, window: Window | None) -> bool:
        now = time.monotonic()
        too_soon = now - self._fired < self._least_gap
        if window or not self._closed[ENABLE] or self._closed[TRIGGER] or too_soon:
            return False
        self._fired = now
        self._switch(TRIGGER, True)
        return True

    def _switch(self, relay: int, on: bool) -> None:
        if on != self._closed[relay]:
            self._closed[relay] = on
            self._port.write(self._command(relay, on))

    def _all_off(self) -> bytes:
        """An earlier host may have died with either contact closed."""
        return self._command(ENABLE, False) + self._command(TRIGGER, False)

    @abstractmethod
    def _command(self, relay: int, on: bool) -> bytes: ...


class Lcus(Latching):
    """The LCUS board. It never answers, and its status query differs between makers, so only a vanished port shows."""

    answers = False

    def __init__(self, port: str, laser: LaserSettings) -> None:
        super().__init__(port, 9600, laser)
        self._port.write(self._all_off())

    def _command(self, relay: int, on: bool) -> bytes:
        message = [0xA0, relay + 1, on]
        return bytes([*message, sum(message)])

    def _listen(self) -> bool:
        self._port.read()
        return True


class Numato(Latching):
    """The Numato board. It is asked for the trigger's state only while that should be off, so "on" means stuck."""

    def __init__(self, port: str, laser: LaserSettings) -> None:
        super().__init__(port, 19200, laser)
        self._received = b""
        self._asked = -math.inf
        self._unechoed: deque[int] = deque()  # the numbers of the orders
        # The first return ends any half line that an earlier host left.
        self._await_board(b"\r" + self._all_off() + b"relay read 0\r", "Check that this is the Numato board's port")

    def _command(self, relay: int, on: bool) -> bytes:
        return f"relay {'on' if on else 'off'} {relay}\r".encode()

    def _exchange(self, now: float) -> None:
        super()._exchange(now)
        is_due = now - self._asked >= _ASK_EVERY
        if self.problem is None and not self._closed[TRIGGER] and is_due:
            self._asked = now
            self._port.write(b"relay read 0\r")

    def _trigger(self, window: Window | None) -> bool:
        if len(self._unechoed) > 1:
            self._fail("a pulse was never acknowledged. Check the board's cable")
            return False
        sent = super()._trigger(window)
        if sent:
            self._unechoed.append(self._pulses)
        return sent

    def _listen(self) -> bool:
        answers, prompt, rest = (self._received + self._port.read()).rpartition(b">")
        self._received = rest[-64:]
        for _ in range(min(answers.count(b"relay on 0"), len(self._unechoed))):
            self._receipts.append(Receipt(self._unechoed.popleft(), Result.TRIGGERED))
        readings = _READING.findall(answers + prompt)
        self._stuck |= b"on" in readings
        return bool(readings)
