"""The controller's end of the flight recorder."""

import time
from functools import partial
from pathlib import Path

from twin.deploy.beside.process import Beside
from twin.deploy.flight import scribe
from twin.deploy.flight.start import FORMAT, Start
from twin.deploy.tick import Tick
from twin.errors import InputError

MOST_BACKLOG = 64 * 2**20  # bytes that may wait for a stalled disk: about a minute's
_PARTING = 20.0  # s that the disk may take at the end


class Recorder(Beside):
    """The writer of a new recording. `add` never waits and never raises: a recording that fails has a `problem`."""

    def __init__(self) -> None:
        super().__init__("the recording", scribe.__name__, outlives=True)
        self._ticks = 0
        self.problem: str | None = None

    def begin(self, path: Path, start: Start) -> None:
        try:
            self.run(partial(scribe.write_flight, path, FORMAT, start))
        except InputError as error:
            raise InputError(f"{path}: cannot be written ({str(error).rstrip('.')}). Check the disk.") from error

    def add(self, tick: Tick) -> None:
        if self.problem:
            return
        self.channel.send(tick)
        self._ticks += 1
        if self.channel.has_ended:
            self.problem = f"its writer failed after {self._ticks} ticks"
        if len(self.channel.backlog) > MOST_BACKLOG:
            self.problem = f"the disk fell too far behind after {self._ticks} ticks"

    def close(self, patience: float = _PARTING) -> None:
        """Wait for the file to be finished."""
        if self.process.returncode is not None:
            return
        deadline = time.monotonic() + patience
        while self.channel.backlog and time.monotonic() < deadline:
            self.channel.wait(0.1)
        super().close(max(deadline - time.monotonic(), 1.0))
        if self.process.returncode != 0 or self.channel.backlog:
            self.problem = self.problem or "its end could not be written"
