"""A relay board on a pseudo-terminal, wired to the simulated laser."""

import os
import select
import threading
import tty
from collections.abc import Callable
from contextlib import suppress

from twin.sim.emitter import Emitter
from twin.sim.emulators.boards import BOARDS


class RelayEmulator:
    """An emulated relay board, with its laser. `clock` gives the laser's time at this instant.

    A thread answers each command as it arrives. Neither is ever ahead of the clock, as the physics is.
    """

    def __init__(self, board: str, emitter: Emitter, clock: Callable[[], float]) -> None:
        self._emitter = emitter
        self._clock = clock
        self._board = BOARDS[board](emitter)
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
        """Once a tick, so that time passes also while no command comes."""
        with self._lock:
            self._board.advance(self._clock())
        if self._emitter.is_unplugged:
            self._unplugged.set()

    def close(self) -> None:
        """Pull the cable."""
        self._unplugged.set()
        self._thread.join()

    def _serve(self) -> None:
        while not self._unplugged.is_set():
            if select.select([self._line], [], [], 0.02)[0]:
                # A client that does not read loses its answers, as on a real line.
                with suppress(BlockingIOError), self._lock:
                    os.write(self._line, self._board.receive(os.read(self._line, 4096), self._clock()))
        os.close(self._line)
        os.close(self._client)
