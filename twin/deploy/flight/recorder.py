"""The controller's end of the flight recorder."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from twin.control.tick import Tick
from twin.deploy.flight import scribe
from twin.deploy.flight.start import FORMAT, Start, pack_start
from twin.deploy.flight.topics import SCHEMAS, encoded, messages_of
from twin.errors import InputError

MOST_BACKLOG = 32 * 2**20  # bytes that may wait for a stalled disk: over a minute's
_PARTING = 20.0  # s that the disk may take at the end
_TOPIC_INDEX = {topic: index for index, topic in enumerate(SCHEMAS)}


class Recorder:
    """The writer of a new recording. `add` never waits and never raises: a recording that fails has a `problem`."""

    def __init__(self, path: Path, start: Start) -> None:
        self._with_images = start.frames
        self._unix_offset = time.time() - time.monotonic()
        self._nanoseconds = time.time_ns()
        self._ticks = 0
        self._backlog = bytearray()
        self.problem: str | None = None
        reading, self._pipe = os.pipe()
        try:
            with path.open("xb") as file, os.fdopen(reading, "rb") as source:
                self.process = subprocess.Popen(
                    [sys.executable, "-P", scribe.__file__, str(file.fileno())],
                    pass_fds=[file.fileno()],
                    stdin=source,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,  # Ctrl-C is for the parent, whose last ticks are still to come
                )
            self._begin(start)
        except OSError as error:
            os.close(self._pipe)
            raise InputError(f"{path}: cannot be written ({error}). Check the disk.") from error
        os.set_blocking(self._pipe, False)

    def add(self, tick: Tick) -> None:
        if self.problem:
            return
        if tick.clock:
            self._nanoseconds = round((tick.clock[0] + self._unix_offset) * 1e9)
        for topic, message in messages_of(tick, self._nanoseconds, self._with_images):
            self._queue(_TOPIC_INDEX[topic], encoded(message))
        self._ticks += 1
        try:
            self._send()
        except OSError:
            self.problem = f"its writer failed after {self._ticks} ticks"
        if len(self._backlog) > MOST_BACKLOG:
            self.problem = f"the disk fell too far behind after {self._ticks} ticks"

    def close(self) -> None:
        """Wait for the file to be finished."""
        if self.process.returncode is not None:
            return
        deadline = time.monotonic() + _PARTING
        with suppress(OSError):
            while self._backlog and time.monotonic() < deadline:
                self._send()
                time.sleep(0.001)
        os.close(self._pipe)
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(max(deadline - time.monotonic(), 1.0))
        self.process.kill()
        if self.process.wait() != 0 or self._backlog:
            self.problem = self.problem or "its end could not be written"

    def _begin(self, start: Start) -> None:
        topics = [(topic, name, json.dumps(schema)) for topic, (name, schema) in SCHEMAS.items()]
        self._queue(0, json.dumps({"metadata": {"format": str(FORMAT)}, "topics": topics}).encode())
        self._queue(0, pack_start(start))
        while self._backlog:
            self._send()
        if answers := self.process.stdout:
            with answers:
                if answers.read(len(scribe.READY)) != scribe.READY:
                    raise OSError("its writer did not start")

    def _queue(self, topic: int, content: bytes) -> None:
        self._backlog += scribe.PACKET.pack(topic, self._ticks, self._nanoseconds, len(content))
        self._backlog += content

    def _send(self) -> None:
        """As much as the pipe will take."""
        with suppress(BlockingIOError):
            del self._backlog[: os.write(self._pipe, self._backlog)]
