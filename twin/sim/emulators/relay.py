"""A relay board on a pseudo-terminal, wired to the simulated laser."""

import math
import os
import select
import threading
import time
import tty
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from twin.hardware.relays.latching import ENABLE
from twin.sim.emulators.boards import BOARDS
from twin.sim.laser import SimLaser


class RelayEmulator:
    """An emulated relay board.

    A thread answers each command as it arrives; `pump` hands the contacts' moves to the laser with their times.

    `clock` gives the laser's time at this instant. Without it, that is worked out from the calls to `pump`.
    """

    def __init__(self, board: str, laser: SimLaser, clock: Callable[[], float] | None = None) -> None:
        self._laser = laser
        self._clock = clock
        self.board = BOARDS[board]()
        self._handed = 0
        self._leads: deque[float] = deque(maxlen=16)
        # Holding the client's end open too is what lets one client follow another.
        self._line, self._client = os.openpty()
        tty.setraw(self._client)
        os.set_blocking(self._line, False)
        self.port = os.ttyname(self._client)
        self._lock = threading.Lock()
        self._unplugged = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="relay board", daemon=True)
        self._thread.start()

    def pump(self) -> None:
        """Once a tick, after the laser's step."""
        state = self._laser.poll()
        if not state.connected:
            self._unplugged.set()
        with self._lock:
            now = time.monotonic()
            self.board.welded = state.stuck
            self.board.advance(now)
        self._leads.append(now - self._laser.now)
        lead = time.monotonic() - self._clock() if self._clock else min(self._leads)
        for moved, relay, on in self.board.moves[self._handed :]:
            if moved - lead > self._laser.now + 0.001:
                break  # the laser's time has yet to catch up
            self._handed += 1
            if relay == ENABLE:
                self._laser.enable(on, at=moved - lead, lasts=math.inf)
            elif on:
                self._laser.fire(at=max(moved - lead, 0.0))

    def close(self) -> None:
        """Pull the cable."""
        self._unplugged.set()
        self._thread.join()

    def _serve(self) -> None:
        while not self._unplugged.is_set():
            if select.select([self._line], [], [], 0.02)[0]:
                # A client that does not read loses its answers, as on a real line.
                with suppress(BlockingIOError), self._lock:
                    os.write(self._line, self.board.receive(os.read(self._line, 4096), time.monotonic()))
        os.close(self._line)
        os.close(self._client)
